"""Which meter each home takes: one of its own transformer's, or one of ``market.base_load``."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from peakturn._arrays import Flags, Ints
from peakturn.market.groups import Groups

if TYPE_CHECKING:
    from peakturn.readers.dated import Dated

# By the paths that a transformer names, its columns among all meters. () is market.base_load.
MeterColumns = Mapping[tuple[str, ...], range]


class MeterDeal(NamedTuple):
    """Each field has an entry for each home. A group's homes take its meters in turn."""

    meter: Ints  # -1 for a home that has none, and so the base load as written
    turn: Ints  # how many homes before it in its group have the same meter
    sharers: Ints  # how many in its group have that meter, itself included

    @property
    def has_meter(self) -> Flags:
        return self.meter >= 0


def deal_meters(
    columns: MeterColumns, groups: Groups, paths: Sequence[tuple[str, ...]] = ()
) -> MeterDeal:
    """``paths`` are each group's, in a fleet. Groups that have the same go on through them."""
    order = {key: n for n, key in enumerate(columns)}
    source = np.array([order[key] for key in paths] or [order[()]] * groups.number)[groups.of]
    first, count = np.array([(own.start, len(own)) for own in columns.values()])[source].T
    by_source = np.argsort(source, kind="stable")
    rank = np.empty_like(source)
    rank[by_source] = np.arange(len(source)) - source[by_source].searchsorted(source[by_source])
    seats, size, each = groups.seats, groups.sizes[groups.of], count.clip(1)
    sharers = size // each + (seats % each < size % each)
    has = count > 0
    return MeterDeal(np.where(has, first + rank % each, -1), seats // each * has, sharers * has)


def side_by_side(files: Sequence["Dated"]) -> "Dated":
    """The columns of all, over the dates of any."""
    if len(files) == 1:
        return files[0]
    dates = sorted({date for file in files for date in file.dates})
    edges = np.cumsum([0, *(len(file.values) for file in files)])
    values = np.full((edges[-1], len(dates), files[0].values.shape[2]), np.nan)
    again = {date: values[:, 0].copy() for file in files for date in file.second_pass}
    for file, first, end in zip(files, edges, edges[1:], strict=False):
        values[first:end, np.searchsorted(dates, file.dates)] = file.values
        for date, day in file.second_pass.items():
            again[date][first:end] = day
    return files[0]._replace(
        dates=tuple(dates),
        values=values,
        clock_changes={day: change for f in files for day, change in f.clock_changes.items()},
        second_pass=again,
        seconds=min(file.seconds for file in files),
    )
