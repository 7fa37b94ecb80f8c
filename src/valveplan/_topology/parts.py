"""Clean the lines of a layer, drop repeated pipe, and store what is left in one array of vertices.

A *part* is one line string of the layer, and the *track* holds the vertices of all the parts. A *position* is a
fractional index into them: 3.5 is halfway along the *edge* from vertex 3 to vertex 4.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely

from valveplan._arrays import Bools, Floats, Ints
from valveplan._errors import InputError
from valveplan._geo.crs import place
from valveplan._geo.track import Track, interpolate
from valveplan._read.nodata import is_void
from valveplan._read.vectors.datasets import LINES
from valveplan._read.vectors.layer import Layer, wrong_kind
from valveplan._topology.repeats import copies, retraced

_NEAR_SEA_LEVEL_M = 20.0  # A Z of 0 is believed only in a part that has other heights within this of sea level.

Span = tuple[float, float]  # From one position to another, on one part.


@dataclass(frozen=True, eq=False)
class Parts:
    """The line strings of a layer, stored end to end in one track."""

    layer: Layer
    track: Track
    part: Ints  # The part that each vertex belongs to.
    feature: Ints  # The feature that each part belongs to.
    drawn_edge_m: Floats  # For each vertex, the length of the edge of the file that it lies on.
    twins: list[tuple[int, int]]  # Features that store the same part: the one kept, and the one dropped.
    repeated_m: float = 0.0  # The length that was dropped because the layer draws it twice.
    retraced_m: float = 0.0  # How much of that length was stretches within a part, and not whole parts.

    @cached_property
    def ends(self) -> Ints:
        """The vertex at each end. Part p starts at end 2p and finishes at end 2p + 1."""
        first = np.flatnonzero(np.diff(self.part, prepend=-1))
        return np.column_stack([first, np.append(first[1:], len(self.part)) - 1]).ravel()

    @cached_property
    def length_m(self) -> Floats:
        """The length of each part."""
        return np.diff(self.track.measure_m[self.ends])[::2]

    def part_at(self, positions: Floats) -> Ints:
        return self.part[positions.astype(np.intp)]

    def measure_m(self, position: float) -> float:
        """Return the length of the track from its first vertex to this position."""
        vertex, share = int(position), position % 1
        return float(self.track.measure_m[vertex] + (share and share * self.track.edge_m[vertex]))

    def pipe_m(self, spans: list[Span]) -> float:
        """Return the total length of these spans."""
        return sum(abs(self.measure_m(end) - self.measure_m(start)) for start, end in spans)

    def is_as_digitised(self, spans: list[Span]) -> bool:
        """Return whether most of the spans' length runs in the direction in which it was digitised."""
        return sum(self.measure_m(end) - self.measure_m(start) for start, end in spans) >= 0

    def moved(self, positions: Floats, by_m: Floats | float) -> Floats:
        """Return the positions moved this far along their parts. They stop at the parts' ends."""
        measure, part = self.track.measure_m, self.part_at(positions)
        along = np.interp(interpolate(measure, positions) + by_m, measure, self._vertices)
        return np.clip(along, self.ends[2 * part], self.ends[2 * part + 1])

    @cached_property
    def _vertices(self) -> Floats:
        return np.arange(len(self.part), dtype=float)

    def inward(self, ends: Ints, distance_m: Floats | float) -> Floats:
        """Return the positions that lie this far into their parts from these ends."""
        return self.moved(self.ends[ends].astype(float), np.where(ends % 2, -1, 1) * distance_m)

    def feature_m(self) -> Floats:
        """Return the length of pipe that lies on each feature of the layer."""
        return np.asarray(np.bincount(self.feature[self.part[:-1]], self.track.edge_m, len(self.layer.fields)), float)

    def along(self, positions: Floats) -> "Parts":
        """Return the single line through these positions. Each vertex keeps the number of its original part."""
        # A joint has two vertices at one place. Keep the second, so that each edge starts in its own feature.
        positions = positions[np.append(self.track.through(positions).edge_m > 1e-6, True)]
        drawn_m = self.drawn_edge_m[np.minimum(positions[:-1], positions[1:]).astype(np.intp)]
        track = self.track.through(positions)
        return Parts(self.layer, track, self.part_at(positions), self.feature, np.append(drawn_m, 0), self.twins)

    def alone(self) -> "Parts":
        """Return a copy that is cheap to pickle. It has only the features that it uses, and no cached arrays."""
        used, part = np.unique(self.part, return_inverse=True)
        own = set(self.feature[used].tolist())
        twins = [pair for pair in self.twins if pair[0] in own]
        rows = np.array(sorted(own.union(dropped for _, dropped in twins)))
        twins = [(int(rows.searchsorted(kept)), int(rows.searchsorted(dropped))) for kept, dropped in twins]
        feature = rows.searchsorted(self.feature[used])
        return Parts(features_of(self.layer, rows), replace(self.track), part, feature, self.drawn_edge_m, twins)

    def map_xy(self, positions: Floats) -> Floats:
        return interpolate(self.track.map_xy, positions)

    def place(self, position: float) -> str:
        """Return a position as the text LON,LAT, for a message."""
        return place(self.track.lonlat_at(np.array([position]))[0])


