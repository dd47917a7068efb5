"""Numbers as people and spreadsheets spell them."""

import math
import re
from collections.abc import Sequence

BLANKS = frozenset({"", "-", "na", "n/a", "#n/a", "nan", "none", "null"})
_ORNAMENTS = str.maketrans("−–", "--", "$€£¢'’ \u00a0\u202f")
_PLAIN = re.compile(r"-?\d{1,15}(\.\d*)?")
_DIGITS = re.compile(r"[-+(]?[.,]?\d[\d.,]*(e[-+]?\d+)?[%)]?", re.IGNORECASE)
_GROUPED = {
    mark: re.compile(rf"[-+(]?[1-9]\d{{0,2}}([{mark}]\d{{3}})+([{other}]\d*)?[%)]?")
    for mark, other in (",.", ".,")
}


def decimal_mark(words: Sequence[str], separator: str) -> str | None:
    """The mark that a table's numbers show, or None if 1,234 could be read either way."""
    if not any("," in word for word in words):
        return "."
    bare = (word.translate(_ORNAMENTS) for word in words if "," in word or "." in word)
    numbers = [word for word in bare if _DIGITS.fullmatch(word)]
    if not any("," in word for word in numbers):
        return "."
    only_comma = sum(not is_number(word, ".") and is_number(word, ",") for word in numbers)
    only_point = sum(not is_number(word, ",") and is_number(word, ".") for word in numbers)
    if only_comma or only_point:
        return "," if only_comma > only_point else "."
    return "," if separator == ";" else None


def number(word: str, mark: str) -> float:
    """NaN for a blank. Raises ValueError for anything else that is not a finite number."""
    if mark == "." and _PLAIN.fullmatch(word):
        return float(word)
    if word.lower() in BLANKS:
        return math.nan
    bare, group = word.translate(_ORNAMENTS), "," if mark == "." else "."
    if not _DIGITS.fullmatch(bare) or (group in bare and not _GROUPED[group].fullmatch(bare)):
        raise ValueError(word)
    bare = bare.replace(group, "").replace(mark, ".")
    if bare[0] == "(" and bare[-1] == ")":
        bare = f"-{bare[1:-1]}"
    value = float(f"{bare[:-1]}e-2" if bare[-1] == "%" else bare)
    if not abs(value) < 1e15:
        raise ValueError(word)
    return value


def is_number(word: str, marks: str = ".,") -> bool:
    """Whether the word is a number under any of these decimal marks."""
    for mark in marks:
        try:
            return not math.isnan(number(word.strip(), mark))
        except ValueError:
            continue
    return False
