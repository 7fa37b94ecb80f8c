"""Find the joints at which the parts of a layer connect.

A *part* is one line string of the layer, and a *piece* is a set of connected parts. Part p has the *ends* 2p and 2p +
1, so `end // 2` is an end's part. A *position* is a fractional index into the vertices of all the parts. A *cut* is an
end at which the pipe carries straight on in another part. A *loose* end has no joint yet.

Pipe is joined wherever an end meets other pipe. Pipes that only cross are not joined, and nor is an end that only lies
alongside other pipe. A layer that may be one line is first read more strictly: a gap is closed only between pieces that
nothing else connects. That way a route that crosses itself, or runs back beside itself, gains no short cut.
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

TOUCH_M = 0.01  # Pipe that comes this close touches.
_HEADING_M = 30.0  # The length of pipe over which an end's direction is taken.
_STRAIGHT_ON = 0.5  # The cosine of the sharpest turn that counts as carrying on.
_ALONGSIDE = 0.98  # The cosine of the widest angle between pipes that run side by side.
_SHORT_WAY = 4  # No joint is added where a way under this many times --snap already connects the two places.
# A cut is joined only to pipe within this distance. A wide --snap is meant for the gaps, and must not tie every cut to
# the pipe that passes by.
_CUT_REACH_M = 10.0


class JoinRule(Enum):
    """How readily ends are joined to other pipe."""

    PLAIN = auto()  # A gap is closed only where it has to be.
    CROSSINGS = auto()  # As PLAIN, and a cut that lies on other pipe is a crossing and not a junction.
    NETWORK = auto()  # Every end joins the pipe that it meets.
    LINES = auto()  # As NETWORK, but a cut that lies where unbroken pipe crosses it is seldom a junction.


_NETWORK_RULES = (JoinRule.NETWORK, JoinRule.LINES)


class Joint(NamedTuple):
    start: float  # `start` and `end` are positions on the track.
    end: float
    gap_m: float


class Joints:
    """Finds all the joints of a layer, and lists them in `found`. Ends are numbered as in `Parts.ends`."""

    def __init__(self, parts: Parts, snap_m: float, rule: JoinRule) -> None:
        self.found: list[Joint] = []
        self.crossings: list[float] = []  # Crossings at which both pipes are cut.
        self.overpasses: list[float] = []  # Crossings at which only one pipe is cut.
        # Places where only one pipe is cut, but which JoinRule.LINES takes for junctions.
        self.crossroads: list[float] = []
        self._parts, self._snap_m, self._rule = parts, max(snap_m, TOUCH_M), rule
        self._xy = parts.track.map_xy[parts.ends]
        self._loose = np.ones(len(parts.ends), dtype=bool)
        self._partner = np.arange(len(parts.ends))  # The end that each end is paired with, or else itself.
        self._pieces = UnionFind(range(len(parts.feature)))
        self._of_part: dict[int, list[Joint]] = defaultdict(list)  # Each part's joints, leading away from it.
        self._heading = _unit(self._xy - parts.map_xy(parts.inward(np.arange(len(parts.ends)), _HEADING_M)))

        self._join_touching_ends()
        self._join_loose_ends()
        if rule in _NETWORK_RULES:
            self._join_meetings()
        elif len(parts.feature) > 1:
            self._join_tees()
        if len({self._pieces[part] for part in range(len(parts.feature))}) > 1:
            self._join_pieces()

    def true_ends(self) -> Ints:
        """Return the ends that are not cuts."""
        ends = np.arange(len(self._xy))
        return ends[self._straightness(ends, self._partner) <= _STRAIGHT_ON]

    def loose_ends(self) -> Ints:
        """Return the ends that are joined to nothing."""
        return np.flatnonzero(self._loose)

    def heading(self, ends: Ints) -> Floats:
        """Return the unit vector in which the pipe points at each end."""
        return self._heading[ends]

    def _pairs(self, ends: Ints, within_m: float) -> tuple[Ints, Ints]:
        """Return all pairs of these ends that are within this distance of each other."""
        points = shapely.points(self._xy[ends])
        one, other = shapely.STRtree(points).query(points, "dwithin", within_m * Plane.scale(self._xy[ends]))
        return ends[one[one < other]], ends[other[one < other]]

    def _straightness(self, one: Ints, other: Ints) -> Floats:
        """Return the cosine of the turn from one end into the other: 1 is straight on, and -1 is a U-turn."""
        return np.asarray(-(self._heading[one] * self._heading[other]).sum(axis=-1))

    def _add(self, joint: Joint) -> None:
        """Record a joint, and merge the pieces that it connects."""
        self.found.append(joint)
        one, other = (int(self._parts.part[int(position)]) for position in joint[:2])
        self._pieces.union(one, other)
        self._of_part[one].append(joint)
        self._of_part[other].append(Joint(joint.end, joint.start, joint.gap_m))

    def _pair_up(self, one: int, other: int, joint: Joint) -> None:
        """Join two ends to each other."""
        self._loose[[one, other]] = False
        self._partner[[one, other]] = other, one
        self._add(joint)

    def _join_touching_ends(self) -> None:
        """Join the ends that lie at the same point."""
        # Group the ends by point. The lowest end of a group is its leader, and `meeting` lists the others under it.
        meeting = defaultdict(list)
        leader: dict[int, int] = {}
        ones, others = self._pairs(np.arange(len(self._xy)), TOUCH_M)
        for one, other in sorted(zip(ones.tolist(), others.tolist(), strict=True)):
            if other not in leader:
                leader[other] = leader.setdefault(one, one)
                meeting[leader[other]].append(other)
        for first, rest in meeting.items():
            pairs = [(first, other) for other in rest]
            if self._rule is JoinRule.CROSSINGS and len(rest) == 3:
                # Four ends meet here. Of the three ways to pair them, take the straightest, if both pairs carry on.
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
        """Join loose ends in pairs, across gaps and overshoots up to the snap distance."""
        # Ends that both overshoot a corner may be farther apart than either overshoots.
        ends = np.array(self._pairs(np.flatnonzero(self._loose), 1.5 * self._snap_m))
        if not ends.size:
            return
        one, other = ends
        gap_m = np.hypot(*(self._xy[one] - self._xy[other]).T) / Plane.scale(self._xy[one])
        back_m, across_m = self._overshoots(ends, gap_m)
        # These pairs overshoot a corner, so that their last stretches cross.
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
        """Return how far each end of a pair overshoots their closest approach, and the distance left there.

        The overshoot is 0 for ends that face each other across a gap.
        """
        parts = self._parts
        tips = [
            shapely.linestrings(np.stack([self._xy[side], parts.map_xy(parts.inward(side, gap_m))], axis=1))
            for side in ends
        ]
        shortest_lines = shapely.shortest_line(*tips)
        back_m = np.array(
            [shapely.line_locate_point(tip, shapely.get_point(shortest_lines, k)) for k, tip in enumerate(tips)]
        )
        # Ends overshoot only if their last stretches come clearly closer together than the ends themselves.
        return back_m * (shapely.length(shortest_lines) < 0.9 * gap_m), shapely.length(shortest_lines)

    def _join_tees(self) -> None:
        """Join ends to the side of any other part that they touch."""
        true_ends = set(self.true_ends().tolist())
        for gap_m, end, position, part in self._sides_near(np.arange(len(self._xy)), TOUCH_M):
            if part == end // 2 or (not self._loose[end] and self._is_already_linked(end, position)):
                continue
            if self._rule is JoinRule.PLAIN or end in true_ends:
                self._join_to_side(gap_m, end, position)
            elif position not in self._parts.ends:
                self.overpasses.append(float(self._parts.ends[end]))

    def _join_meetings(self) -> None:
        """Join every end to the pipe that it meets, its own part included."""
        paired, crossing = ~self._loose, []
        for gap_m, end, position, part in self._sides_near(np.arange(len(self._xy)), self._snap_m):
            # An end that already has a tee gets no second one across a gap, so it joins only the nearer of twin pipes.
            meets = gap_m <= TOUCH_M or ((self._loose[end] or paired[end]) and self._meets(end, position, part, gap_m))
            if not meets or self._is_already_linked(end, position):
                continue
            if self._rule is JoinRule.LINES and self._only_crosses(end, position, part):
                if end < self._partner[end]:
                    crossing.append((gap_m, end, position, part))
            else:
                self._join_to_side(gap_m, end, position)
        for gap_m, end, position, part in crossing:
            # A crossing is a junction after all if both pipes have a vertex there and already connect elsewhere. Such
            # branches of one system were drawn to meet.
            at_vertex = self._parts.pipe_m([(position, round(position))]) <= TOUCH_M
            if at_vertex and gap_m <= TOUCH_M and self._pieces[part] == self._pieces[end // 2]:
                self._join_to_side(gap_m, end, position)
                self.crossroads.append(float(self._parts.ends[end]))
            else:
                self.overpasses.append(float(self._parts.ends[end]))

    def _only_crosses(self, end: int, position: float, part: int) -> bool:
        """Return whether this end is a cut in pipe that carries on across the unbroken pipe at this position."""
        partner, xy = int(self._partner[end]), self._xy[end]
        is_cut = partner != end and np.hypot(*(self._xy[partner] - xy)) <= SAME_PIPE_M
        if not is_cut or self._straightness(np.array(end), np.array(partner)) <= _STRAIGHT_ON:
            return False
        arms = self._parts.map_xy(self._parts.moved(np.full(2, position), np.array([-_HEADING_M, _HEADING_M]))) - xy
        # Two pipes cross if their arms alternate around the place where they meet.
        x, y = np.concatenate([arms, -self._heading[[end, partner]]]).T
        is_other = np.argsort(np.arctan2(y, x)) < 2
        return bool(is_other[0] == is_other[2]) and not self._near_end_of(end, part)

    def _meets(self, end: int, position: float, part: int, gap_m: float) -> bool:
        """Return whether an end meets the pipe at this position, rather than lying alongside it or passing it."""
        parts, xy, partner = self._parts, self._xy[end], self._partner[end]
        there, *around = parts.map_xy(parts.moved(np.full(3, position), np.array([0, -_HEADING_M, _HEADING_M])))
        arms = np.array([_unit(there - arm) for arm in around if np.hypot(*(there - arm)) > _CUT_REACH_M])
        # For each direction of the other pipe, this is the cosine of its angle to the nearer direction of this pipe.
        parallel = (arms.reshape(-1, 2) @ self._heading[[end, partner]].T).max(axis=1)
        if self._loose[end]:
            points_at = abs((there - xy) @ self._heading[end]) >= _STRAIGHT_ON * gap_m
            return bool(points_at or (parallel < _ALONGSIDE).all() or self._near_end_of(end, part))
        # Ends that touch each other were drawn with care, so they join other pipe only if they lie almost on it.
        reach_m = SAME_PIPE_M if np.hypot(*(self._xy[partner] - xy)) <= TOUCH_M else _CUT_REACH_M
        has_heading = parts.length_m[[end // 2, partner // 2]].min() > _CUT_REACH_M
        return bool(gap_m <= reach_m and has_heading and (parallel < _ALONGSIDE).any())

    def _near_end_of(self, end: int, part: int) -> bool:
        """Return whether this end is within the snap distance of either end of that part."""
        return bool(np.hypot(*(self._xy[2 * part : 2 * part + 2] - self._xy[end]).T).min() <= self._snap_m)

    def _is_already_linked(self, end: int, position: float) -> bool:
        """Return whether a short way already leads from the end to the position (Dijkstra's search).

        Another joint there would only cut a corner.
        """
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
            passes_by = self._rule in _NETWORK_RULES and end not in true_ends and not self._near_end_of(end, part)
            if self._pieces[part] != self._pieces[end // 2] and not passes_by:
                self._join_to_side(gap_m, end, position)

    def _sides_near(self, ends: Ints, within_m: float) -> list[tuple[float, int, float, int]]:
        """List the places where pipe passes near these ends, as (gap, end, position, part), narrowest first."""
        near = self._parts.track.near(self._xy[ends], within_m).passes()
        columns = near.distance_m, ends[near.point], near.position, self._parts.part_at(near.position)
        elsewhere = near.position != self._parts.ends[ends[near.point]]
        return sorted(zip(*(column[elsewhere].tolist() for column in columns), strict=True))

    def _join_to_side(self, gap_m: float, end: int, position: float) -> None:
        self._loose[end] = False
        self._add(Joint(float(self._parts.ends[end]), position, gap_m))


def _unit(vectors: Floats) -> Floats:
    """Scale each vector to a length of 1."""
    return np.asarray(vectors / np.maximum(np.hypot(*vectors.T), 1e-9)[..., None])
