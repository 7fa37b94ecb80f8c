"""A table's chainage column, which surveyors may write as stations."""

import re

import numpy as np

from valveplan._arrays import Floats
from valveplan._inputs.formats.tables.columns import CHAINAGE, ELEVATION
from valveplan._inputs.formats.tables.table import Table
from valveplan._inputs.provenance import Log
from valveplan._units import METRES
from valveplan._vocabulary import key

_STATION = re.compile(r"(-?\d{1,9})\s*\+\s*(\d{2,3})(?:[.,](\d+))?", re.ASCII)


def read_chainage(table: Table, log: Log) -> tuple[Floats, bool]:
    """Chainage in metres, and whether the table gave it in metric units."""
    factor = CHAINAGE.factors[key(table.header[table.place(CHAINAGE)])]
    texts = table.texts(CHAINAGE)
    first = _STATION.fullmatch(texts[0])
    if not first:
        return table.numbers(CHAINAGE, (-1e8, 1e8)), factor in (METRES["m"], METRES["km"])

    # 123+45 counts hundreds, by custom of feet; 12+345 counts thousands, by custom of metres.
    digits = len(first[2])
    if factor not in (METRES["m"], METRES["ft"]):
        if factor and (digits, factor) != (3, METRES["km"]):
            table.refuse(0, CHAINAGE, "Name a column of stations Station (ft) or Station (m).")
        factor = METRES["ft"] if digits == 2 else METRES["m"]
        at = table.find(ELEVATION)
        if digits == 2 and at is not None and ELEVATION.factors[key(table.header[at])] == 1:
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
