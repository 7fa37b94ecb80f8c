"""Picks out the data rows below a header, skipping blank rows, comments and repeated headers."""

from valveplan._errors import InputError
from valveplan._log import Log
from valveplan._read.tables.grid import Formula, Grid, Rows
from valveplan._units import counted, listed
from valveplan._vocabulary import key

# The inputs (by the name of their option) whose rows are a list of named things.
LISTS = ("existing", "valves", "require", "events")


def data_rows(
    name: str, grid: Grid, header: list[str], span: tuple[int, int], known: set[str]
) -> tuple[Rows, list[int]]:
    """Return the data rows, padded to the header's width, and their row numbers.

    `span` holds the indices of the header's first and last row. `known` holds the keys of the expected column names.
    """
    width, repeats = len(header), grid.head[span[0] : span[1] + 1]
    below = grid.rows()[span[1] + 1 :]
    numbered = range(span[1] + 2, span[1] + 2 + len(below))
    if set(map(len, below)) == {width}:  # Most tables start every row with a number, and need no closer look.
        firsts = [row[0] for row in below]
        # In ASCII, the minus sign, the point and the digits all lie from "-" up to ":".
        if min(firsts) >= "-" and max(firsts) < ":" and not any(row[0] in firsts for row in repeats if row):
            return below, list(numbered)

    wanted = {at for at, cell in enumerate(header) if key(cell) in known}
    rows, row_numbers = [], []
    for number, row in zip(numbered, below, strict=True):
        # In a workbook, ignore valueless formulas in unused columns, since they are often filled down past the last
        # row.
        filled = row if grid.separator else [c for at, c in enumerate(row) if at in wanted or type(c) is not Formula]
        if not "".join(filled).strip() or row in repeats:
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
    return rows, row_numbers


def shown_rows(name: str, role: str, grid: Grid, row_numbers: list[int], log: Log) -> list[int]:
    """Return the indices of the rows to keep from a sheet that hides some, and warn about the hidden ones.

    A filter on a list of valves or events is taken as the user's selection. In other tables, hidden rows are kept,
    because a profile or a cost model needs every row.
    """
    left_out = grid.filtered.intersection(row_numbers) if role in LISTS else frozenset()
    if left_out:
        log.warn(
            f"{name}: a filter hides {counted(len(left_out), 'row')}, left out here too: {listed(sorted(left_out))}. "
            "Clear the filter to use them all."
        )
    if kept := grid.hidden.intersection(row_numbers) - left_out:
        log.warn(
            f"{name} has {counted(len(kept), 'hidden or filtered row')}, read like the others: {listed(sorted(kept))}. "
            "Delete any that should not count."
        )
    return [at for at, number in enumerate(row_numbers) if number not in left_out]
