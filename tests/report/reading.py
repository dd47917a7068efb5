"""Reading sentences, pages and figures back, to set them against each other."""

import html
import re

from peakturn.commands.save import files_of


def numbers(sentence):
    """Those that it gives, in order, with percentages as shares."""
    found = re.findall(r"(?<![\w.])(-?\d[\d,]*\.?\d*)(%?)", sentence.replace("95% interval", ""))
    return [float(digits.replace(",", "")) / (100 if sign else 1) for digits, sign in found]


def assert_brief(answer):
    text = " ".join(answer)
    assert 1 <= len(re.findall(r"\.( |$)", text)) <= 5
    assert len(text.split()) <= 120


def line(axes, label):
    (found,) = (each for each in axes.lines if each.get_label().strip().startswith(label))
    return found.get_xydata()


def bars(axes):
    """The lengths of level bars, from the top down."""
    drawn = (bar for bar in axes.patches if bar.get_height())
    return [bar.get_width() for bar in sorted(drawn, key=lambda bar: bar.get_y())]


def raw_keys(result):
    """A scenario's dotted keys on the report's page, before the part on repeating it."""
    page = files_of(result, figures=False)["report.html"].partition("<body>")[2]
    text = html.unescape(re.sub("<.*?>", " ", page.partition("To repeat it")[0]))
    return re.findall(r"\b[a-z]{3,}(?:[._][a-z]{3,}|\[\d)", text)
