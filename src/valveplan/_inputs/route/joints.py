"""Which parts meet which.

A gap is closed only where it has to be, between pieces that nothing else connects. So a route that
crosses itself, or runs back beside itself, gains no short cut.
"""

from collections import defaultdict
from enum import Enum, auto
from typing import NamedTuple

import numpy as np
import shapely
from networkx.utils import UnionFind

from valveplan._arrays import Floats, Ints
from valveplan._inputs.crs import Plane
from valveplan._inputs.route.parts import Parts

TOUCH_M = 0.01
_HEADING_M = 30.0  # The length of pipe over which an end's direction is taken.
_STRAIGHT_ON = 0.5  # The cosine of the sharpest turn that counts as carrying on.


class Reading(Enum):
    PLAIN = auto()
    CROSSINGS = auto()  # Where four ends meet, the route crosses itself.
    NETWORK = auto()  # Every loose end joins the pipe that it points at.


class Joint(NamedTuple):
    start: float  # Positions.
    end: float
    gap_m: float


class Joints:
    def __init__(self, parts: Parts, snap_m: float, reading: Reading) -> None:
        self.found: list[Joint] = []
        self.crossings: list[float] = []
        self._parts, self._snap_m = parts, max(snap_m, TOUCH_M)
        self._xy = parts.track.map_xy[parts.ends]
        self._loose = np.ones(len(parts.ends), dtype=bool)
        self._pieces = UnionFind(range(len(parts.feature)))
        outward = self._xy - parts.map_xy(parts.inward(np.arange(len(parts.ends)), _HEADING_M))
        self._heading = outward / np.maximum(np.hypot(*outward.T), 1e-9)[:, None]

        self._join_touching_ends(reading)
        self._join_loose_ends()
        if len(parts.feature) > 1:
            self._join_tees(self._snap_m if reading is Reading.NETWORK else TOUCH_M)
        if len({self._pieces[part] for part in range(len(parts.feature))}) > 1:
            self._join_pieces()

    def _pairs(self, ends: Ints, within_m: float) -> tuple[Ints, Ints]:
        points = shapely.points(self._xy[ends])
        one, other = shapely.STRtree(points).query(points, "dwithin", within_m * Plane.scale(self._xy[ends]))
        return ends[one[one < other]], ends[other[one < other]]

    def _straightness(self, one: Ints, other: Ints) -> Floats:
        return np.asarray(-(self._heading[one] * self._heading[other]).sum(axis=-1))

    def _pair_up(self, one: int, other: int) -> None:
        self._loose[[one, other]] = False
        self._pieces.union(one // 2, other // 2)

    def _join_touching_ends(self, reading: Reading) -> None:
        meeting = defaultdict(list)
        leader: dict[int, int] = {}
        ones, others = self._pairs(np.arange(len(self._xy)), TOUCH_M)
        for one, other in sorted(zip(ones.tolist(), others.tolist(), strict=True)):
            if other not in leader:
                leader[other] = leader.setdefault(one, one)
                meeting[leader[other]].append(other)
        for first, rest in meeting.items():
            pairs = [(first, other) for other in rest]
            if reading is Reading.CROSSINGS and len(rest) == 3:
                ways = np.array([[(first, rest[k]), (rest[k - 1], rest[k - 2])] for k in range(3)])
                straightness = self._straightness(ways[..., 0], ways[..., 1]).min(axis=1)
                if straightness.max() > _STRAIGHT_ON:
                    pairs = ways[straightness.argmax()].tolist()
                    self.crossings.append(float(self._parts.ends[first]))
            for one, other in pairs:
                self._pair_up(one, other)
                self.found.append(Joint(float(self._parts.ends[one]), float(self._parts.ends[other]), 0.0))

    def _join_loose_ends(self) -> None:
        # Ends that both overshoot a corner may be farther apart than either overshoots.
        ends = np.array(self._pairs(np.flatnonzero(self._loose), 1.5 * self._snap_m))
        if not ends.size:
            return
        one, other = ends
        gap_m = np.hypot(*(self._xy[one] - self._xy[other]).T) / Plane.scale(self._xy[one])
        back_m, across_m = self._overshoots(ends, gap_m)
        crossed = (
            (across_m < TOUCH_M)
            & (back_m.max(axis=0) <= self._snap_m)
            & (self._straightness(one, other) < _STRAIGHT_ON)
        )
        starts, finishes = (self._parts.inward(side, back) for side, back in zip(ends, back_m, strict=True))
        # Carrying straight on beats a nearer end that would turn the route back on itself.
        for pair in np.argsort(gap_m + self._snap_m * (1 - self._straightness(one, other))).tolist():
            a, b = int(one[pair]), int(other[pair])
            free = self._loose[a] and self._loose[b] and self._pieces[a // 2] != self._pieces[b // 2]
            if free and (gap_m[pair] <= self._snap_m or crossed[pair]):
                self._pair_up(a, b)
                self.found.append(Joint(float(starts[pair]), float(finishes[pair]), float(gap_m[pair])))

    def _overshoots(self, ends: Ints, gap_m: Floats) -> tuple[Floats, Floats]:
        """For each pair of ends, how far behind each they come closest (0 across a gap), and how close."""
        parts = self._parts
        tips = [
            shapely.linestrings(np.stack([self._xy[side], parts.map_xy(parts.inward(side, gap_m))], axis=1))
            for side in ends
        ]
        bridges = shapely.shortest_line(*tips)
        back_m = np.array([shapely.line_locate_point(tip, shapely.get_point(bridges, k)) for k, tip in enumerate(tips)])
        return back_m * (shapely.length(bridges) < 0.9 * gap_m), shapely.length(bridges)

    def _join_tees(self, within_m: float) -> None:
        """Join loose ends to the side of any other part."""
        for gap_m, end, position, part in self._sides_near(np.flatnonzero(self._loose), within_m):
            if self._loose[end] and part != end // 2 and (gap_m <= TOUCH_M or self._points_at(end, position, gap_m)):
                self._join_to_side(gap_m, end, position, part)

    def _points_at(self, end: int, position: float, gap_m: float) -> bool:
        """A tee points at the pipe that it joins. An end that lies alongside it would be a short cut."""
        toward_m = (self._parts.map_xy(np.array([position]))[0] - self._xy[end]) @ self._heading[end]
        return bool(abs(toward_m) >= _STRAIGHT_ON * gap_m)

    def _join_pieces(self) -> None:
        """Join any end to the side of a piece that nothing else connects it to."""
        for gap_m, end, position, part in self._sides_near(np.arange(len(self._xy)), self._snap_m):
            if self._pieces[part] != self._pieces[end // 2]:
                self._join_to_side(gap_m, end, position, part)

    def _sides_near(self, ends: Ints, within_m: float) -> list[tuple[float, int, float, int]]:
        """The gap, the end, and the position and part that it is near; the narrowest gap first."""
        near = self._parts.track.near(self._xy[ends], within_m)
        columns = near.distance_m, ends[near.point], near.position, self._parts.part_at(near.position)
        return sorted(zip(*(column.tolist() for column in columns), strict=True))

    def _join_to_side(self, gap_m: float, end: int, position: float, part: int) -> None:
        self._loose[end] = False
        self._pieces.union(part, end // 2)
        self.found.append(Joint(float(self._parts.ends[end]), position, gap_m))
