"""The options that describe the line itself, checked."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from valveplan._errors import InputError
from valveplan._inputs.log import Source
from valveplan._inputs.names import BURIAL, key
from valveplan._units import INCHES, quantity

DIAMETERS_IN = (0.5, 120.0)
FAILURE_RATES = (1e-12, 1e3)


def diameter_in(value: object, name: str) -> float:
    inches = quantity(str(value).strip().replace('"', "in"), name, INCHES, positive=True)
    if not DIAMETERS_IN[0] <= inches <= DIAMETERS_IN[1]:
        raise InputError(
            f"{name} is {value}, and no pipe's bore is {inches:g} in. Give inches, or millimetres as "
            "300mm or in a field whose name ends in mm."
        )
    return inches


def failure_rate(value: object, name: str) -> float:
    rate = quantity(value, name, positive=True)
    if not FAILURE_RATES[0] <= rate <= FAILURE_RATES[1]:
        raise InputError(f"{name} is {value}. Give failures per km and year, such as 1e-4.")
    return rate


@dataclass(frozen=True)
class Attribute:
    """Something that a segment has: given once for the line, or read from a field or column."""

    option: str
    parse: Callable[[Any, str], float]
    default: float | None
    given: object
    field: str | None

    def __post_init__(self) -> None:
        if self.given is not None and self.field is not None:
            raise InputError(f"Give {self.option} or {self.option}-field, not both.")

    @property
    def in_millimetres(self) -> bool:
        return self.parse is diameter_in and key(self.field).endswith("mm")

    def constant(self) -> float:
        if self.given is not None:
            return self.parse(self.given, self.option)
        if self.default is None:
            raise InputError(
                f"The line has no diameter. Give {self.option}, such as 12in or 300mm, or name the field that "
                f"holds it with {self.option}-field."
            )
        return self.default


@dataclass(frozen=True)
class LineOptions:
    dem: Source
    dem_unit_m: float | None
    where: str | None
    start: object
    end: object
    snap_m: float
    reverse: bool
    diameter: Attribute
    burial: Attribute
    failure_rate: Attribute
    product: str | None
    area: int | None


def attributes(given: dict[str, Any]) -> tuple[Attribute, Attribute, Attribute]:
    return (
        Attribute("--diameter", diameter_in, None, given.get("diameter"), given.get("diameter_field")),
        Attribute("--burial", BURIAL.one, 0, given.get("burial"), given.get("burial_field")),
        Attribute("--failure-rate", failure_rate, 1e-4, given.get("failure_rate"), given.get("failure_rate_field")),
    )
