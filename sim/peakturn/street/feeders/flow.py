"""A day's power flows, in batches with power-grid-model."""

from typing import Any, NamedTuple

import numpy as np
from power_grid_model import CalculationMethod, LoadGenType, PowerGridModel
from power_grid_model.errors import PowerGridError

from peakturn._arrays import Flags, Floats, Ints
from peakturn._errors import InputError
from peakturn.scenario.feeder import FeederSettings
from peakturn.street.feeders.network import CABLES, Network, table

TOLERANCE = 1e-5  # of the last step in a voltage, per unit; the error left is far less
METHOD = CalculationMethod.iterative_current  # exact, and the fastest for many small flows
_MOST_ITERATIONS = 200  # it needs under ten, unless the voltage is about to collapse
_BATCH_VALUES = 250_000  # nodes times slots in one call, which bounds the memory


class Flows(NamedTuple):
    """A day's extremes and totals, by group. Voltages are per unit, and at the homes."""

    lowest_voltage: Floats
    highest_voltage: Floats
    cable_loading: Floats  # NaN if no cable has a rated current
    losses_kwh: Floats
    voltage: Floats  # by group and home: its furthest from 1
    # These are by group and slot. Where a flow has no solution, the numbers above mean nothing.
    is_unsolved: Flags
    is_cable_over: Flags
    is_voltage_outside: Flags  # as it is with no solution, when the voltage has collapsed


class PowerFlow:
    def __init__(self, network: Network, settings: FeederSettings) -> None:
        self._network, self._settings, self._by_phase = network, settings, settings.phases
        # The var for each watt. A home absorbs them whichever way its watts go.
        self._importing = np.tan(np.arccos(settings.power_factor))
        self._exporting = -np.tan(np.arccos(settings.export_power_factor))
        self._kind = "asym_load" if settings.phases else "sym_load"
        tables, homes = network.tables, len(network.home_nodes)
        used = np.concatenate([rows["id"] for rows in tables.values()])
        loads = table(
            self._kind,
            homes,
            id=np.setdiff1d(np.arange(len(used) + homes), used)[:homes],
            node=tables["node"]["id"][network.home_nodes],
            status=1,
            type=LoadGenType.const_power,
            p_specified=0,
            q_specified=0,
        )
        self._cables = [kind for kind in CABLES if kind in tables]
        self._outputs: Any = {"node": ["u_pu"], "source": ["p"]}
        self._outputs |= {kind: ["loading"] for kind in self._cables}
        try:
            self._model = PowerGridModel(tables | {self._kind: loads})
        except PowerGridError as error:
            raise InputError(f"{network.name}: {str(error).strip().splitlines()[0]}") from None

    def __reduce__(self) -> tuple[Any, ...]:
        """The library's model cannot be copied to another process, so it is made again."""
        return PowerFlow, (self._network, self._settings)

    def solve(self, net_kw: Floats, hours: float) -> Flows:
        """``net_kw`` is by group, home and slot."""
        groups, _, slots = net_kw.shape
        step = max(_BATCH_VALUES // (slots * len(self._network.tables["node"])) // 2 * 2, 2)
        batches = [self._batch(net_kw[n : n + step], hours) for n in range(0, groups, step)]
        if len(batches) == 1:
            return batches[0]
        return Flows._make(map(np.concatenate, zip(*batches, strict=True)))

    def _batch(self, net_kw: Floats, hours: float) -> Flows:
        groups, homes, slots = net_kw.shape
        watts = np.multiply(net_kw.transpose(0, 2, 1), 1000, order="C", dtype=float)
        first, place = _distinct(rows := watts.reshape(-1, homes))
        result = self._calculate(rows[first])
        is_unsolved = self._has_failed(result)
        volts, supplied = result["node"]["u_pu"], result["source"]["p"]
        volts[is_unsolved] = supplied[is_unsolved] = np.nan
        low, high = (v[place].reshape(groups, slots, homes) for v in self._at_homes(volts))
        loading: Floats = np.full(len(first), np.nan)
        for kind in self._cables:
            loading = np.fmax(loading, np.fmax.reduce(result[kind]["loading"], axis=1))
        loading = loading[place].reshape(groups, slots)
        is_unsolved = is_unsolved[place].reshape(groups, slots)
        lowest, highest, limits = low.min(axis=1), high.max(axis=1), self._settings.voltage_limits
        is_within = (low.min(axis=2) >= limits[0]) & (high.max(axis=2) <= limits[1])
        given, taken = (p.reshape(groups, -1).sum(axis=1) for p in (supplied[place], watts))
        return Flows(
            lowest_voltage=lowest.min(axis=1),
            highest_voltage=highest.max(axis=1),
            cable_loading=np.fmax.reduce(loading, axis=1),
            losses_kwh=(given - taken) * hours / 1000,
            voltage=np.where(1 - lowest >= highest - 1, lowest, highest),
            is_unsolved=is_unsolved,
            is_cable_over=(loading > 1) & ~is_unsolved,
            is_voltage_outside=~is_within,
        )

    def _calculate(self, watts: Floats) -> Any:
        if self._by_phase:
            watts = watts[:, :, None] * self._network.home_phases
        var = np.maximum(watts * self._importing, watts * self._exporting)
        update: Any = {self._kind: {"p_specified": watts, "q_specified": var}}
        return self._model.calculate_power_flow(
            symmetric=not self._by_phase,
            error_tolerance=TOLERANCE,
            max_iterations=_MOST_ITERATIONS,
            calculation_method=METHOD,
            update_data=update,
            output_component_types=self._outputs,
            continue_on_batch_error=True,
        )

    def _has_failed(self, result: Any) -> Flags:
        """Whether each flow of the batch has no solution."""
        supplied = result["source"]["p"]
        has_failed = ~np.isfinite(supplied).reshape(len(supplied), -1).all(axis=1)
        if (error := self._model.batch_error) is not None:
            has_failed[error.failed_scenarios] = True
        return np.asarray(has_failed)

    def _at_homes(self, volts: Floats) -> tuple[Floats, Floats]:
        """By flow and home, the lowest and highest on the phases that it draws from."""
        volts = volts[:, self._network.home_nodes]
        if not self._by_phase:
            return volts, volts
        used = self._network.home_phases > 0
        return volts.min(2, where=used, initial=np.inf), volts.max(2, where=used, initial=-np.inf)


def _distinct(rows: Floats) -> tuple[Ints, Ints]:
    """Where each distinct row first comes, and which of those each row is."""
    seen: dict[bytes, int] = {}
    same_as = [seen.setdefault(row.tobytes(), n) for n, row in enumerate(rows)]
    first = np.array(list(seen.values()))
    return first, first.searchsorted(same_as)
