"""Reads a table's column of places along a line: plain distances, or stations such as `MP 7.6` and `123+45`.

*Chainage* is the distance along the line from its start. *Stations* are the operator's own labels for places. They can
jump at a *station equation*, which gives one place two labels: back (BK) and ahead.
"""

import re
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from valveplan._arrays import Floats, Ints
from valveplan._errors import InputError
from valveplan._geo.station_text import Notation, Written, customary_unit, parse_station
from valveplan._log import Log
from valveplan._read.tables import numbers
from valveplan._read.tables.columns import CHAINAGE, ELEVATION, Column
from valveplan._read.tables.duplicate_columns import check_duplicate_columns
from valveplan._read.tables.grid import Number
from valveplan._read.tables.table import NO_VALUE, Table
from valveplan._units import METRES
from valveplan._vocabulary import key

STATION = replace(
    CHAINAGE, name="station_m", examples="station_m, Station (ft), KP, Milepost, or Station with values like 123+45"
)
RENUMBER = "Give one chainage that runs on without a break, and give the stations with --stations."
# Matches the start of an equation, as in 100+00 BK = 102+50.
_EQUATION = re.compile(r"\d *(BK|back)? *=", re.IGNORECASE)
_UNIT_OF = {factor: unit for unit, factor in METRES.items()}
_FARTHEST_M = 1e8  # Larger distances are refused as mistakes.
# The unit, and the digits after the plus sign, of 123+45 ft, 123+45 m and 12+345 ft.
_PLUS_FORMS = (("ft", 2), ("m", 2), ("ft", 3))


class Places(NamedTuple):
    """A column of places, with the notation in which it is written."""

    metres: Floats  # NaN in a blank cell, where those are allowed.
    notation: Notation
    sides: Ints  # BACK or AHEAD where a cell names its side of a station equation, and otherwise 0.


def read_chainage(table: Table, log: Log) -> tuple[Floats, bool]:
    """Return the chainages in metres, and whether the table gave them in metric units."""
    places = read_places(table, CHAINAGE, log)
    for row in np.flatnonzero(places.sides).tolist():
        table.refuse(row, CHAINAGE, f"That is a station equation. {RENUMBER}")
    check_duplicate_columns(table, CHAINAGE, places.metres, log)
    return places.metres, places.notation.unit in ("m", "km")


def read_stations(table: Table, log: Log, usual: Notation | None = None, *, blanks: bool = False) -> Places:
    """Read a column of stations.

    valveplan's own output has both `station_m` and a `station` label. The values then come from the first, and the
    notation from the second.
    """
    places = read_places(table, STATION, log, usual, blanks=blanks)
    if not {"station_m", "station"} <= set(table.header):
        check_duplicate_columns(table, STATION, places.metres, log)
        return places
    table.used.add(at := table.header.index("station"))
    with suppress(InputError):
        label = table.rows[0][at].removeprefix("'")
        # Only the value shows whether 12+34 is in feet or in metres.
        readings = [parse_station(label, "station", Notation(unit, "", digits)) for unit, digits in _PLUS_FORMS]
        return places._replace(notation=min(readings, key=lambda each: abs(each.metres - places.metres[0])).notation)
    return places


def has_exact_chainage(table: Table) -> bool:
    """Return whether the table has a column named chainage_m. That name never stands for the operator's stations."""
    return any(header.lower() == CHAINAGE.name for header in table.header)


def read_places(
    table: Table, column: Column, log: Log, usual: Notation | None = None, *, blanks: bool = False
) -> Places:
    """Read a column of places. `usual` is the line's own notation, which settles the unit of 123+45."""
    cells = table.cells(column)
    sides, prefix = np.zeros(len(cells), dtype=np.intp), ""
    if re.search(r"[^-\d\s.,]", "".join(cells)):  # Some cell holds more than a plain number.
        written = [Written(cell) if isinstance(cell, Number) else Written.of(numbers.tidy(cell)) for cell in cells]
        for row, each in enumerate(written):
            if "=" in each.number and _EQUATION.search(each.number) and not each.number.startswith("="):
                table.refuse(row, column, f"That is a station equation. {RENUMBER}")
        sides = np.array([each.side for each in written], dtype=np.intp)
        filled = [
            row for row, cell in enumerate(cells) if not blanks or cell[:1].isdigit() or key(cell) not in NO_VALUE
        ]
        if filled and re.search(r"\d\s*\+", written[filled[0]].number):
            return Places(*_with_plus(table, column, written, filled, usual, log), sides)
        prefix, cells = written[filled[0]].prefix if filled else "", _with_units(written, table.separator)
    blank = np.nan if blanks else None
    metres, factors = table.measured(column, (-_FARTHEST_M, _FARTHEST_M), blank=blank, cells=cells)
    unit = _UNIT_OF[factors[np.isnan(metres).argmin()]]
    if not prefix and unit == "km" and table.key_of(column).startswith("pk"):
        prefix = "PK "
    return Places(metres, Notation(unit, prefix) if prefix else Notation.of_unit(unit), sides)


def _with_units(written: list[Written], separator: str) -> list[str]:
    """Return each cell as a number followed by the unit that its prefix implies.

    Kilometre posts have no thousands, so the comma is a decimal mark in a column such as `km 6,000` and `km 12,345`.
    """
    decimal = all(
        each.unit
        and re.fullmatch(r"-?\d+[.,]\d+" if each.unit == "km" or separator == ";" else r"-?\d+\.\d+", each.number)
        for each in written
    )
    if decimal:  # Add zeros, so that the number parser cannot take three decimals for a group of thousands.
        return [f"{each.number.replace(',', '.')}0000 {each.unit}" for each in written]
    return [f"{each.number} {each.unit}" if each.unit else each.number for each in written]


def _with_plus(
    table: Table, column: Column, written: list[Written], filled: list[int], usual: Notation | None, log: Log
) -> tuple[Floats, Notation]:
    """Read stations that have a plus sign, such as 123+45, and return them in metres with their notation.

    The unit comes from the cells, or else from the header, or else from what is customary for that many digits.
    `filled` lists the rows to read.
    """
    first, example = written[filled[0]].with_plus(), table.cells(column)[filled[0]].strip()
    if first is None:
        table.refuse(filled[0], column, "Write a station in feet as 123+45, and one in metres as 12+345.")
    _, digits, unit = first
    header = table.header[table.place(column)]
    named = _UNIT_OF.get(column.factor_of(table.key_of(column)) or 0.0, "")
    if named == "km" and digits == 3:
        named = "m"
    if usual and usual.digits == digits and header == column.name and header in ("from_m", "to_m"):
        named = ""  # A standard name such as from_m holds the line's own stations.
    if named in ("km", "mi") or (unit and named and unit != named):
        table.refuse(filled[0], column, "Name a column of stations Station (ft) or Station (m).")
    # With no unit given, 123+45 is taken for feet. Warn of that if the elevations beside it are in metres.
    heights = table.find(ELEVATION) if column is CHAINAGE and digits == 2 and not (unit or named or usual) else None
    if heights is not None and ELEVATION.factor_of(table.key_of(ELEVATION)) == 1:
        log.warn(f"{table.name}: stations like {example} are read as feet. If they are metres, name them Station (m).")
    unit = unit or named or customary_unit(digits, usual)
    sizes = np.full(len(written), np.nan)
    for row in filled:
        plus = written[row].with_plus()
        if not plus or plus[1] != digits or plus[2] not in ("", unit):
            table.refuse(row, column, f"Write every station like the first, {example}.")
        sizes[row] = plus[0]
    return sizes * METRES[unit], Notation(unit, written[filled[0]].prefix, digits)
