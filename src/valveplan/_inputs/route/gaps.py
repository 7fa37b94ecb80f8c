"""Where the separate pieces of a layer come closest, for the message that refuses it."""

import numpy as np
from networkx.utils import UnionFind

from valveplan._inputs.crs import distances_m
from valveplan._inputs.route.parts import Parts

_TO_A_SIDE_M = 500.0  # Farther than this, only gaps from end to end are measured.


def narrowest_gaps(parts: Parts, pieces: list[set[float]]) -> list[tuple[float, float]]:
    """The size and position of the narrowest gaps that would connect the pieces."""
    from scipy.spatial import KDTree

    piece_of = np.zeros(len(parts.feature), dtype=np.intp)
    for number, nodes in enumerate(pieces):
        piece_of[parts.part_at(np.array(list(nodes)))] = number
    ends, xy = parts.ends, parts.track.map_xy[parts.ends]
    near = parts.track.near(xy, _TO_A_SIDE_M)
    neighbours = KDTree(xy).query(xy, k=min(len(xy), 64))[1]
    starts = np.append(ends[near.point], np.repeat(ends, neighbours.shape[1])).astype(float)
    finishes = np.append(near.position, ends[neighbours.ravel()])
    one, other = piece_of[parts.part_at(starts)], piece_of[parts.part_at(finishes)]
    starts, finishes, one, other = (values[one != other] for values in (starts, finishes, one, other))
    sizes_m = distances_m(parts.track.lonlat_at(starts), parts.track.lonlat_at(finishes))
    connected, gaps = UnionFind(), []
    for gap in np.argsort(sizes_m).tolist():
        if connected[one[gap]] != connected[other[gap]]:
            connected.union(one[gap], other[gap])
            gaps.append((float(sizes_m[gap]), float(starts[gap])))
    return gaps[::-1]
