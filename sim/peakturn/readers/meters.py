"""From days of meter readings, in any format, to each meter's mean load per slot."""

from collections.abc import Sequence
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from peakturn._arrays import Floats
from peakturn._errors import InputError
from peakturn.readers.clock_changes import real_days, with_padded_days
from peakturn.readers.content import (
    Content,
    FileTable,
    Purpose,
    Request,
    counted,
    date_facts,
    has,
    iso_dates,
    missing_days,
    natural,
    same_key,
    some,
    stacked,
    without_repeats,
)
from peakturn.readers.dated import Dated
from peakturn.readers.slots import MAX_SLOTS, resampled
from peakturn.readers.tables import sense

_KEY = ["meter", "channel", "date"]
# A meter above this is pointed out, since a wrong unit is likelier than such a home.
_LARGE_KWH = 1000
_READINGS = {"load": "consumption, so no load to draw homes from", "solar": "solar output"}
ONLY_EXPORT = "exports were taken for solar output, though they lack what the home used of it"


class MeterDays(NamedTuple):
    """``rows`` has a row for each day in ``kw``, which is ``[day, slot]`` with NaN for gaps.

    Its columns are meter, channel, date, line, the day's ``kwh`` and its count of ``negative``
    readings. A row is ``used`` if it is consumption, and ``anonymous`` if its file names no meter.
    Of two rows for one day, that of the higher ``revision`` holds. For ``change`` and ``again``,
    see ``clock_changes``.
    """

    rows: pd.DataFrame
    kw: Floats
    seconds: float  # between the file's readings

    def padded(self, zone: str, *, is_known: bool) -> "MeterDays":
        return self._replace(rows=with_padded_days(self.rows, self.kw, zone, is_known))


def gridded(rows: pd.DataFrame, kw: Floats, request: Request, notes: list[str]) -> MeterDays:
    """From whole days of equal intervals, as ``[day, interval]``. A row may be an ``export``."""
    if request.purpose == "solar":
        rows, kw = rows[rows["export"]].assign(export=False), kw[rows["export"]]
    export, rows = rows["export"].to_numpy(bool), rows.drop(columns="export")
    is_net = request.purpose == "net load"
    wrong = np.zeros(kw.shape, bool)
    if (np.abs(kw) > sense.HOME_KW).any():
        for mine in rows.groupby(["meter", "channel"]).indices.values():
            wrong[mine] = sense.impossible(kw[mine], sense.HOME_KW)
    if len(lines := rows["line"].to_numpy()[wrong.any(axis=1)]):
        notes.append(
            f"{counted(wrong.sum(), 'impossible reading')} counted as a gap, "
            f"from line {lines.min()}"
        )
        kw = np.where(wrong, np.nan, kw)
    rows = rows.assign(
        date=rows["date"].dt.floor("D"),
        anonymous=False,
        kwh=np.nansum(kw, axis=1) * 24 / kw.shape[1],
        negative=(kw < 0).sum(axis=1) * (not is_net),
        used=is_net | ~export,
        change=None,
        again=None,
    )
    kw = np.where(export[:, None], -np.abs(kw), kw) if is_net else np.maximum(kw, 0)
    return MeterDays(rows, resampled(kw, request.slots), 86_400 / kw.shape[1])


