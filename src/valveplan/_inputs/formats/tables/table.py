"""The one reader of tables: profiles, valves, quotes, cost models and accident records."""

import math
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import NoReturn

import numpy as np

from valveplan._arrays import Floats, Ints
from valveplan._errors import InputError
from valveplan._inputs.formats.tables import numbers
from valveplan._inputs.formats.tables.cells import Grid, Rows, frame_grid, grids
from valveplan._inputs.formats.tables.columns import Column, column, keys_of
from valveplan._inputs.provenance import Log
from valveplan._inputs.sources import Source, is_path, locate
from valveplan._units import listed
from valveplan._vocabulary import Vocabulary, key

_NO_VALUE = frozenset({"", "na", "nan", "null", "none"})  # As keys, so "N/A" and "-" too.
_TOTALS = frozenset({"total", "totals", "grandtotal", "sum", "average", "mean"})


@dataclass(frozen=True)
class Table:
    name: str
    header: list[str]
    rows: Rows
    row_numbers: list[int]  # As a spreadsheet shows them.
    separator: str
    expected: Sequence[Column]

    def find(self, column: Column) -> int | None:
        """Where the column stands. Its own name comes before other names, and those that have a unit."""
        keys = [key(name) for name in self.header]
        known = [at for at, name in enumerate(keys) if name in column.factors]
        found = (
            [at for at in known if keys[at] == key(column.name)]
            or [at for at in known if column.factors[keys[at]]]
            or known
        )
        if len(found) > 1:
            names = " and ".join(repr(self.header[at]) for at in found)
            raise InputError(f"{self.name}: {names} could each be {column.name}. Keep that name for one only.")
        return found[0] if found else None

    def place(self, column: Column) -> int:
        at = self.find(column)
        if at is None:
            raise InputError(
                f"{self.name} has no {column.name} column; its columns are {listed(map(repr, self.header))}. "
                f"Name it {column.examples}."
            )
        return at

    def places(self, columns: Iterable[Column]) -> list[int]:
        """Where any name of these columns stands."""
        known = keys_of(columns)
        return [at for at, name in enumerate(self.header) if key(name) in known]

    def factor(self, column: Column) -> float:
        """From the unit that the header names to the column's own."""
        name = self.header[self.place(column)]
        factor = column.factors[key(name)]
        if factor is None:
            raise InputError(f"{self.name}: the column name {name!r} leaves its unit open. Name it {column.examples}.")
        return factor

    def has(self, column: Column) -> bool:
        """Whether the column is there, with something in it."""
        at = self.find(column)
        return at is not None and any(row[at].strip() for row in self.rows)

    def texts(self, column: Column) -> list[str]:
        at = self.place(column)
        return [row[at].strip() for row in self.rows]

    def take(self, rows: Iterable[int]) -> "Table":
        rows = list(rows)
        cells, places = [self.rows[row] for row in rows], [self.row_numbers[row] for row in rows]
        return Table(self.name, self.header, cells, places, self.separator, self.expected)

    def refuse(self, row: int, column: Column, problem: str) -> NoReturn:
        at = self.place(column)
        cell = self.rows[row][at].strip()
        shown = repr(str(cell[:40])) if cell else "blank"
        raise InputError(f"{self.name}, row {self.row_numbers[row]}: {self.header[at]} is {shown}. {problem}")

    def codes(self, vocabulary: Vocabulary, source: Column | None = None) -> Ints:
        words = self.texts(source or column(vocabulary.name))
        return np.array(vocabulary.read(words, lambda row: f"{self.name}, row {self.row_numbers[row]}"), dtype=np.intp)

    def numbers(
        self, column: Column, within: tuple[float, float] = (-1e15, 1e15), *, blank: float | None = None
    ) -> Floats:
        """The column in its own unit. Cells with no value are refused, unless `blank` stands in for them."""
        at, factor = self.place(column), self.factor(column)
        values = self._parse(column, [row[at] for row in self.rows], (within[0] / factor, within[1] / factor))
        values *= factor
        for row in np.flatnonzero(~((values >= within[0]) & (values <= within[1]))).tolist():
            if not math.isnan(values[row]):
                low, high = (f"{limit / factor:,.10g}" for limit in within)
                span = f"of at least {low}" if within[1] >= 1e15 else f"between {low} and {high}"
                self.refuse(row, column, f"Give a value {span}.")
            if blank is None or key(self.rows[row][at]) not in _NO_VALUE:
                self.refuse(row, column, "Give a number, written like the others, or delete the row.")
            values[row] = blank
        return values

    def _parse(self, column: Column, cells: list[str], within: tuple[float, float]) -> Floats:
        if self.separator == "," and re.fullmatch(r"[-+.\deE]*", "".join(cells), re.ASCII):
            with suppress(ValueError):
                return np.array(cells, dtype=float)
        texts = [numbers.tidy(cell) for cell in cells]
        mark = numbers.shown_mark(texts) or (self._settle(column, texts, within) if numbers.in_doubt(texts) else ".")
        return np.array([numbers.read(text, mark) for text in texts], dtype=float)

    def _settle(self, column: Column, texts: list[str], within: tuple[float, float]) -> str:
        """The decimal mark of a column that does not show it."""
        doubtful = numbers.in_doubt(texts)
        others = self.places(self.expected)
        shown = numbers.shown_mark(numbers.tidy(row[at]) for row in self.rows for at in others)
        possible = [m for m in ".," if all(within[0] <= numbers.read(text, m) <= within[1] for text in doubtful)]
        usual = numbers.usual_mark(texts, self.separator, self.factor(column) >= 1000)
        mark = shown or (possible[0] if len(possible) == 1 else usual)
        if mark is None:
            self.refuse(
                texts.index(doubtful[0]),
                column,
                f"That may be {numbers.read(doubtful[0], '.'):g} or {numbers.read(doubtful[0], ','):g}. Save the "
                "table without thousands separators, or with other than three decimals.",
            )
        return mark


