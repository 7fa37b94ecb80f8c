"""Decides which separator a text file uses, from the shape of its rows and not from the names in its header."""

import re

from valveplan._read.tables.grid import Grid


def is_wrongly_split(grid: Grid, header_row: int, candidates: list[Grid]) -> bool:
    """Return whether another separator fits the rows from this header down better than the grid's own.

    Spaces are common inside cells, so they separate only where nothing else does. Commas are common inside numbers, so
    they lose a tie if each of them stands between two digits.
    """
    if not grid.separator:
        return False
    own = _fit(grid, header_row)
    for other in candidates:
        if other.sheet != grid.sheet or other.separator in (grid.separator, " ", ""):
            continue
        if grid.separator == " " and _splits(other, header_row):
            return True
        fit = _fit(other, header_row)
        if fit > 0.5 and (
            fit - own > 0.5 or (fit >= own and grid.separator == "," and _has_decimal_commas(other, header_row))
        ):
            return True
    return False


def _widths(grid: Grid, header_row: int) -> list[int]:
    """Return the number of cells in the header, and in each row below it that is not blank."""
    return [len(row) for row in grid.head[header_row:] if "".join(row).strip()]


def _fit(grid: Grid, header_row: int) -> float:
    """Return the share of the rows that have as many cells as the header. A single column fits nothing."""
    width, *below = _widths(grid, header_row) or [0]
    return below.count(width) / len(below) if width > 1 and below else 0.0


def _splits(grid: Grid, header_row: int) -> bool:
    """Return whether the grid's separator splits the header, and at least half of the rows below it."""
    width, *below = _widths(grid, header_row) or [0]
    return width > 1 and 2 * sum(each > 1 for each in below) >= len(below)


def _has_decimal_commas(grid: Grid, header_row: int) -> bool:
    """Return whether every comma below the header stands between two digits."""
    return not any(re.search(r"(?<!\d),|,(?!\d)", cell) for row in grid.head[header_row + 1 :] for cell in row)
