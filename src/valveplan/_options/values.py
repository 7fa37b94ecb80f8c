"""Parses bores, walls and failure rates, which can come from an option, a field or a column."""

import re

from valveplan._errors import InputError
from valveplan._units import INCHES, quantity

# The lowest and highest values that are accepted.
DIAMETERS_IN = (0.5, 120.0)
WALLS_IN = (0.02, 3.0)
FAILURE_RATES = (1e-12, 1e3)
BORE_UNITS = {**INCHES, "cm": 10 * INCHES["mm"], "m": 1000 * INCHES["mm"], "ft": 12.0}  # Inches in each unit.

# The size in inches (NPS) of each small metric nominal size (DN). From DN 100 up, the size is DN / 25.
SMALL_DN_IN = {15: 0.5, 20: 0.75, 25: 1.0, 32: 1.25, 40: 1.5, 50: 2.0, 65: 2.5, 80: 3.0, 90: 3.5}


def _plain_bore(value: object) -> str:
    """Rewrite a size such as `DN 600`, `NPS 24`, `24-inch` or `12 3/4"` as a number with an optional unit."""
    # Write any ending that means inches, such as -inch or a double quote, as "in".
    text = re.sub(r"""[\s-]*(?:inch(?:es)?|in\.|"|''|\u2033|\u201d)$""", "in", str(value).strip().lower())
    if nominal := re.fullmatch(r"dn[\s-]*(\d+)(?:\.0*)?", text):
        return str(SMALL_DN_IN.get(int(nominal[1]), int(nominal[1]) / 25))
    text = text.removeprefix("nps").strip()
    # A whole number and a fraction, as in 12 3/4.
    if mixed := re.fullmatch(r"(\d+)[\s-]+(\d+)/([1-9]\d*)\s*(?:in)?", text):
        return str(int(mixed[1]) + int(mixed[2]) / int(mixed[3]))
    return text


def diameter_in(value: object, name: str) -> float:
    inches = quantity(_plain_bore(value), name, BORE_UNITS, positive=True)
    if not DIAMETERS_IN[0] <= inches <= DIAMETERS_IN[1]:
        raise InputError(
            f"{name} is {value}, and no pipe's bore is {inches:g} in. Give inches, or millimetres as "
            "300mm or in a field whose name ends in mm."
        )
    return inches


def wall_in(value: object, name: str) -> float:
    """Parse a wall thickness, such as 0.375, 3/8 or 9.5mm."""
    # A bare fraction gets a whole part, so that 3/8 is read as 0 3/8.
    inches = quantity(_plain_bore(f"0 {value}" if re.match(r"\s*\d+/", str(value)) else value), name, INCHES)
    if inches and not WALLS_IN[0] <= inches <= WALLS_IN[1]:
        raise InputError(
            f"{name} is {value}, and no pipe's wall is {inches:g} in. Give inches, or millimetres as "
            "9.5mm or in a field whose name ends in mm."
        )
    return inches


def failure_rate(value: object, name: str) -> float:
    rate = quantity(value, name, positive=True)
    if not FAILURE_RATES[0] <= rate <= FAILURE_RATES[1]:
        raise InputError(f"{name} is {value}. Give failures per km and year, such as 1e-4.")
    return rate
