"""From days of meter readings, in any format, to each meter's mean load per slot."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from peakturn._arrays import Floats
from peakturn._errors import InputError
from peakturn.readers.reading import (
    Content,
    Reading,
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
from peakturn.readers.slots import resampled

_KEY = ["meter", "channel", "date"]


class MeterDays(NamedTuple):
    """``rows`` has a meter, channel, date and line for each row of ``kw``, ``[day, interval]``.

    A row is ``used`` if it is consumption, and ``anonymous`` if its file names no meter.
    """

    rows: pd.DataFrame
    kw: Floats


def load_content(
    blocks: Sequence[MeterDays], slots: int, facts: dict[str, Any], notes: list[str]
) -> Content:
    """Whole days of consumption as kW per slot, with the totals of all that was read."""
    days = pd.concat([_per_slot(block, slots) for block in blocks], ignore_index=True)
    totals = days.drop_duplicates([*_KEY, "kwh"]).groupby("channel")["kwh"].sum()
    facts = facts | {"meters": days["meter"].nunique(), **date_facts(days["date"])}
    facts["kwh"] = {str(channel): round(kwh, 6) for channel, kwh in totals.items()}
    if len(unused := days[~days["used"]]):
        names = unused["channel"].where(unused["channel"] != "load", unused["meter"])
        notes.append(f"generation and export were left out: {some(sorted(set(names)))}")
    if idle := set(days["meter"]) - set(days["meter"][days["used"]]):
        notes.append(f"meters without consumption were left out: {some(sorted(idle))}")
    days = days[days["used"]]
    if len(part := days[days[0].isna()]):
        notes.append(
            f"{counted(len(part), 'part day')} with gaps left out: {some(iso_dates(part['date']))}"
        )
    days = days.dropna()
    if negative := int(days["negative"].sum()):
        notes.append(f"net load was clipped at zero in {counted(negative, 'reading')}")
    return Content({"load": days.drop(columns=["used", "negative"])}, facts, notes)


def _per_slot(block: MeterDays, slots: int) -> pd.DataFrame:
    rows = block.rows.assign(
        date=block.rows["date"].dt.floor("D"),
        anonymous=block.rows.get("anonymous", False),
        kwh=np.nansum(block.kw, axis=1) * 24 / block.kw.shape[1],
        negative=(block.kw < 0).sum(axis=1),
    )
    return rows.join(pd.DataFrame(resampled(np.maximum(block.kw, 0), slots).round(12), rows.index))


def mean_load(readings: Sequence[Reading], slots: int, notes: list[str]) -> pd.DataFrame:
    """Mean kW with a row for each meter, in order of name, and a column for each slot."""
    sources = some(dict.fromkeys(reading.source for reading in readings), 2)
    if not has(readings, "load"):
        raise InputError(f"{sources}: no whole day of consumption, so no load to draw homes from")
    days = without_repeats(_told_apart(stacked(readings, "load"), notes), _KEY, notes)
    if (clashes := days.duplicated(_KEY)).any():
        second, first = same_key(days, _KEY, clashes)
        notes.append(
            f"{second.source}: line {second.line} gives other readings for meter {first.meter} "
            f"than line {first.line} of {first.source}; days given twice with different "
            f"readings were left out: {some(iso_dates(days['date'][clashes]))}"
        )
        days = days.drop_duplicates(_KEY, keep=False)
    gaps = {str(meter): missing_days(dates) for meter, dates in days.groupby("meter")["date"]}
    if named := [f"{meter} ({some(runs, 3)})" for meter, runs in gaps.items() if runs]:
        notes.append(f"Gaps between the days of {counted(len(named), 'meter')}: {some(named, 3)}")
    by_channel = days.sort_values(_KEY).groupby(["meter", "channel"])[list(range(slots))].mean()
    load = by_channel.groupby("meter").sum()
    if idle := list(load.index[load.sum(axis=1) <= 0]):
        notes.append(f"Meters that never draw power were left out: {some(idle)}")
    if len(idle) == len(load):
        raise InputError(f"{sources}: no day with load above zero, or each is given twice")
    return load.loc[sorted(load.index.difference(idle), key=natural)]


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
