"""Computes how fast oil leaves a full-bore rupture while every valve is still open.

One side of the rupture drains from its far end first. While a segment drains, oil leaves the hole at the rate
Q = sqrt(2 g H / R). H is the segment's height above the hole. R is the resistance of the hole and of the pipe in
between, by the Darcy-Weisbach equation. docs/model.md gives the formula in full.
"""

from collections.abc import Iterable, Iterator
from functools import lru_cache

import numpy as np

from valveplan._arrays import NO_NODES, Floats, Ints
from valveplan._model.drain import Terrain
from valveplan._model.line import BARREL_M3, Line

GRAVITY_M_PER_S2 = 9.80665
FRICTION_FACTOR = 0.02

# How many holes (ruptures) and draining segments are worked out at once. These sizes fit the processor's cache.
_HOLES, _SEGMENTS = 128, 256


class Outflow:
    """The flow toward a rupture at each node, from the side of the higher-numbered nodes."""

    def __init__(self, terrain: Terrain, length_m: Floats, diameter_in: Floats) -> None:
        self.terrain, elevation_m = terrain, terrain.elevation_m
        bore_m = diameter_in * 0.0254
        area_m2 = np.pi / 4 * bore_m**2
        friction = FRICTION_FACTOR * np.hypot(length_m, np.diff(elevation_m)) / (bore_m * area_m2**2)
        friction_before = np.cumsum(friction) - friction
        # R and H are each split into a term for the draining segment minus a term for the hole, so that one subtraction
        # gives them for every pair.
        self._segment_resistance, self._hole_resistance = friction_before + friction / 2, friction_before - area_m2**-2
        self._top_m, self._hole_m = np.maximum(elevation_m[:-1], elevation_m[1:]), elevation_m[:-1] - bore_m / 2
        self._half_bore_m = bore_m / 2
        self._released = {0.0: np.zeros(terrain.last + 1)}

    def released_bbl(self, minutes: float) -> Floats:
        """Return the barrels that have left a rupture at each node after this time."""
        self.prepare([minutes])
        return self._released[minutes]

    def prepare(self, minutes: Iterable[float]) -> None:
        """Compute `released_bbl` for several times in one pass, which is faster than a pass for each."""
        if missing := sorted(set(minutes) - set(self._released)):
            released = np.zeros((len(missing), self.terrain.last + 1))
            for holes, pieces in self._drainable():
                released[:, holes] = self._released_by(60 * np.array(missing), holes, pieces)
            self._released |= zip(missing, released, strict=True)

    def timeline(self, node: int) -> tuple[Ints, Floats, Floats]:
        """Return the segments that drain to one rupture, in order, with the barrels and the seconds of each."""
        segments = np.arange(node, self.terrain.last)
        barrels = self.terrain.drained_bbl(np.maximum.accumulate(self.terrain.elevation_m[segments]), segments)
        segments, barrels = segments[barrels > 0][::-1], barrels[barrels > 0][::-1]
        return segments, barrels, self._seconds(np.array([node]), segments, barrels)[0] if len(segments) else barrels

    def _seconds(self, holes: Ints, segments: Ints, barrels: Floats) -> Floats:
        """Return the time in which each segment gives up its barrels, as [hole, segment]."""
        head_m = self._top_m[segments] - self._hole_m[holes, None]
        np.maximum(head_m, self._half_bore_m[holes, None], out=head_m)
        seconds: Floats = self._segment_resistance[segments] - self._hole_resistance[holes, None]
        np.abs(seconds, out=seconds)  # It is negative only for segments behind the hole, which give no barrels.
        seconds /= head_m
        np.sqrt(seconds, out=seconds)
        seconds *= barrels * (BARREL_M3 / np.sqrt(2 * GRAVITY_M_PER_S2))
        return seconds

    def _drainable(self) -> Iterator[tuple[Ints, Iterator[tuple[Ints, Floats]]]]:
        """Yield blocks of neighbouring holes, from the far end of the line, with the pipe that drains to each block.

        Neighbouring holes share the pipe beyond their block, so one list of it is kept and updated. `far` holds those
        of its segments that can still drain, farthest first. `far_crest_m` holds the crest of each, which is the
        highest elevation between the block and that segment.
        """
        terrain, far, far_crest_m = self.terrain, NO_NODES, np.zeros(0)
        for stop in range(terrain.last, 0, -_HOLES):
            holes = np.arange(max(0, stop - _HOLES), stop)
            # As [hole, segment] within the block. A segment behind the hole gets an infinite crest, so nothing drains.
            behind = holes < holes[:, None]
            crest_m = np.maximum.accumulate(np.where(behind, -np.inf, terrain.elevation_m[holes]), axis=1)
            yield holes, self._pieces(far, far_crest_m, holes, np.where(behind, np.inf, crest_m))
            far = np.append(far, holes[::-1])
            far_crest_m = np.append(np.maximum(far_crest_m, crest_m[0, -1]), crest_m[0, ::-1])
            drains = terrain.top_m[far] > far_crest_m
            far, far_crest_m = far[drains], far_crest_m[drains]

    def _pieces(self, far: Ints, far_crest_m: Floats, holes: Ints, crest_m: Floats) -> Iterator[tuple[Ints, Floats]]:
        """Yield groups of segments in the order in which they drain, with their barrels as [hole, segment].

        The segments beyond the block come first, and the block's own come last.
        """
        near_crest_m = crest_m[:, -1:]
        for first in range(0, len(far), _SEGMENTS):
            segments, own_m = far[first : first + _SEGMENTS], far_crest_m[first : first + _SEGMENTS]
            # Behind a crest that is higher than the whole block, a segment gives the same barrels to every hole.
            same_for_all = own_m[-1] >= near_crest_m[0, 0]
            yield (
                segments,
                self.terrain.drained_bbl(own_m[None] if same_for_all else np.maximum(own_m, near_crest_m), segments),
            )
        yield holes[::-1], self.terrain.drained_bbl(crest_m[:, ::-1], holes[::-1])

    def _released_by(self, seconds: Floats, holes: Ints, pieces: Iterable[tuple[Ints, Floats]]) -> Floats:
        """Return the barrels that have left each hole by each of these rising times, as [time, hole]."""
        released, elapsed_s = np.zeros((len(seconds), len(holes))), np.zeros(len(holes))
        for segments, barrels in pieces:
            taken_s = self._seconds(holes, segments, barrels)
            total_s, total_bbl = taken_s.sum(axis=1), barrels.sum(axis=1)
            for so_far, left_s in zip(released, seconds[:, None] - elapsed_s, strict=True):
                # A hole gets the whole group if there is time to empty it, and otherwise a part.
                so_far += np.where(total_s <= left_s, total_bbl, 0.0)
                if len(rows := np.flatnonzero((left_s > 0) & (total_s > left_s))):
                    own_bbl = np.broadcast_to(barrels, taken_s.shape)[rows]
                    so_far[rows] += _part_bbl(own_bbl, taken_s[rows], left_s[rows])
            elapsed_s += total_s
            if elapsed_s.min() >= seconds[-1]:
                break
        return released


