"""Sorts a profile table's rows, and detects the breaks in its chainage that station equations leave.

A *station equation* is a place where an operator's numbering jumps, as it does after a reroute. A profile needs a
chainage that runs on without such a jump.
"""

import numpy as np

from valveplan._arrays import Floats, Ints
from valveplan._errors import InputError
from valveplan._log import Log
from valveplan._read.tables import numbers
from valveplan._read.tables.chainage import RENUMBER
from valveplan._read.tables.table import Table
from valveplan._units import km, listed, stretch

_LONG_RUN = 4  # This many rows in order are taken as a run of their own, and not as stray rows.
_SMALLEST_JUMP_M = 50.0  # The chainage and the coordinates must differ by more than this to count as a jump.


def in_order(table: Table, chainage_m: Floats, compared: list[int], log: Log) -> Ints:
    """Return the indices of the rows in order of chainage, without repeats.

    Rows with the same chainage must agree in the `compared` columns.
    """
    order = np.argsort(chainage_m, kind="stable")
    repeated = np.flatnonzero(np.diff(chainage_m[order]) == 0)
    for first, second in zip(order[repeated].tolist(), order[repeated + 1].tolist(), strict=True):
        for at in compared:
            one, other = (table.rows[row][at].strip() for row in (first, second))
            if not numbers.same(one, other):
                for row, overlap, _ in _overlaps(chainage_m):
                    if first < row <= second:
                        raise InputError(f"{_equation(table, row, overlap)} {RENUMBER}")
                raise InputError(
                    f"{table.name}, rows {table.row_numbers[first]} and {table.row_numbers[second]}: one chainage "
                    f"has two values of {table.header[at]}, {one!r} and {other!r}. Delete one row."
                )
    order = np.delete(order, repeated + 1)
    if len(order) < 2:
        raise InputError(f"{table.name} has only one chainage. A profile needs at least two rows.")
    kept = np.sort(order)
    if len(against := _against(chainage_m[kept])):
        overlaps = _overlaps(chainage_m[kept])
        for row, overlap, goes_on in overlaps:
            if goes_on:
                raise InputError(
                    f"{_equation(table, kept[row], overlap)} {RENUMBER} If there is no equation, sort the table."
                )
            log.warn(
                f"{_equation(table, kept[row], overlap)} The rows were sorted. "
                "If it is an equation, the sorted profile is wrong."
            )
        if not overlaps:
            row = table.row_numbers[kept[against[0]]]
            log.warn(
                f"{table.name} is out of order near row {row}, and was sorted. Check that no chainage is mistyped."
            )
    return order


def _against(chainage_m: Floats) -> Ints:
    """Return the indices of the steps that go against the table's main direction."""
    steps = np.diff(chainage_m)
    return min(np.flatnonzero(steps < 0), np.flatnonzero(steps > 0), key=len)


def _overlaps(chainage_m: Floats) -> list[tuple[int, tuple[float, float], bool]]:
    """Find where a long ordered run of rows starts again inside the run before it.

    Each result holds the row, the range of chainage that both runs cover, and whether the second run continues past the
    first. Otherwise the second run may just be extra points that were added at the end of the table.
    """
    starts = _against(chainage_m) + 1
    if len(starts) * _LONG_RUN > len(chainage_m):
        return []
    found = []
    ordered = np.split(chainage_m, starts)
    for row, before, after in zip(starts.tolist(), ordered[:-1], ordered[1:], strict=True):
        low, high = max(before.min(), after.min()), min(before.max(), after.max())
        shared = min(((run >= low) & (run <= high)).sum() for run in (before, after))
        if min(len(before), len(after)) >= _LONG_RUN and shared >= 2:
            sign = np.sign(before[-1] - before[0])
            found.append(
                (row, (low, high), bool(sign * after[-1] > sign * before[-1] and sign * after[0] > sign * before[0]))
            )
    return found


def _equation(table: Table, row: int, overlap: tuple[float, float]) -> str:
    """Return the sentences that report a suspected station equation at this row."""
    return (
        f"{table.name}, row {table.row_numbers[row]}: the chainage goes back, and runs twice {stretch(*overlap)}. "
        "That looks like a station equation."
    )


def warn_of_jumps(table: Table, chainage_m: Floats, ground_m: Floats, log: Log) -> None:
    """Warn where the chainage jumps and the coordinates do not, as at a station equation.

    `ground_m` is the straight distance from each row to the next. On a winding line that is always shorter than the
    chainage, so a jump must also stand out from the table's other steps.
    """
    step_m = np.diff(chainage_m)
    excess_m = np.abs(step_m - ground_m)
    jump = (excess_m > _SMALLEST_JUMP_M) & (np.maximum(step_m, ground_m) > 1.5 * np.minimum(step_m, ground_m))
    # Keep only the jumps that stand out: ten times the usual mismatch, in a step a quarter longer than the usual one.
    if jump.any():
        jump &= (excess_m > 10 * np.median(excess_m)) & (np.maximum(step_m, ground_m) > 1.25 * np.median(step_m))
    if len(rows := np.flatnonzero(jump)):
        where = (
            f"{km(step_m[at])} of chainage for {km(ground_m[at])} on the ground at row {table.row_numbers[at + 1]}"
            for at in rows
        )
        log.warn(
            f"{table.name}: the chainage makes a step that the coordinates do not: {listed(where, 4, '; ')}. The "
            f"chainage is used. If that is a station equation, the plan is wrong. {RENUMBER}"
        )
