"""Names in any script: in an installed font that has them, or else in Latin letters."""

from contextlib import suppress
from functools import cache

from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.font_manager import findfont, fontManager, get_font
from matplotlib.text import Text

from peakturn.report.style import FAMILY

_SURE_TO_FIT = 30  # characters


def make_legible(figure: Figure) -> None:
    """Give each text the fonts that it needs, and spell out the characters that none has.

    Matplotlib falls back only on the fonts that a text names, and then draws a box and warns.
    """
    for axis in figure.findobj(Axis):
        if any(_missing(tick.label1.get_text()) for tick in axis.majorTicks):
            # Tick labels are written afresh at each drawing.
            labels = [_spelt(label.get_text()) for label in axis.get_ticklabels()]
            axis.set_ticks(axis.get_ticklocs(), labels)
    for text in figure.findobj(Text):
        if missing := _missing(text.get_text()):
            text.set_text(_spelt(text.get_text()))
            others = sorted({family for c in missing if (family := _family_with(c))})
            text.set_fontfamily([*text.get_fontfamily(), *others])
    _fit_title(figure)


def _fit_title(figure: Figure) -> None:
    """A long name, or one spelt out, would run off the edge."""
    for title in figure.texts:
        if title.get_text() == figure.get_suptitle() and len(title.get_text()) > _SURE_TO_FIT:
            room = 0.97 * figure.bbox.width / title.get_window_extent().width
            title.set_fontsize(float(title.get_fontsize()) * min(room, 1))


def _missing(text: str) -> set[str]:
    font = get_font(_own_font())
    return {c for c in text if c != "\n" and not font.get_char_index(ord(c))}


def _spelt(text: str) -> str:
    if not (lost := {c for c in _missing(text) if not _family_with(c)}):
        return text
    from anyascii import anyascii

    # A dollar sign would start a formula.
    latin = {ord(c): anyascii(c).replace("$", "") if c.isprintable() else " " for c in lost}
    return text.translate(latin)


@cache
def _own_font() -> str:
    return findfont(FAMILY)


@cache
def _family_with(character: str) -> str | None:
    for family, path in _families().items() if character.isprintable() else ():
        with suppress(OSError, RuntimeError):
            if get_font(path).get_char_index(ord(character)):
                return family
    return None


@cache
def _families() -> dict[str, str]:
    """Those with a plain face. Last Resort has every character, as a box."""
    plain = (f for f in fontManager.ttflist if f.style == "normal" and f.weight in (400, "normal"))
    return {f.name: f.fname for f in plain if "lastresort" not in f.name.lower().replace(" ", "")}
