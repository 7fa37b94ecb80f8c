"""Finds a table's header row, and joins a header that is spread over two or three rows.

A *grid* is one way to read the file as rows of cells: one sheet, or a text file split at one separator. Names are
compared by their `key`, which ignores case, spaces and punctuation. `known` holds the keys of all the names that the
expected columns may have.
"""

import re
from collections.abc import Sequence
from itertools import chain, pairwise, zip_longest

from valveplan._errors import InputError
from valveplan._log import Log
from valveplan._read.tables.columns import UNIT_WORDS, Column, keys_of, known_key
from valveplan._read.tables.grid import Formula, Grid, Rows
from valveplan._read.tables.separators import is_wrongly_split
from valveplan._units import listed
from valveplan._vocabulary import key

# Matches a lower header that means the pipe itself, such as "Top of pipe" or "Centreline", as opposed to the ground.
_PIPE = re.compile(r"(topof)?pipe(line|top)?|(pipe)?cent(re|er)line")


def find_header(name: str, candidates: list[Grid], expected: Sequence[Column]) -> tuple[Grid, int, dict[str, float]]:
    """Return the grid and the index of the row that names the most of the expected columns.

    The third result gives the other sheets that name some of those columns, and how many each names.
    """
    known = keys_of(expected).union(*(column.vague for column in expected))
    scored = []
    for grid in candidates:
        words = {cell: known_key(cell, known) for cell in set(chain(*grid.head)) if not cell.lstrip()[:1].isdigit()}
        names = {cell for cell, word in words.items() if word in known and not isinstance(cell, Formula)}
        for at, row in enumerate(grid.head):
            if not names.isdisjoint(row) and not is_wrongly_split(grid, at, candidates):
                keys = {words[cell] for cell in names.intersection(row)}
                count = sum(_points(keys, column) for column in expected)
                # A row that is split at spaces scores far less, since any title splits into words too.
                scored.append((count / 100 if grid.separator == " " else count, grid, at))
    if not scored:
        wanted = listed((column.name for column in expected), 4)
        formulas = any(isinstance(cell, Formula) for grid in candidates for cell in chain(*grid.head))
        cure = (
            "Its formulas have no stored values: save it from Excel." if formulas else "Add one, or give another file."
        )
        cure += f" The first may be named {expected[0].examples}." * (expected[0].examples != expected[0].name)
        raise InputError(f"{name} has no header row with the columns {wanted}. {cure}")
    best = max(points for points, _, _ in scored)
    winners = [(grid, at) for points, grid, at in scored if points == best]
    sheets = list(dict.fromkeys(grid.sheet for grid, _ in winners))
    if len(sheets) > 1:
        raise InputError(f"{name} holds several such tables: {listed(sheets)}. Name one, as {name}:{sheets[0]}.")
    others = {grid.sheet: points for points, grid, _ in sorted(scored, key=lambda each: each[0])}
    return *winners[0], {sheet: points for sheet, points in others.items() if sheet != sheets[0]}


def _points(keys: set[str], column: Column) -> float:
    """Return a score for how surely these headers name a column.

    A vague name, such as a bare "km", scores little, because a row of units could hold it too.
    """
    return 1 if not keys.isdisjoint(column.factors) else 0.1 if not keys.isdisjoint(column.vague) else 0


def whole_header(name: str, head: Rows, at: int, expected: Sequence[Column], log: Log) -> tuple[list[str], int]:
    """Return the column names of the header found at row `at`, and the index of its last row."""
    known = keys_of(expected)
    header = head[at]
    if at and _is_two_rows(head[at - 1], header, known) and _adds_names(head[at - 1], header, expected):
        at -= 1
    if at + 1 < len(head) and _is_two_rows(head[at], head[at + 1], known):
        header, at = _joined(f"{name}, rows {at + 1} and {at + 2}", head[at], head[at + 1], known, log), at + 1
    for cell in header:
        if isinstance(cell, Formula):
            log.warn(f"{name}: the column named by the formula {cell} is left out, as the file holds no value for it.")
    return header, at


