"""Every sentence and picture, made from a result's numbers.

A command's module has its sentences, tables and figures, and the record that its result's class
names. It imports Matplotlib only to draw. Each part of a run has a folder, with ``text.py`` for its
sentences and ``figures.py`` for its pictures.
"""
