"""What every table of settings is built from. A key's docstring is its description."""

from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Discriminator, Field

from peakturn.scenario.clock import clock_minutes, duration_minutes


class Settings(BaseModel):
    """One TOML table: frozen, with no unknown key and no silent conversion."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        strict=True,
        allow_inf_nan=False,
        use_attribute_docstrings=True,
    )

    def __hash__(self) -> int:
        return hash(tuple(value for _, value in self if not isinstance(value, dict)))


class SettingError(ValueError):
    """Raised by a table's own check, to blame one of its keys."""

    def __init__(self, key: str, cause: str) -> None:
        super().__init__(cause)
        self.key = key


def _whole(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _is_clock(text: str) -> str:
    clock_minutes(text)
    return text


def _is_duration(value: Any) -> str:
    duration_minutes(text := "0min" if value in (0, "0") else str(value))
    return text


def as_list(value: Any) -> Any:
    return value if isinstance(value, tuple) else (value,)


def split_names(value: Any) -> Any:
    """Names that were typed as "PPA, APA" become a list. Anything else is left as it is."""
    return tuple(value.split(",")) if isinstance(value, str) and "," in value else value


def is_pandas(value: Any) -> bool:
    """Whether a value is a Series or a DataFrame. Asking does not load pandas."""
    return hasattr(value, "iloc")


def as_word(value: Any) -> Any:
    """Text in the spelling that choices are compared in."""
    return value.strip().lower().replace("_", "-") if isinstance(value, str) else value


Whole = Annotated[int, BeforeValidator(_whole)]
Share = Annotated[float, Field(ge=0, le=1)]
Rate = Annotated[float, Field(ge=0, le=1000)]
Money = Annotated[float, Field(ge=-1e9, le=1e9)]
Clock = Annotated[str, AfterValidator(_is_clock)]
Duration = Annotated[str, BeforeValidator(_is_duration)]
AnyCase = BeforeValidator(as_word)


def check_one_a_slot(key: str, value: Any, slots: int) -> None:
    """Refuse a list of numbers that has more or fewer than the day has slots."""
    if shape_of(value) == "<list>" and (count := len(value)) != slots:
        mend = "give one each" + ", or a Series with a DatetimeIndex" * (count > slots)
        raise SettingError(key, f"{count} numbers for {slots} slots; {mend}")


def shape_of(value: Any) -> str:
    """Which form of a setting was meant, so that only that form's complaint is shown.

    The description of a file counts as text, as its path does.
    """
    first = value[0] if isinstance(value, tuple) and value else value
    is_description = isinstance(first, dict) and first.keys() & {"file", "time", "values", "kwh"}
    if isinstance(first, str) or is_description or hasattr(first, "file"):
        return "<text>"
    if isinstance(value, tuple):
        return "<list>"
    return "<table>" if isinstance(value, dict | Settings) else "<number>"


def forms(advice: str) -> Discriminator:
    """Tells the forms of a setting apart, and gives this advice for a value in none of them."""
    return Discriminator(shape_of, custom_error_type="form", custom_error_message=advice)
