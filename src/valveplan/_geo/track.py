"""Lines on the ground, stored as one array of vertices, with searches for the nearest place on them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import shapely
from pyproj import CRS

from valveplan._arrays import Bools, Floats, Ints
from valveplan._errors import InputError
from valveplan._geo.crs import WGS84, Plane, distances_m, transform, wrapped

# The longest edge of a track. An edge this short is straight in every CRS to within a millimetre or so.
STEP_M = 100.0
ON_PIPE_M = 100.0  # A valve may be surveyed this far from its pipe.
_EXACTLY_ON_M = 1.0  # A place this close to a pipe was drawn on it.
_MOST_VERTICES = 20_000_000
_ANTIMERIDIAN_JUMP = 2e7  # In a projected CRS, x jumps this far only at the edge of the world map.


class Near(NamedTuple):
    """The result of a search near points. It has one row for each pair of a point and an edge close to it."""

    point: Ints
    position: Floats
    distance_m: Floats
    edge: Ints

    def passes(self) -> "Near":
        """Keep one row for each time that the track passes a point: the nearest of each run of consecutive edges."""
        order = np.lexsort((self.edge, self.point))
        breaks = (np.diff(self.point[order], prepend=-1) != 0) | (np.diff(self.edge[order], prepend=-1) != 1)
        rows = order[np.lexsort((self.position[order], self.distance_m[order], np.cumsum(breaks)))[breaks]]
        return Near(self.point[rows], self.position[rows], self.distance_m[rows], self.edge[rows])


@dataclass(frozen=True, eq=False)
class Track:
    """One or more lines, stored end to end as vertices that are joined by short straight edges.

    A *position* is a fractional vertex index: 3.5 is halfway along the edge from vertex 3 to vertex 4.
    """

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
        """The length of the track from its first vertex to each vertex."""
        return np.append(0, np.cumsum(self.edge_m))

    @cached_property
    def plane(self) -> Plane:
        """A local map projection in metres, centred on the track."""
        return Plane(self.lonlat)

    @cached_property
    def map_xy(self) -> Floats:
        """The vertices on the plane."""
        return self.plane.forward(self.lonlat)

    @cached_property
    def edges(self) -> Any:
        """A spatial index of the edges on the plane, numbered by their first vertex."""
        lines = shapely.linestrings(np.stack([self.map_xy[:-1], self.map_xy[1:]], axis=1))
        return shapely.STRtree(np.where(self.joined, lines, None))

    def through(self, positions: Floats) -> "Track":
        """Return the single line that passes through these positions in order."""
        return Track(self.crs, interpolate(self.xyz, positions), np.ones(len(positions) - 1, dtype=bool))

    def lonlat_at(self, positions: Floats) -> Floats:
        return transform(interpolate(self.xyz[:, :2], positions), self.crs, WGS84)

    def project(self, xy: Floats, edges: Ints) -> tuple[Floats, Floats]:
        """Return the position on each edge that is nearest to its point of the plane, and the distance between them."""
        start, step = self.map_xy[edges], self.map_xy[edges + 1] - self.map_xy[edges]
        share = np.clip(((xy - start) * step).sum(axis=1) / np.maximum((step**2).sum(axis=1), 1e-18), 0, 1)
        return edges + share, np.hypot(*(start + share[:, None] * step - xy).T) / Plane.scale(xy)

    def near(self, xy: Floats, within_m: float) -> Near:
        """Find all the edges within this distance of each point of the plane."""
        point, edge = self.edges.query(shapely.points(xy), "dwithin", within_m * Plane.scale(xy))
        return Near(point, *self.project(xy[point], edge), edge)

    def nearest(self, lonlat: Floats) -> tuple[Floats, Floats]:
        """Return the nearest position to each place, and the distance to it."""
        # A place that cannot be projected is put very far away.
        xy = np.nan_to_num(self.plane.forward(lonlat), posinf=1e12, neginf=-1e12)
        position, _ = self.project(xy, self.edges.nearest(shapely.points(xy)))
        return position, distances_m(lonlat, self.lonlat_at(position))

    def spread_m(self, turn_m: Floats, tail_m: Floats) -> Floats:
        """Return how far apart the track's two arms get, within `tail_m` before and after each point `turn_m`.

        A small result means that the line doubles back beside itself there. The track must be a single line.
        """
        away_m = np.linspace(0, tail_m, 20)
        x, y = (
            np.interp(turn_m - away_m, self.measure_m, axis) - np.interp(turn_m + away_m, self.measure_m, axis)
            for axis in self.map_xy.T
        )
        return np.asarray(np.hypot(x, y).max(axis=0))

    def seamless(self) -> "Track":
        """Return the same track with coordinates that do not jump at the antimeridian."""
        jump = np.ptp(self.xyz[:, 0])
        if jump <= (180 if self.crs.is_geographic else _ANTIMERIDIAN_JUMP):
            return self
        crs, xy = (self.crs, self.xyz) if self.crs.is_geographic else (WGS84, self.lonlat)
        return Track(crs, np.column_stack([wrapped(xy[:, 0], xy[0, 0]), xy[:, 1], self.xyz[:, 2]]), self.joined)

    def densified(self) -> tuple["Track", Ints]:
        """Add vertices so that no edge is longer than STEP_M. Edges stay straight in the track's own CRS.

        Return the new track and, for each of its vertices, the old vertex at or before it.
        """
        if not self.edge_m.sum() < STEP_M * _MOST_VERTICES:
            raise InputError("The route's coordinates give it an impossible length. Check its CRS and vertices.")
        pieces = np.append(np.maximum(np.ceil(self.edge_m / STEP_M), 1), 1).astype(np.intp)
        old = np.repeat(np.arange(len(pieces)), pieces)
        share = (np.arange(len(old)) - (np.cumsum(pieces) - pieces)[old]) / pieces[old]
        return Track(self.crs, interpolate(self.xyz, old + share), self.joined[old[:-1]]), old


def is_on_other_pipe(off_line_m: Floats, off_other_m: Floats) -> Bools:
    """Return whether each place belongs to other pipe and not to the line, given its distance from both.

    To be nearer the other pipe is not enough. A place within ON_PIPE_M of the line must lie exactly on the other pipe.
    """
    exactly = (off_other_m <= _EXACTLY_ON_M) & (off_line_m > off_other_m + _EXACTLY_ON_M)
    return exactly | ((off_line_m > ON_PIPE_M) & (off_other_m <= ON_PIPE_M))


def interpolate(values: Floats, positions: Floats) -> Floats:
    """Interpolate values, or rows of values, at fractional indices. A NaN beside a whole index does not affect it."""
    before = np.floor(positions).astype(np.intp)
    share = (positions - before).reshape(-1, *[1] * (values.ndim - 1))
    return np.asarray(values[before] + share * (values[np.ceil(positions).astype(np.intp)] - values[before]))