def load_content(
    blocks: Sequence[MeterDays], facts: dict[str, Any], notes: list[str], purpose: Purpose = "any"
) -> Content:
    """Days of consumption or of solar output, in kW, with the totals of all that was read."""
    frames = (rows.join(pd.DataFrame(kw.round(12), rows.index)) for rows, kw, _ in blocks)
    days = _latest(pd.concat(frames, ignore_index=True), notes)
    totals = days.drop_duplicates([*_KEY, "kwh"]).groupby("channel")["kwh"].sum()
    meters = set(days["meter"][days["used"] | ~days["anonymous"]])
    facts = {"meters": len(meters), **date_facts(days["date"])} | facts
    facts["kwh"] = {str(channel): round(kwh, 6) for channel, kwh in totals.items()}
    if len(unused := days[~days["used"]]):
        notes.append(f"generation and export were left out: {some(sorted(set(unused['channel'])))}")
    if idle := meters - set(days["meter"][days["used"]]):
        notes.append(f"meters without consumption were left out: {some(sorted(idle))}")
    days = days[days["used"]]
    if len(part := days[days[0].isna()].drop_duplicates(["meter", "date"])):
        notes.append(
            f"{counted(len(part), 'part day')} with gaps left out: {some(iso_dates(part['date']))}"
        )
    if estimated := int(np.sum(days.get("estimated", 0))):
        notes.append(
            f"{counted(estimated, 'reading')} marked as estimated or substituted, and used"
        )
    kind = "solar" if purpose == "solar" else "load"
    if kind == "load" and (negative := int(days["negative"][days[0].notna()].sum())):
        notes.append(f"net load was clipped at zero in {counted(negative, 'reading')}")
    return Content(
        {kind: days.drop(columns=["used", "negative", "estimated"], errors="ignore")},
        facts,
        notes,
        seconds=min(block.seconds for block in blocks),
    )


def whole_days(tables: Sequence[FileTable], kind: str, notes: list[str]) -> pd.DataFrame:
    """One row for each meter, channel and day on which all of that meter's channels are whole."""
    days = stacked(tables, kind) if has(tables, kind) else pd.DataFrame({0: []})
    if days[0].isna().all():
        raise InputError(f"{_sources(tables)}: no whole day of {_READINGS[kind]}")
    parts, titles = days[days[0].isna()], days["meter"].unique()
    days = _latest(_told_apart(days[days[0].notna()], notes), notes)
    days = without_repeats(days.drop(columns="revision", errors="ignore"), _KEY, notes)
    if (clashes := days.duplicated(_KEY)).any():
        second, first = same_key(days, _KEY, clashes)
        notes.append(
            f"{second.source}: line {second.line} gives other readings for meter {first.meter} "
            f"than line {first.line} of {first.source}; days given twice with different "
            f"readings were left out: {some(iso_dates(days['date'][clashes]))}"
        )
        parts, days = pd.concat([parts, days[clashes]]), days.drop_duplicates(_KEY, keep=False)
    lacking = _incomplete(days, parts, notes)
    days = days[~pd.MultiIndex.from_frame(days[["meter", "date"]]).isin(lacking)]
    gaps = {str(meter): missing_days(mine) for meter, mine in days.groupby("meter")["date"]}
    if named := [f"{meter} ({some(runs, 3)})" for meter, runs in gaps.items() if runs]:
        notes.append(f"Gaps between the days of {counted(len(named), 'meter')}: {some(named, 3)}")
    if not days["kwh"].any():
        raise _all_zero(tables, kind)
    kwh = days.groupby(["meter", "date"])["kwh"].sum().groupby("meter").mean()
    of_homes = kind == "load" and tables[0].format != "fw-ddsm-weights"
    untitled = days[days["anonymous"]].drop_duplicates("meter")
    if of_homes and untitled["source"].nunique() > 1 and untitled["meter"].isin(titles).all():
        each = (f"{day.meter} in {day.source}" for day in untitled.itertuples())
        notes.append(f"Files are not added up, so each of these is another home: {some(each, 3)}")
    if of_homes and len(large := kwh[kwh > _LARGE_KWH]):
        listed = (f"{meter} ({mean:,.0f} kWh a day)" for meter, mean in large.items())
        notes.append(f"Some meters use far more than one home does: {some(listed, 3)}")
    return days


def mean_load(tables: Sequence[FileTable], slots: int, notes: list[str]) -> pd.DataFrame:
    """Mean kW with a row for each meter that draws any, in order of name, and a column a slot."""
    days = whole_days(tables, "load", notes).groupby(["meter", "date"])[list(range(slots))].sum()
    load = days.groupby("meter").mean()
    if idle := list(load.index[load.sum(axis=1) <= 0]):
        notes.append(f"Meters that never draw power were left out: {some(idle)}")
    if len(idle) == len(load):
        raise _all_zero(tables, "load")
    return load.loc[sorted(load.index.difference(idle), key=natural)]


