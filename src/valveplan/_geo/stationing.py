"""Converts between our chainage and the operator's stations.

A *chainage* is the distance along the line from its start. A *station* is the operator's own label for a place, such as
a milepost, and a *control point* ties one to a chainage.

Stations drift from the chainage, may fall while it rises, and jump at places called *station equations*. So each
chainage has one station, but a station may occur twice on a line, or not at all.
"""

import re
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from valveplan._arrays import Bools, Floats
from valveplan._geo.station_text import Notation

SAME_PLACE_M = 1.0  # A milepost with three decimals is exact to within this.
_EXACT_M = 1e-3
_KM = r"(-?[\d,]+\.\d{3}) km"
# Matches "at 1.234 km" and "from 1.234 km to 2.345 km", unless a station in brackets already follows.
_PLACE = re.compile(rf"\b(?:at {_KM}|from {_KM} to {_KM})(?! \()")


@dataclass(frozen=True, eq=False)
class Stationing:
    """Stations that are linear between control points. Two points with one chainage are a station equation.

    A *run* is the points from one equation to the next. Within a run, the stations only rise or only fall.
    """

    chainage_m: Floats
    station_m: Floats
    notation: Notation
    ends_m: tuple[float, float]  # The chainages of the planned line's ends.

    @staticmethod
    def through(
        chainage_m: Floats, station_m: Floats, notation: Notation, ends_m: tuple[float, float], direction: float = 1.0
    ) -> "Stationing":
        """Return stations that pass through these points, and go on metre for metre to the line's ends.

        `direction` is 1 for rising stations and -1 for falling ones. It counts only if the points do not show it.
        """
        steps_m = np.diff(station_m) * (np.diff(chainage_m) > 0)
        direction = float(np.sign(steps_m.sum())) or direction
        first, last = ((np.sign(steps_m[at]) if len(steps_m) else 0) or direction for at in (0, -1))
        before_m = max(chainage_m[0] - ends_m[0], 0) + SAME_PLACE_M
        after_m = max(ends_m[1] - chainage_m[-1], 0) + SAME_PLACE_M
        return Stationing(
            np.concatenate([[chainage_m[0] - before_m], chainage_m, [chainage_m[-1] + after_m]]),
            np.concatenate([[station_m[0] - first * before_m], station_m, [station_m[-1] + last * after_m]]),
            notation,
            ends_m,
        )

    @cached_property
    def rises(self) -> bool:
        """Whether the stations rise with the chainage, over most of the line."""
        return bool(np.diff(self.station_m)[np.diff(self.chainage_m) > 0].sum() > 0)

    @property
    def equations_m(self) -> Floats:
        """The chainage of each station equation on the planned line."""
        at_m = self.chainage_m[1:][np.diff(self.chainage_m) == 0]
        return np.asarray(at_m[(at_m > self.ends_m[0]) & (at_m < self.ends_m[1])])

    def stations_m(self, chainage_m: Floats, *, after: bool | None = None) -> Floats:
        """Return the station at each chainage.

        At an equation, `after` chooses the side toward higher chainage. By default it is the station ahead.
        """
        is_after = np.full(np.shape(chainage_m), self.rises if after is None else after)
        is_after = (is_after | (chainage_m <= self.ends_m[0])) & (chainage_m < self.ends_m[1])
        sides = (self.chainage_m.searchsorted(chainage_m, "right"), self.chainage_m.searchsorted(chainage_m))
        last = np.clip(np.where(is_after, *sides), 1, len(self.chainage_m) - 1)
        slope = (self.station_m[last] - self.station_m[last - 1]) / (self.chainage_m[last] - self.chainage_m[last - 1])
        return np.asarray(self.station_m[last - 1] + slope * (chainage_m - self.chainage_m[last - 1]))

    def label(self, chainage_m: float, *, after: bool | None = None) -> str:
        """Return the station at a chainage, written as the user writes stations."""
        return self.notation.label(float(self.stations_m(np.array([chainage_m]), after=after)[0]))

    def span(self, from_m: float, to_m: float) -> str:
        """Return the stations of a stretch's two ends, or one station if it is a point."""
        if to_m - from_m < _EXACT_M:
            return self.label(from_m)
        return f"{self.label(from_m, after=True)} to {self.label(to_m, after=False)}"

    def annotated(self, message: str) -> str:
        """Return a message with the station after each place in it.

        This relies on every message writing a place as "at 1.234 km" or "from 1.234 km to 2.345 km", and never writing
        a length that way.
        """

        def with_station(match: re.Match[str]) -> str:
            at_m = [1000 * float(number.replace(",", "")) for number in match.groups() if number]
            return f"{match[0]} ({self.span(at_m[0], at_m[-1])})"

        return _PLACE.sub(with_station, message)

    def chainages_m(self, station_m: Floats) -> tuple[Floats, Floats]:
        """Return the lowest and the highest chainage that has each station. Both are NaN in an equation's gap."""
        low_m, high_m = self._search(station_m, _EXACT_M)
        if len(missing := np.flatnonzero(np.isnan(low_m))):
            low_m[missing], high_m[missing] = self._search(station_m[missing], SAME_PLACE_M)
        # A station below or above all the known ones is placed past the matching end, metre for metre.
        for beyond, at in (
            (station_m < self.station_m.min(), 0 if self.rises else -1),
            (station_m > self.station_m.max(), -1 if self.rises else 0),
        ):
            away_m = np.abs(station_m[beyond] - self.station_m[at])
            low_m[beyond] = high_m[beyond] = self.chainage_m[at] + (away_m if at else -away_m)
        return low_m, high_m

    def occurrences_m(self, station_m: float) -> list[float]:
        """Return every chainage that has this station."""
        return [
            float(np.interp(station_m, stations_m, chainages_m))
            for stations_m, chainages_m in self._runs
            if stations_m[0] - SAME_PLACE_M <= station_m <= stations_m[-1] + SAME_PLACE_M
        ]

    def _search(self, station_m: Floats, within_m: float) -> tuple[Floats, Floats]:
        """Return the lowest and highest chainage of each station over all runs, or NaN if no run is within `within_m`.

        The stations are sorted first, so that each run looks only at those in its own range.
        """
        low_m, high_m = np.full((2, len(station_m)), np.nan)
        order = np.argsort(station_m)
        in_order_m = station_m[order]
        for stations_m, chainages_m in self._runs:
            rows = order[slice(*in_order_m.searchsorted([stations_m[0] - within_m, stations_m[-1] + within_m]))]
            found_m = np.interp(station_m[rows], stations_m, chainages_m)
            low_m[rows], high_m[rows] = np.fmin(low_m[rows], found_m), np.fmax(high_m[rows], found_m)
        return low_m, high_m

    @cached_property
    def _runs(self) -> list[tuple[Floats, Floats]]:
        """The stations of each run in rising order, with their chainages."""
        runs = []
        for run in _runs_of(self.chainage_m):
            step = 1 if self.station_m[run][-1] >= self.station_m[run][0] else -1
            runs.append((np.maximum.accumulate(self.station_m[run][::step]), self.chainage_m[run][::step]))
        return runs


