"""Holds a sheet or text file as rows of text cells, before its header has been found."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from numbers import Real

from valveplan._errors import InputError

HEAD_ROWS = 50  # The header is looked for in this many rows.

Rows = list[list[str]]


class Number(str):
    """A cell that the file stores as a number, so its decimal mark is not in doubt."""


class Formula(str):
    """A cell that holds a formula with no stored value."""


@dataclass(frozen=True)
class Grid:
    """One candidate reading of a sheet, or of a text file with one separator."""

    sheet: str
    separator: str  # Empty in a workbook.
    head: Rows  # The first rows.
    rows: Callable[[], Rows]  # Reads all rows. It is called only for the grid that is chosen.
    hidden: frozenset[int] = frozenset()  # The numbers of the hidden rows, counted from 1.
    filtered: frozenset[int] = frozenset()  # The hidden rows that a filter hides.
    is_database: bool = False
    guessed_encoding: str = ""  # Set if the code page was guessed, and the guess may be wrong.


def as_cells(rows: Iterable[Iterable[object]]) -> Rows:
    """Convert values to text cells. None becomes a blank, and a number becomes a `Number`."""

    def cell(value: object) -> str:
        if value is None:
            return ""
        return Number(value) if isinstance(value, Real) and not isinstance(value, bool) else str(value)

    return [[cell(value) for value in row] for row in rows]


def damaged(name: str, error: Exception) -> InputError:
    """Return the error for a file that cannot be parsed as a table."""
    return InputError(f"{name} cannot be read as a table ({error}). Save it again as CSV or xlsx.")
