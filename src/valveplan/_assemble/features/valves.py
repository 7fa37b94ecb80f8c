"""Places the valves that a user lists on a line, by their chainages or their coordinates.

A *chainage* is a distance along the line from its start, and a *station* is the operator's own label for a place. A
file's *role* is the option that named it, such as "existing".
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import compress
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from valveplan._arrays import Bools, Floats
from valveplan._assemble.features.line_column import on_this_line
from valveplan._assemble.features.valve_fields import Valve, require_field, valves_of
from valveplan._assemble.features.valve_files import ValveFile, read_valve_file, with_chainage
from valveplan._assemble.line.places import extent, stations_to_chainages
from valveplan._assemble.line.survey import SAME_NODE_M, Survey, located
from valveplan._errors import InputError
from valveplan._geo.stationing import Stationing
from valveplan._log import Log
from valveplan._options.planning import PlanSettings
from valveplan._read.sources import Source, as_list
from valveplan._read.tables.chainage import has_exact_chainage, read_places, read_stations
from valveplan._read.tables.columns import CHAINAGE
from valveplan._units import METRES, counted, km, listed, metres

if TYPE_CHECKING:
    from valveplan._geo.route import Route

_OFF_ROUTE_M = 100.0  # A valve may lie this far from the route and still count as on it.
_DOUBLING_BACK_M = 50.0  # The extra length of route between two places that makes them separate passes. See `_passes`.
_ROUNDING_M = 10.0  # A milepost with two decimals is exact to within this.


class ListedValve(NamedTuple):
    """A valve as its file lists it, before it is placed on a line."""

    valve: Valve  # Its chainage is the file's own, or NaN.
    role: str
    lonlat: Floats  # NaN where the valve is placed by its chainage.
    label: str  # Its file and row, for messages.
    may_be_rounded: bool  # Whether its place comes from a milepost or the like, which may have been rounded.


def read_valve_files(
    sources: Mapping[str, Source], settings: PlanSettings, log: Log, *, on_map: bool = True
) -> list[ValveFile]:
    """Read the files of each role, and check that some file has the fields that the options name."""
    files = [read_valve_file(one, role, log, on_map=on_map) for role, some in sources.items() for one in as_list(some)]
    require_field(files, settings.closure_field, "--closure-field")
    require_field(files, settings.name_field, "--name-field")
    return files


def listed_valves(file: ValveFile, settings: PlanSettings, log: Log) -> list[ListedValve]:
    valves = valves_of(file, settings.closure_field, settings.name_field, log)
    return [
        ListedValve(valve, file.role, lonlat, label, file.may_be_rounded and bool(np.isnan(lonlat).any()))
        for valve, lonlat, label in zip(valves, file.lonlat, file.labels, strict=True)
    ]


def read_valves(
    sources: Mapping[str, Source], settings: PlanSettings, survey: Survey, log: Log
) -> dict[str, list[Valve]]:
    """Return the valves of a single line for each role, such as "existing", given each role's file or files."""
    found: dict[str, list[Valve]] = {role: [] for role in sources}
    for file in read_valve_files(sources, settings, log, on_map=survey.route is not None):
        found[file.role] += place_valves(listed_valves(_on_line(file, survey, log), settings, log), survey, log)
    return found


def _on_line(file: ValveFile, survey: Survey, log: Log) -> ValveFile:
    """Return the file's valves that belong to this line. Each has either a chainage or coordinates."""
    if file.labels and not file.by_chainage:
        file = _on_planned_pipe(file, survey, log)
    file = file.keep(on_this_line(file.table, survey.names, log, has_coordinates=not file.by_chainage), log)
    if not (file.labels and file.by_chainage):
        return file
    if survey.stationing is None:
        return _without_coordinates(with_chainage(file, log), survey, log)
    if has_exact_chainage(file.table):
        chainage_m = read_places(file.table, CHAINAGE, log).metres
        return _without_coordinates(replace(file, chainage_m=chainage_m), survey, log)
    return _by_station(file, survey, survey.stationing, log)


