"""Find pipe that a layer draws more than once: whole parts that are stored twice, and stretches that are retraced.

A *part* is one line string of the layer, and an *edge* joins two of its neighbouring vertices. *Twin pipes* are two
real pipes in one trench, which must both be kept.
"""

from typing import TYPE_CHECKING

import numpy as np

from valveplan._arrays import Bools, Ints, runs

if TYPE_CHECKING:
    from valveplan._topology.parts import Parts

SAME_PIPE_M = 1.0  # Lines this close all along are one pipe stored twice, perhaps with rounded coordinates.
# A shorter part is never dropped as a copy. It may be pump station piping that the route needs.
_SHORTEST_COPY_M = 50.0
# A stretch is retraced only if it is this close to other pipe. This is stricter than SAME_PIPE_M, because twin pipes
# that swap sides are within a metre of each other for a long way.
_RETRACED_M = 0.02


def copies(parts: "Parts") -> dict[int, int]:
    """Map each part that is a copy to the longer or earlier part that it lies along."""
    if len(parts.feature) == 1:
        return {}
    track, (first, last) = parts.track, parts.ends.reshape(-1, 2).T
    length_m, rank = parts.length_m, _rank(parts)

    def beside(vertices: Ints) -> set[tuple[int, int]]:
        """Return each pair of one of these vertices and a part that passes close to it."""
        near = track.near(track.map_xy[vertices], SAME_PIPE_M)
        return set(zip(vertices[near.point].tolist(), parts.part_at(near.position).tolist(), strict=True))

    # Part p can be a copy of part q only if both its ends lie on q. Only those parts have all their vertices tested.
    at_start, at_finish = ({(int(parts.part[v]), other) for v, other in beside(ends)} for ends in (first, last))
    suspects = [(p, q) for p, q in at_start & at_finish if rank[q] < rank[p] and length_m[p] > _SHORTEST_COPY_M]
    lying = beside(np.flatnonzero(np.isin(parts.part, [part for part, _ in suspects])))
    found: dict[int, int] = {}
    for part, other in sorted(suspects, key=lambda pair: (rank[pair[0]], rank[pair[1]])):
        if other not in found and all((vertex, other) in lying for vertex in range(first[part], last[part] + 1)):
            found.setdefault(part, other)
    return found


def retraced(parts: "Parts") -> Bools:
    """Return which edges run along a longer part, or back along their own, as on a spur that is drawn out and back."""
    track = parts.track
    again = np.zeros(len(track.joined), dtype=bool)
    edges = np.flatnonzero(np.isin(parts.part[:-1], _suspects(parts)) & track.joined)
    if not len(edges):
        return again
    rank, lying = _rank(parts), np.ones(len(edges), dtype=bool)
    # An edge is retraced if its start, middle and end all lie on a better-ranked part, or earlier on its own.
    for share in (0.0, 0.5, 1.0):
        near = track.near(parts.map_xy(edges.astype(float) + share), _RETRACED_M)
        edge = edges[near.point]
        mine, other = rank[parts.part[edge]], rank[parts.part[near.edge]]
        lying &= np.isin(edges, edge[(other < mine) | ((other == mine) & (near.edge < edge))])
    again[edges[lying]] = True
    return _long_runs(parts, again)


def _long_runs(parts: "Parts", edges: Bools) -> Bools:
    """Keep only the marked edges that are in runs longer than _SHORTEST_COPY_M."""
    long, measure_m = np.zeros_like(edges), parts.track.measure_m
    for first, last in runs(edges):
        long[first : last + 1] = measure_m[last + 1] - measure_m[first] > _SHORTEST_COPY_M
    return long


def _rank(parts: "Parts") -> Ints:
    """Rank the parts, longest first. Of two parts in the same place, the one with the lower rank is kept."""
    return np.argsort(np.argsort(-parts.length_m.round(), kind="stable"))


def _suspects(parts: "Parts") -> Ints:
    """Return the parts that may be retraced, by three quick tests. Searching every part would be slow."""
    return np.concatenate([_turning_back(parts), _sharing_edges(parts), _starting_along_another(parts)])


def _turning_back(parts: "Parts") -> Ints:
    """Return the parts that make a U-turn and then run back over themselves."""
    x, y = np.diff(parts.track.map_xy, axis=0).T
    turns = 1 + np.flatnonzero(x[:-1] * x[1:] + y[:-1] * y[1:] < 0).astype(float)
    before, after = (parts.map_xy(parts.moved(turns, by_m)) for by_m in (-_SHORTEST_COPY_M, _SHORTEST_COPY_M))
    back = np.hypot(*(before - after).T) <= SAME_PIPE_M
    return parts.part_at(turns[back & (np.hypot(*(before - parts.map_xy(turns)).T) > SAME_PIPE_M)])


def _sharing_edges(parts: "Parts") -> Ints:
    """Return the parts that have a long run of edges which also occur elsewhere in the layer."""
    # Reduce each edge's middle to one number, x + pi y, to sort by. Two may be equal by chance, but not a whole run.
    vertex = parts.track.map_xy @ np.array([1, np.pi])
    middle = vertex[:-1] + vertex[1:]
    order = np.argsort(middle)
    same = np.flatnonzero(np.diff(middle[order]) < 1e-5)
    shared = np.zeros(len(middle), dtype=bool)
    shared[order[same]] = shared[order[same + 1]] = True
    return parts.part[:-1][_long_runs(parts, shared & parts.track.joined)]


def _starting_along_another(parts: "Parts") -> Ints:
    """Return the parts that lie on another part a short way in from an end, and those other parts."""
    if len(parts.feature) == 1:
        return np.zeros(0, dtype=np.intp)
    ends = np.flatnonzero(np.repeat(parts.length_m > _SHORTEST_COPY_M, 2))
    near = parts.track.near(parts.map_xy(parts.inward(ends, _SHORTEST_COPY_M)), _RETRACED_M)
    pairs = np.array([ends[near.point] // 2, parts.part[near.edge]])
    return pairs[:, pairs[0] != pairs[1]].ravel()
