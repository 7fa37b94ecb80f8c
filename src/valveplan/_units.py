"""Quantities at the edges: read from options, written into messages. Inside, lengths are metres."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from valveplan._errors import InputError

METRES = {"m": 1.0, "km": 1000.0, "ft": 0.3048, "mi": 1609.344}
INCHES = {"in": 1.0, "mm": 1 / 25.4}

_QUANTITY = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*([a-z%]*)\s*")


def quantity(value: object, name: str, units: Mapping[str, float] = {}, *, positive: bool = False) -> float:
    """A finite number that is not negative, in the unit whose factor is 1."""
    match = _QUANTITY.fullmatch(str(value).lower())
    if not match or (match[2] and match[2] not in units) or not math.isfinite(float(match[1])):
        unit = f", bare or with a unit ({', '.join(units)})" if units else ""
        raise InputError(f"{name}: cannot read {value!r}. Give a number such as 12.5{unit}.")
    number = float(match[1]) * units.get(match[2], 1.0)
    if number < 0 or (positive and number == 0):
        raise InputError(f"{name} is {value}. Give a value {'above 0' if positive else 'of 0 or more'}.")
    return number


def length_m(value: object, name: str, *, positive: bool = False) -> float:
    return quantity(value, name, METRES, positive=positive)


def whole_number(value: object, name: str) -> int:
    number = quantity(value, name)
    if not number.is_integer():
        raise InputError(f"{name} is {value}. Give a whole number.")
    return int(number)


def flag(keyword: str) -> str:
    """The command-line spelling of a keyword argument."""
    return "--" + keyword.replace("_", "-")


def km(metres: float) -> str:
    return f"{metres / 1000:,.3f} km"


def metres(length_m: float, decimals: int = 0) -> str:
    return f"{length_m:,.{decimals}f} m"


def stretch(from_m: float, to_m: float) -> str:
    return f"at {km(from_m)}" if km(from_m) == km(to_m) else f"from {km(from_m)} to {km(to_m)}"


def money(usd: float) -> str:
    sign, usd = ("-" if usd < 0 else ""), abs(usd)
    return f"{sign}${usd / 1e6:,.2f} M" if usd >= 1e6 else f"{sign}${usd:,.0f}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(items: Iterable[object], most: int = 8, separator: str = ", ") -> str:
    """The first few items, and how many more there are."""
    words = [str(item) for item in items]
    return separator.join(words[:most]) + (f" and {len(words) - most:,} more" if len(words) > most else "")


@dataclass(frozen=True)
class Units:
    """The units of the terminal and the report."""

    long: str
    short: str

    @staticmethod
    def named(name: str) -> "Units":
        if name not in ("metric", "us"):
            raise InputError(f"--units is {name!r}. Give metric or us.")
        return Units("km", "m") if name == "metric" else Units("mi", "ft")

    @property
    def long_m(self) -> float:
        return METRES[self.long]

    @property
    def short_m(self) -> float:
        return METRES[self.short]

    def distance(self, metres: float) -> str:
        return f"{metres / self.long_m:,.2f}"

    def height(self, metres: float) -> str:
        return f"{metres / self.short_m:,.0f}"

    def message(self, text: str) -> str:
        """A message, with the lengths that `km` wrote into it in these units."""
        return re.sub(
            r"(\d[\d,]*\.\d{3}) km\b",
            lambda match: f"{float(match[1].replace(',', '')) * 1000 / self.long_m:,.3f} {self.long}",
            text,
        )