def _by_station(file: ValveFile, survey: Survey, stationing: Stationing, log: Log) -> ValveFile:
    """Place a table's valves by their stations. If only a part of the route is planned, leave out those beyond it."""
    near_m = np.full(len(file.labels), np.nan)
    if survey.route and len(rows := np.flatnonzero(~np.isnan(file.lonlat.sum(axis=1)))):
        positions, off_m = survey.route.track.nearest(file.lonlat[rows])
        near_m[rows] = np.where(off_m <= _OFF_ROUTE_M, survey.route.chainage_at(positions), np.nan)
    stations = read_stations(file.table, log, stationing.notation)
    chainage_m = stations_to_chainages(stations, stationing, file.table.where, near_m)
    file = replace(file, chainage_m=chainage_m, may_be_rounded=True)
    if survey.is_part:
        beyond = np.abs(chainage_m - np.clip(chainage_m, *survey.ends_m)) > _ROUNDING_M
        file = _without_unplanned(file, beyond, log)
    return _without_coordinates(file, survey, log, by_station=True)


def place_valves(valves: Sequence[ListedValve], survey: Survey, log: Log) -> list[Valve]:
    """Return the valves with their chainages on this line. A valve that has coordinates is placed by them."""
    chainage_m = np.array([each.valve.chainage_m for each in valves])
    lonlat = np.array([each.lonlat for each in valves]).reshape(-1, 2)
    if len(rows := np.flatnonzero(~np.isnan(lonlat).any(axis=1))):
        route = located(survey.route, f"--{valves[0].role}")
        labels = [valves[row].label for row in rows.tolist()]
        chainage_m[rows] = projected(route, lonlat[rows], chainage_m[rows], labels)
    return [
        each.valve._replace(chainage_m=_within_ends(each, at_m, survey, log))
        for each, at_m in zip(valves, chainage_m.tolist(), strict=True)
    ]


def _within_ends(valve: ListedValve, at_m: float, survey: Survey, log: Log) -> float:
    """Return the valve's chainage, after checking it against the ends of the line.

    A valve whose place is an end's milepost or kilometre post, rounded to two or three decimals, is moved to that end.
    Any other valve past an end is refused.
    """
    # Compare in the user's own numbering: in stations if the line has them, and otherwise in chainage.
    given_m, *posts_m = (survey.stationing.stations_m if survey.stationing else np.array)(
        np.array([at_m, *survey.ends_m])
    )
    for end_m, post_m in zip(survey.ends_m, posts_m, strict=True):
        rounded_m = [round(post_m / METRES[unit], digits) * METRES[unit] for unit in ("km", "mi") for digits in (2, 3)]
        is_rounded = abs(at_m - end_m) <= _ROUNDING_M and any(abs(given_m - m) < 1e-3 for m in rounded_m)
        if valve.may_be_rounded and abs(at_m - end_m) > SAME_NODE_M and is_rounded:
            away = metres(abs(at_m - end_m))
            log.warn(f"{valve.label} is taken as the valve at the end, {away} away, as its chainage seems rounded.")
            return end_m
    nearest_m = min(max(at_m, survey.ends_m[0]), survey.ends_m[1])
    if (past_m := abs(at_m - nearest_m)) <= SAME_NODE_M:
        return at_m
    name = survey.stationing.label if survey.stationing else km
    cure = "Check its place and unit, or delete it."
    if survey.stationing is None:
        cure += " If the table has the operator's own stations, give --start-station, --stations or --measure-unit."
    if past_m <= _OFF_ROUTE_M:  # A rounded milepost can leave a valve this far past an end.
        cure = f"It is {metres(past_m)} past an end. If it is that end's valve, put it at {name(nearest_m)}."
    raise InputError(f"{valve.label}: the valve at {name(at_m)} is off the line, which runs {extent(survey)}. {cure}")


def _without_coordinates(file: ValveFile, survey: Survey, log: Log, *, by_station: bool = False) -> ValveFile:
    """Drop a table's coordinates, so that its valves are placed by chainage.

    Warn if the coordinates, or the route's M values (its own measures), contradict the chainage.
    """
    noun = "station" if by_station else "chainage"
    if np.isnan(file.lonlat).all() and not by_station:
        survey.warn_of_reversal(file.name, log)
        if survey.route and not survey.stationing:
            from valveplan._assemble.line.measures import warn_of_measures

            warn_of_measures(file.name, survey.route, log)
    elif survey.route and file.labels:
        from valveplan._geo.crs import distances_m

        off_m = distances_m(file.lonlat, survey.route.lonlat(file.chainage_m))
        if len(rows := np.flatnonzero(off_m > _OFF_ROUTE_M)):
            worst = rows[off_m[rows].argmax()]
            log.warn(
                f"{file.name}: {noun} and coordinates disagree for {counted(len(rows), 'valve')}, at most by "
                f"{km(off_m[worst])} in {file.labels[worst].rpartition(', ')[2]}. The {noun} is used. To use "
                f"lon and lat instead, delete the {noun} column."
            )
    return replace(file, lonlat=np.full_like(file.lonlat, np.nan))