def _part_bbl(barrels: Floats, taken_s: Floats, left_s: Floats) -> Floats:
    """Return what each row of segments gives up in the time that is left, which is too short to empty them all."""
    ended_s = np.cumsum(taken_s, axis=1)
    emptied = ended_s <= left_s[:, None]
    emptied[:, -1] = False  # Rounding must not leave a row with no segment that is still draining.
    draining = np.arange(len(left_s)), emptied.sum(axis=1)
    share = 1 - (ended_s[draining] - left_s) / np.maximum(taken_s[draining], np.finfo(float).tiny)
    return np.asarray((barrels * emptied).sum(axis=1) + barrels[draining] * np.clip(share, 0, 1))


def outflows_of(line: Line, crest_tolerance_m: float) -> tuple[Outflow, Outflow]:
    """Return the outflow of a line, and that of its mirror image.

    They depend only on the pipe's shape, so they are cached for every later solve on the same line.
    """
    shape = np.diff(line.chainage_m), line.elevation_m, line.diameter_in, line.capacity_bbl
    # Arrays cannot be cache keys, so their bytes are passed instead.
    ahead, behind = ([np.asarray(array[::step], float).tobytes() for array in shape] for step in (1, -1))
    return _outflow(crest_tolerance_m, *ahead), _outflow(crest_tolerance_m, *behind)


@lru_cache(maxsize=8)
def _outflow(crest_tolerance_m: float, *shape: bytes) -> Outflow:
    length_m, elevation_m, diameter_in, capacity_bbl = map(np.frombuffer, shape)
    return Outflow(Terrain(elevation_m, capacity_bbl, crest_tolerance_m), length_m, diameter_in)
