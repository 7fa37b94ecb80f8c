"""Merge a layer's parts into one route, and warn of gaps that were closed and pipe that was left out.

A *part* is one line string of the layer. A *position* is a fractional index into the vertices of all the parts, and a
*way* is a path through them, held as a list of positions. *Stops* are the positions of --start and --end.
"""

from itertools import pairwise

import numpy as np

from valveplan._arrays import Floats
from valveplan._errors import InputError
from valveplan._log import Log
from valveplan._topology.advice import disconnected_error, not_one_line_error
from valveplan._topology.joints import TOUCH_M, JoinRule
from valveplan._topology.network import STATION_PIPING_M, Network, positions_along
from valveplan._topology.parts import Parts
from valveplan._topology.single import NoSingleLine, SingleLine, single_line
from valveplan._units import counted, km, listed, metres

_AT_AN_END_M = 100.0  # A stop this close to an end of the route stands for that end.


def merge(parts: Parts, snap_m: float, start: float | None, end: float | None, log: Log) -> Floats:
    """Return the positions of the route's vertices in order, from end to end or from `start` to `end`."""
    stops = [stop for stop in (start, end) if stop is not None]
    line = single_line(parts, snap_m, stops)
    if len(stops) == 2:
        network, way, notes = _shortest(line, stops)
    elif isinstance(line, NoSingleLine):
        raise not_one_line_error(line)
    else:
        network, way, notes = line.network, _from_or_to(line, start, end) if stops else line.way, _notes(line)
    if not network.spans(way):
        raise InputError("--start and --end fall on the same place of the route. Give two different places.")
    if gaps := [(gap_m, a) for a, b in pairwise(way) if (gap_m := network.graph[a][b].get("gap_m", 0)) > TOUCH_M]:
        gap_m, position = max(gaps)
        notes.insert(0, closed_gaps(len(gaps), gap_m, parts.place(position)))
    if parts.retraced_m:
        notes.append(f"{km(parts.retraced_m)} of it is drawn over other pipe, and counts once.")
    for note in notes:
        log.warn(f"{parts.layer.name}: {note}")
    return positions_along(network.spans(way))


def closed_gaps(count: int, widest_m: float, place: str) -> str:
    """Return the warning about gaps that were closed."""
    return (
        f"closed gaps or overshoots between parts at {counted(count, 'place')}; "
        f"the widest is {metres(widest_m, 1)}, at {place}."
    )


def _from_or_to(line: SingleLine, start: float | None, end: float | None) -> list[float]:
    """Return the way when only one of --start and --end is given.

    A lone --start at the route's digitised end means the whole route, run backward. A lone --end works likewise.
    """
    network, (first, *_, last), _ = line
    if start is not None:
        first, last = start, first if _are_close(network.parts, start, last) else last
    elif end is not None:
        first, last = last if _are_close(network.parts, end, first) else first, end
    if (way := network.way(first, last)) is None:
        raise disconnected_error(network, [first, last])
    return way


def _shortest(line: SingleLine | NoSingleLine, stops: list[float]) -> tuple[Network, list[float], list[str]]:
    """Return the network, the way between two stops, and the warnings about that way.

    The way along the layer's single line is preferred, if there is one. It gives way only to a real short cut.
    """
    parts, snap_m = line.network.parts, line.network.snap_m
    network = Network(parts, snap_m, JoinRule.NETWORK, stops)
    way = network.way(*stops)
    if (
        isinstance(line, SingleLine)
        and (along := line.network.way(*stops))
        and (way is None or not _is_short_cut(network, way, line.network, along) or _is_whole_route(line, stops))
    ):
        notes = _notes(line)
        if len(line.network.pieces()) > 1:
            notes.append(f"--start and --end leave out its other pieces: {_length_planned(line.network, along)}")
        return line.network, along, notes
    if way is None:
        raise disconnected_error(network, stops)
    note = "the layer is not one single line, so the shortest way from --start to --end is taken"
    return network, way, [f"{note}: {_length_planned(network, way)}"]


def _is_short_cut(network: Network, way: list[float], single: Network, along: list[float]) -> bool:
    """Return whether `way` is really shorter than `along`, and does not merely cut the corner at a joint.

    `along` is the way through `single`, the layer read as one line. A saving of up to twice the snap distance counts
    only if `way` also uses a long stretch of other pipe.
    """
    saved_m = single.length_m(along) - network.length_m(way)
    if saved_m <= TOUCH_M or saved_m > 2 * network.snap_m:
        return saved_m > TOUCH_M
    own, usual = [positions_along(spans).astype(np.intp) for spans in (network.spans(way), single.spans(along))]
    return bool(np.append(network.parts.track.edge_m, 0)[np.setdiff1d(own, usual)].sum() >= STATION_PIPING_M)


def _is_whole_route(line: SingleLine, stops: list[float]) -> bool:
    """Return whether the stops are the two ends of a route that crosses itself, and so mean all of it.

    GIS software often cuts both passes at such a crossing, which makes it look like a short cut.
    """
    parts, joints, ends = line.network.parts, line.network.joints, (line.way[0], line.way[-1])
    at_ends = all(any(_are_close(parts, stop, end) for stop in stops) for end in ends)
    return at_ends and bool(joints.crossings) and not joints.overpasses


def _are_close(parts: Parts, one: float, other: float) -> bool:
    return bool(np.hypot(*np.subtract(*parts.map_xy(np.array([one, other])))) <= _AT_AN_END_M)


def _length_planned(network: Network, way: list[float]) -> str:
    """Return the sentences that say how much of the layer's pipe is planned."""
    return (
        f"planned {km(network.length_m(way))} of {km(network.parts.track.measure_m[-1])}. "
        "To plan all of it, use valveplan network."
    )


def _notes(line: SingleLine) -> list[str]:
    """Return the warnings about a single line: where it crosses itself, and which pipe was left out."""
    parts, joints = line.network.parts, line.network.joints
    notes = [
        f"the route crosses itself at {parts.place(at)}, and is followed straight on."
        for at in joints.crossings + joints.overpasses
    ]
    if left_out := sorted(line.left_out, reverse=True):
        places = listed((f"{metres(branch.length_m)} at {parts.place(branch.fork)}" for branch in left_out), 5, "; ")
        notes.append(f"left out stubs, loops or parallel pieces at {counted(len(left_out), 'place')}: {places}.")
    return notes
