"""Reads the `line` column, with which one table holds the valves, events or control points of several pipelines."""

from collections.abc import Collection, Sequence

import numpy as np

from valveplan._arrays import Bools, Ints
from valveplan._errors import InputError
from valveplan._log import Log
from valveplan._read.tables.names import unguarded
from valveplan._read.tables.table import Table
from valveplan._units import counted, listed
from valveplan._vocabulary import key

NO_LINE = -2
_ENDINGS = ("", "name", "id", "no", "number")
# The headers that the column may have, such as line, Pipeline name and ROUTE_ID, in order of preference.
_HEADERS = (*(stem + end for stem in ("line", "pipeline", "route") for end in _ENDINGS), "rid")  # ArcGIS writes RID.


def is_line_header(header: str) -> bool:
    return key(header) in _HEADERS


def line_names(table: Table) -> tuple[str, list[str]]:
    """Return the header of the column that names each row's line, and its cells. They are blank if there is none."""
    keys = [key(header) for header in table.header]
    found = [keys.index(name) for name in _HEADERS if name in keys]
    if not found:
        return "line", [""] * len(table.rows)
    # A column named `line` wins. Otherwise prefer one with several values, since a column of one value may only name
    # the whole system.
    at = found[0] if keys[found[0]] == "line" else max(found, key=lambda at: len(set(table.texts_at(at))) > 1)
    table.used.add(at)
    return table.header[at], [unguarded(name).removesuffix(".0") for name in table.texts_at(at)]


def on_this_line(table: Table, own_names: Collection[str], log: Log, *, has_coordinates: bool = False) -> Bools:
    """Return which rows belong to the one line being planned. `own_names` are its names in the route's fields.

    A table of several lines is refused if none of them is known to be this one, unless coordinates place its rows.
    """
    header, names = line_names(table)
    keys = {name: key(name) for name in dict.fromkeys(names) if key(name)}
    if len(set(keys.values())) <= 1:
        return np.ones(len(names), dtype=bool)
    own_keys = set(map(key, own_names))
    own = [name for name in keys if keys[name] in own_keys]
    start = f"{table.name} has rows of several lines, since its column {header!r} holds {listed(map(repr, keys), 5)}."
    if not own:
        cure = "Keep only the rows of the line that you plan. If they are all on it, delete that column."
        if not has_coordinates:
            raise InputError(f"{start} {cure}")
        log.warn(f"{start} They are all counted, because they stand on the route. {cure}")
        return np.ones(len(names), dtype=bool)
    for row in (row for row, name in enumerate(names) if name not in keys and not has_coordinates):
        raise InputError(f"{start} In {table.noun} {table.row_numbers[row]} it is blank. Name the line in every row.")
    kept = np.array([name not in keys or keys[name] in own_keys for name in names], dtype=bool)
    if others := int((~kept).sum()):
        log.warn(f"{start} The route is {listed(map(repr, own), 5)}, which leaves out {counted(others, table.noun)}.")
    return kept


def line_numbers(table: Table, lines: Sequence[str], needed: Bools, cure: str) -> Ints:
    """Return the index of each row's line in a network, or NO_LINE.

    A row that `needed` marks is refused if it names no line of the network. If its cell is blank, the error starts with
    `cure`.
    """
    header, names = line_names(table)
    exact = {name: number for number, name in enumerate(lines)}
    keys = [key(name) for name in lines]
    # A name that differs in case or punctuation also matches, provided that it fits only one line.
    alike = {name: number for number, name in enumerate(keys) if name and keys.count(name) == 1}
    number_of = {name: exact.get(name, alike.get(key(name), NO_LINE)) for name in set(names)}
    numbers = np.array([number_of[name] for name in names], dtype=np.intp)
    if len(lines) == 1 and len({key(name) for name in number_of} - {""}) <= 1:
        numbers[needed] = 0
    for row in np.flatnonzero(needed & (numbers == NO_LINE)).tolist():
        if names[row]:
            raise InputError(
                f"{table.where(row)}: there is no line {names[row]!r}. In the column {header!r}, give one of: "
                f"{listed(lines)}. Delete the rows of other lines."
            )
        raise InputError(f"{table.where(row)}: {cure} a column line with one of: {listed(lines)}.")
    return numbers