def _on_planned_pipe(file: ValveFile, survey: Survey, log: Log) -> ValveFile:
    """Leave out the valves that stand on pipe which is in the route's layer but is not being planned."""
    from valveplan._geo.track import is_on_other_pipe

    route = located(survey.route, f"--{file.role}")
    off_m = route.track.nearest(file.lonlat)[1]
    elsewhere = is_on_other_pipe(off_m, route.pipe.nearest(file.lonlat)[1] if route.pipe else off_m)
    away = elsewhere & (off_m > _OFF_ROUTE_M)
    if beside := list(compress(file.labels, elsewhere & ~away)):
        log.warn(
            f"Some valves stand on pipe that is not planned, but are within {_OFF_ROUTE_M:.0f} m of the route and so "
            f"counted on it: {counted(len(beside), 'valve')} ({listed(beside, 3, '; ')}). Delete any that closes only "
            "a branch."
        )
    return _without_unplanned(file, away, log)


def _without_unplanned(file: ValveFile, away: Bools, log: Log) -> ValveFile:
    """Leave out the valves that `away` marks as standing on pipe that is not planned, and warn of them."""
    if dropped := list(compress(file.labels, away)):
        count = counted(len(dropped), "valve")
        log.warn(f"These are left out, as their pipe is not planned: {count} ({listed(dropped, 3, '; ')}).")
    return file.keep(~away, log)


def projected(route: "Route", lonlat: Floats, own_m: Floats, labels: list[str]) -> Floats:
    """Return the chainage of the place on the route nearest to each point.

    `own_m` holds the chainages that the file gives, or NaN. They settle the choice where the route passes a point
    twice.
    """
    track = route.track
    positions, distances_m = track.nearest(lonlat)
    chainage_m = route.chainage_at(positions)
    xy = track.plane.forward(lonlat)
    for valve, label in enumerate(labels):
        if distances_m[valve] > _OFF_ROUTE_M:
            where = "from the route" if 0 < positions[valve] < len(track.joined) else "past an end of the planned line"
            raise InputError(
                f"{label}: the valve is {distances_m[valve]:,.0f} m {where}, and the most is "
                f"{_OFF_ROUTE_M:.0f} m. Move or delete it, and check its CRS and that longitude comes first."
            )
        near = track.near(xy[[valve]], _OFF_ROUTE_M + 1e-3)
        passes_m = _passes(route.chainage_at(near.position), near.distance_m)
        if np.isnan(own_m[valve]):
            if len(passes_m) > 1:
                raise InputError(
                    f"{label}: the route passes this valve more than once, at "
                    f"{' and '.join(map(km, sorted(passes_m)))}. Give it a chainage_m field to say which."
                )
            continue
        # The valve's own chainage is kept if it agrees with the point. Otherwise it only chooses between the places
        # where the route passes the point.
        off_m = np.hypot(*(route.map_xy(own_m[[valve]])[0] - xy[valve]))
        if off_m <= distances_m[valve] + 0.1 and route.chainage_m[0] <= own_m[valve] <= route.chainage_m[-1]:
            chainage_m[valve] = own_m[valve]
        else:
            chainage_m[valve] = passes_m[np.abs(np.array(passes_m) - own_m[valve]).argmin()]
    return chainage_m


def _passes(chainage_m: Floats, distance_m: Floats) -> list[float]:
    """Return the nearest chainage each time that the route passes a valve.

    Two places are on different passes if the route between them is much longer than the straight way through the valve.
    """
    passes: list[tuple[float, float]] = []
    for off_m, at_m in sorted(zip(distance_m.tolist(), chainage_m.tolist(), strict=True)):
        if all(abs(at_m - other_m) > 2 * (off_m + other_off_m) + _DOUBLING_BACK_M for other_off_m, other_m in passes):
            passes.append((off_m, at_m))
    return [at_m for _, at_m in passes]
