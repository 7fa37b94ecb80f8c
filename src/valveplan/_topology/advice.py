"""Build the errors that say why a layer is not one line. Each suggests options that work when they are pasted.

A *piece* is a set of connected pipe, and a *way* is a path through it. *Stops* are the places given with --start and
--end. The *snap* distance (--snap) is the widest gap that is closed.
"""

import math
from bisect import bisect_left

import numpy as np
import shapely

from valveplan._errors import InputError
from valveplan._geo.crs import place
from valveplan._read.vectors.layer import selections
from valveplan._topology.gaps import Gap, gaps_between
from valveplan._topology.joints import TOUCH_M, JoinRule
from valveplan._topology.network import Network
from valveplan._topology.parts import Parts
from valveplan._topology.single import NoSingleLine, SingleLine, single_line
from valveplan._units import km, listed, metres

_USE_NETWORK = "To plan all of it, use valveplan network"


def not_one_line_error(why: NoSingleLine) -> InputError:
    """Return the error for a layer that has a branch, a ring or separate pieces."""
    parts, branch = why.network.parts, why.branch
    network = Network(parts, why.network.snap_m, JoinRule.NETWORK)
    if len(network.pieces()) > 1 and (why.cause == "pieces" or len(why.network.pieces()) == 1):
        return disconnected_error(network)
    if branch is None:
        what = "forms a ring, which has no ends" if why.cause == "ring" else "is not one single line"
    elif why.network.graph.degree[branch.tip] == 1:
        what = (
            f"has a branch of {km(branch.length_m)}, which forks at {parts.place(branch.fork)} and ends at "
            f"{parts.place(branch.tip)}"
        )
    else:
        what = f"has a ring or loop of {km(branch.length_m)}, which forks at {parts.place(branch.fork)}"
    return InputError(
        f"{parts.layer.name} {what}. Say which way to plan, such as {_suggested_stops(network)}. {_USE_NETWORK}. "
        f"{selections(parts.layer)}".strip()
    )


def disconnected_error(network: Network, stops: list[float] | None = None) -> InputError:
    """Return the error for a layer in several pieces. If `stops` are given, they lie on different pieces."""
    parts = network.parts
    narrow, wide, crossings = gaps_between(network)
    sentences = ["No pipe connects --start to --end."] if stops else []
    sentences.append(f"{parts.layer.name} is in {len(network.pieces()):,} separate pieces.")
    if narrow:
        sentences.append(f"Its gaps are {_wider_than_snap(narrow, network.snap_m)}.")
    if wide:
        places = listed((f"{km(gap.size_m)} at {place(gap.lonlat)}" for gap in wide), separator="; ")
        sentences.append(f"It holds separate pipelines, which come no closer than {places}.")
    if crossings:
        places = listed((place(gap.lonlat) for gap in crossings), separator="; ")
        sentences.append(f"Pieces cross at {places}, with no joint, as neither ends there.")
    sentences.append(f"To plan only its longest piece, give {_suggested_stops(network)}.")
    if narrow:
        snaps_m = sorted({_rounded_up(gap.size_m) for gap in narrow})
        if cure := _snap_to_connect(parts, snaps_m, stops) if stops else _snap_to_close(parts, snaps_m[-1]):
            sentences.append(f"If the gaps are drawing errors, give {cure}.")
        sentences.append(f"{_USE_NETWORK}, with --snap {snaps_m[-1]:g} if the gaps are to be closed.")
    else:
        sentences.append(f"{_USE_NETWORK}.")
    return InputError(" ".join([*sentences, selections(parts.layer)]).strip())


def open_gaps_warning(name: str, gaps: list[Gap], snap_m: float) -> str:
    """Return the warning for a network whose lines stop at these gaps, which are listed widest first."""
    return (
        f"{name} has gaps that are {_wider_than_snap(gaps, snap_m)}. The pipe on each side is planned as a separate "
        f"line, with its own end valves. If the gaps are drawing errors, give --snap {_rounded_up(gaps[0].size_m):g} "
        "to close them."
    )


def crossing_warnings(name: str, crossings: list[str], junctions: list[str]) -> list[str]:
    """Return warnings that say how a network was read where two pipes cross and only one is split into features."""
    readings = (
        (crossings, "That is read as a crossing. If it is a junction, cut the other pipe there too."),
        (
            junctions,
            "That is read as a junction, because both have a vertex there and they also connect elsewhere. If they "
            "only cross, merge the two features that meet there.",
        ),
    )
    return [
        f"{name}: two pipes cross at {listed(dict.fromkeys(places), 5, '; ')}, where only one of them is cut into "
        f"separate features. {reading}"
        for places, reading in readings
        if places
    ]


def _wider_than_snap(gaps: list[Gap], snap_m: float) -> str:
    """Return a phrase that lists these gaps, and says that they are wider than the snap distance."""
    places = listed((f"{metres(gap.size_m, 1)} at {place(gap.lonlat)}" for gap in gaps), 20, "; ")
    return f"wider than the snap of {snap_m:g} m: {places}"


def _rounded_up(gap_m: float) -> float:
    """Return a snap distance a little wider than the gap, rounded up to two digits."""
    step_m = 10.0 ** max(math.floor(math.log10(max(gap_m, 1))) - 1, 0)
    return step_m * math.ceil(1.002 * (gap_m + TOUCH_M) / step_m)


def _snap_to_connect(parts: Parts, snaps_m: list[float], stops: list[float]) -> str | None:
    """Suggest the smallest of these snap distances that connects the stops, found by bisection."""
    least = bisect_left(
        snaps_m, True, key=lambda snap_m: bool(Network(parts, snap_m, JoinRule.NETWORK, stops).way(*stops))
    )
    return f"--snap {snaps_m[least]:g} as well" if least < len(snaps_m) else None


def _snap_to_close(parts: Parts, snap_m: float) -> str:
    """Suggest this snap distance, and --start and --end too if the layer is still not one line with it."""
    if isinstance(single_line(parts, snap_m, []), SingleLine):
        return f"--snap {snap_m:g} to close them"
    return f"--snap {snap_m:g} {_suggested_stops(Network(parts, snap_m, JoinRule.NETWORK))}"


def _suggested_stops(network: Network) -> str:
    """Suggest --start and --end for the longest piece, and say how much pipe they cover."""
    parts, (_, nodes) = network.parts, network.pieces()[0]
    way = network.end_to_end(nodes)
    places = np.array(sorted(nodes))
    xy = parts.map_xy(places)
    hull = shapely.get_coordinates(shapely.convex_hull(shapely.multipoints(xy)))
    apart_m = np.linalg.norm(hull[:, None] - hull, axis=2)
    # On twin pipes, the ends that are farthest apart along the pipe lie side by side. In that case, suggest the two
    # places that are farthest apart on the map instead.
    if np.hypot(*np.subtract(*parts.map_xy(np.array([way[0], way[-1]])))) < apart_m.max() / 2:
        corners = hull[list(np.unravel_index(apart_m.argmax(), apart_m.shape))]
        start, end = places[np.linalg.norm(corners[:, None] - xy, axis=2).argmin(axis=1)].tolist()
        way = network.as_digitised(network.way(start, end) or way)
    return (
        f"--start {parts.place(way[0])} --end {parts.place(way[-1])} "
        f"({km(network.length_m(way))} of {km(parts.track.measure_m[-1])})"
    )
