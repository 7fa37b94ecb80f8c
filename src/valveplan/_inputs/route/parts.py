"""The lines of a layer, cleaned and laid end to end in one array."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from valveplan._arrays import Floats, Ints
from valveplan._errors import InputError
from valveplan._inputs.crs import place
from valveplan._inputs.datasets import LINES
from valveplan._inputs.route.track import Track, interpolate
from valveplan._inputs.vector import Layer, wrong_kind
from valveplan._inputs.voids import is_void


@dataclass(frozen=True, eq=False)
class Parts:
    layer: Layer
    track: Track
    part: Ints  # Of each vertex.
    feature: Ints  # Of each part.
    drawn_edge_m: Floats  # For each vertex, the length of the edge of the file that it lies on.
    twins: list[tuple[int, int]]  # Features that store the same part: the one kept, and the one dropped.

    @cached_property
    def ends(self) -> Ints:
        """Vertices: the start of part p is end 2p, and its finish end 2p + 1."""
        first = np.flatnonzero(np.diff(self.part, prepend=-1))
        return np.column_stack([first, np.append(first[1:], len(self.part)) - 1]).ravel()

    def part_at(self, positions: Floats) -> Ints:
        return self.part[positions.astype(np.intp)]

    def inward(self, ends: Ints, distance_m: Floats | float) -> Floats:
        """The positions this far along their parts from these ends."""
        measure = self.track.measure_m
        along = np.interp(
            measure[self.ends[ends]] + np.where(ends % 2, -1, 1) * distance_m,
            measure,
            np.arange(len(measure)),
        )
        return np.clip(along, self.ends[ends & ~1], self.ends[ends | 1])

    def map_xy(self, positions: Floats) -> Floats:
        return interpolate(self.track.map_xy, positions)

    def place(self, position: float) -> str:
        return place(self.track.lonlat_at(np.array([position]))[0])


def read_parts(layer: Layer) -> Parts:
    is_line = layer.kinds() == LINES
    if not is_line.any():
        raise wrong_kind(layer, "the route", (LINES,))
    xyz, shape = shapely.get_coordinates(layer.shapes[is_line], include_z=True, return_index=True)
    xyz[is_void(xyz[:, 2]), 2] = np.nan
    moved = (np.diff(xyz[:, :2], axis=0) != 0).any(axis=1) | (np.diff(shape) != 0)
    xyz, shape = xyz[np.append(True, moved)], shape[np.append(True, moved)]

    kept: dict[bytes, tuple[int, Floats]] = {}
    twins = []
    pieces = np.split(xyz, np.flatnonzero(np.diff(shape)) + 1)
    for feature, piece in zip(layer.feature[is_line].tolist(), pieces, strict=True):
        if len(piece) > 1:
            if not piece[:, 2].any():  # Software writes 0 for a part that has no heights.
                piece[:, 2] = np.nan
            first, _ = kept.setdefault(min(piece[:, :2].tobytes(), piece[::-1, :2].tobytes()), (feature, piece))
            if first != feature:
                twins.append((first, feature))
    if not kept:
        raise InputError(f"The lines of {layer.name} have no length. Give a layer with the pipeline's route.")

    features, pieces = map(list, zip(*kept.values(), strict=True))
    part = np.repeat(np.arange(len(pieces)), [len(piece) for piece in pieces])
    drawn = Track(layer.crs, np.concatenate(pieces), np.diff(part) == 0).seamless()
    track, old = drawn.densified()
    return Parts(layer, track, part[old], np.array(features), np.append(drawn.edge_m, 0)[old], twins)
