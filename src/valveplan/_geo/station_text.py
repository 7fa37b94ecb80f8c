"""Reads and writes places along a line as operators do, such as `MP 112.4`, `KP 35.2` or `5934+72`.

Such a label is a *station*. At a *station equation* the numbering jumps, so one place has two stations: back (BK) and
ahead (AH).
"""

import re
from dataclasses import dataclass
from typing import NamedTuple

from valveplan._errors import InputError
from valveplan._units import METRES, quantity

BACK, AHEAD = -1, 1  # The two sides of a station equation.

# The unit that each prefix implies, and how we write that prefix.
_PREFIXES = {
    **dict.fromkeys(("mp", "milepost", "mile", "mi"), ("mi", "MP ")),
    "kp": ("km", "KP "),
    "pk": ("km", "PK "),
    **dict.fromkeys(("km", "\u043a\u043c"), ("km", "km ")),  # The second is in Cyrillic.
    "k": ("km", "K"),
    **dict.fromkeys(("sta", "stn", "station", "ch", "chainage"), ("", "")),
}
# Splits a text such as "KP 12+345 AH" or "Sta. 5934+72" into its prefix, its number and its side of an equation.
_PARTS = re.compile(
    r"(?P<prefix>[^\W\d_]+(?:[. ][^\W\d_]+)?)?[.:\s]*?(?P<number>-?\.?\d.*?)\s*(?P<side>BK|back|AHD?|ahead)?\.?", re.I
)
# Matches a number with a plus sign, such as 5934+72, 12+345.6 or 12+34 m.
_PLUS = re.compile(r"(-?\d{1,9})\s*\+\s*(\d{2,3})(?:[.,](\d+))?\s*(m|ft)?", re.ASCII)


@dataclass(frozen=True)
class Notation:
    """A way of writing stations.

    `digits` is the number of digits after a plus sign, or 0 if there is no such sign. With one, `unit` is that of the
    last digit: 5934+72 is 593,472 ft.
    """

    unit: str
    prefix: str = ""
    digits: int = 0

    @staticmethod
    def of_unit(unit: str) -> "Notation":
        """Return the usual notation for stations that were given as plain numbers in this unit."""
        return {"mi": Notation("mi", "MP "), "ft": Notation("ft", "", 2)}.get(unit, Notation("km", "KP "))

    def label(self, station_m: float) -> str:
        """Write a station to the nearest foot or metre, or to three decimals of a mile or kilometre."""
        size = station_m / METRES[self.unit]
        if self.digits:
            whole, rest = divmod(abs(round(size)), 10**self.digits)
            return f"{self.prefix}{'-' * (round(size) < 0)}{whole}+{rest:0{self.digits}d}"
        return self.prefix + re.sub(r"0{1,2}$", "", f"{round(size, 3) + 0.0:.3f}")


class Written(NamedTuple):
    """The parts of a written place. `KP 12+345 AH` has the unit km, a prefix, the number 12+345 and a side."""

    number: str
    unit: str = ""
    prefix: str = ""
    side: int = 0  # BACK, AHEAD, or 0 if neither is said.

    @staticmethod
    def of(text: str) -> "Written":
        """Split a text into its parts. A text with an unknown prefix is returned whole, as its number."""
        match = None if text[:1].isdigit() and text[-1].isdigit() else _PARTS.fullmatch(text)
        if not match:
            return Written(text)
        word = re.sub(r"[. ]", "", match["prefix"] or "").lower()
        if word and word not in _PREFIXES:
            return Written(text)
        side = 0 if not match["side"] else BACK if match["side"][0] in "bB" else AHEAD
        return Written(match["number"], *_PREFIXES.get(word, ("", "")), side)

    def with_plus(self) -> tuple[float, int, str] | None:
        """Return a number such as 123+45 without its plus sign, the digits after that sign, and its unit if it has one.

        Return None if the number has no plus sign, or contradicts its prefix, as `MP 12+34` does.
        """
        match = _PLUS.fullmatch(self.number)
        if not match or (self.unit and (self.unit, len(match[2]), match[4] or "m") != ("km", 3, "m")):
            return None
        return float(f"{match[1]}{match[2]}.{match[3] or 0}"), len(match[2]), "m" if self.unit else match[4] or ""


def customary_unit(digits: int, usual: Notation | None = None) -> str:
    """Return the unit of a station that has this many digits after its plus sign.

    The line's own notation, `usual`, decides if it has as many digits. Otherwise, by custom, 123+45 is in feet and
    12+345 is in metres.
    """
    return usual.unit if usual and usual.digits == digits else "ft" if digits == 2 else "m"


class Station(NamedTuple):
    """One parsed place: its value in metres, how it was written, and its side of an equation, if it names one."""

    metres: float
    notation: Notation
    side: int = 0


def parse_station(value: object, option: str, usual: Notation | None = None) -> Station:
    """Parse one place along a line. A bare number is in metres, like every other length in an option."""
    written = Written.of(str(value).strip())
    if plus := written.with_plus():
        size, digits, unit = plus
        unit = unit or customary_unit(digits, usual)
        return Station(size * METRES[unit], Notation(unit, written.prefix, digits), written.side)
    number = written.number.lower()
    if written.unit == "km":
        number = number.replace(",", ".")
    unit = written.unit or next((unit for unit in ("km", "mi", "ft") if number.endswith(unit)), "m")
    try:
        size_m = quantity(number.removeprefix("-") + written.unit, option, METRES)
    except InputError:
        raise InputError(
            f"{option}: cannot read {value!r}. Give a place along the line, such as 112.4mi, 35.2km or 5934+72."
        ) from None
    notation = Notation(unit, written.prefix) if written.prefix else Notation.of_unit(unit)
    return Station(-size_m if number.startswith("-") else size_m, notation, written.side)
