"""Choosing the one way through a layer's parts that is the route, or saying why there is none."""

from itertools import pairwise

import numpy as np

from valveplan._arrays import Floats
from valveplan._errors import InputError
from valveplan._inputs.formats.vectors.layer import selections
from valveplan._inputs.provenance import Log
from valveplan._inputs.route.gaps import narrowest_gaps
from valveplan._inputs.route.joints import TOUCH_M, Reading
from valveplan._inputs.route.network import Branch, Network, positions_along
from valveplan._inputs.route.parts import SAME_PIPE_M, Parts
from valveplan._units import counted, km, listed

_STATION_PIPING_M = 500.0
_AT_AN_END_M = 100.0


def merge(parts: Parts, snap_m: float, start: float | None, end: float | None, log: Log) -> Floats:
    """The positions of the route's vertices in order: end to end, or from `start` to `end`."""
    stops = [stop for stop in (start, end) if stop is not None]
    network, way, notes = _resolve(parts, snap_m, stops)
    if stops:
        way = _between(network, way, start, end, snap_m)
    joints = [(network.graph[a][b].get("gap_m", 0), a) for a, b in pairwise(way)]
    if gaps := [joint for joint in joints if joint[0] > TOUCH_M]:
        gap_m, position = max(gaps)
        log.warn(
            f"{parts.layer.name}: closed gaps or overshoots between parts at {counted(len(gaps), 'place')}; "
            f"the widest is {gap_m:.1f} m, at {parts.place(position)}."
        )
    for note in notes:
        log.warn(f"{parts.layer.name}: {note}")
    return positions_along(network.spans(way))


def _resolve(parts: Parts, snap_m: float, stops: list[float]) -> tuple[Network, list[float], list[str]]:
    refusals = []
    for reading in (Reading.PLAIN, Reading.CROSSINGS):
        network = Network(parts, snap_m, reading, stops)
        try:
            return network, *_single_line(network, snap_m, stops)
        except InputError as refusal:
            refusals.append(refusal)
    if len(stops) < 2:
        raise refusals[0]
    note = "the layer is not one single line, so the shortest way from --start to --end is taken."
    return Network(parts, snap_m, Reading.NETWORK, stops), [], [note]


def _between(
    network: Network, whole: list[float], start: float | None, end: float | None, snap_m: float
) -> list[float]:
    # A lone --start at the route's digitised end means the whole route, from there; likewise --end.
    def other_end(stop: float | None, usual: float, opposite: float) -> float:
        xy = network.parts.map_xy(np.array([stop, usual]))
        return usual if np.hypot(*(xy[0] - xy[1])) > _AT_AN_END_M else opposite

    first = other_end(end, whole[0], whole[-1]) if start is None else start
    last = other_end(start, whole[-1], whole[0]) if end is None else end
    way = network.way(first, last)
    if way is None:
        raise _apart(network, snap_m, "No pipe connects --start to --end.")
    if not network.spans(way):
        raise InputError("--start and --end fall on the same place of the route. Give two different places.")
    return way


