"""Reads any table (a profile, valves, quotes, a cost model or accident records) and parses its columns."""

import math
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NoReturn

import numpy as np

from valveplan._arrays import Floats, Ints
from valveplan._errors import InputError
from valveplan._log import Log
from valveplan._read.sources import Source, is_path, locate
from valveplan._read.tables import bores, numbers
from valveplan._read.tables.cells import frame_grid, grids
from valveplan._read.tables.columns import Column, column, keys_of
from valveplan._read.tables.grid import Formula, Grid, Rows
from valveplan._read.tables.header import find_header, whole_header, with_units
from valveplan._read.tables.rows import LISTS_OF_VALVES, data_rows, shown_rows
from valveplan._units import listed
from valveplan._vocabulary import Vocabulary, key

_NO_VALUE = frozenset({"", "na", "nan", "null", "none"})  # These are keys, so "N/A" and "-" match too.
_TOTALS = frozenset({"total", "totals", "grandtotal", "sum", "average", "mean"})


@dataclass(frozen=True)
class Table:
    """A table's header and rows as text, with methods that parse a column and name the row of any bad cell."""

    name: str
    header: list[str]
    rows: Rows
    row_numbers: list[int]  # The numbers that a spreadsheet shows beside the rows.
    separator: str
    expected: Sequence[Column]
    noun: str = "row"  # A layer's rows are called features.

    def where(self, row: int) -> str:
        """Return the file and the row, with which a message starts."""
        return f"{self.name}, {self.noun} {self.row_numbers[row]}"

    @cached_property
    def _keys(self) -> list[str]:
        return [key(name) for name in self.header]

    def find(self, column: Column) -> int | None:
        """Return the column's index, or None if the table lacks it.

        The column's standard name is preferred, then a name that gives a unit, and then any other.
        """
        keys = self._keys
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
        """Return the column's index, and refuse a table that lacks it."""
        at = self.find(column)
        if at is None:
            raise InputError(
                f"{self.name} has no {column.name} column; its columns are {listed(map(repr, self.header))}. "
                f"Name it {column.examples}."
            )
        return at

    def places(self, columns: Iterable[Column]) -> list[int]:
        """Return the index of every header that could name one of these columns."""
        known = keys_of(columns)
        return [at for at, name in enumerate(self._keys) if name in known]

    def factor(self, column: Column) -> float:
        """Return the factor from the unit in the header to the column's own unit."""
        at = self.place(column)
        factor = column.factors[self._keys[at]]
        if factor is None:
            raise InputError(
                f"{self.name}: the column name {self.header[at]!r} leaves its unit open. Name it {column.examples}."
            )
        return factor

    def has(self, column: Column) -> bool:
        """Return whether the table has this column with at least one cell filled."""
        at = self.find(column)
        return at is not None and any(row[at].strip() for row in self.rows)

    def texts(self, column: Column) -> list[str]:
        return list(map(str.strip, self._cells(column)))

    def _cells(self, column: Column) -> list[str]:
        at = self.place(column)
        cells = [row[at] for row in self.rows]
        if not self.separator and Formula in (kinds := list(map(type, cells))):
            self.refuse(
                kinds.index(Formula),
                column,
                "The file holds no value for that formula. Open it in Excel or LibreOffice, recalculate, and save it.",
            )
        return cells

    def take(self, rows: Iterable[int]) -> "Table":
        """Return the table with only these rows."""
        if isinstance(rows, range) and rows.step == 1:
            cells, places = self.rows[rows.start : rows.stop], self.row_numbers[rows.start : rows.stop]
        else:
            rows = list(rows)
            cells, places = [self.rows[row] for row in rows], [self.row_numbers[row] for row in rows]
        return replace(self, rows=cells, row_numbers=places)

    def refuse(self, row: int, column: Column, problem: str) -> NoReturn:
        """Raise an error that names the file, the row and the cell, followed by `problem`."""
        at = self.place(column)
        cell = self.rows[row][at].strip()
        shown = repr(str(cell[:40])) if cell else "blank"
        raise InputError(f"{self.where(row)}: {self.header[at]} is {shown}. {problem}")

    def codes(self, vocabulary: Vocabulary, source: Column | None = None) -> Ints:
        """Return the index in the vocabulary of each row's word."""
        words = self.texts(source or column(vocabulary.name))
        return np.array(vocabulary.read(words, self.where), dtype=np.intp)

    def numbers(
        self, column: Column, within: tuple[float, float] = (-1e15, 1e15), *, blank: float | None = None
    ) -> Floats:
        """Return the column's values in its own unit. Empty cells take the value `blank`, or are refused without it."""
        return self.measured(column, within, blank=blank)[0]

    def measured(
        self, column: Column, within: tuple[float, float], *, blank: float | None = None
    ) -> tuple[Floats, Floats]:
        """Return the same values as `numbers`, and each cell's unit factor, taken from the cell or else the header."""
        cells = self._cells(column)
        values, factors = self._parse(column, cells, within)
        values *= factors
        for row in np.flatnonzero(~((values >= within[0]) & (values <= within[1]))).tolist():
            if not math.isnan(values[row]):
                low, high = (f"{limit / factors[row]:,.10g}" for limit in within)
                span = f"of at least {low}" if within[1] >= 1e15 else f"between {low} and {high}"
                self.refuse(row, column, f"Give a value {span}.")
            if blank is None or key(cells[row]) not in _NO_VALUE:
                self.refuse(row, column, "Give a number, written like the others, or delete the row.")
            values[row] = blank
        return values, factors

    def _parse(self, column: Column, cells: list[str], within: tuple[float, float]) -> tuple[Floats, Floats]:
        sizes = bores.named_sizes(self.header[self.place(column)], cells) if column.is_bore else {}
        if self.separator == "," and not sizes and re.fullmatch(r"[-+.\deE]*", "".join(cells), re.ASCII):
            with suppress(ValueError):
                return np.fromiter(map(float, cells), float, len(cells)), np.full(len(cells), self.factor(column))
        split = [
            (sizes[cell], 1.0) if cell in sizes else numbers.split_unit(numbers.tidy(cell), column.units)
            for cell in cells
        ]
        texts, named = [text for text, _ in split], [factor for _, factor in split if factor]
        bare = any(not factor and key(text) not in _NO_VALUE for text, factor in split)
        usual = self.factor(column) if bare or not named else named[0]
        mark = numbers.shown_mark(texts) or (
            self._settle(column, texts, within, named[0] if named else usual) if numbers.in_doubt(texts) else "."
        )
        values = np.array([numbers.read(text, mark) for text in texts], dtype=float)
        odd = [row for row, (_, factor) in enumerate(split) if factor not in (None, usual)]
        # If some lengths name a unit other than the header's, a bare length could be in either. Some columns are
        # exempt, as a bore's size shows its unit.
        if (
            odd
            and not column.mixes_units
            and any(abs(values[row]) > 0 for row, cell in enumerate(split) if not cell[1])
        ):
            self.refuse(odd[0], column, "That is not the header's unit. Give a unit in every cell, or in none.")
        return values, np.array([factor or usual for _, factor in split], dtype=float)

    def _settle(self, column: Column, texts: list[str], within: tuple[float, float], factor: float) -> str:
        """Choose the decimal mark for a column whose own cells do not show it, or refuse the column."""
        doubtful = numbers.in_doubt(texts)
        others = self.places(self.expected)
        shown = numbers.shown_mark(numbers.tidy(row[at]) for row in self.rows for at in others)
        possible = [
            m for m in ".," if all(within[0] <= numbers.read(text, m) * factor <= within[1] for text in doubtful)
        ]
        usual = numbers.usual_mark(texts, self.separator, factor >= 1000)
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
    """Read the sheet or file whose header has the most of the expected columns. `role` names the option."""
    if not is_path(source) and hasattr(source, "columns"):
        name, candidates = f"The {role} table", [frame_grid(source)]
    else:
        path, sheet = locate(source, role)
        name = log.name_of(role, path)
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
    grid, header_row = find_header(name, candidates, expected)
    if grid.doubtful_text and role in LISTS_OF_VALVES:  # Only valve tables have names that we show.
        log.warn(f"{name} is not plain UTF-8, so its valves' names may have wrong letters. Save it as CSV UTF-8.")
    return _below_header(name, role, grid, header_row, expected, log)


def _below_header(name: str, role: str, grid: Grid, header_row: int, expected: Sequence[Column], log: Log) -> Table:
    header, last = whole_header(name, grid.head, header_row, expected, log)
    rows, row_numbers = data_rows(name, grid, header, (header_row, last), keys_of(expected))
    if rows and (named := with_units(header, rows[0], expected)):
        header, rows, row_numbers = named, rows[1:], row_numbers[1:]
    in_file = len(rows)
    if rows and not _TOTALS.isdisjoint(map(key, rows[-1][:2])):
        rows.pop()
        log.warn(f"{name}, row {row_numbers.pop()} is taken for a row of totals, and left out.")
    # With no second column, the separator was only a guess and says nothing of the decimal mark.
    separator = grid.separator if len(header) > 1 else ""
    table = Table(name, [cell.strip() for cell in header], rows, row_numbers, separator, expected)
    if grid.hidden:
        table = table.take(shown_rows(name, role, grid, row_numbers, log))
    if not table.rows:
        cure = "Clear its filter" if rows else "Add the rows"
        raise InputError(f"{name} has a header and no rows. {cure}, or give another file.")
    log.features[role, name] = len(table.rows), in_file - len(table.rows)
    return table
