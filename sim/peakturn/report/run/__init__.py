"""A run: the findings, report and figures of each part that its kind of game lists."""
