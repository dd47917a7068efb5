"""A tariff without dates: rates from one time of day to another, on some days and months."""

import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from peakturn._arrays import Floats, Ints
from peakturn.readers.content import Content, Request, some
from peakturn.readers.dated import Weekly
from peakturn.readers.formats.market_series import one_price
from peakturn.readers.slots import resampled
from peakturn.readers.tables import words
from peakturn.readers.tables.cells import Cells
from peakturn.readers.tables.dates import DAY, HOUR, clock
from peakturn.readers.tables.quantities import Quantity
from peakturn.readers.tables.roles import Column, own_words
from peakturn.readers.tables.words import DAY_NAMES, MONTH_NAMES, WEEK, YEAR, days_in, months_in
from peakturn.scenario.clock import clock_text

MAX_ROWS = 10_000
_DAYS_TITLE = re.compile(r"\b((week)?days?|(wochen)?tage?|dag(en|er|ar)?|jours?|dias?|dow)\b")
_MONTHS_TITLE = re.compile(r"\b(months?|monate?|maand(en)?|mois|mes(es)?|seasons?|saison)\b")


class _Period(NamedTuple):
    """A row's months, weekdays and steps of the day."""

    months: tuple[int, ...]
    days: tuple[int, ...]
    steps: tuple[int, ...]

    def lies_within(self, other: "_Period") -> bool:
        pairs = zip(self, other, strict=True)
        return self != other and all(set(mine) <= set(theirs) for mine, theirs in pairs)


def is_time_of_use(columns: Sequence[Column]) -> bool:
    roles, holds = {column.role for column in columns}, {column.holds for column in columns}
    is_dated = "dates" in holds or "year" in roles
    return (
        "clocks" in holds and "price" in roles and not roles & {"load", "demand"} and not is_dated
    )


def mark_calendar(table: Cells, columns: Sequence[Column]) -> None:
    """Give the roles ``days`` and ``months``, by a column's title or else by all of its words."""
    for column in (c for c in columns if c.holds in ("text", "numbers") and not c.given):
        written = table.columns[column.key].sample()
        is_text = column.holds == "text"
        if column.role == "channel" and not any(words.EXPORT.search(w.lower()) for w in written):
            column.role = "label"  # Such as peak and off-peak.
        if column.unit or column.role in ("price", "cost"):  # Such as a standing charge a day.
            continue
        if _MONTHS_TITLE.search(column.name):
            column.role = "months"
        elif _DAYS_TITLE.search(column.name) or (is_text and all(map(days_in, written))):
            column.role = "days"
        elif is_text and all(map(months_in, written)):
            column.role = "months"


