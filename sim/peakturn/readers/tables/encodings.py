"""The encoding of a table, which Windows saves in its country's own code page."""

import re

from peakturn._files import decodings
from peakturn.readers.tables import words
from peakturn.readers.tables.units import unit_in

_CODE_PAGES = ("cp1250", "cp1254", "cp1257", "cp1251", "cp1253", "cp932", "gbk", "cp949")
_KNOWN = (
    *(words.TIME, words.START, words.END, words.LOAD, words.IMPORT, words.DEMAND, words.EXPORT),
    *(words.PRICE, words.COST, words.GENERIC, words.METER),
)
_HEAD_BYTES = 4000


def table_encoding(raw: bytes) -> str | None:
    """Unicode if the bytes are, and else the code page that shows the most known words.

    A few titles are too little text to tell code pages apart by how often each letter occurs.
    """
    found = decodings(raw, *_CODE_PAGES)
    if unicode := [match.encoding for match in found if match.encoding.startswith("utf")]:
        return unicode[0].replace("utf_8", "utf_8_sig")
    head = b"\n".join(line for line in raw[:_HEAD_BYTES].splitlines() if not line.isascii())
    fitting = {name for match in found for name in match.could_be_from_charset}
    pages = [page for page in ("cp1252", *_CODE_PAGES) if page in fitting]
    return max(pages, key=lambda page: _known(head.decode(page, "ignore")), default=None)


def _known(text: str) -> int:
    count = 0
    for cell in set(re.split(r"[,;\t\n]", text)):
        name, unit = words.plain(cell), unit_in(cell)
        # A wrong code page makes a known word of one or two letters by chance.
        found = (match[0] for pattern in _KNOWN if (match := pattern.search(name)))
        count += any(len(word) > 2 or not word.isascii() for word in found)
        count += bool(unit) + bool(unit and (unit.currency or unit.scale > 1))
    return count
