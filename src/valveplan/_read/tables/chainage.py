"""Reads a table's chainage column, which may hold plain distances or surveyors' stations such as 123+45."""

import re

import numpy as np

from valveplan._arrays import Floats
from valveplan._errors import InputError
from valveplan._log import Log
from valveplan._read.tables.columns import CHAINAGE, ELEVATION
from valveplan._read.tables.duplicate_columns import check_duplicate_columns
from valveplan._read.tables.table import Table
from valveplan._units import METRES
from valveplan._vocabulary import key

RENUMBER = "Give one chainage that runs on without a break."
_EQUATION = re.compile(r"\d *(=|(BK|AHD?|back|ahead)\b)", re.IGNORECASE)
_STATION = re.compile(r"(-?\d{1,9})\s*\+\s*(\d{2,3})(?:[.,](\d+))?", re.ASCII)


def read_chainage(table: Table, log: Log) -> tuple[Floats, bool]:
    """Return the chainages in metres, and whether the table gave them in metric units."""
    try:
        chainage_m, metric = _read(table, log)
    except InputError:
        if (at := table.find(CHAINAGE)) is not None:
            for row, cells in enumerate(table.rows):
                if _EQUATION.search(cells[at]) and not cells[at].startswith("="):
                    table.refuse(row, CHAINAGE, f"That is a station equation. {RENUMBER}")
        raise
    check_duplicate_columns(table, CHAINAGE, chainage_m, log)
    return chainage_m, metric


def _read(table: Table, log: Log) -> tuple[Floats, bool]:
    at = table.place(CHAINAGE)
    first = _STATION.fullmatch(table.rows[0][at].strip())
    if not first:
        chainage_m, factors = table.measured(CHAINAGE, (-1e8, 1e8))
        return chainage_m, factors[0] in (METRES["m"], METRES["km"])
    factor, texts = CHAINAGE.factors[key(table.header[at])], table.texts(CHAINAGE)

    # By custom, 123+45 is in hundreds of feet, and 12+345 is in thousands of metres.
    digits = len(first[2])
    if factor not in (METRES["m"], METRES["ft"]):
        if factor and (digits, factor) != (3, METRES["km"]):
            table.refuse(0, CHAINAGE, "Name a column of stations Station (ft) or Station (m).")
        factor = METRES["ft"] if digits == 2 else METRES["m"]
        heights = table.find(ELEVATION)
        if digits == 2 and heights is not None and ELEVATION.factors[key(table.header[heights])] == 1:
            log.warn(
                f"{table.name}: stations like {texts[0]} are read as feet. If they are metres, name them Station (m)."
            )
    values = []
    for row, text in enumerate(texts):
        match = _STATION.fullmatch(text)
        if not match or len(match[2]) != digits:
            table.refuse(row, CHAINAGE, f"Write every station like the first, {texts[0]}.")
        values.append(float(f"{match[1]}{match[2]}.{match[3] or 0}"))
    return np.array(values) * factor, factor == METRES["m"]
