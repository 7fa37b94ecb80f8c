"""The lines of a layer, cleaned and laid end to end in one array."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from valveplan._arrays import Floats, Ints
from valveplan._errors import InputError
from valveplan._inputs.crs import place
from valveplan._inputs.formats.nodata import is_void
from valveplan._inputs.formats.vectors.datasets import LINES
from valveplan._inputs.formats.vectors.layer import Layer, wrong_kind
from valveplan._inputs.route.track import Track, interpolate

SAME_PIPE_M = 1.0  # Lines this close all along are one pipe stored twice, perhaps with rounded coordinates.
_SHORTEST_COPY_M = 50.0  # A shorter part may be station piping that lies on the shortest way.
_NEAR_SEA_LEVEL_M = 20.0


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
    pieces = map(_cleaned, np.split(xyz, np.flatnonzero(np.diff(shape)) + 1))
    drawn = [
        (feature, piece)
        for feature, piece in zip(layer.feature[is_line].tolist(), pieces, strict=True)
        if len(piece) > 1
    ]
    if not drawn:
        raise InputError(f"The lines of {layer.name} have no length. Give a layer with the pipeline's route.")
    parts = _laid_out(layer, drawn, [])
    if copies := _copies(parts):
        twins = [(drawn[kept][0], drawn[copy][0]) for copy, kept in copies.items()]
        return _laid_out(layer, [each for part, each in enumerate(drawn) if part not in copies], twins)
    return parts


def _cleaned(xyz: Floats) -> Floats:
    """One part without repeated vertices, and with NaN for the heights that it lacks."""
    z = xyz[:, 2]
    if not (np.abs(z[z != 0]) < _NEAR_SEA_LEVEL_M).any():  # Software writes 0 where it has no height.
        z[z == 0] = np.nan
    moved = np.flatnonzero(np.append(True, (np.diff(xyz[:, :2], axis=0) != 0).any(axis=1)))
    if len(moved) == len(xyz):
        return xyz
    # A repeated vertex may be a riser. Its last height then moves a hair along the next edge, and so is kept.
    arriving, leaving = xyz[moved], xyz[np.append(moved[1:], len(xyz)) - 1]
    arriving[:, 2] = np.where(np.isnan(arriving[:, 2]), leaving[:, 2], arriving[:, 2])
    risers = np.flatnonzero(np.abs(leaving[:-1, 2] - arriving[:-1, 2]) > 0)
    leaving[:-1, :2] += 1e-6 * np.diff(arriving[:, :2], axis=0)
    return np.insert(arriving, risers + 1, leaving[risers], axis=0)


def _laid_out(layer: Layer, drawn: list[tuple[int, Floats]], twins: list[tuple[int, int]]) -> Parts:
    features, pieces = zip(*drawn, strict=True)
    part = np.repeat(np.arange(len(pieces)), [len(piece) for piece in pieces])
    sparse = Track(layer.crs, np.concatenate(pieces), np.diff(part) == 0).seamless()
    track, old = sparse.densified()
    return Parts(layer, track, part[old], np.array(features), np.append(sparse.edge_m, 0)[old], twins)


def _copies(parts: Parts) -> dict[int, int]:
    """Each part that lies all along a longer or earlier one, and that one."""
    if len(parts.feature) == 1:
        return {}
    track, (first, last) = parts.track, parts.ends.reshape(-1, 2).T
    length_m = track.measure_m[last] - track.measure_m[first]
    rank = np.argsort(np.argsort(-length_m.round(), kind="stable"))

    def beside(vertices: Ints) -> set[tuple[int, int]]:
        near = track.near(track.map_xy[vertices], SAME_PIPE_M)
        return set(zip(vertices[near.point].tolist(), parts.part_at(near.position).tolist(), strict=True))

    at_start, at_finish = ({(int(parts.part[v]), other) for v, other in beside(ends)} for ends in (first, last))
    suspects = [(p, q) for p, q in at_start & at_finish if rank[q] < rank[p] and length_m[p] > _SHORTEST_COPY_M]
    lying = beside(np.flatnonzero(np.isin(parts.part, [part for part, _ in suspects])))
    copies: dict[int, int] = {}
    for part, other in sorted(suspects, key=lambda pair: (rank[pair[0]], rank[pair[1]])):
        if other not in copies and all((vertex, other) in lying for vertex in range(first[part], last[part] + 1)):
            copies.setdefault(part, other)
    return copies
