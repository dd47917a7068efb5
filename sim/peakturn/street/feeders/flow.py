"""A day's power flows, in batches with power-grid-model."""

from typing import Any, NamedTuple

import numpy as np
from power_grid_model import CalculationMethod, LoadGenType, PowerGridModel
from power_grid_model.errors import PowerGridError

from peakturn._arrays import Floats, Ints
from peakturn._errors import InputError
from peakturn.street.feeders.network import CABLES, FlowError, Network, table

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


class PowerFlow:
    def __init__(self, network: Network, power_factor: float, by_phase: bool) -> None:
        self._arguments = network, power_factor, by_phase
        self._network, self._by_phase = network, by_phase
        self._reactive = np.tan(np.arccos(power_factor))
        self._kind = "asym_load" if by_phase else "sym_load"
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
        return PowerFlow, self._arguments

    def solve(self, net_kw: Floats, hours: float) -> Flows:
        """``net_kw`` is by group, home and slot."""
        groups, _, slots = net_kw.shape
        step = max(_BATCH_VALUES // (slots * len(self._network.tables["node"])) // 2 * 2, 2)
        batches = [
            self._batch(net_kw[start : start + step], hours, start)
            for start in range(0, groups, step)
        ]
        if len(batches) == 1:
            return batches[0]
        return Flows._make(map(np.concatenate, zip(*batches, strict=True)))

    def _batch(self, net_kw: Floats, hours: float, first_group: int) -> Flows:
        groups, homes, slots = net_kw.shape
        watts = np.multiply(net_kw.transpose(0, 2, 1), 1000, order="C", dtype=float)
        first, place = _distinct(rows := watts.reshape(-1, homes))
        result = self._calculate(rows[first])
        if (failed := self._failed(result)) is not None:
            group, slot = divmod(int(first[failed]), slots)
            raise FlowError(first_group + group, float(net_kw[group, :, slot].sum()))
        low, high = self._extremes(result["node"]["u_pu"][place], groups)
        loading = np.full(groups, np.nan)
        for kind in self._cables:
            by_group = result[kind]["loading"][place].reshape(groups, -1)
            loading = np.fmax(loading, np.fmax.reduce(by_group, axis=1))
        supplied = result["source"]["p"][place].reshape(groups, -1).sum(axis=1)
        return Flows(
            lowest_voltage=low.min(axis=1),
            highest_voltage=high.max(axis=1),
            cable_loading=loading,
            losses_kwh=(supplied - watts.reshape(groups, -1).sum(axis=1)) * hours / 1000,
            voltage=np.where(1 - low >= high - 1, low, high),
        )

    def _calculate(self, watts: Floats) -> Any:
        if self._by_phase:
            watts = watts[:, :, None] * self._network.home_phases
        update: Any = {self._kind: {"p_specified": watts, "q_specified": watts * self._reactive}}
        return self._model.calculate_power_flow(
            symmetric=not self._by_phase,
            error_tolerance=TOLERANCE,
            max_iterations=_MOST_ITERATIONS,
            calculation_method=METHOD,
            update_data=update,
            output_component_types=self._outputs,
            continue_on_batch_error=True,
        )

    def _failed(self, result: Any) -> int | None:
        """The first flow of the batch that has no solution."""
        if (error := self._model.batch_error) is not None:
            return int(error.failed_scenarios.min())
        lost = np.nonzero(~np.isfinite(result["source"]["p"]))[0]
        return int(lost[0]) if len(lost) else None

    def _extremes(self, voltage: Floats, groups: int) -> tuple[Floats, Floats]:
        """Each home's lowest and highest, by group, on the phases that it draws from."""
        voltage = voltage.reshape(groups, -1, *voltage.shape[1:])
        low, high = (f(voltage, axis=1)[:, self._network.home_nodes] for f in (np.min, np.max))
        if not self._by_phase:
            return low, high
        used = self._network.home_phases > 0
        return low.min(2, where=used, initial=np.inf), high.max(2, where=used, initial=-np.inf)


def _distinct(rows: Floats) -> tuple[Ints, Ints]:
    """Where each distinct row first comes, and which of those each row is."""
    seen: dict[bytes, int] = {}
    same_as = [seen.setdefault(row.tobytes(), n) for n, row in enumerate(rows)]
    first = np.array(list(seen.values()))
    return first, first.searchsorted(same_as)
