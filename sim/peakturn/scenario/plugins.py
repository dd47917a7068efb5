"""The functions that a scenario can name. A scenario never loads one: a program registers it."""

import inspect
import math
import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from types import FunctionType
from typing import Any, Literal, TypeVar

from peakturn import built_in
from peakturn._errors import InputError, suggest
from peakturn.scenario.fields import SettingError, as_word
from peakturn.scenario.plugin_source import source_digest

F = TypeVar("F", bound=Callable[..., Any])
Role = Literal["imitation_rule", "device", "adoption_process", "scheduler", "price_signal"]
Options = dict[str, Any]

INPUTS: dict[Role, tuple[str, ...]] = {
    "imitation_rule": ("gain",),
    "device": ("cost", "cooperation"),
    "adoption_process": ("share",),
    "scheduler": ("day",),
    "price_signal": ("day",),
}
# These plan scheduling days. They run as plain Python, so their options need not be numbers.
PLANNERS: tuple[Role, ...] = ("scheduler", "price_signal")
# All of these are values of device.kind.
DEVICE_ROLES: tuple[Role, ...] = ("device", *PLANNERS)
# The choices that stand beside the functions of a role, and that no function could express.
OTHER_CHOICES: dict[Role, tuple[str, ...]] = {
    "imitation_rule": (),
    "device": ("committed",),
    "adoption_process": ("fixed", "schedule", "choice"),
    "scheduler": ("timer", "follower", "selfish", "rota", "managed"),
    "price_signal": (),
}
# Users could give their own functions these names before they were built in, and theirs still win.
_NEWER_THAN_PLUGINS = {"managed", "forecaster"}


@dataclass(frozen=True, eq=False)
class Plugin:
    """``defaults`` has every option in order, with ``None`` for one that must be given."""

    role: Role
    name: str
    function: Callable[..., Any]
    defaults: Options
    digest: str
    is_built_in: bool

    def __str__(self) -> str:
        return f"{self.role.replace('_', ' ')} {self.name}"

    def __reduce__(self) -> tuple[Callable[..., Any], tuple[Any, ...]]:
        """Its code travels with it, and registers itself in the process that it reaches."""
        import cloudpickle

        if self.is_built_in:
            return find, (self.role, self.name)
        return _arrive, (cloudpickle.dumps(vars(self)), os.getpid())


_registered: dict[tuple[Role, str], Plugin] = {}


def register(role: Role, function: F) -> F:
    """Make the function's name a choice, in place of any earlier one of that name."""
    plain = getattr(function, "py_func", function)  # in case the user has compiled it
    if not isinstance(plain, FunctionType) or not plain.__name__.isidentifier():
        raise InputError(f"@peakturn.{role} goes on a function made with def, not on {function!r}")
    name, is_built_in = plain.__name__, plain.__module__ == built_in.__name__
    if not is_built_in and as_word(name) in _taken(role):
        raise InputError(f"@peakturn.{role} {name}: that name is built in; choose another")
    defaults = _defaults(role, plain)
    runnable = plain if is_built_in else _by_position(plain)
    plugin = Plugin(role, name, runnable, defaults, source_digest(plain), is_built_in)
    _put(plugin)
    return function


def find(role: Role, name: str) -> Plugin | None:
    return _registered.get((role, as_word(name)))


def registered() -> set[Plugin]:
    return set(_registered.values())


def choices(role: Role) -> list[str]:
    """Every name that a scenario can give for this role. A price signal serves as a scheduler."""
    names = [*(p.name for p in _registered.values() if p.role == role), *OTHER_CHOICES[role]]
    return list(dict.fromkeys(names + choices("price_signal"))) if role == "scheduler" else names


def spelling(roles: Iterable[Role], name: Any) -> str:
    """The choice that was meant, or a ValueError."""
    known = {as_word(choice): choice for role in roles for choice in choices(role)}
    if not isinstance(name, str) or as_word(name) not in known:
        raise ValueError(
            f"{str(name)[:60]} is unknown; {suggest(str(name), known.values())}"
            " (a function of your own needs --plugin FILE.py, or an import in Python)"
        )
    return known[as_word(name)]


def arguments(plugin: Plugin | None, options: Options, keys: Mapping[str, Any] = {}) -> Options:
    """The value of each option. A built-in function takes the scenario's ``keys`` as defaults."""
    defaults = plugin.defaults if plugin else {}
    names = {name.lower(): name for name in defaults}
    values = {
        n: keys.get(n, d) if plugin and plugin.is_built_in else d for n, d in defaults.items()
    }
    for key, value in options.items():
        if not plugin or key.lower() not in names:
            mend = suggest(key, names) if names else "it takes none"
            raise SettingError(
                f"options.{key}", f"{plugin or 'this kind'} has no such option; {mend}"
            )
        is_number = isinstance(value, int | float) and abs(value) < 1e18 and math.isfinite(value)
        if not is_number and not (plugin.role in PLANNERS and isinstance(value, str)):
            raise SettingError(f"options.{key}", f"must be a number, not {repr(value)[:60]}")
        values[names[key.lower()]] = value
    for name in (name for name, value in values.items() if value is None):
        raise SettingError(f"options.{name}", f"missing; {plugin} has no default for it")
    return values