def content(
    table: Cells, columns: Sequence[Column], found: Sequence[Quantity], request: Request
) -> tuple[Content, set[str]]:
    """Prices per MWh with a row for each month and weekday, and the columns of times in use."""
    if len(table) > MAX_ROWS:
        raise table.error(f"over {MAX_ROWS:,} rates, and no column of dates; add one")
    if by_day := [q.title for q in found if (own := own_words(q.name)) and days_in(own)]:
        raise table.error(
            f"{some(by_day)} seem to hold some days' rates; give one column of rates, "
            "and name each row's days in another, as in Mon-Fri"
        )
    price, per_mwh = one_price(found, columns, request)
    table.refuse(price.column.key, np.isnan(per_mwh), "is no rate; give a number")
    months = _chosen(table, columns, "months", months_in, "Nov-Feb") or [YEAR] * len(table)
    days = _chosen(table, columns, "days", days_in, "Mon-Fri") or [WEEK] * len(table)
    start, length, keys = _spans(table, columns, list(zip(months, days, strict=True)), request)
    step = int(np.gcd.reduce(np.append(start, length), initial=HOUR))
    steps = (np.arange(a, a + b, step) % DAY // step for a, b in zip(start, length, strict=True))
    periods = [_Period(*when) for when in zip(months, days, map(tuple, steps), strict=True)]
    rates = per_mwh[_holding(table, periods, per_mwh, DAY // step)]
    facts = {
        "mean_price": float(Weekly(rates, {}).mean_day().mean()),
        "lowest_price": float(rates.min()),
        "highest_price": float(rates.max()),
        "currency": price.unit.currency if price.unit else None,
    }
    weekly = pd.DataFrame(resampled(rates, request.slots).reshape(-1, request.slots).round(10))
    return Content({"weekly price": weekly}, facts, format="price-series"), keys


def _chosen(
    table: Cells, columns: Sequence[Column], role: str, read: Callable[[str], Any], example: str
) -> list[tuple[int, ...]]:
    """Each row's days or months, if a column names them."""
    if len(mine := [column for column in columns if column.role == role]) > 1:
        raise table.error(
            f"{some(column.title for column in mine)} each name "
            f"{role}; give them in one column, as in {example}"
        )
    for column in mine:
        chosen = [read(word) for word in table.text(column.key)]
        unknown = np.array([listed is None for listed in chosen])
        table.refuse(column.key, unknown, f"is no list of {role} such as {example}")
        return chosen
    return []


def _spans(
    table: Cells, columns: Sequence[Column], groups: list[Any], request: Request
) -> tuple[Ints, Ints, set[str]]:
    """Each row's start and length in seconds. With one time, it reaches to its group's next."""
    clocks = [c for c in columns if c.holds == "clocks" and c.role != "ignore"]
    clocks.sort(key=lambda column: column.role == "end")
    if len(clocks) not in (1, 2):
        raise table.error("give each rate a row, as in from,to,price")
    times = []
    for column in clocks:
        # To a spreadsheet, 24:00 is the start of its first day.
        seconds = table.each(column.key, lambda w: DAY if w == "1900-01-01" else clock(w), float)
        table.refuse(column.key, np.isnan(seconds), "is not a time of day such as 18:30")
        # 05:59 and 05:59:59 end a period at 06:00.
        minutes = np.ceil(seconds / 60).astype(np.int64)
        times.append(60 * (minutes + (minutes % 5 == 4)))
    keys = {column.key for column in clocks}
    if len(times) == 2:
        return times[0], (times[1] - times[0] - 1) % DAY + 1, keys
    side = clocks[0].role if request.time_stamps == "auto" else request.time_stamps
    are_ends = side == "end" or (side == "time" and times[0].max() == DAY and times[0].min() > 0)
    signed, length = (-times[0] if are_ends else times[0]) % DAY, np.zeros(len(table), np.int64)
    for group in set(groups):
        mine = np.array([other == group for other in groups])
        edges = np.unique([signed[mine], signed[mine] + DAY])
        length[mine] = edges[np.searchsorted(edges, signed[mine], "right")] - signed[mine]
    return (times[0] - length * are_ends) % DAY, length, keys


def _holding(table: Cells, periods: list[_Period], rates: Floats, steps: int) -> Ints:
    """Which row holds in each ``[month, weekday, step]``. One that lies within another wins."""
    holding, lines = np.full((len(YEAR), len(WEEK), steps), -1), table.lines
    sizes = [np.prod([len(part) for part in period]) for period in periods]
    for row in np.argsort(sizes, kind="stable")[::-1]:
        holding[np.ix_(*periods[row])] = row
    if len(bare := np.argwhere(holding < 0)):
        month, day, step = bare[0]
        when = f" on {DAY_NAMES[day]}" * any(period.days != WEEK for period in periods)
        when += f" in {MONTH_NAMES[month]}" * any(period.months != YEAR for period in periods)
        raise table.error(
            f"no rate holds at {clock_text(step * 1440 / steps)}{when}; "
            "cover every time, for instance with a row from 00:00 to 24:00"
        )
    overruled = []
    for row, period in enumerate(periods):
        winners = np.unique(holding[np.ix_(*period)])
        for other in (others := winners[rates[winners] != rates[row]]):
            if len(others) == len(winners) or not periods[other].lies_within(period):
                raise table.sheet.error(
                    lines[row],
                    f"gives another rate than line {lines[other]} for the same time, and it is "
                    "not clear which holds; end one where the other begins",
                )
            overruled.append(lines[row])
    if overruled:
        table.notes.append(
            f"the rate of line {some(dict.fromkeys(overruled))} holds only outside the shorter "
            "periods within it"
        )
    return holding
