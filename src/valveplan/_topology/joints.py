"""Which parts meet which.

Pipe is joined wherever an end meets other pipe. A mere crossing is no joint, and nor is an end that only lies
alongside. A layer that may be one line is first read more sparingly: a gap is then closed only between pieces that
nothing else connects, so that a route that crosses itself, or runs back beside itself, gains no short cut.
"""

from collections import defaultdict
from enum import Enum, auto
from heapq import heappop, heappush
from typing import NamedTuple

import numpy as np
import shapely
from networkx.utils import UnionFind

from valveplan._arrays import Floats, Ints
from valveplan._geo.crs import Plane
from valveplan._topology.parts import Parts
from valveplan._topology.repeats import SAME_PIPE_M

TOUCH_M = 0.01
_HEADING_M = 30.0  # The length of pipe over which an end's direction is taken.
_STRAIGHT_ON = 0.5  # The cosine of the sharpest turn that counts as carrying on.
_ALONGSIDE = 0.98  # The cosine of the widest angle between pipes that run side by side.
_SHORT_WAY = 4  # Times --snap.
_CUT_REACH_M = 10.0  # A wide --snap is meant for the gaps, and must not tie every cut to the pipe that passes by.


class Reading(Enum):
    PLAIN = auto()  # A gap is closed only where it has to be.
    CROSSINGS = auto()  # Likewise, and ends that carry straight on over other pipe only cross it.
    NETWORK = auto()  # Every end joins the pipe that it meets.


class Joint(NamedTuple):
    start: float  # Positions.
    end: float
    gap_m: float


