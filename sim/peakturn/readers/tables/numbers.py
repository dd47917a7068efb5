"""Numbers as people and spreadsheets spell them."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from peakturn._arrays import Floats

BLANKS = frozenset({"", "-", "na", "n/a", "#n/a", "nan", "none", "null"})
_ORNAMENTS = str.maketrans("−–", "--", "$€£¢'’ \u00a0\u202f")
_PLAIN = re.compile(r"-?\d{1,15}(\.\d*)?")
_DIGITS = re.compile(r"[-+(]?[.,]?\d[\d.,]*(e[-+]?\d+)?[%)]?", re.IGNORECASE)
_GROUPED = {
    mark: re.compile(rf"[-+(]?[1-9]\d{{0,2}}([{mark}]\d{{3}})+([{other}]\d*)?[%)]?")
    for mark, other in (",.", ".,")
}


def decimal_mark(words: Sequence[str]) -> str | None:
    """The mark that these words show, or None if each of them reads either way, as 1,234 does."""
    marked = [word for word in words if "," in word or "." in word]
    lead = sum(is_number(word, ",") - is_number(word, ".") for word in marked)
    return "," if lead > 0 else "." if lead < 0 else None


def numbers(words: Any, mark: str) -> Floats:
    """``number`` for an Arrow array, with infinity for each word that is none."""
    if mark == ".":
        with suppress(pa.ArrowInvalid):
            cast = words.cast(pa.float64()).to_numpy(zero_copy_only=False, writable=True)
            if -1e15 < cast.min(initial=0) <= cast.max(initial=0) < 1e15:
                return np.asarray(cast, float)
    group = "," if mark == "." else "."
    digits = rf"^-?(\d{{1,15}}|[1-9]\d{{0,2}}([{group}]\d{{3}}){{1,4}})([{mark}]\d+)?$"
    plain = np.asarray(pc.match_substring_regex(words, digits))
    bare = pc.replace_substring(words.filter(plain), group, "")
    values = np.empty(len(words))
    values[plain] = (bare if mark == "." else pc.replace_substring(bare, ",", ".")).cast("float64")
    for at, word in zip(np.flatnonzero(~plain), words.filter(~plain).to_pylist(), strict=True):
        try:
            values[at] = number(word, mark)
        except ValueError:
            values[at] = math.inf
    return values


def is_placeholder(word: str) -> bool:
    """Whether the word stands where a reading is missing, as ``n/e`` and ``#DIV/0!`` do."""
    return word.startswith("#") or not any(map(str.isdigit, word))


def number(word: str, mark: str) -> float:
    """NaN for a blank. Raises ValueError for anything else that is not a finite number."""
    if mark == "." and _PLAIN.fullmatch(word):
        return float(word)
    if word.lower() in BLANKS:
        return math.nan
    bare, group = word.translate(_ORNAMENTS), "," if mark == "." else "."
    bare = f"-{bare[:-1]}" if bare.endswith("-") else bare  # as accounting programs write it
    if (
        len(bare) > 60
        or not _DIGITS.fullmatch(bare)
        or (group in bare and not _GROUPED[group].fullmatch(bare))
    ):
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
