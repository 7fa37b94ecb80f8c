"""The kinds of value that options take, and their types for a type checker."""

import os
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, TypeAlias

from valveplan._errors import InputError
from valveplan._options.declaration import Kind
from valveplan._units import length_m, quantity, usd, whole_number
from valveplan._vocabulary import Vocabulary

if TYPE_CHECKING:
    import pandas as pd

Quantity: TypeAlias = float | str  # Text may carry a unit.
File: TypeAlias = str | os.PathLike[str]
Data: TypeAlias = "File | pd.DataFrame | pd.Series[Any]"  # GeoPandas' frames and series are among these.
SomeData: TypeAlias = "Data | Sequence[Data]"

SWITCH = Kind("", lambda value, _: bool(value), "switch")
LENGTH = Kind("LENGTH", length_m)
POSITIVE_LENGTH = Kind("LENGTH", partial(length_m, positive=True))
USD = Kind("USD", usd)
FIELD = Kind("NAME", form="field", record=str)
PLACE = Kind("LON,LAT", form="place", record=str)
TABLE = Kind("FILE", form="table", record=None)


def number(shown: str, *, positive: bool = False) -> Kind:
    """Return the kind for a number that is not negative. `shown` is its placeholder in --help."""
    return Kind(shown, partial(quantity, positive=positive))


def count(shown: str = "N") -> Kind:
    return Kind(shown, whole_number)


def positive_count(shown: str = "N") -> Kind:
    return Kind(shown, lambda value, name: whole_number(quantity(value, name, positive=True), name))


def layer(*shapes: str, shown: str = "FILE") -> Kind:
    """Return the kind for a vector file of points, lines or polygons. With "table", a table is accepted too."""
    return Kind(shown, form="vector", choices=shapes, record=None)


def choice(*values: str) -> Kind:
    def parse(value: Any, name: str) -> Any:
        if value not in values:
            raise InputError(f"{name} is {value!r}. Give {', '.join(values[:-1])} or {values[-1]}.")
        return value

    return Kind(_shown(values), parse, "choice", values)


def word(vocabulary: Vocabulary) -> Kind:
    """Return the kind for a choice that also accepts synonyms."""
    values = vocabulary.values
    return Kind(_shown(values), lambda value, name: values[vocabulary.one(value, name)], "choice", values)


def _shown(values: tuple[str, ...]) -> str:
    """Return what --help shows after the flag. More than two choices are listed in the help text instead."""
    return "|".join(values) if len(values) == 2 else "NAME"
