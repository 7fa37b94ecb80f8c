"""Reads what the rows of an event table say about their stretches. A blank cell says nothing."""

import re
from dataclasses import dataclass, fields, replace
from difflib import get_close_matches
from typing import Any

import numpy as np

from valveplan._arrays import Bools, Floats, Ints
from valveplan._assemble.line.pipe_size import diameter_column, gives_bore
from valveplan._errors import InputError
from valveplan._log import Log
from valveplan._options.values import DIAMETERS_IN, FAILURE_RATES, WALLS_IN
from valveplan._read.tables.columns import (
    DIAMETER,
    INSIDE_DIAMETER,
    NOMINAL_DIAMETER,
    OUTSIDE_DIAMETER,
    WALL,
    Column,
    column,
)
from valveplan._read.tables.names import clean_name
from valveplan._read.tables.table import Table
from valveplan._units import METRES, counted, listed
from valveplan._vocabulary import AREA, AREAS, BURIAL, YES_OR_NO, Vocabulary, key


def _column(name: str, others: str) -> Column:
    """Return a column that has this name, or else one of `others`, which are header keys separated by spaces."""
    return replace(column(name), vague=dict.fromkeys(others.split(), 1.0))


_BURIAL = _column("burial", "burialtype installation installationtype")
_AREA = _column("area", "hca hcatype hcaclass hcacategory hcaarea areatype areaclass")
_NO_GO = _column("no_go", "nogoarea nogozone")
_CROSSING = _column("crossing", "watercrossing iscrossing rivercrossing")
# The headers of a column of names, in order of preference.
_NAMES = ("name", "HCA name", "crossing name", "area name", "waterbody", "waterbody name", "river", "stream", "HCA id")
_PER_MILE = METRES["km"] / METRES["mi"]
# Accepts headers such as "failure rate" and "Failure rate (per mile per year)". Rates are converted to per km.
_FAILURE_RATE = Column(
    "failure_rate",
    {
        f"failurerate{unit}{year}": factor
        for unit, factor in {
            "": 1.0,
            "km": 1.0,
            "perkm": 1.0,
            "mi": _PER_MILE,
            "permi": _PER_MILE,
            "permile": _PER_MILE,
        }.items()
        for year in ("", "yr", "year", "peryear")
        if unit or not year
    },
    "failure_rate",
)
_SIZES = (DIAMETER, INSIDE_DIAMETER, OUTSIDE_DIAMETER, NOMINAL_DIAMETER)
EVENT_COLUMNS = (*_SIZES, WALL, _BURIAL, _AREA, _FAILURE_RATE, _NO_GO, _CROSSING, column("name"))

# Under a header such as HCA, a plain yes counts as high_population, like a feature of an --hca file that has no class.
_AREA_OR_FLAG = replace(
    AREA,
    synonyms={
        **AREA.synonyms,
        "high_population": AREA.synonyms["high_population"] + ",yes,y,true,HCA",
        "none": AREA.synonyms["none"] + ",no,n,false",
    },
)
# For each known column, a pattern for unrecognised headers that were probably meant as that column.
_LOOKALIKES = {
    "diameter_in": "diam",
    "wall_in": "wall",
    "burial": "buri",
    "area": "^hca",
    "failure_rate": "fail",
    "no_go": "nogo",
    "crossing": "^(water|river|stream)?crossing(type)?$",
}
_BLANK = ("", "na", "nan", "null")
_WATERS = ("water", "river", "stream", "creek", "canal", "lake")  # In the crossing column, these words mean yes.
# What each word means in a column of yes and no.
_MARKS = {**YES_OR_NO, "x": True, "none": False, **dict.fromkeys(_BLANK, False)}


@dataclass(frozen=True, eq=False)
class EventValues:
    """The values in an event table. Each array has one for each row, and numbers are NaN in a blank cell."""

    diameter_in: Floats
    wall_in: Floats
    burial: Floats  # An index into BURIALS.
    failure_rate: Floats
    area: Floats  # An index into AREAS.
    no_go: Bools
    crossing: Bools
    name: np.ndarray
    diameter_header: str
    is_bore: bool  # Whether that header says that the diameter is measured inside the pipe.

    def take(self, rows: Bools | Ints) -> "EventValues":
        own = {each.name: getattr(self, each.name) for each in fields(self)}
        taken: dict[str, Any] = {name: value[rows] for name, value in own.items() if isinstance(value, np.ndarray)}
        return replace(self, **taken)

    @property
    def needs_length(self) -> Bools:
        """Marks the rows that say something which a single point cannot have."""
        said = ~np.isnan([self.diameter_in, self.wall_in, self.burial, self.failure_rate]).all(axis=0)
        return np.asarray(said | self.no_go | (self.area < AREAS.index("none")))