def _runs_of(chainage_m: Floats) -> list[slice]:
    """Return a slice of the points for each run, which is the points from one equation to the next."""
    starts = (np.flatnonzero(np.diff(chainage_m) == 0) + 1).tolist()
    return [slice(*ends) for ends in pairwise([0, *starts, len(chainage_m)])]


def first_turn(chainage_m: Floats, station_m: Floats) -> int | None:
    """Return the index of the first point at which the stations go against their run, or None if there is none."""
    for run in _runs_of(chainage_m):
        steps_m = np.diff(station_m[run])
        direction = np.sign(np.sign(steps_m).sum()) or np.sign(steps_m[:1].sum())
        if len(against := np.flatnonzero(steps_m * direction < -SAME_PLACE_M)):
            return int(run.start + against[0] + 1)
    return None


def with_equations(chainage_m: Floats, station_m: Floats, jumps: Bools) -> tuple[Floats, Floats]:
    """Return the points with an equation added in the middle of each step that is marked as a jump.

    The stations go on metre for metre from both sides to that middle.
    """
    at = np.flatnonzero(jumps)
    half_m = (chainage_m[at + 1] - chainage_m[at]) / 2
    direction = np.sign(np.diff(station_m)[~jumps].sum()) or 1.0
    sides_m = np.column_stack([station_m[at] + direction * half_m, station_m[at + 1] - direction * half_m])
    at, half_m, sides_m = at[half_m > 0], half_m[half_m > 0], sides_m[half_m > 0]
    return (
        np.insert(chainage_m, np.repeat(at + 1, 2), np.repeat(chainage_m[at] + half_m, 2)),
        np.insert(station_m, np.repeat(at + 1, 2), sides_m.ravel()),
    )


def jumps_in(chainage_m: Floats, station_m: Floats) -> Bools:
    """Return which steps between closely spaced points hide a station equation.

    A step does if its stations go backward, or if they advance at a rate unlike both 1 and the steps beside it.
    """
    lengths_m = np.diff(chainage_m)
    slopes = np.diff(station_m) / lengths_m
    usual = np.sign(np.median(slopes))
    beside = np.stack([np.append(usual, slopes[:-1]), np.append(slopes[1:], usual), np.full(len(slopes), usual)])
    off_m = np.maximum(beside.min(axis=0) - slopes, slopes - beside.max(axis=0)) * lengths_m
    return np.asarray((off_m > np.maximum(2 * SAME_PLACE_M, 0.05 * lengths_m)) | (slopes * usual < 0))
