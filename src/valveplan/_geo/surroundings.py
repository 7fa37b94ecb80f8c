"""Boxes that cover the ground around a route. They select the few features of a large layer that can matter."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from pyproj import CRS

from valveplan._arrays import Floats
from valveplan._geo.crs import WGS84, Plane, transform, wrapped
from valveplan._geo.route import Route
from valveplan._geo.track import STEP_M

_CHUNK_M = 2000.0  # The boxes along a route are about this long.
_LINES_IN_A_BOX = 20  # `with_lines` puts one box around this many consecutive lines.
_MARGIN_M = 200.0
# The corners of a box and the middles of its sides. The middles are needed because the sides curve in another CRS.
_BOX_OUTLINE = np.array([[0, 0], [0.5, 0], [1, 0], [0, 0.5], [1, 0.5], [0, 1], [0.5, 1], [1, 1]])


@dataclass(frozen=True, eq=False)
class Surroundings:
    """A set of boxes on the route's plane, which is a local map projection in metres."""

    plane: Plane
    low: Floats  # The lower left corner of each box, on the plane.
    high: Floats

    @staticmethod
    def of(route: Route) -> "Surroundings":
        track = route.track
        starts = np.flatnonzero(np.diff(track.measure_m // _CHUNK_M, prepend=-1))
        low, high = np.minimum.reduceat(track.map_xy, starts), np.maximum.reduceat(track.map_xy, starts)
        return Surroundings(track.plane, low, high).widened(_MARGIN_M + STEP_M)

    def widened(self, distance_m: Floats | float) -> "Surroundings":
        pad = distance_m * Plane.scale(np.concatenate([self.low, self.high])).max()
        return Surroundings(self.plane, self.low - pad, self.high + pad)

    def with_lines(self, lines: Any) -> "Surroundings":
        """Return these boxes, and more that cover the given lines, which are on the plane."""
        bounds, starts = shapely.bounds(lines), np.arange(0, len(lines), _LINES_IN_A_BOX)
        low = np.minimum.reduceat(bounds[:, :2], starts) - _MARGIN_M
        high = np.maximum.reduceat(bounds[:, 2:], starts) + _MARGIN_M
        return Surroundings(self.plane, np.concatenate([self.low, low]), np.concatenate([self.high, high]))

    def boxes(self, crs: CRS) -> Any:
        """Return the bounding rectangle of each box in another CRS."""
        edges = self.low[:, None] + _BOX_OUTLINE * (self.high - self.low)[:, None]
        xy = transform(self.plane.inverse(edges.reshape(-1, 2)), WGS84, crs).reshape(edges.shape)
        xy = xy[np.isfinite(xy).all(axis=(1, 2))]
        if crs.is_geographic:  # A box across the antimeridian is repeated on both sides of it.
            xy[..., 0] = wrapped(xy[..., 0], xy[:, :1, 0])
            over = xy[np.abs(xy[..., 0]).max(axis=1) > 180]
            xy = np.concatenate([xy, over - np.sign(over[:, :1, :1]) * [360, 0]])
        return shapely.box(*xy.min(axis=1).T, *xy.max(axis=1).T)

    def bounds(self, crs: CRS) -> Floats:
        """Return the one rectangle, in another CRS, that holds all the boxes."""
        return np.asarray(shapely.total_bounds(self.boxes(crs)))
