"""Reads quantities from options, and writes them in messages. Everywhere else, lengths are in metres."""

import math
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

from valveplan._errors import InputError

METRES = {"m": 1.0, "km": 1000.0, "ft": 0.3048, "mi": 1609.344}
HALF_CENT_USD = 0.005  # Sums of money that differ by less are equal. So a budget may be copied from a rounded total.
INCHES = {"in": 1.0, "mm": 1 / 25.4}

_DOLLARS = {"k": 1e3, "thousand": 1e3, "m": 1e6, "mm": 1e6, "million": 1e6, "b": 1e9, "bn": 1e9, "billion": 1e9}
# Captures a number and the unit after it, if any, as in 12.5km, 1e-4 or 11.1%.
_QUANTITY = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*([a-z%]*)\s*")


def quantity(value: object, name: str, units: Mapping[str, float] = {}, *, positive: bool = False) -> float:
    """Parse a number that is finite and not negative. `units` gives the factor for each unit that may follow it."""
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


def usd(value: object, name: str) -> float:
    """Parse dollars as people type them, such as 5M, 250k or $5,000,000."""
    # Drop the currency sign.
    text = re.sub(r"^(-?)(?:us\$|usd|\$)\s*|\s*(?:usd|\$)$", r"\1", str(value).strip().lower())
    # Drop the commas between thousands.
    text = re.sub(r"^-?[1-9]\d{0,2}(,\d{3})+(?![\d,])", lambda match: match[0].replace(",", ""), text)
    if not (match := _QUANTITY.fullmatch(text)) or match[2] not in ("", *_DOLLARS):
        raise InputError(
            f"{name}: cannot read {value!r}. Give dollars such as 250000, 250k or 5M. In a shell, a $ needs "
            "single quotes."
        )
    return quantity(text, name, _DOLLARS)


def whole_number(value: object, name: str) -> int:
    number = quantity(value, name)
    if not number.is_integer():
        raise InputError(f"{name} is {value}. Give a whole number.")
    return int(number)


def percent_above(value: float, reference: float) -> float | None:
    """Return by how many percent a value exceeds a reference, or None if the reference is 0."""
    return 100 * (value / reference - 1) if reference else None


def percent_below(value: float, reference: float) -> float | None:
    """Return by how many percent a value falls short of a reference, or None if the reference is 0."""
    return 100 * (1 - value / reference) if reference else None


def flag(keyword: str) -> str:
    """Return the command-line flag for a Python keyword."""
    return "--" + keyword.replace("_", "-")


def rule_option(rule: str) -> str:
    """Return what the user gives to set a rule, which is an option or a column."""
    return "the upgrade column" if rule == "upgrade" else flag(rule)


def km(metres: float) -> str:
    return f"{metres / 1000:,.3f} km"


def metres(length_m: float, decimals: int = 0) -> str:
    return f"{length_m:,.{decimals}f} m"


def stretch(from_m: float, to_m: float) -> str:
    """Describe a stretch of line for a message, as "from A km to B km", or as "at A km" if it is a point."""
    return f"at {km(from_m)}" if km(from_m) == km(to_m) else f"from {km(from_m)} to {km(to_m)}"


def money(amount_usd: float) -> str:
    sign, size = ("-" if amount_usd < 0 else ""), abs(amount_usd)
    return f"{sign}${size / 1e6:,.2f} M" if size >= 1e6 else f"{sign}${size:,.0f}"


def duration(minutes: float) -> str:
    return f"{minutes / 60:,.1f} h" if minutes > 120 else f"{round(minutes, 1):g} min"


def counted(count: int, noun: str) -> str:
    """Return a count with its noun, as in "1 valve" or "3 valves"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(items: Iterable[object], most: int = 8, separator: str = ", ") -> str:
    """Join the first few items, and say how many more there are."""
    words = [str(item) for item in items]
    return separator.join(words[:most]) + (f" and {len(words) - most:,} more" if len(words) > most else "")


def in_words(items: list[str]) -> str:
    """Join items as a sentence does, as in "a, b and c"."""
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))


@dataclass(frozen=True)
class Units:
    """The units that the terminal and the report use: a long one for distances, and a short one for heights."""

    long: str
    short: str

    @staticmethod
    def named(name: str) -> "Units":
        if name not in ("metric", "us"):
            raise InputError(f"--units is {name!r}. Give metric or us.")
        return METRIC if name == "metric" else Units("mi", "ft")

    @property
    def long_m(self) -> float:
        return METRES[self.long]

    @property
    def short_m(self) -> float:
        return METRES[self.short]

    def distance(self, metres: float) -> str:
        """Format a distance as a bare number in the long unit."""
        return f"{metres / self.long_m:,.2f}"

    def height(self, metres: float) -> str:
        """Format a height as a bare number in the short unit."""
        return f"{metres / self.short_m:,.0f}"

    def length(self, metres: float, *, long: bool, rounded: Callable[[float], int] = round) -> str:
        """Format a length to hundredths of the long unit, or to three figures of the short unit.

        `long` asks for the long unit, but a length under a tenth of it is still given in the short one.
        """
        long = long and (metres == 0 or abs(metres) >= self.long_m / 10)
        size = metres / (self.long_m if long else self.short_m)
        steps = 100 if long or abs(size) < 1 else 10 if abs(size) < 100 else 1
        return f"{rounded(round(size * steps, 6)) / steps:,.10g} {self.long if long else self.short}"

    def message(self, text: str) -> str:
        """Convert the kilometres and metres in a message to these units.

        Where the message advises a length, it is rounded in the direction that keeps the advice true.
        """

        def converted(match: re.Match[str]) -> str:
            before, after = text[: match.start()], text[match.end() :]
            least = before.endswith(("at least ", "Raise it to ")) or after.startswith(" or more")
            rounded = math.ceil if least else math.floor if before.endswith("can be kept is ") else round
            return self.length(
                float(match[1].replace(",", "")) * METRES[match[2]], long=match[2] == "km", rounded=rounded
            )

        # The pattern matches a length such as "1,234.5 km" or "30 m", but not "5 m/s" or one in quotes.
        return (
            text
            if self == METRIC
            else re.sub(r"(?<![\w'\".,])(\d[\d,]*(?:\.\d+)?) (km|m)(?![\w/'\"])", converted, text)
        )


METRIC = Units("km", "m")
