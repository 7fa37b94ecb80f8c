"""Parsers that an option shares with the fields and columns that can stand in for it."""

from valveplan._errors import InputError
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
