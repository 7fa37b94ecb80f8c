"""Read a network's layer as named lines that are planned separately, and account for every metre of its pipe.

A *way* is the path of one line through the layer's parts. A *stub* is pipe that is too short to plan as a line, and a
*repeat* is pipe that the layer draws twice. A *group* is the features that share a value of the --by field.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import count, pairwise

import numpy as np

from valveplan._arrays import Floats, Ints
from valveplan._assemble.line.attributes import attributes
from valveplan._assemble.line.centreline import count_features, survey_along
from valveplan._assemble.line.dem import Dem
from valveplan._assemble.line.fields import note_unused_fields
from valveplan._assemble.line.network_flow import Flows
from valveplan._assemble.line.network_groups import groups, warn_of_fused_pipelines
from valveplan._assemble.line.pipe_status import warn_of_pipe_out_of_service
from valveplan._assemble.line.survey import Survey
from valveplan._errors import InputError
from valveplan._geo.crs import distances_m
from valveplan._geo.track import ON_PIPE_M, Track, is_on_other_pipe
from valveplan._log import Log
from valveplan._options.line import LineSettings
from valveplan._read.sources import Source
from valveplan._read.vectors.datasets import LINES
from valveplan._read.vectors.layer import Layer, read_layer
from valveplan._topology.advice import crossing_warnings, open_gaps_warning
from valveplan._topology.gaps import near_misses
from valveplan._topology.joints import TOUCH_M, JoinRule
from valveplan._topology.merge import closed_gaps
from valveplan._topology.network import STATION_PIPING_M, Network, positions_along
from valveplan._topology.parts import Parts, features_of, read_parts
from valveplan._topology.repeats import SAME_PIPE_M
from valveplan._topology.split import ROLES, Way, split
from valveplan._units import km, metres
from valveplan._vocabulary import PRODUCT, PRODUCTS

# These stand in for a line's index, for a place on a stub and for a place far from all pipe.
ON_LEFT_OUT_PIPE, OFF_THE_PIPE = -1, -2


@dataclass(frozen=True, eq=False)
class NetworkLine:
    """One line of a network. It holds only its own vertices and features, so it is cheap to send to a worker."""

    name: str
    role: str  # Whether it is a trunk, a lateral or a loop.
    length_m: float
    parts: Parts
    product_field: str | None
    flow: str | None = None  # "forward" is toward higher chainage. It is None where the flow is unknown.

    def survey(self, options: LineSettings, dem: Dem | None, log: Log) -> Survey:
        """Return the line's survey, without HCAs or water. An InputError from here concerns only this line."""
        # Work on a copy of the track, so that the arrays which it caches are not kept.
        line = replace(self.parts, track=replace(self.parts.track))
        survey = survey_along(line, options, lambda: dem, log)
        return replace(survey, product=self._product(self.product_field)) if self.product_field else survey

    def _product(self, field: str) -> str:
        layer, rows = self.parts.layer, np.unique(self.parts.feature).tolist()
        cells = layer.values(field, "--product-field")
        codes = PRODUCT.read(
            [cells[row] for row in rows], lambda k: f"{layer.name}, feature {layer.fields.index[rows[k]]}, {field}"
        )
        if len(set(codes)) > 1:
            raise InputError(
                f"{layer.name}: {field} gives one line both {' and '.join(PRODUCTS)}. Correct it, or keep the "
                f"pipelines apart with --by {field}."
            )
        return PRODUCTS[codes[0]]