def dated_meters(tables: Sequence[FileTable], kind: str, slots: int, notes: list[str]) -> Dated:
    """Mean kW in real time, with a column for each meter in order of name."""
    days = whole_days(tables, kind, notes)
    names = sorted(days["meter"].unique(), key=natural)
    meter, dates = pd.Index(names).get_indexer(pd.Index(days["meter"])), iso_dates(days["date"])
    day = pd.factorize(days["date"], sort=True)[0]
    if len(names) * len(dates) * slots > MAX_SLOTS:
        raise InputError(
            f"{_sources(tables)}: {len(names):,} meters over {len(dates):,} days have over "
            f"{MAX_SLOTS:,} slots in all; give fewer"
        )
    first, second, changes = real_days(days, slots, notes)
    kw = _sums(first, (meter, day), (len(names), len(dates), slots))
    second_pass = {}
    for date in (date for date, change in changes.items() if change.by < 0):
        mine = day == dates.index(date)
        second_pass[date] = _sums(second[mine], (meter[mine],), (len(names), slots))
    if idle := list(compress(names, np.nansum(np.abs(kw), axis=(1, 2)) == 0)):
        notes.append(f"Some meters read nothing at all times: {some(idle)}")
    seconds = min(table.content.seconds for table in tables)
    return Dated(tuple(dates), kw, changes, second_pass, {"meters": names}, seconds=seconds)


def _sums(kw: Floats, places: tuple[Any, ...], shape: tuple[int, ...]) -> Floats:
    """The rows added up at their places, and NaN where there is none."""
    sums = np.full(shape, np.nan)
    sums[places] = 0
    np.add.at(sums, places, kw)
    return sums


def _sources(tables: Sequence[FileTable]) -> str:
    return some(dict.fromkeys(table.source for table in tables), 2)


def _all_zero(tables: Sequence[FileTable], kind: str) -> InputError:
    return InputError(f"{_sources(tables)}: no day with {kind} above zero, or each is given twice")


def _latest(days: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    if "revision" not in days:
        return days
    earlier = days["revision"] < days.groupby(_KEY)["revision"].transform("max")
    revised = earlier & ~days.duplicated([*_KEY, "kwh"], keep=False)
    if revised.any():
        notes.append(f"the latest revision was used for {some(iso_dates(days['date'][revised]))}")
    return days.drop(days.index[revised])


def _incomplete(days: pd.DataFrame, parts: pd.DataFrame, notes: list[str]) -> pd.MultiIndex:
    """Each meter and date on which one channel has a gap.

    A channel that is absent drew nothing, unless it is there on most days before and after.
    """
    known = pd.MultiIndex.from_frame(days[_KEY])
    lacking = parts[~pd.MultiIndex.from_frame(parts[_KEY]).isin(known)][["meter", "date"]]
    runs = days.groupby(["meter", "channel"])["date"].agg(["min", "max", "count"]).reset_index()
    length = (runs["max"] - runs["min"]).dt.days + 1
    steady = runs[
        runs["count"].between(length / 2, length, "neither") & runs["meter"].duplicated(keep=False)
    ]
    wanted = days[["meter", "date"]].drop_duplicates().merge(steady)
    wanted = wanted[wanted["date"].between(wanted["min"], wanted["max"])]
    absent = wanted[~pd.MultiIndex.from_frame(wanted[_KEY]).isin(known)][["meter", "date"]]
    if len(absent):
        notes.append(
            f"Days that lack a usual channel were left out: {some(iso_dates(absent['date']))}"
        )
    return pd.MultiIndex.from_frame(pd.concat([lacking, absent]))


def _told_apart(days: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """Files that name no meter are one home's, unless they differ on a day that they share."""
    versions = days[days["anonymous"]].drop_duplicates([*_KEY, "kwh"])
    shared = versions["meter"][versions.duplicated(_KEY)]
    if not (apart := days["anonymous"] & days["meter"].isin(shared)).any():
        return days
    notes.append(
        f"{some(days['source'][apart].unique())} overlap in time with different readings, "
        "so each was taken for another home"
    )
    renamed = days["source"].astype(str) + ": " + days["meter"]
    return days.assign(meter=days["meter"].mask(apart, renamed))
