"""Vertices on the ground, joined by short straight edges."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import shapely
from pyproj import CRS

from valveplan._arrays import Bools, Floats, Ints
from valveplan._errors import InputError
from valveplan._geo.crs import WGS84, Plane, distances_m, transform, wrapped

# An edge this short is straight in every CRS to within a millimetre or so.
STEP_M = 100.0
ON_PIPE_M = 100.0  # A valve may be surveyed this far from its pipe.
_EXACTLY_ON_M = 1.0
_MOST_VERTICES = 20_000_000
_ROUND_THE_WORLD = 2e7  # A jump of x this large, in a projected CRS, is the map's seam.


class Near(NamedTuple):
    """One row for each pair of a point and an edge near it."""

    point: Ints
    position: Floats
    distance_m: Floats
    edge: Ints

    def passes(self) -> "Near":
        """Only the nearest row of each unbroken run of edges that passes a point."""
        order = np.lexsort((self.edge, self.point))
        breaks = (np.diff(self.point[order], prepend=-1) != 0) | (np.diff(self.edge[order], prepend=-1) != 1)
        rows = order[np.lexsort((self.position[order], self.distance_m[order], np.cumsum(breaks)))[breaks]]
        return Near(self.point[rows], self.position[rows], self.distance_m[rows], self.edge[rows])


@dataclass(frozen=True, eq=False)
class Track:
    """A *position* is a fractional vertex index: 3.5 is halfway along the edge from vertex 3 to vertex 4."""

    crs: CRS
    xyz: Floats
    joined: Bools  # For each edge. False between the end of one part and the start of the next.

    @cached_property
    def lonlat(self) -> Floats:
        return transform(self.xyz[:, :2], self.crs, WGS84)

    @cached_property
    def edge_m(self) -> Floats:
        return distances_m(self.lonlat[:-1], self.lonlat[1:]) * self.joined

    @cached_property
    def measure_m(self) -> Floats:
        return np.append(0, np.cumsum(self.edge_m))

    @cached_property
    def plane(self) -> Plane:
        return Plane(self.lonlat)

    @cached_property
    def map_xy(self) -> Floats:
        return self.plane.forward(self.lonlat)

    @cached_property
    def edges(self) -> Any:
        """A spatial index of the edges on the plane, numbered by their first vertex."""
        lines = shapely.linestrings(np.stack([self.map_xy[:-1], self.map_xy[1:]], axis=1))
        return shapely.STRtree(np.where(self.joined, lines, None))

    def through(self, positions: Floats) -> "Track":
        """The single line that passes these positions in turn."""
        return Track(self.crs, interpolate(self.xyz, positions), np.ones(len(positions) - 1, dtype=bool))

    def lonlat_at(self, positions: Floats) -> Floats:
        return transform(interpolate(self.xyz[:, :2], positions), self.crs, WGS84)

    def project(self, xy: Floats, edges: Ints) -> tuple[Floats, Floats]:
        """The nearest position on each edge to each point of the plane, and the distance to it."""
        start, step = self.map_xy[edges], self.map_xy[edges + 1] - self.map_xy[edges]
        share = np.clip(((xy - start) * step).sum(axis=1) / np.maximum((step**2).sum(axis=1), 1e-18), 0, 1)
        return edges + share, np.hypot(*(start + share[:, None] * step - xy).T) / Plane.scale(xy)

    def near(self, xy: Floats, within_m: float) -> Near:
        point, edge = self.edges.query(shapely.points(xy), "dwithin", within_m * Plane.scale(xy))
        return Near(point, *self.project(xy[point], edge), edge)

    def nearest(self, lonlat: Floats) -> tuple[Floats, Floats]:
        """The nearest position to each place, and the distance to it."""
        xy = np.nan_to_num(self.plane.forward(lonlat), posinf=1e12, neginf=-1e12)
        position, _ = self.project(xy, self.edges.nearest(shapely.points(xy)))
        return position, distances_m(lonlat, self.lonlat_at(position))

    def spread_m(self, turn_m: Floats, tail_m: Floats) -> Floats:
        """How far apart a single line's two sides of each turn get, within this length of it."""
        away_m = np.linspace(0, tail_m, 20)
        x, y = (
            np.interp(turn_m - away_m, self.measure_m, axis) - np.interp(turn_m + away_m, self.measure_m, axis)
            for axis in self.map_xy.T
        )
        return np.asarray(np.hypot(x, y).max(axis=0))

    def seamless(self) -> "Track":
        """The same track with no jump at the antimeridian."""
        jump = np.ptp(self.xyz[:, 0])
        if jump <= (180 if self.crs.is_geographic else _ROUND_THE_WORLD):
            return self
        crs, xy = (self.crs, self.xyz) if self.crs.is_geographic else (WGS84, self.lonlat)
        return Track(crs, np.column_stack([wrapped(xy[:, 0], xy[0, 0]), xy[:, 1], self.xyz[:, 2]]), self.joined)

    def densified(self) -> tuple["Track", Ints]:
        """With vertices added along straight lines of its own CRS, and the old vertex at or before each."""
        if not self.edge_m.sum() < STEP_M * _MOST_VERTICES:
            raise InputError("The route's coordinates give it an impossible length. Check its CRS and vertices.")
        pieces = np.append(np.maximum(np.ceil(self.edge_m / STEP_M), 1), 1).astype(np.intp)
        old = np.repeat(np.arange(len(pieces)), pieces)
        share = (np.arange(len(old)) - (np.cumsum(pieces) - pieces)[old]) / pieces[old]
        return Track(self.crs, interpolate(self.xyz, old + share), self.joined[old[:-1]]), old


def is_on_other_pipe(off_line_m: Floats, off_other_m: Floats) -> Bools:
    """Whether places stand on other pipe. Near a line, that takes more than being nearer to the other."""
    exactly = (off_other_m <= _EXACTLY_ON_M) & (off_line_m > off_other_m + _EXACTLY_ON_M)
    return exactly | ((off_line_m > ON_PIPE_M) & (off_other_m <= ON_PIPE_M))


def interpolate(values: Floats, positions: Floats) -> Floats:
    """Values, or rows of them, at fractional indices. A whole index takes nothing from its neighbour."""
    before = np.floor(positions).astype(np.intp)
    share = (positions - before).reshape(-1, *[1] * (values.ndim - 1))
    return np.asarray(values[before] + share * (values[np.ceil(positions).astype(np.intp)] - values[before]))