@dataclass(frozen=True, eq=False)
class NetworkLines:
    """The lines of a network. The lengths balance: in_file_m + bridged_m = the lines' lengths + left_out_m."""

    lines: list[NetworkLine]
    in_file_m: float  # All that is drawn, repeats included.
    left_out_m: float  # Stubs and repeats.
    bridged_m: float  # The gaps that the lines run across.
    left_out: list[Track]  # The stubs of each group.

    def lines_under(self, lonlat: Floats, named: Ints | None = None) -> Ints:
        """Return the index of the line that each place stands on, or ON_LEFT_OUT_PIPE, or OFF_THE_PIPE.

        A place belongs to the line that is `named` for it, if that passes by, and otherwise to the nearest line. At a
        junction, a line that ends there is preferred, and a branch is preferred to a trunk.
        """
        # The line with the lowest claim gets a place. A claim is the distance to the line, less a bonus at its ends.
        found, claim_m = np.full(len(lonlat), OFF_THE_PIPE), np.full(len(lonlat), np.inf)
        line_m = claim_m.copy()
        for number, line in enumerate(self.lines):
            places, off_m, from_end_m = _near(line.parts.track, lonlat)
            at_end = from_end_m <= off_m + SAME_PIPE_M
            own_m = off_m - SAME_PIPE_M * at_end * (1 if line.role == "trunk" else 2)
            if named is not None:
                own_m[named[places] == number] = -np.inf
            wins = own_m < claim_m[places]
            found[places[wins]], claim_m[places[wins]] = number, own_m[wins]
            line_m[places] = np.minimum(line_m[places], off_m)
        for track in self.left_out:
            places, off_m, _ = _near(track, lonlat)
            found[places[is_on_other_pipe(line_m[places], off_m) & (claim_m[places] > -np.inf)]] = ON_LEFT_OUT_PIPE
        return found


def _near(track: Track, lonlat: Floats) -> tuple[Ints, Floats, Floats]:
    """Return the places that stand on a track, their distances from it, and their distances from its nearer end."""
    track = replace(track)  # Work on a copy, so that its large spatial index is not kept.
    xy = track.plane.forward(lonlat)
    low, high = track.map_xy.min(axis=0) - 2 * ON_PIPE_M, track.map_xy.max(axis=0) + 2 * ON_PIPE_M
    places = np.flatnonzero(((low <= xy) & (xy <= high)).all(axis=1))
    off_m = track.nearest(lonlat[places])[1] if len(places) else np.zeros(0)
    places, off_m = places[off_m <= ON_PIPE_M], off_m[off_m <= ON_PIPE_M]
    first_m, last_m = (distances_m(lonlat[places], track.lonlat[np.full(len(places), end)]) for end in (0, -1))
    return places, off_m, np.minimum(first_m, last_m)


def read_network_lines(
    source: Source,
    options: LineSettings,
    by: str | None,
    product_field: str | None,
    log: Log,
    flow_field: str | None = None,
) -> NetworkLines:
    """Read a layer and split it into lines.

    The lines are sorted by the name of their --by group, then as trunks, laterals and loops, then longest first.
    """
    layer = read_layer(source, "route", (LINES,), log, where=options.where)
    _check_fields(layer, options, product_field)
    lines: list[NetworkLine] = []
    flows = Flows(layer, flow_field) if flow_field else None
    stubs, gaps, open_gaps, used = [], [], [], set()
    crossings: list[str] = []
    crossroads: list[str] = []
    in_file_m = left_out_m = bridged_m = log.in_file_m = 0.0
    for group, rows in groups(layer, by, options.snap_m, log):
        parts = read_parts(features_of(layer, rows))
        network = Network(parts, options.snap_m, JoinRule.LINES)
        ways = split(network)
        gaps += [(gap_m, parts.place(at)) for at, _, gap_m in network.joints.found if gap_m > TOUCH_M]
        open_gaps += near_misses(network, [at for way in ways for at in (way.spans[0][0], way.spans[-1][1])])
        crossings += map(parts.place, network.joints.overpasses)
        crossroads += map(parts.place, network.joints.crossroads)
        unused = _unused(parts, ways)
        stubs += [unused] if unused else []
        log.in_file_m += float(parts.track.measure_m[-1])
        in_file_m += float(parts.track.measure_m[-1]) + parts.repeated_m
        left_out_m += parts.repeated_m + (float(unused.measure_m[-1]) if unused else 0.0)
        bridged_m += _bridged_m(parts, ways)
        for name, way in _named(group, parts, ways):
            line = parts.along(positions_along(way.spans))
            used.update(rows[line.feature[line.part]].tolist())
            length_m = float(line.track.measure_m[-1])
            flow = flows.of_line(name, parts, rows, way.spans) if flows else None
            lines.append(NetworkLine(name, way.role, length_m, line.alone(), product_field, flow))
    if not lines:
        raise InputError(
            f"{layer.name} has no line of {metres(STATION_PIPING_M)} or more, in {km(in_file_m)} of pipe. Check its "
            "CRS, --by and --snap, or use valveplan plan."
        )
    count_features(layer, len(used), log)
    note_unused_fields(layer, options, log, by, product_field, flow_field)
    if gaps:
        log.warn(f"{layer.name}: {closed_gaps(len(gaps), *max(gaps))}")
    if open_gaps:
        log.warn(open_gaps_warning(layer.name, sorted(open_gaps, key=lambda gap: -gap.size_m), options.snap_m))
    for warning in crossing_warnings(layer.name, crossings, crossroads):
        log.warn(warning)
    warn_of_pipe_out_of_service(layer, [line.parts for line in lines], options.where, log)
    if by is None:
        warn_of_fused_pipelines(layer, [(line.name, line.parts) for line in lines], log)
    if flows:
        flows.warn(log)
    return NetworkLines(
        _with_unique_names(lines), float(in_file_m), float(left_out_m), bridged_m, [replace(track) for track in stubs]
    )