def read_parts(layer: Layer) -> Parts:
    """Return the layer's lines as parts, without the pipe that is drawn twice."""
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
    drawn_m = parts.track.measure_m[-1]
    if found := copies(parts):
        twins = [(drawn[kept][0], drawn[copy][0]) for copy, kept in found.items()]
        parts = _laid_out(layer, [each for part, each in enumerate(drawn) if part not in found], twins)
    if (again := retraced(parts)).any():
        parts = _without(parts, again)
    return parts if not found and not again.any() else replace(parts, repeated_m=drawn_m - parts.track.measure_m[-1])


def features_of(layer: Layer, rows: Ints) -> Layer:
    """Return the layer with only these rows, which must be sorted."""
    kept = np.isin(layer.feature, rows)
    feature = rows.searchsorted(layer.feature[kept])
    return replace(layer, fields=layer.fields.iloc[rows], shapes=layer.shapes[kept], feature=feature)


def _cleaned(xyz: Floats) -> Floats:
    """Return one part without repeated vertices, and with NaN for its missing heights."""
    z = xyz[:, 2]
    if not (np.abs(z[z != 0]) < _NEAR_SEA_LEVEL_M).any():  # Software writes 0 where it has no height.
        z[z == 0] = np.nan
    moved = np.flatnonzero(np.append(True, (np.diff(xyz[:, :2], axis=0) != 0).any(axis=1)))
    if len(moved) == len(xyz):
        return xyz
    # A repeated vertex with another height is a vertical riser. Keep it, moved very slightly along the next edge.
    arriving, leaving = xyz[moved], xyz[np.append(moved[1:], len(xyz)) - 1]
    arriving[:, 2] = np.where(np.isnan(arriving[:, 2]), leaving[:, 2], arriving[:, 2])
    risers = np.flatnonzero(np.abs(leaving[:-1, 2] - arriving[:-1, 2]) > 0)
    leaving[:-1, :2] += 1e-6 * np.diff(arriving[:, :2], axis=0)
    return np.insert(arriving, risers + 1, leaving[risers], axis=0)


def _laid_out(layer: Layer, drawn: list[tuple[int, Floats]], twins: list[tuple[int, int]]) -> Parts:
    """Store the drawn lines, each given with its feature, end to end in one track with short edges."""
    features, pieces = zip(*drawn, strict=True)
    part = np.repeat(np.arange(len(pieces)), [len(piece) for piece in pieces])
    sparse = Track(layer.crs, np.concatenate(pieces), np.diff(part) == 0).seamless()
    track, old = sparse.densified()
    return Parts(layer, track, part[old], np.array(features), np.append(sparse.edge_m, 0)[old], twins)


def _without(parts: Parts, edges: Bools) -> Parts:
    """Remove these edges. A part that loses a stretch of its middle becomes two parts."""
    joined = parts.track.joined & ~edges
    before, after = np.append(False, joined), np.append(joined, False)
    kept, starts = before | after, after & ~before
    track = Track(parts.track.crs, parts.track.xyz[kept], after[kept][:-1])
    return replace(
        parts,
        track=track,
        part=np.cumsum(starts)[kept] - 1,
        feature=parts.feature[parts.part[starts]],
        drawn_edge_m=(parts.drawn_edge_m * after)[kept],
        retraced_m=float(parts.track.edge_m[edges].sum()),
    )