class Joints:
    def __init__(self, parts: Parts, snap_m: float, reading: Reading) -> None:
        self.found: list[Joint] = []
        self.crossings: list[float] = []  # Where both passes are cut.
        self.overpasses: list[float] = []  # Where only one is.
        self._parts, self._snap_m, self._reading = parts, max(snap_m, TOUCH_M), reading
        self._xy = parts.track.map_xy[parts.ends]
        self._loose = np.ones(len(parts.ends), dtype=bool)
        self._partner = np.arange(len(parts.ends))
        self._pieces = UnionFind(range(len(parts.feature)))
        self._of_part: dict[int, list[Joint]] = defaultdict(list)
        self._heading = _unit(self._xy - parts.map_xy(parts.inward(np.arange(len(parts.ends)), _HEADING_M)))

        self._join_touching_ends()
        self._join_loose_ends()
        if reading is Reading.NETWORK:
            self._join_meetings()
        elif len(parts.feature) > 1:
            self._join_tees()
        if len({self._pieces[part] for part in range(len(parts.feature))}) > 1:
            self._join_pieces()

    def true_ends(self) -> Ints:
        """All but the cuts, where the pipe carries straight on in another part."""
        ends = np.arange(len(self._xy))
        return ends[self._straightness(ends, self._partner) <= _STRAIGHT_ON]

    def _pairs(self, ends: Ints, within_m: float) -> tuple[Ints, Ints]:
        points = shapely.points(self._xy[ends])
        one, other = shapely.STRtree(points).query(points, "dwithin", within_m * Plane.scale(self._xy[ends]))
        return ends[one[one < other]], ends[other[one < other]]

    def _straightness(self, one: Ints, other: Ints) -> Floats:
        return np.asarray(-(self._heading[one] * self._heading[other]).sum(axis=-1))

    def _add(self, joint: Joint) -> None:
        self.found.append(joint)
        one, other = (int(self._parts.part[int(position)]) for position in joint[:2])
        self._pieces.union(one, other)
        self._of_part[one].append(joint)
        self._of_part[other].append(Joint(joint.end, joint.start, joint.gap_m))

    def _pair_up(self, one: int, other: int, joint: Joint) -> None:
        self._loose[[one, other]] = False
        self._partner[[one, other]] = other, one
        self._add(joint)

    def _join_touching_ends(self) -> None:
        meeting = defaultdict(list)
        leader: dict[int, int] = {}
        ones, others = self._pairs(np.arange(len(self._xy)), TOUCH_M)
        for one, other in sorted(zip(ones.tolist(), others.tolist(), strict=True)):
            if other not in leader:
                leader[other] = leader.setdefault(one, one)
                meeting[leader[other]].append(other)
        for first, rest in meeting.items():
            pairs = [(first, other) for other in rest]
            if self._reading is Reading.CROSSINGS and len(rest) == 3:
                ways = np.array([[(first, rest[k]), (rest[k - 1], rest[k - 2])] for k in range(3)])
                straightness = self._straightness(ways[..., 0], ways[..., 1]).min(axis=1)
                if straightness.max() > _STRAIGHT_ON:
                    pairs = ways[straightness.argmax()].tolist()
                    self.crossings.append(float(self._parts.ends[first]))
            for one, other in pairs:
                self._pair_up(one, other, Joint(float(self._parts.ends[one]), float(self._parts.ends[other]), 0.0))
            if len(pairs) == len(rest) > 1:  # A junction, where no end is a mere cut.
                self._partner[[first, *rest]] = first, *rest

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
                self._pair_up(a, b, Joint(float(starts[pair]), float(finishes[pair]), float(gap_m[pair])))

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

    def _join_tees(self) -> None:
        """Join ends to the side of any other part that they touch."""
        true_ends = set(self.true_ends().tolist())
        for gap_m, end, position, part in self._sides_near(np.arange(len(self._xy)), TOUCH_M):
            if part == end // 2 or (not self._loose[end] and self._linked(end, position)):
                continue
            if self._reading is Reading.PLAIN or end in true_ends:
                self._join_to_side(gap_m, end, position)
            elif position not in self._parts.ends:
                self.overpasses.append(float(self._parts.ends[end]))

    def _join_meetings(self) -> None:
        """Join every end to the pipe that it meets, its own part included."""
        paired = ~self._loose
        for gap_m, end, position, part in self._sides_near(np.arange(len(self._xy)), self._snap_m):
            # A tee joins only the nearer of twin pipes.
            meets = gap_m <= TOUCH_M or ((self._loose[end] or paired[end]) and self._meets(end, position, part, gap_m))
            if meets and not self._linked(end, position):
                self._join_to_side(gap_m, end, position)

    def _meets(self, end: int, position: float, part: int, gap_m: float) -> bool:
        """Whether an end meets the pipe at this position, and does not just lie alongside it or pass it by."""
        parts, xy, partner = self._parts, self._xy[end], self._partner[end]
        there, *around = parts.map_xy(parts.moved(np.full(3, position), np.array([0, -_HEADING_M, _HEADING_M])))
        arms = np.array([_unit(there - arm) for arm in around if np.hypot(*(there - arm)) > _CUT_REACH_M])
        # For each way that the other pipe leads, how nearly this pipe leads the same way.
        parallel = (arms.reshape(-1, 2) @ self._heading[[end, partner]].T).max(axis=1)
        if self._loose[end]:
            points_at = abs((there - xy) @ self._heading[end]) >= _STRAIGHT_ON * gap_m
            return bool(points_at or (parallel < _ALONGSIDE).all() or self._by_an_end(end, part))
        # Ends that touch each other were drawn with care, so pipe that they miss is missed on purpose.
        reach_m = SAME_PIPE_M if np.hypot(*(self._xy[partner] - xy)) <= TOUCH_M else _CUT_REACH_M
        has_heading = parts.length_m[[end // 2, partner // 2]].min() > _CUT_REACH_M
        return bool(gap_m <= reach_m and has_heading and (parallel < _ALONGSIDE).any())

    def _by_an_end(self, end: int, part: int) -> bool:
        return bool(np.hypot(*(self._xy[2 * part : 2 * part + 2] - self._xy[end]).T).min() <= self._snap_m)

    def _linked(self, end: int, position: float) -> bool:
        """Whether a short way leads there already, so that one more joint would only cut a corner."""
        part, measure_m = self._parts.part, self._parts.measure_m
        goal_m, seen = measure_m(position), set()
        queue = [(0.0, float(self._parts.ends[end]))]
        while queue and queue[0][0] <= _SHORT_WAY * self._snap_m:
            way_m, at = heappop(queue)
            if at not in seen:
                seen.add(at)
                at_m = measure_m(at)
                if part[int(at)] == part[int(position)] and way_m + abs(goal_m - at_m) <= _SHORT_WAY * self._snap_m:
                    return True
                for joint in self._of_part[part[int(at)]]:
                    heappush(queue, (way_m + abs(measure_m(joint.start) - at_m) + joint.gap_m, joint.end))
        return False

    def _join_pieces(self) -> None:
        """Join ends to the side of a piece that nothing else connects them to."""
        true_ends = set(self.true_ends().tolist())
        for gap_m, end, position, part in self._sides_near(np.arange(len(self._xy)), self._snap_m):
            passes_by = self._reading is Reading.NETWORK and end not in true_ends and not self._by_an_end(end, part)
            if self._pieces[part] != self._pieces[end // 2] and not passes_by:
                self._join_to_side(gap_m, end, position)

    def _sides_near(self, ends: Ints, within_m: float) -> list[tuple[float, int, float, int]]:
        """The gap, the end, and the position and part where each pass is nearest to it; the narrowest gap first."""
        near = self._parts.track.near(self._xy[ends], within_m).passes()
        columns = near.distance_m, ends[near.point], near.position, self._parts.part_at(near.position)
        elsewhere = near.position != self._parts.ends[ends[near.point]]
        return sorted(zip(*(column[elsewhere].tolist() for column in columns), strict=True))

    def _join_to_side(self, gap_m: float, end: int, position: float) -> None:
        self._loose[end] = False
        self._add(Joint(float(self._parts.ends[end]), position, gap_m))


def _unit(vectors: Floats) -> Floats:
    return np.asarray(vectors / np.maximum(np.hypot(*vectors.T), 1e-9)[..., None])
