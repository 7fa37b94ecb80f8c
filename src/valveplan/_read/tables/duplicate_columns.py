"""Checks tables in which two columns could each be the chainage, or each be the elevation."""

import numpy as np

from valveplan._arrays import Floats
from valveplan._errors import InputError
from valveplan._log import Log
from valveplan._read.tables import numbers
from valveplan._read.tables.columns import Column, known_key
from valveplan._read.tables.table import Table
from valveplan._units import METRES
from valveplan._vocabulary import key

_SAME_M = 2.0  # The ground and the pipe under it differ by about this much.
_ROUNDING = 0.006  # The error of rounding to two decimals, in the column's own unit.


def check_duplicate_columns(table: Table, column: Column, values_m: Floats, log: Log) -> None:
    """Refuse a table in which another column could also be `column` and has different values.

    The other column is harmless if it agrees with `values_m`, or holds only names or row numbers. If the column in use
    has the exact standard name, such as chainage_m, the user has chosen it, and gets only a warning.
    """
    used = table.place(column)
    # The tables that valveplan writes have both the chainage and the operator's stations, which may differ.
    if {"chainage_m", "station_m"} <= set(table.header):
        return
    for at in table.places([column]):
        if at != used and _differs(table, at, column, values_m):
            both = f"{table.name}: {table.header[used]!r} and {table.header[at]!r} could each be {column.name}"
            if key(table.header[used]) != key(column.name):
                raise InputError(f"{both}, and they differ. Keep such a name for one only, with its unit.")
            log.warn(f"{both}, and they differ. The first is used. Delete or rename the one that should not count.")


def _differs(table: Table, at: int, column: Column, values_m: Floats) -> bool:
    """Return whether the column at this index holds lengths that disagree with `values_m` in every unit."""
    factor = column.factors[known_key(table.header[at], set(column.factors))]
    # A station such as 123+45 is a plain number once its plus sign is removed.
    texts = [numbers.split_unit(numbers.tidy(row[at]), column.units)[0].replace("+", "") for row in table.rows]
    readings = [np.array([numbers.read(text, mark) for text in texts]) for mark in ".,"]
    if all(np.isnan(values).mean() > 0.5 for values in readings):  # The column holds mostly text.
        return False
    # The column only numbers the rows.
    if factor is None and readings[0][0] in (0, 1) and (np.diff(readings[0]) == 1).all():
        return False
    return not any(
        np.isfinite(values).mean() >= 0.5
        and not (np.abs(values * unit_m - values_m) > _SAME_M + _ROUNDING * unit_m).any()
        for values in readings
        for unit_m in METRES.values()
    )
