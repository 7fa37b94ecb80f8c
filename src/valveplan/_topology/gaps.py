"""Measure the gaps between the separate pieces of a layer, so that a message can name them.

A *part* is one line string of the layer, and a *piece* is a set of connected parts. A *position* is a fractional index
into the vertices of all the parts.
"""

from itertools import combinations
from typing import NamedTuple

import numpy as np
import shapely
from networkx.utils import UnionFind

from valveplan._arrays import Floats, Ints
from valveplan._geo.crs import distances_m, place
from valveplan._topology.joints import TOUCH_M
from valveplan._topology.network import Network
from valveplan._topology.parts import Parts

_WIDEST_DRAWING_ERROR_M = 1000.0  # A straight line across a wider gap would be invented pipe.
_MOST_MEASURED = 6  # Only this many of the longest pieces are measured against each other, since that is slow.
_NEAR_MISS_M = 100.0  # An end that stops this near to the side of other pipe was probably meant to meet it.
_AHEAD = 0.5  # The cosine of the widest angle at which pipe still lies ahead of an end.


class Gap(NamedTuple):
    size_m: float
    lonlat: Floats


class Gaps(NamedTuple):
    narrow: list[Gap]  # The gaps that a larger --snap could close, the widest first.
    wide: list[Gap]  # The gaps between the longest pieces that would still be separate.
    crossings: list[Gap]  # The places where the longest pieces cross with no joint.


def gaps_between(network: Network) -> Gaps:
    """Find what separates the pieces of a layer: narrow gaps, wide gaps, and crossings with no joint."""
    parts, piece_of = network.parts, _piece_of_parts(network)
    pieces = list(range(piece_of.max() + 1))
    ends = parts.ends[network.joints.true_ends()]
    near = parts.track.near(parts.track.map_xy[ends], _WIDEST_DRAWING_ERROR_M).passes()
    starts = ends[near.point]
    connected = UnionFind()
    narrow = _narrowest(
        connected,
        np.column_stack([piece_of[parts.part[starts]], piece_of[parts.part_at(near.position)]]),
        parts.track.lonlat[starts],
        parts.track.lonlat_at(near.position),
    )
    # A system is a group of pieces that closing the narrow gaps would connect.
    system_of = np.array([connected[piece] for piece in piece_of.tolist()])
    systems = list(dict.fromkeys(connected[piece] for piece in pieces))
    wide = _closest(parts, system_of, systems[:_MOST_MEASURED])
    closest = wide + _closest(parts, piece_of, pieces[:_MOST_MEASURED])
    crossings = {place(gap.lonlat): gap for gap in closest if gap.size_m <= TOUCH_M}
    return Gaps(narrow, [gap for gap in wide if gap.size_m > TOUCH_M], list(crossings.values()))


def near_misses(network: Network, line_ends: list[float]) -> list[Gap]:
    """Return the gaps at which a line of a network stops just short of other pipe, the widest first.

    `line_ends` are the positions at which the lines end. Twin pipes that merely end side by side leave no such gap.
    """
    parts, joints = network.parts, network.joints
    loose = joints.loose_ends()
    ends = loose[np.isin(parts.ends[loose], line_ends)]
    xy = parts.track.map_xy[parts.ends[ends]]
    near = parts.track.near(xy, _WIDEST_DRAWING_ERROR_M).passes()
    piece_of = _piece_of_parts(network)
    loose_at = dict(zip(parts.ends[loose].tolist(), loose.tolist(), strict=True))
    gaps: dict[float, Gap] = {}  # By the position of the end.
    for row in np.argsort(near.distance_m).tolist():
        end, position, gap_m = int(ends[near.point[row]]), float(near.position[row]), float(near.distance_m[row])
        start = float(parts.ends[end])
        if gap_m <= network.snap_m or start in gaps or position in gaps:
            continue
        heading, across = joints.heading(np.array(end)), parts.map_xy(np.array([position]))[0] - xy[near.point[row]]
        ahead = heading @ across / np.hypot(*across)
        faces = position in loose_at and -heading @ joints.heading(np.array(loose_at[int(position)])) > _AHEAD
        is_close = gap_m <= max(_NEAR_MISS_M, 2 * network.snap_m)
        is_apart = piece_of[end // 2] != piece_of[parts.part[int(position)]]
        # A gap counts if two loose ends face each other across it. A small gap between separate pieces also counts if
        # the ends face, or if the other pipe lies ahead of the end or behind it, rather than beside it.
        if (faces and ahead > _AHEAD) or (is_close and is_apart and (faces or abs(ahead) > _AHEAD)):
            gaps[start] = Gap(gap_m, parts.track.lonlat[int(start)])
    return list(gaps.values())[::-1]


def _piece_of_parts(network: Network) -> Ints:
    """Return the number of the piece that each part is in. Pieces are numbered from the longest."""
    piece_of = np.zeros(len(network.parts.feature), dtype=np.intp)
    for number, (_, nodes) in enumerate(network.pieces()):
        piece_of[network.parts.part_at(np.array(list(nodes)))] = number
    return piece_of


def _closest(parts: Parts, group_of: Ints, groups: list[int]) -> list[Gap]:
    """Return the gaps between these groups of parts, measured between any two points and not only from ends."""
    shapes = {group: _shape(parts, np.flatnonzero(group_of == group)) for group in groups}
    pairs = list(combinations(groups, 2))
    across = shapely.get_coordinates([shapely.shortest_line(shapes[one], shapes[other]) for one, other in pairs])
    lonlat = parts.track.plane.inverse(across)
    return _narrowest(UnionFind(), np.array(pairs), lonlat[::2], lonlat[1::2])


def _narrowest(connected: UnionFind, pieces: Ints, starts: Floats, ends: Floats) -> list[Gap]:
    """Return the narrowest gaps that connect the pieces, widest first. This is Kruskal's spanning tree algorithm."""
    sizes_m, gaps = distances_m(starts, ends), []
    for gap in np.argsort(sizes_m).tolist():
        one, other = pieces[gap].tolist()
        if connected[one] != connected[other]:
            connected.union(one, other)
            gaps.append(Gap(float(sizes_m[gap]), starts[gap]))
    return gaps[::-1]


def _shape(parts: Parts, chosen: Ints) -> shapely.Geometry:
    """Return the chosen parts as one geometry on the plane."""
    vertices = np.isin(parts.part, chosen)
    lines = shapely.linestrings(parts.track.map_xy[vertices], indices=chosen.searchsorted(parts.part[vertices]))
    shape = shapely.multilinestrings(lines)
    shapely.prepare(shape)  # Without this, every edge is measured against every other.
    return shape
