"""A user's own appliances, one to a row, with times in slots."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from pydantic import ValidationError

from peakturn._errors import InputError
from peakturn.market.appliances import Appliances
from peakturn.readers.reading import Content, Format, Reading, counted, natural, same_key, stacked
from peakturn.readers.sheets import Sheet
from peakturn.readers.table import read_table
from peakturn.scenario.market import ApplianceSettings, MarketSettings
from peakturn.scenario.messages import explain

_SETTINGS = {
    "kw": "kw power powerkw",
    "duration": "duration durationslots",
    "earliest": "earliest earlieststart",
    "preferred": "preferred preferredstart",
    "latest": "latest lateststart",
    "inconvenience": "inconvenience",
}
_COLUMNS = {"home": "home household homeid householdid"} | _SETTINGS


def _read(sheet: Sheet, header: int, market: MarketSettings) -> Content:
    table = read_table(sheet, header, _COLUMNS | {"name": "name appliance"})
    table.expect_unit("kw", "kW")
    table.expect_unit("duration", "slots")
    rows = table.frame(home=table.names("home"), **{n: table.numbers(n) for n in _SETTINGS})
    for line, settings in zip(table.lines, rows[list(_SETTINGS)].to_dict("records"), strict=True):
        try:
            cause = ApplianceSettings.model_validate(settings).misfit(market.slots)
        except ValidationError as error:
            cause = explain(error)
        if cause:
            raise sheet.error(line, cause + ", or set market.slots" * ("slots" in cause))
    named = rows.assign(name=table.text("name") if "name" in table else "")
    if len(repeats := table.lines[named.duplicated([*_COLUMNS, "name"])]):
        table.notes.append(
            f"{counted(len(repeats), 'repeated row')}, from line {repeats[0]}, kept as further "
            "appliances of the same home"
        )
    kwh = float((rows["kw"] * rows["duration"]).sum() * 24 / market.slots)
    facts = {"rows": len(table), "homes": rows["home"].nunique(), "appliances": len(rows)}
    return Content({"appliances": rows}, facts | {"kwh_per_day": round(kwh, 9)}, table.notes)


def listed_homes(readings: Sequence[Reading]) -> Appliances:
    """Homes in order of name, and each home's appliances in order of their settings."""
    rows = stacked(readings, "appliances")
    firsts = rows.drop_duplicates(["home", "source"])
    if (again := firsts.duplicated("home")).any():
        second, first = same_key(firsts, ["home"], again)
        raise InputError(
            f"{second.source}: line {second.line}: home {second.home} is also in {first.source}; "
            "list each home in one file"
        )
    rows["home"] = pd.Index(sorted(firsts["home"], key=natural)).get_indexer(rows["home"])
    rows = rows.sort_values(list(_COLUMNS))
    types = {name: float if name in ("kw", "inconvenience") else np.int64 for name in _COLUMNS}
    return Appliances(**{name: np.array(rows[name], kind) for name, kind in types.items()})


FORMAT = Format("appliances", _read, _COLUMNS)
