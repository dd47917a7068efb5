"""Every sentence and picture, made from a result's numbers.

Each command, and each part of a run, has a module with its sentences, tables and figures, and the
record that names them. It imports Matplotlib only to draw.
"""
