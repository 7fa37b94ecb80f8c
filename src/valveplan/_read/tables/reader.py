"""Reads any table, such as a profile, valves, events or accident records, from a file or a DataFrame."""

from collections.abc import Sequence

from valveplan._errors import InputError
from valveplan._log import Log
from valveplan._read.sources import Source, is_database, is_path, locate
from valveplan._read.tables.cells import frame_grid, grids
from valveplan._read.tables.columns import Column, keys_of
from valveplan._read.tables.grid import Grid
from valveplan._read.tables.header import find_header, whole_header, with_units
from valveplan._read.tables.rows import LISTS, data_rows, shown_rows
from valveplan._read.tables.table import Table
from valveplan._units import listed
from valveplan._vocabulary import key

_TOTALS = frozenset({"total", "totals", "grandtotal", "sum", "average", "mean"})


def read_table(source: Source, role: str, expected: Sequence[Column], log: Log) -> Table:
    """Read the sheet or file whose header has the most of the expected columns. `role` names the option."""
    if not is_path(source) and hasattr(source, "columns"):
        name, candidates = f"The {role} table", [frame_grid(source)]
    else:
        name, candidates = _grids_of_file(source, role, log)
    grid, header_row, others = find_header(name, candidates, expected)
    if role in LISTS:
        _mention_other_sheets(name, role, grid.sheet, others, log)
    if grid.guessed_encoding and role in LISTS:  # Only these tables have names that we show.
        log.warn(
            f"{name} is not plain UTF-8, and is read as {grid.guessed_encoding}. Its names may have wrong letters. "
            "Save it as CSV UTF-8."
        )
    return _below_header(name, role, grid, header_row, expected, log)


def _mention_other_sheets(name: str, role: str, used: str, others: dict[str, float], log: Log) -> None:
    """Warn of other sheets that look like part of the same list. For events, raise an error instead.

    `others` gives the number of expected columns that each other sheet has.
    """
    if role == "events":
        if sheets := [sheet for sheet, columns in others.items() if columns >= 2]:
            raise InputError(
                f"{name} holds several such tables: {listed([used, *sheets])}. Give each that you need as an --events "
                f"of its own, as {name}:{used}."
            )
    elif sheets := [sheet for sheet, columns in others.items() if columns >= 1]:
        log.warn(f"{name}: only {used} is read, and not {listed(sheets)}. To choose, write {name}:{sheets[0]}.")


def _grids_of_file(source: Source, role: str, log: Log) -> tuple[str, list[Grid]]:
    """Return the file's name for messages, and the readings of it among which to look for the header."""
    path, sheet = locate(source, role)
    name = log.name_of(role, path)
    try:
        if is_database(path):
            from valveplan._read.tables.databases import database_grids

            candidates, noun = database_grids(path, sheet), "table"
        else:
            candidates, noun = list(grids(name, path.read_bytes())), "sheet"
    except OSError as error:
        raise InputError(f"{name} cannot be opened ({error.strerror}). Give a readable file.") from error
    log.record(role, path)
    if not sheet:
        return name, candidates
    chosen = [grid for grid in candidates if grid.sheet.casefold() == sheet.casefold()]
    if not chosen:
        sheets = listed(dict.fromkeys(grid.sheet for grid in candidates))
        raise InputError(f"{name} has no {noun} {sheet!r}. Give one of: {sheets}.")
    # Several sheets of one file may serve one option, so each needs a name of its own.
    return f"{name}:{sheet}" if noun == "table" or role == "events" else name, chosen


def _below_header(name: str, role: str, grid: Grid, header_row: int, expected: Sequence[Column], log: Log) -> Table:
    """Build the table from the rows below the header, without any row of units or totals, or filtered-out rows."""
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
    if grid.is_database:  # Its records are counted from 1, and its header is not one of them.
        row_numbers = [number - 1 for number in row_numbers]
    table = Table(name, [cell.strip() for cell in header], rows, row_numbers, separator, expected)
    if grid.hidden:
        table = table.take(shown_rows(name, role, grid, row_numbers, log))
    if not table.rows:
        cure = "Clear its filter" if rows else "Add the rows"
        raise InputError(f"{name} has a header and no rows. {cure}, or give another file.")
    log.features[role, name] = len(table.rows), in_file - len(table.rows)
    return table