def _check_fields(layer: Layer, options: LineSettings, product_field: str | None) -> None:
    """Check the options and fields once, so that a fault in them is not reported for every line."""
    if product_field and options.product:
        raise InputError("Give --product or --product-field, not both.")
    if product_field:
        layer.values(product_field, "--product-field")
    for attribute in attributes(options):
        if attribute.field is None:
            attribute.constant()
        else:
            layer.values(attribute.field, f"{attribute.option}-field")


def _named(group: str, parts: Parts, ways: list[Way]) -> Iterator[tuple[str, Way]]:
    """Name each way. Ways are numbered by length, so that the order of the features does not matter."""
    for role in ROLES:
        own = sorted((way for way in ways if way.role == role), key=lambda way: -parts.pipe_m(way.spans))
        for number, way in enumerate(own, 1):
            yield (group if group and len(ways) == 1 else f"{group} {role} {number}".lstrip()), way


def _with_unique_names(lines: Sequence[NetworkLine]) -> list[NetworkLine]:
    """Number any repeated names. A group may be named like a line of another group, as "Main lateral 1" is."""
    named: dict[str, NetworkLine] = {}
    for line in lines:
        names = (line.name if number == 1 else f"{line.name} ({number})" for number in count(1))
        name = next(name for name in names if name not in named)
        named[name] = replace(line, name=name)
    return list(named.values())


def _bridged_m(parts: Parts, ways: list[Way]) -> float:
    """Return the total length of the gaps that the ways run across."""
    steps = np.array([(one[1], other[0]) for way in ways for one, other in pairwise(way.spans)]).reshape(-1, 2)
    return float(distances_m(*map(parts.track.lonlat_at, steps.T)).sum())


def _unused(parts: Parts, ways: list[Way]) -> Track | None:
    """Return the pipe that lies on no way, or None if there is none."""
    taken = np.sort(np.array([span for way in ways for span in way.spans]).reshape(-1, 2))
    # Cut the pipe at the ends of all parts and spans. A piece is unused if it lies within one part and starts no span.
    cuts = np.union1d(parts.ends, taken)
    unused = (np.diff(parts.part_at(cuts)) == 0) & ~np.isin(cuts[:-1], taken[:, 0])
    pieces = [positions_along([span]) for span in np.column_stack([cuts[:-1], cuts[1:]])[unused].tolist()]
    if not pieces:
        return None
    piece = np.repeat(np.arange(len(pieces)), [len(positions) for positions in pieces])
    return replace(parts.track.through(np.concatenate(pieces)), joined=np.diff(piece) == 0)