def read_table(source: Source, role: str, expected: Sequence[Column], log: Log) -> Table:
    """The table whose header has the most of the expected columns."""
    if not is_path(source) and hasattr(source, "columns"):
        name, candidates = f"The {role} table", [frame_grid(source)]
    else:
        path, sheet = locate(source, role)
        name = path.name
        try:
            candidates = list(grids(name, path.read_bytes()))
        except OSError as error:
            raise InputError(f"{name} cannot be opened ({error.strerror}). Give a readable file.") from error
        log.record(role, path)
        if sheet:
            sheets = listed(dict.fromkeys(grid.sheet for grid in candidates))
            candidates = [grid for grid in candidates if grid.sheet.casefold() == sheet.casefold()]
            if not candidates:
                raise InputError(f"{name} has no sheet {sheet!r}. Give one of: {sheets}.")
    grid, header_row = _find_header(name, candidates, expected)
    return _below_header(name, grid, header_row, expected, log)


def _find_header(name: str, candidates: list[Grid], expected: Sequence[Column]) -> tuple[Grid, int]:
    def score(grid: Grid, row: list[str]) -> float:
        keys = {key(cell) for cell in row if not cell.lstrip()[:1].isdigit()}
        count = sum(not keys.isdisjoint(column.factors) for column in expected)
        return count / 100 if grid.separator == " " else count  # The words of a title are no header.

    scored = [(score(grid, row), grid, at) for grid in candidates for at, row in enumerate(grid.head)]
    best = max((entry[0] for entry in scored), default=0)
    if not best:
        wanted = listed((column.name for column in expected), 4)
        raise InputError(f"{name} has no header row with the columns {wanted}. Add one, or give another file.")
    winners = [(grid, at) for points, grid, at in scored if points == best]
    sheets = list(dict.fromkeys(grid.sheet for grid, _ in winners))
    if len(sheets) > 1:
        raise InputError(f"{name} holds several such tables: {listed(sheets)}. Name one, as {name}:{sheets[0]}.")
    return winners[0]


def _below_header(name: str, grid: Grid, header_row: int, expected: Sequence[Column], log: Log) -> Table:
    header = grid.head[header_row]
    width = len(header)
    rows, row_numbers = [], []
    for number, row in enumerate(grid.rows()[header_row + 1 :], header_row + 2):
        if not "".join(row).strip() or row == header:
            continue
        if row[0].startswith("# ") and not "".join(row[1:]).strip():
            continue
        if len(row) != width:
            if grid.separator and "".join(row[width:]).strip():
                raise InputError(
                    f"{name}, row {number} has {len(row)} cells and the header {width}. Put quotes round "
                    f"any cell that holds {grid.separator!r}, or write numbers without it."
                )
            row = (row + [""] * width)[:width]
        rows.append(row)
        row_numbers.append(number)
    if rows and not _TOTALS.isdisjoint(map(key, rows[-1][:2])):
        rows.pop()
        log.warn(f"{name}, row {row_numbers.pop()} is taken for a row of totals, and left out.")
    if rows and (with_units := _with_units(header, rows[0], expected)):
        header, rows, row_numbers = with_units, rows[1:], row_numbers[1:]
    if not rows:
        raise InputError(f"{name} has a header and no rows. Add the rows, or give another file.")
    # With no second column, the separator was only a guess and says nothing of the decimal mark.
    separator = grid.separator if width > 1 else ""
    return Table(name, [cell.strip() for cell in header], rows, row_numbers, separator, expected)


def _with_units(header: list[str], row: list[str], expected: Sequence[Column]) -> list[str] | None:
    """The header with the units from the row below it, if that is a row of units that suit the names."""
    known = keys_of(expected)
    names = list(header)
    for at, (name, unit) in enumerate(zip(header, row, strict=True)):
        if key(name) in known and key(unit):
            if key(name + unit) in known:
                names[at] = f"{name.strip()} ({unit.strip(' ()[]')})"
            elif not re.search(rf"[\W_]{key(unit)}\W*$", name.lower()):
                return None
    return names if any(key(unit) for name, unit in zip(header, row, strict=True) if key(name) in known) else None
