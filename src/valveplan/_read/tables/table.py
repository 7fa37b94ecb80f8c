"""Defines `Table`, which holds any table as text and parses its columns.

A `Column` describes a column to look for, with every header that can name it. Headers are compared by their `key`,
which ignores case, spaces and punctuation. A column's *factor* converts its values to the standard unit.
"""

import math
import re
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product
from typing import NoReturn

import numpy as np

from valveplan._arrays import Floats, Ints
from valveplan._errors import InputError
from valveplan._read.tables import bores, numbers
from valveplan._read.tables.columns import Column, column, keys_of, known_key
from valveplan._read.tables.grid import Formula, Rows
from valveplan._units import listed
from valveplan._vocabulary import Vocabulary, key

NO_VALUE = frozenset({"", "na", "nan", "null", "none"})  # These are keys, so "N/A" and "-" match too.
_DBF_NAME_LENGTH = 10


@dataclass(frozen=True)
class Table:
    """A table's header and rows as text, with methods that parse a column and name the row of any bad cell."""

    name: str
    header: list[str]
    rows: Rows
    row_numbers: list[int]  # The numbers that a spreadsheet shows beside the rows.
    separator: str  # The character between the cells of a text file. It is empty for any other source.
    expected: Sequence[Column]  # The columns that the caller looks for.
    noun: str = "row"  # A layer's rows are called features.
    used: set[int] = field(default_factory=set)  # The indices of the columns that have been read.

    def where(self, row: int) -> str:
        """Return the file and the row, with which a message starts."""
        return f"{self.name}, {self.noun} {self.row_numbers[row]}"

    @cached_property
    def _keys(self) -> list[str]:
        """The key by which each header is matched."""
        keys = [key(name) for name in self.header]
        known = keys_of(self.expected)
        taken = [column for column in self.expected if not column.factors.keys().isdisjoint(keys)]
        # A bilingual header counts only where no other header names the same column.
        return [
            own if (read := known_key(name, known)) in keys_of(taken) else read
            for own, name in zip(keys, self.header, strict=True)
        ]

    def key_of(self, column: Column) -> str:
        """Return the key by which this column's header was matched."""
        return self._keys[self.place(column)]

    def find(self, column: Column) -> int | None:
        """Return the column's index, or None if the table lacks it.

        The column's standard name is preferred, then a name that gives a unit, and then any other.
        """
        keys = self._keys
        known = [at for at, name in enumerate(keys) if name in column.factors]
        found = (
            [at for at in known if self.header[at] == column.name]
            or [at for at in known if keys[at] == key(column.name)]
            or [at for at in known if column.factors[keys[at]]]
            or known
            or [at for at, name in enumerate(keys) if column.vague.get(name)]
            or [at for at, name in enumerate(keys) if name in column.vague and self._has_numbers(at)]
        )
        if len(found) > 1:
            names = " and ".join(repr(self.header[at]) for at in found)
            raise InputError(f"{self.name}: {names} could each be {column.name}. Keep that name for one only.")
        return found[0] if found else None

    def _has_numbers(self, at: int) -> bool:
        """Return whether most cells of a column end like a length. A Location may hold words instead."""
        return 2 * sum(bool(re.search(r"\d\s*(k?m|ft|mi)?$", cell)) for cell in self.texts_at(at)) > len(self.rows)

    def named(self, name: str) -> int | None:
        """Return the index of the column that has this name, or None.

        The exact name wins. Otherwise case and punctuation do not matter, and a name also matches its first ten
        characters, which are all that a shapefile keeps.
        """
        spellings: tuple[Callable[[str], str], ...] = (str, str.casefold, key)
        for sought, spelling in product((name, name[:_DBF_NAME_LENGTH]), spellings):
            found = [at for at, own in enumerate(self.header) if spelling(own) == spelling(sought) != ""]
            if len({tuple(row[at] for row in self.rows) for at in found}) > 1:
                names = " and ".join(repr(self.header[at]) for at in found)
                raise InputError(f"{self.name}: {names} could each be {name}. Keep that name for one only.")
            if found:
                return found[0]
        return None

    def texts_at(self, at: int) -> list[str]:
        """Return the cells of the column at this index, without counting that column as used."""
        return [row[at].strip() for row in self.rows]

    def unused(self) -> list[str]:
        """Return the names of the columns that hold something and have not been read."""
        return [name for at, name in enumerate(self.header) if name and at not in self.used and any(self.texts_at(at))]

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
        factor = column.factor_of(self._keys[at])
        if factor is None:
            raise InputError(
                f"{self.name}: the column name {self.header[at]!r} leaves its unit open. Name it {column.examples}."
            )
        return factor

    def lacks_unit(self, column: Column) -> bool:
        """Return whether the column holds a bare number, although its header names no unit."""
        at = self.place(column)
        return column.factor_of(self._keys[at]) is None and any(text[-1:].isdigit() for text in self.texts_at(at))

    def has(self, column: Column) -> bool:
        """Return whether the table has this column with at least one cell filled."""
        at = self.find(column)
        return at is not None and any(row[at].strip() for row in self.rows)

    def texts(self, column: Column) -> list[str]:
        return list(map(str.strip, self.cells(column)))

    def cells(self, column: Column) -> list[str]:
        """Return the column's cells as they are stored."""
        at = self.place(column)
        self.used.add(at)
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
        self, column: Column, within: tuple[float, float], *, blank: float | None = None, cells: list[str] | None = None
    ) -> tuple[Floats, Floats]:
        """Return the same values as `numbers`, and each cell's unit factor, taken from the cell or else the header.

        Pass `cells` to parse those in place of the stored ones.
        """
        cells = cells or self.cells(column)
        values, factors = self._parse(column, cells, within)
        values *= factors
        for row in np.flatnonzero(~((values >= within[0]) & (values <= within[1]))).tolist():
            if not math.isnan(values[row]):
                low, high = (f"{limit / factors[row]:,.10g}" for limit in within)
                span = f"of at least {low}" if within[1] >= 1e15 else f"between {low} and {high}"
                self.refuse(row, column, f"Give a value {span}.")
            if blank is None or (cells[row] and key(cells[row]) not in NO_VALUE):
                self.refuse(row, column, "Give a number, written like the others, or delete the row.")
            values[row] = blank
        return values, factors

    def _parse(self, column: Column, cells: list[str], within: tuple[float, float]) -> tuple[Floats, Floats]:
        """Return the number in each cell, or NaN, and the factor of that cell's unit."""
        sizes = bores.named_sizes(self.header[self.place(column)], cells) if column.is_bore else {}
        # Take a fast path for a comma-separated file whose cells are all plain numbers.
        if self.separator == "," and not sizes and re.fullmatch(r"[-+.\deE]*", "".join(cells), re.ASCII):
            with suppress(ValueError):
                return np.array([float(cell or "nan") for cell in cells]), np.full(len(cells), self.factor(column))
        split = [
            (sizes[cell], 1.0) if cell in sizes else numbers.split_unit(numbers.tidy(cell), column.units)
            for cell in cells
        ]
        texts, named = [text for text, _ in split], [factor for _, factor in split if factor]
        bare = any(not factor and key(text) not in NO_VALUE for text, factor in split)
        usual = self.factor(column) if bare or not named else named[0]
        mark = numbers.shown_mark(texts) or (
            self._choose_decimal_mark(column, texts, within, named[0] if named else usual)
            if numbers.in_doubt(texts)
            else "."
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

    def _choose_decimal_mark(self, column: Column, texts: list[str], within: tuple[float, float], factor: float) -> str:
        """Choose the decimal mark for a column whose own cells do not show it, or refuse the column.

        The table's other columns decide first. Next comes the only mark that keeps the values `within` their range, and
        last the mark that is usual with the file's separator.
        """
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
