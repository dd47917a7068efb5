"""Reads the tables that a result shows."""


def row(result, first_cell):
    """The one row, of all the result's tables, that begins with that cell."""
    tables = result._topic.tables(result).values()
    (found,) = (
        own for t in tables for own in t.to_dict("records") if first_cell == own[t.columns[0]]
    )
    return found
