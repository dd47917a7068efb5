"""Every sentence and picture, made from a result's numbers.

Each topic has a folder. Its ``text.py`` has the sentences, and the record that a result's class
names. Its ``figures.py`` is loaded only to draw, since it needs Matplotlib.
"""