def read_values(table: Table) -> EventValues:
    """Parse every column that an event table may have. Refuse a table that has none of them."""
    size = diameter_column(table)
    if size is None and not any(map(table.has, (WALL, _BURIAL, _AREA, _FAILURE_RATE, _NO_GO, _CROSSING))):
        raise InputError(
            f"{table.name} says nothing about its stretches, since its columns are {listed(map(repr, table.header))}. "
            "Fill in one of diameter_in, wall_in, burial, area, failure_rate, no_go and crossing. For a list of water "
            "crossings, add a column named crossing that holds yes."
        )
    name_at = next((at for name in _NAMES if (at := table.named(name)) is not None), None)
    # A list of crossings often has their names in the column that would otherwise say yes or no.
    words = set(_keys(table, _CROSSING) if table.has(_CROSSING) else ()) - set(_BLANK)
    has_names = name_at is None and bool(words) and words.isdisjoint(_MARKS)
    if has_names:
        name_at = table.place(_CROSSING)
    table.used.update([] if name_at is None else [name_at])
    names = [""] * len(table.rows) if name_at is None else table.texts_at(name_at)
    cleaned = {name: clean_name(name) for name in set(names)}
    return EventValues(
        _numbers(table, size or DIAMETER, DIAMETERS_IN),
        _numbers(table, WALL, WALLS_IN),
        _codes(table, _BURIAL, BURIAL),
        _numbers(table, _FAILURE_RATE, FAILURE_RATES),
        _codes(table, _AREA, _AREA_OR_FLAG),
        _marks(table, _NO_GO),
        _marks(table, _CROSSING, or_names=has_names),
        np.array([cleaned[name] for name in names], dtype=object),
        table.header[table.place(size)] if size else "",
        bool(size and gives_bore(table, size)),
    )


def warn_of_omissions(table: Table, values: EventValues, log: Log) -> None:
    """Warn of an unused column that is named like a known one, and of named rows that say nothing."""
    for name, stem in _LOOKALIKES.items():
        source = next(each for each in EVENT_COLUMNS if each.name == name)
        is_read = bool(values.diameter_header) if source is DIAMETER else table.has(source)
        for header in () if is_read else table.unused():
            if re.search(stem, key(header)) or get_close_matches(key(header), [key(name)], cutoff=0.8):
                log.warn(f"{table.name}: the column {header!r} is not used. If it holds {name}, give it that name.")
    silent = np.isnan(values.area) & ~values.needs_length & ~values.crossing & (values.name != "")
    if table.has(_AREA) and len(rows := np.flatnonzero(silent)):
        log.warn(
            f"{table.name}: {counted(len(rows), 'row')} with a name and no area or other value will change nothing, "
            f"starting with row {table.row_numbers[rows[0]]}. If that is an HCA, give its area."
        )


def _numbers(table: Table, source: Column, within: tuple[float, float]) -> Floats:
    return table.numbers(source, within, blank=np.nan) if table.has(source) else np.full(len(table.rows), np.nan)


def _keys(table: Table, source: Column) -> list[str]:
    """Return a column's cells without case, spaces or punctuation, for matching against known words."""
    texts = table.texts(source)
    key_of = {text: key(text.removesuffix(".0")) for text in set(texts)}
    return [key_of[text] for text in texts]


def _codes(table: Table, source: Column, vocabulary: Vocabulary) -> Floats:
    """Return the index in the vocabulary of each row's word, or NaN for a blank cell."""
    codes = np.full(len(table.rows), np.nan)
    if table.has(source):
        rows = [row for row, word in enumerate(_keys(table, source)) if word not in _BLANK]
        codes[rows] = table.take(rows).codes(vocabulary, source)
    return codes


def _marks(table: Table, source: Column, *, or_names: bool = False) -> Bools:
    """Return which rows a column of yes and no marks. With `or_names`, any other text marks its row too."""
    if not table.has(source):
        return np.zeros(len(table.rows), dtype=bool)
    marks = _MARKS | dict.fromkeys((key(source.name), *(_WATERS if source is _CROSSING else ())), True)
    found = [marks.get(word, or_names or None) for word in _keys(table, source)]
    if None in found:
        table.refuse(found.index(None), source, "Write yes or no, or leave it blank.")
    return np.array(found, dtype=bool)
