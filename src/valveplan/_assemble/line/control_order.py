"""Sorts control points along the line, and works out which side of a station equation each of its two rows is on.

A *control point* ties one of the operator's stations to a chainage. A *station equation* is a place at which the
stations jump, so that it has two of them: back (BK) and ahead (AH).
"""

from typing import NamedTuple

import numpy as np

from valveplan._arrays import Floats, Ints
from valveplan._errors import InputError
from valveplan._geo.station_text import Notation
from valveplan._geo.stationing import SAME_PLACE_M, first_turn
from valveplan._log import Log
from valveplan._read.tables.table import Table
from valveplan._units import in_words, km

_CLEARLY_BETTER = 3  # In a sorted table, an equation's two rows are swapped only if that fits this many times better.
# A step in the stations gets a warning if it differs from the length of pipe by more than both of these.
_ODD_SHARE, _ODD_M = 0.2, 50.0


class Points(NamedTuple):
    """Control points, with one element of each array for each station."""

    row: Ints  # The row of the table that gives the station.
    chainage_m: Floats
    station_m: Floats
    side: Ints  # BACK or AHEAD where the table says so, and otherwise 0.

    def take(self, chosen: Ints | list[int]) -> "Points":
        return Points(self.row[chosen], self.chainage_m[chosen], self.station_m[chosen], self.side[chosen])


def in_line_order(points: Points, table: Table, notation: Notation, log: Log) -> Points:
    """Return the points in order of chainage, without repeats. Refuse stations that turn back with no equation."""
    steps_m = np.diff(points.chainage_m)
    forward, backward = (steps_m >= -SAME_PLACE_M).all(), (steps_m <= SAME_PLACE_M).all()
    if backward and not forward:
        points = points.take(np.arange(len(points.row))[::-1])
    places = _by_place(points, table, notation)
    for at, place in enumerate(places):
        if len(place) == 2 and _needs_swap(points, places, at, is_sorted=bool(forward or backward)):
            place.reverse()
            if (forward or backward) and not points.side[place].any():
                log.warn(
                    f"{table.name}, {_rows(table, points.row[place])}: the two stations of this equation are taken in "
                    "the other order, which fits the points beside them. Write BK and AH after them to settle it."
                )
    chainage_m = np.array([points.chainage_m[place].mean() for place in places for _ in place])
    points = points.take([point for place in places for point in place])._replace(chainage_m=chainage_m)
    _check_steps(points, table, notation, log)
    return points


def _by_place(points: Points, table: Table, notation: Notation) -> list[list[int]]:
    """Return the indices of the one or two different stations at each place, in the order of the table."""
    order = np.argsort(points.chainage_m, kind="stable")
    places = []
    for group in np.split(order, np.flatnonzero(np.diff(points.chainage_m[order]) > SAME_PLACE_M) + 1):
        place: list[int] = []
        for point in sorted(group.tolist()):
            if all(abs(points.station_m[point] - points.station_m[other]) > 2 * SAME_PLACE_M for other in place):
                place.append(point)
        if len(place) > 2:
            stations = in_words([notation.label(station_m) for station_m in points.station_m[place]])
            raise InputError(
                f"{table.name}, {_rows(table, points.row[place])}: one place has the stations {stations}. A station "
                "equation has only two. Delete the others."
            )
        places.append(place)
    return places


def _needs_swap(points: Points, places: list[list[int]], at: int, *, is_sorted: bool) -> bool:
    """Return whether the second row of the equation at `places[at]` lies on the side toward lower chainage.

    BK and AH settle that, if they are written. Otherwise the order that better fits the distances to the points on
    either side is taken. In a table that is sorted along the line, the listed order stands unless it is clearly wrong.
    """
    first, second = places[at]
    before = places[at - 1][-1:] if at else []
    after = places[at + 1] if at + 1 < len(places) else []

    def misfit_m(point: int, others: list[int]) -> float:
        """Return by how much the change of station differs from the length of pipe, for the best of `others`."""
        station_m, length_m = (np.abs(each[others] - each[point]) for each in (points.station_m, points.chainage_m))
        return float(np.abs(station_m - length_m).min()) if others else 0.0

    if said := points.side[second] - points.side[first]:
        return bool((said > 0) != _rises(points, places))
    as_listed = np.hypot(misfit_m(first, before), misfit_m(second, after))
    if_swapped = np.hypot(misfit_m(second, before), misfit_m(first, after))
    return bool(if_swapped * (_CLEARLY_BETTER if is_sorted else 1) < as_listed)


def _rises(points: Points, places: list[list[int]]) -> bool:
    """Return whether the stations mostly increase with the chainage."""
    return bool(np.sign(np.diff([points.station_m[place].mean() for place in places])).sum() >= 0)


def _check_steps(points: Points, table: Table, notation: Notation, log: Log) -> None:
    """Refuse stations that stand still or turn back, and warn of a step that is unlike the others."""

    def step(at: int) -> str:
        stations = " to ".join(notation.label(station_m) for station_m in points.station_m[at : at + 2])
        return f"{table.name}, {_rows(table, points.row[at : at + 2])}: the stations go from {stations}"

    cure = "Correct the station, or give a station equation as two rows at one place."
    lengths_m, steps_m = np.diff(points.chainage_m), np.abs(np.diff(points.station_m))
    if (turn := first_turn(points.chainage_m, points.station_m)) is not None:
        raise InputError(f"{step(turn - 1)}, so they turn back with no equation. {cure}")
    for at in np.flatnonzero((steps_m == 0) & (lengths_m > _ODD_M)).tolist():
        raise InputError(f"{step(at)} over {km(lengths_m[at])} of pipe. {cure}")
    odd = (lengths_m > 0) & (np.abs(steps_m - lengths_m) > np.maximum(_ODD_M, _ODD_SHARE * lengths_m))
    if odd.any():
        at = int((np.abs(steps_m - lengths_m) * odd).argmax())
        log.warn(
            f"{step(at)}, which is {km(steps_m[at])}, over {km(lengths_m[at])} of pipe. Check for a mistyped station "
            "or a missing equation."
        )


def _rows(table: Table, rows: Ints) -> str:
    """Name these rows for a message, as in "rows 4 and 5"."""
    numbers = sorted({table.row_numbers[row] for row in rows.tolist()})
    return f"{table.noun}{'s' * (len(numbers) > 1)} {in_words(list(map(str, numbers)))}"
