"""Two columns that could each be the chainage, or the elevation."""

import numpy as np

from valveplan._arrays import Floats
from valveplan._errors import InputError
from valveplan._log import Log
from valveplan._read.tables import numbers
from valveplan._read.tables.columns import Column
from valveplan._read.tables.table import Table
from valveplan._units import METRES
from valveplan._vocabulary import key

_SAME_M = 2.0  # As the ground and the pipe under it.
_ROUNDING = 0.006  # Of a column's unit: two decimals.


def check_duplicate_columns(table: Table, column: Column, values_m: Floats, log: Log) -> None:
    """Another column of such a name is harmless where it says the same, or holds only names or a count of rows.

    Otherwise the choice is the user's, and only the column's own name makes it.
    """
    used = table.place(column)
    for at in table.places([column]):
        if at != used and _differs(table, at, column, values_m):
            both = f"{table.name}: {table.header[used]!r} and {table.header[at]!r} could each be {column.name}"
            if key(table.header[used]) != key(column.name):
                raise InputError(f"{both}, and they differ. Keep such a name for one only, with its unit.")
            log.warn(f"{both}, and they differ. The first is used. Delete or rename the one that should not count.")


def _differs(table: Table, at: int, column: Column, values_m: Floats) -> bool:
    factor = column.factors[key(table.header[at])]
    # Without its plus, a station is a number.
    texts = [numbers.split_unit(numbers.tidy(row[at]), column.units)[0].replace("+", "") for row in table.rows]
    readings = [np.array([numbers.read(text, mark) for text in texts]) for mark in ".,"]
    if all(np.isnan(values).mean() > 0.5 for values in readings):
        return False
    if factor is None and readings[0][0] in (0, 1) and (np.diff(readings[0]) == 1).all():
        return False
    return not any(
        np.isfinite(values).mean() >= 0.5
        and not (np.abs(values * unit_m - values_m) > _SAME_M + _ROUNDING * unit_m).any()
        for values in readings
        for unit_m in METRES.values()
    )
