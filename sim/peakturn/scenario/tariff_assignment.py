"""Who has which tariff, and the checks that span the tables of prices."""

from typing import TYPE_CHECKING, Any, NamedTuple

from peakturn.scenario.fields import SettingError
from peakturn.scenario.kinds import kind_of
from peakturn.scenario.market import NONE
from peakturn.scenario.supplier import Balance, Price, price_named
from peakturn.scenario.tariffs import TARIFF_KEYS, TariffSettings

if TYPE_CHECKING:
    from peakturn.scenario.settings import Scenario


class AssignedTariff(NamedTuple):
    """A tariff as a key of ``[market]`` gives it."""

    key: str
    """The key that gives it, which is ``tariff`` unless its own gives another."""
    given: Any
    """A name, a table of times, a number for each slot, files, or ``None``."""
    named: TariffSettings | None
    """The table that a name stands for."""

    @property
    def name(self) -> str | None:
        return self.given if self.named else None


class TariffAssignment(NamedTuple):
    others: AssignedTariff
    adopters: AssignedTariff
    twin: AssignedTariff


def tariff_assignment(scenario: "Scenario") -> TariffAssignment:
    market, tariffs = scenario.market, scenario.tariffs or {}

    def assigned(key: str) -> AssignedTariff:
        key = "tariff" if getattr(market, key) in (None, market.tariff) else key
        given = getattr(market, key)
        return AssignedTariff(key, given, tariffs.get(given) if isinstance(given, str) else None)

    return TariffAssignment(*map(assigned, TARIFF_KEYS))


def has_several_tariffs(scenario: "Scenario") -> bool:
    """Whether there is more to the prices than bands and one plain tariff for all."""
    is_for_all = all(assigned.key == "tariff" for assigned in tariff_assignment(scenario))
    return bool(scenario.tariffs or scenario.supplier or not is_for_all)


def assignment_in_force(scenario: "Scenario") -> TariffAssignment:
    """With any price that has been balanced. The twin keeps its tariff as written."""
    written = tariff_assignment(scenario)
    price, balance = balanced_price(scenario), scenario._balance

    def in_force(assigned: AssignedTariff) -> AssignedTariff:
        if price and balance and assigned.named and assigned.name == price.tariff:
            return assigned._replace(named=price.set_to(balance.value, assigned.named))
        return assigned

    return TariffAssignment(in_force(written.others), in_force(written.adopters), written.twin)


def with_balance(scenario: "Scenario", balance: Balance) -> "Scenario":
    """A replicate of this scenario takes that value, and searches for none."""
    settled = scenario.model_copy()
    settled._balance = balance
    return settled


def balanced_price(scenario: "Scenario") -> Price | None:
    """The number that the supplier solves for, if any."""
    if not scenario.supplier or scenario.supplier.balance is None:
        return None
    adopters = tariff_assignment(scenario).adopters.name
    return price_named(scenario.supplier.balance, scenario.tariffs or {}, adopters)


def with_tariff_defaults(tables: dict[str, Any]) -> dict[str, Any]:
    """Named tariffs are whole prices, so they bring no bands. A lone one is everyone's."""
    tariffs, market = tables.get("tariffs"), tables.get("market", {})
    if not (tariffs and isinstance(tariffs, dict) and isinstance(market, dict)):
        return tables
    defaults: dict[str, Any] = {"prices": {"rates": (0,)}}
    if "base_load" in market:  # or a real home's bill would include the worked example's appliance
        defaults["homes"] = NONE
    if len(tariffs) == 1 and not market.keys() & set(TARIFF_KEYS):
        defaults["tariff"] = next(iter(tariffs))
    return tables | {"market": defaults | market}


def check_assignment(scenario: "Scenario") -> None:
    market, tariffs = scenario.market, scenario.tariffs or {}
    for key in TARIFF_KEYS:
        if f"market.{key}" in kind_of(scenario).foreign_keys and getattr(market, key) is not None:
            raise SettingError(f"market.{key}", 'this needs game.kind = "scheduling"')
    if market.export_limit_kw is not None and kind_of(scenario).has_strategies:
        raise SettingError("market.export_limit_kw", 'this needs game.kind = "scheduling"')
    for name, tariff in tariffs.items():
        tariff.check_slots(f"tariffs.{name}", market.slots, market.first_slot)
    has_bands = any(getattr(market.prices, "rates", (True,)))
    is_chosen = any(getattr(market, key) is not None for key in TARIFF_KEYS)
    if tariffs and market.tariff is None and not (has_bands and is_chosen):
        cause = f"missing; say what homes without a device pay: {' or '.join(tariffs)}"
        raise SettingError("market.tariff", cause)
    balanced_price(scenario)