def with_units(header: list[str], row: list[str], expected: Sequence[Column]) -> list[str] | None:
    """Return the header with units added from the row below it, or None if that row does not hold suitable units."""
    known = keys_of(expected)
    names, found = list(header), {cell.strip() for cell in row} <= {"", "-", "$"}
    for at, (name, unit) in enumerate(zip(header, row, strict=True)):
        if key(name) in known and key(unit) and unit != name:
            found = True
            if (named := _with_unit(name, unit, known)) is None:
                return None
            names[at] = named
    return names if found else None


def _pairs(upper: list[str], lower: list[str]) -> list[tuple[str, str]]:
    """Return the upper and lower header cell of each column, with merged cells filled in.

    In every format, a cell that is merged across is followed by blanks. A cell that is merged down has a blank or a
    copy below it.
    """
    pairs: list[tuple[str, str]] = []
    for above, below in zip_longest(map(str.strip, upper), map(str.strip, lower), fillvalue=""):
        across = pairs[-1][0] if pairs and pairs[-1][1] and below else ""
        pairs.append((above or across, "" if below == above else below))
    return pairs


def _is_two_rows(upper: list[str], lower: list[str], known: set[str]) -> bool:
    """Return whether these two rows together form one header."""
    # A number or a formula marks a row of data.
    if any(re.match(r"\s*[-+(]?[\d.=]", cell) for cell in (*upper, *lower)):
        return False
    pairs = _pairs(upper, lower)
    # One upper cell that spans two lower ones is a sign of a two-row header.
    spans = any(one[0] and one[0] == other[0] and one[1] and other[1] for one, other in pairwise(pairs))
    return spans or any(key(below) in known for _, below in pairs)


def _adds_names(upper: list[str], lower: list[str], expected: Sequence[Column]) -> bool:
    """Return whether the upper row names a column that the lower row lacks. If so, it is not a title."""
    lacking = keys_of(column for column in expected if column.factors.keys().isdisjoint(map(key, lower)))
    return sum(bool(cell.strip()) for cell in upper) > 1 and not lacking.isdisjoint(map(key, upper))


def _joined(where: str, upper: list[str], lower: list[str], known: set[str], log: Log) -> list[str]:
    """Return one name for each column of a two-row header."""
    pairs = _pairs(upper, lower)
    names = []
    parts: dict[str, list[int]] = {}  # The columns under each known name, such as Ground and Pipe under Elevation.
    for at, (above, below) in enumerate(pairs):
        both = f"{above} {below}".strip()
        # Prefer a known name: both cells together, or else the lower one alone.
        names.append(
            next(
                (name for name in (both, below) if key(name) in known), both if key(above) in known else below or above
            )
        )
        if key(above) in known and key(names[-1]) not in known:
            parts.setdefault(above, []).append(at)
    for above, places in parts.items():
        under = {at: pairs[at][1] for at in places}
        chosen = places if len(places) == 1 else [at for at in places if _PIPE.fullmatch(key(_split(under[at])[0]))]
        if len(chosen) != 1:
            raise InputError(
                f"{where}: under the header {above!r}, {' and '.join(map(repr, under.values()))} could each be the "
                "one to use. Write the header in one row, and keep that name for one column only."
            )
        word, unit = _split(under[chosen[0]])
        name = _with_unit(above, unit, known) if unit else above
        if name is None:
            raise InputError(f"{where}: the header gives two units, {above!r} and {unit!r}. Keep the true one.")
        names[chosen[0]] = name
        if word:
            log.warn(f"{where} are read as one header, and {above!r} is taken from under {word!r}.")
    return names


def _split(cell: str) -> tuple[str, str]:
    """Split a header cell into a word and a unit. Either may be empty."""
    word, _, last = re.sub(r"[\s()\[\]]+", " ", cell).strip().rpartition(" ")
    return (word, last) if key(last) in UNIT_WORDS else (cell, "")


def _with_unit(name: str, unit: str, known: set[str]) -> str | None:
    """Return the name with the unit added, or None if the unit does not suit the name."""
    if key(name + unit) in known:
        return f"{name.strip()} ({unit.strip(' ()[]')})"
    # A name that already ends in this unit stays as it is.
    return name if re.search(rf"[\W_]{key(unit)}\W*$", name.lower()) else None
