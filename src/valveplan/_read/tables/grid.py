"""A sheet as rows of text cells."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from numbers import Real

from valveplan._errors import InputError

HEAD_ROWS = 50  # How far down a header may stand.

Rows = list[list[str]]


class Number(str):
    """A cell that its file stores as a number, so that its spelling is in no doubt."""


class Formula(str):
    """A formula whose value the file does not hold."""


@dataclass(frozen=True)
class Grid:
    """One way of reading one sheet."""

    sheet: str
    separator: str  # Empty in a workbook.
    head: Rows
    rows: Callable[[], Rows]
    hidden: frozenset[int] = frozenset()  # Row numbers, from 1.
    filtered: frozenset[int] = frozenset()  # Those of them that a filter hides.
    doubtful_text: bool = False  # Whether its code page was guessed, and the guess looks wrong.


def as_cells(rows: Iterable[Iterable[object]]) -> Rows:
    def cell(value: object) -> str:
        if value is None:
            return ""
        return Number(value) if isinstance(value, Real) and not isinstance(value, bool) else str(value)

    return [[cell(value) for value in row] for row in rows]


def damaged(name: str, error: Exception) -> InputError:
    return InputError(f"{name} cannot be read as a table ({error}). Save it again as CSV or xlsx.")
