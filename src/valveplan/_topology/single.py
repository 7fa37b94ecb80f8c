"""Decide whether a layer is one single line, apart from short piping such as that inside a pump station.

A *piece* is a set of connected pipe. A *way* is a path through it, held as a list of positions among the layer's
vertices. *Stops* are the positions of --start and --end. *Twin pipes* are two pipes that run side by side.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from valveplan._topology.joints import JoinRule
from valveplan._topology.network import STATION_PIPING_M, Branch, Network, positions_along
from valveplan._topology.parts import Parts
from valveplan._topology.repeats import SAME_PIPE_M

TWIN_SPREAD = 0.05  # Twin pipes stay closer than this share of their length.


class SingleLine(NamedTuple):
    network: Network
    way: list[float]  # From end to end.
    left_out: list[Branch]


class NoSingleLine(NamedTuple):
    cause: str  # "pieces", "branch" or "ring".
    network: Network
    branch: Branch | None = None


def single_line(parts: Parts, snap_m: float, stops: list[float]) -> SingleLine | NoSingleLine:
    """Return the layer's one line, or the reason why it is not one.

    If the plain joints give no single line, try again as a route that is cut where it crosses itself.
    """
    plain = end_to_end(Network(parts, snap_m, JoinRule.PLAIN, stops), stops)
    if isinstance(plain, SingleLine):
        return plain
    crossing = end_to_end(Network(parts, snap_m, JoinRule.CROSSINGS, stops), stops)
    return crossing if isinstance(crossing, SingleLine) else plain


def end_to_end(network: Network, stops: list[float]) -> SingleLine | NoSingleLine:
    """Return the way from end to end of the network, or the reason why that leaves out too much pipe."""
    parts, snap_m = network.parts, network.snap_m
    (_, nodes), *others = pieces = network.pieces()
    if len(stops) == 2:  # The stops say which pipeline is meant, so the other pieces do not matter.
        nodes, others = next(piece for _, piece in pieces if stops[0] in piece), []
    way = network.end_to_end(nodes)
    if not network.spans(way) or any(length_m >= STATION_PIPING_M for length_m, _ in others):
        return NoSingleLine("pieces", network)
    for _ in range(2):  # Trim each end in turn.
        way = _without_return_leg(network, way)[::-1]
    route = parts.track.through(positions_along(network.spans(way)))
    left_out = [branch for branch in network.branches(way) if branch.length_m > snap_m]

    # A short separate piece may be left out only if it lies beside the route, and not past its ends.
    for length_m, piece in others:
        position, distance_m = route.nearest(parts.track.lonlat_at(np.array(sorted(piece))))
        if not ((position > 0) & (position < len(route.joined)) & (distance_m < STATION_PIPING_M)).all():
            return NoSingleLine("pieces", network)
        left_out.append(Branch(length_m, min(piece), max(piece), []))

    # A long branch may be left out only if it merely repeats the route.
    for branch in left_out:
        if branch.length_m >= STATION_PIPING_M:
            vertices = positions_along(branch.spans)
            if route.nearest(parts.track.lonlat_at(vertices))[1].max() > SAME_PIPE_M:
                return NoSingleLine("branch", network, branch)
    ends = parts.map_xy(np.array([way[0], way[-1]]))
    if np.hypot(*(ends[0] - ends[1])) <= snap_m and route.measure_m[-1] > STATION_PIPING_M and len(nodes) > 2:
        return NoSingleLine("ring", network)
    return SingleLine(network, way, left_out)


def _without_return_leg(network: Network, way: list[float]) -> list[float]:
    """Drop a last piece of the way that is joined on at a U-turn and only runs back beside it.

    That is a parallel pipe, which the search for the farthest ends would add to the route's length. If it runs all the
    way back, the two are twin pipes, and they may lie farther apart.
    """
    steps = [network.graph[a][b] for a, b in pairwise(way)]
    along_m = np.append(0, np.cumsum([step["weight"] for step in steps]))
    joints = np.flatnonzero(["gap_m" in step for step in steps])
    # For each joint, these are the lengths of the way before it and after it.
    turn_m, tail_m = (along_m[joints] + along_m[joints + 1]) / 2, along_m[-1] - along_m[joints + 1]
    route = network.parts.track.through(positions_along(network.spans(way)))
    width_m = max(network.snap_m, SAME_PIPE_M)
    # A fold runs back close beside the way. A twin runs back all the way to the start.
    folds = (2 * width_m < tail_m) & (tail_m <= turn_m + width_m)
    twins = (tail_m >= STATION_PIPING_M) & (np.abs(turn_m - tail_m) <= TWIN_SPREAD * tail_m)
    if (folds | twins).any():
        spread_m = route.spread_m(turn_m, np.minimum(tail_m, turn_m + width_m))
        folds = (folds & (spread_m <= 1.5 * width_m)) | (twins & (spread_m <= TWIN_SPREAD * tail_m))
    return way[: joints[folds][0] + 1] if folds.any() else way