def _single_line(network: Network, snap_m: float, stops: list[float]) -> tuple[list[float], list[str]]:
    """The way from end to end and notes on it, where all else is station piping."""
    parts = network.parts
    (_, nodes), *others = pieces = network.pieces()
    if len(stops) == 2:  # They say which pipeline is meant, so that others are no concern.
        nodes, others = next(piece for _, piece in pieces if stops[0] in piece), []
    way = network.end_to_end(nodes)
    if not network.spans(way):
        raise _apart(network, snap_m, "")
    for _ in range(2):
        way = _unfolded(network, way, snap_m)[::-1]
    route = parts.track.through(positions_along(network.spans(way)))
    left_out = [branch for branch in network.branches(way) if branch.length_m > snap_m]

    for length_m, piece in others:
        position, distance_m = route.nearest(parts.track.lonlat_at(np.array(sorted(piece))))
        beside = (position > 0) & (position < len(route.joined)) & (distance_m < _STATION_PIPING_M)
        if length_m >= _STATION_PIPING_M or not beside.all():
            raise _apart(network, snap_m, "")
        left_out.append(Branch(length_m, min(piece), max(piece), []))

    for branch in left_out:
        if branch.length_m >= _STATION_PIPING_M:
            vertices = positions_along(branch.spans)
            if route.nearest(parts.track.lonlat_at(vertices))[1].max() > SAME_PIPE_M:
                raise _forked(network, way, branch)
    ends = parts.map_xy(np.array([way[0], way[-1]]))
    if np.hypot(*(ends[0] - ends[1])) <= snap_m and route.measure_m[-1] > _STATION_PIPING_M and len(nodes) > 2:
        raise InputError(
            f"{parts.layer.name} forms a ring, which has no ends. Give two places on it, such as "
            f"--start {parts.place(way[0])}, with --end; the shorter way between them is planned."
        )

    notes = [
        f"the route crosses itself at {parts.place(at)}, and is followed straight on."
        for at in network.joints.crossings
    ]
    if left_out:
        places = (f"{b.length_m:,.0f} m at {parts.place(b.fork)}" for b in sorted(left_out, reverse=True))
        notes.append(
            f"left out stubs, loops or parallel pieces at {counted(len(left_out), 'place')}: {listed(places, 5, '; ')}."
        )
    return way, notes


def _unfolded(network: Network, way: list[float], snap_m: float) -> list[float]:
    """The way without a last piece that is joined on at a U-turn and only runs back beside it.

    That is a parallel pipe, which the search for the farthest ends would add to the route's length.
    """
    steps = [network.graph[a][b] for a, b in pairwise(way)]
    along_m = np.append(0, np.cumsum([step["weight"] for step in steps]))
    route = network.parts.track.through(positions_along(network.spans(way)))
    width_m = max(snap_m, SAME_PIPE_M)
    for joint in (index for index, step in enumerate(steps) if "gap_m" in step):
        turn_m, tail_m = along_m[joint : joint + 2].mean(), along_m[-1] - along_m[joint + 1]
        if 2 * width_m < tail_m <= turn_m + width_m:
            away_m = np.linspace(0, tail_m, 20)
            out, back = (
                np.column_stack([np.interp(turn_m + sign * away_m, route.measure_m, v) for v in route.map_xy.T])
                for sign in (-1, 1)
            )
            if np.hypot(*(out - back).T).max() <= 1.5 * width_m:
                return way[: joint + 1]
    return way


def _forked(network: Network, way: list[float], branch: Branch) -> InputError:
    parts = network.parts
    stub = network.graph.degree[branch.tip] == 1
    what = "a branch" if stub else "a ring or loop"
    return InputError(
        f"{parts.layer.name} has {what} of {km(branch.length_m)}, which forks at {parts.place(branch.fork)}"
        f"{f' and ends at {parts.place(branch.tip)}' if stub else ''}. Say which way to plan, such as "
        f"--start {parts.place(way[0])} --end {parts.place(way[-1])}. {selections(parts.layer)}".strip()
    )


def _apart(network: Network, snap_m: float, lead: str) -> InputError:
    parts = network.parts
    pieces = network.pieces()
    gaps = narrowest_gaps(parts, [nodes for _, nodes in pieces])
    way = network.end_to_end(pieces[0][1])
    places = listed((f"{gap_m:,.1f} m at {parts.place(position)}" for gap_m, position in gaps), 20, "; ")
    return InputError(
        f"{lead} {parts.layer.name} is in {len(pieces):,} separate pieces, with gaps wider than --snap "
        f"({snap_m:g} m): {places}. If it is one pipeline, mend it or raise --snap. To plan only its longest "
        f"piece, give --start {parts.place(way[0])} --end {parts.place(way[-1])}. {selections(parts.layer)}".strip()
    )
