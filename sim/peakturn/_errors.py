"""The one error that users are meant to see."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. The message names the file, the place and the cause."""


def suggest(word: str, choices: Iterable[str]) -> str:
    """How to mend a word that is not among the choices."""
    choices = list(choices)
    if nearest := get_close_matches(word, choices, n=1):
        return f"did you mean {nearest[0]}?"
    return f"choose from {', '.join(choices)}"