def _taken(role: Role) -> set[str]:
    roles = DEVICE_ROLES if role in DEVICE_ROLES else (role,)
    taken = {p.name for p in _registered.values() if p.role in roles and p.is_built_in}
    taken |= {name for each in roles for name in OTHER_CHOICES[each]}
    return taken if role == "price_signal" else taken - _NEWER_THAN_PLUGINS


def _put(plugin: Plugin) -> None:
    """A user's scheduler and price signal replace each other, as a scenario names both alike."""
    name = as_word(plugin.name)
    for role in PLANNERS if plugin.role in PLANNERS and not plugin.is_built_in else ():
        if (earlier := _registered.get((role, name))) and not earlier.is_built_in:
            del _registered[role, name]
    _registered[plugin.role, name] = plugin


def _defaults(role: Role, function: FunctionType) -> Options:
    inputs, parameters = INPUTS[role], list(inspect.signature(function).parameters.values())
    who = f"@peakturn.{role} {function.__name__}"
    if len(parameters) < len(inputs):
        raise InputError(f"{who}: must take {' and '.join(inputs)}, and then any options")
    defaults = {}
    for option in parameters:
        if option.kind in (option.VAR_POSITIONAL, option.VAR_KEYWORD):
            raise InputError(f"{who}: name each parameter, in place of {option}")
    for option in parameters[len(inputs) :]:
        default: Any = None if option.default is option.empty else option.default
        default = default.item() if hasattr(default, "item") and not default.shape else default
        if not isinstance(default, int | float | None) and role not in PLANNERS:
            raise InputError(f"{who}: the option {option.name} must be a number")
        defaults[option.name] = default
    return defaults


def _by_position(function: FunctionType) -> FunctionType:
    """A copy that takes all its options by position, and that is pickled whole, not by name."""
    code = function.__code__
    code = code.replace(co_argcount=code.co_argcount + code.co_kwonlyargcount, co_kwonlyargcount=0)
    return FunctionType(code, function.__globals__, function.__name__, None, function.__closure__)


def _arrive(fields: bytes, sender: int) -> Plugin:
    import cloudpickle

    plugin = Plugin(**cloudpickle.loads(fields))
    present = find(plugin.role, plugin.name)
    if present and present.digest == plugin.digest:
        return present
    if not present or sender != os.getpid():
        _put(plugin)
    return plugin


def imitation_rule(function: F) -> F:
    """Make ``function(gain, **options)`` a value of ``learning.rule``.

    Args:
        function: Returns the rate of copying a peer whose felt cost is lower by ``gain``, which
            must not fall as the gain grows. Its options are numbers, set in ``learning.options``.
            Numba compiles it.
    """
    return register("imitation_rule", function)


def device(function: F) -> F:
    """Make ``function(cost, cooperation, **options)`` a value of ``device.kind``.

    Args:
        function: Returns what an adopter feels that an episode cost, from the real ``cost`` and
            the episode's ``cooperation`` between 0 and 1. Its options are numbers, set in
            ``device.options``. Numba compiles it.
    """
    return register("device", function)


def adoption_process(function: F) -> F:
    """Make ``function(share, **options)`` a value of ``adoption.kind``.

    Args:
        function: Returns the rates of joining and of leaving, at the adopter ``share`` that a
            household sees: everyone's, or on a network its neighbours'. Its options are numbers,
            set in ``adoption.options``. Numba compiles it.
    """
    return register("adoption_process", function)


def scheduler(function: F) -> F:
    """Make ``function(day, **options)`` a value of ``device.kind`` on scheduling days.

    Args:
        function: Is called for each group and day, and returns a start slot for each of
            ``day.appliances``. Its options are set in ``device.options``. It runs as plain Python,
            and keeps any state in ``day.memory``.
    """
    return register("scheduler", function)


def price_signal(function: F) -> F:
    """Make ``function(day, **options)`` a value of ``device.kind`` on scheduling days.

    Args:
        function: Is called for each group and day, and returns the prices that the adopters plan
            against today and tomorrow: one row like ``day.prices``, or one for each of
            ``day.homes``. They still pay the real ones. It knows ``day.heard``, the group's load
            yesterday, draws from ``day.rng`` and keeps any state in ``day.memory``. Its options
            are set in ``device.options``. It runs as plain Python.
    """
    return register("price_signal", function)


imitation_rule(built_in.proportional)
imitation_rule(built_in.fermi)
device(built_in.bonus)
adoption_process(built_in.bass)
price_signal(built_in.forecaster)
