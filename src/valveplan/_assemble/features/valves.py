"""Given valves, from points or a table, as chainages."""

from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import compress
from typing import TYPE_CHECKING

import numpy as np

from valveplan._arrays import Bools, Floats
from valveplan._assemble.line.survey import SAME_NODE_M, Survey, located
from valveplan._errors import InputError
from valveplan._log import Log
from valveplan._read.sources import Source, is_path, is_table
from valveplan._read.tables.chainage import read_chainage
from valveplan._read.tables.columns import CHAINAGE, LAT, LON, column
from valveplan._read.tables.table import Table, read_table
from valveplan._units import METRES, counted, km, listed, metres, stretch
from valveplan._vocabulary import key

if TYPE_CHECKING:
    from valveplan._geo.route import Route
    from valveplan._read.vectors.layer import Layer

_KIND = column("kind")
_OFF_ROUTE_M = 100.0
_DOUBLING_BACK_M = 50.0


@dataclass(frozen=True, eq=False)
class ValveFile:
    """The rows of one file, placed on the line."""

    name: str
    chainage_m: Floats
    labels: list[str]  # Where each row is, for messages.
    columns: dict[str, list[str]]
    may_be_rounded: bool = False  # As mileposts are, and a column named chainage_m is not.


def read_valves(source: Source, role: str, survey: Survey, log: Log) -> ValveFile:
    file = (_from_table if is_table(source, role) else _from_points)(source, role, survey, log)
    return replace(file, chainage_m=on_line(file.labels, file.chainage_m, file.may_be_rounded, survey, log))


def on_line(labels: list[str], chainage_m: Floats, may_be_rounded: bool | Bools, survey: Survey, log: Log) -> Floats:
    """An end's milepost or kilometre post, rounded as we print it, means that end. A valve past one is refused."""
    chainage_m = chainage_m.copy()
    for end_m in survey.ends_m:
        rounded_m = [round(end_m / METRES[unit], digits) * METRES[unit] for unit in ("km", "mi") for digits in (2, 3)]
        at_end = may_be_rounded & (np.abs(chainage_m[:, None] - rounded_m) < 1e-3).any(axis=1)
        for row in np.flatnonzero(at_end & (np.abs(chainage_m - end_m) > SAME_NODE_M)).tolist():
            away = metres(abs(chainage_m[row] - end_m))
            log.warn(f"{labels[row]} is taken as the valve at the end, {away} away, as its chainage seems rounded.")
            chainage_m[row] = end_m
    _check_on_line(labels, chainage_m, survey)
    return chainage_m


def _check_on_line(labels: list[str], chainage_m: Floats, survey: Survey) -> None:
    start_m, end_m = survey.ends_m
    for label, at_m in zip(labels, chainage_m.tolist(), strict=True):
        if not start_m - SAME_NODE_M <= at_m <= end_m + SAME_NODE_M:
            nearest_m = min(max(at_m, start_m), end_m)
            cure = "Check its chainage and unit, or delete it."
            if (past_m := abs(at_m - nearest_m)) <= _OFF_ROUTE_M:  # As a rounded milepost leaves it.
                cure = f"It is {metres(past_m)} past an end. If it is that end's valve, put it at {km(nearest_m)}."
            ends = stretch(start_m, end_m)
            raise InputError(f"{label}: the valve at {km(at_m)} is off the line, which runs {ends}. {cure}")


def read_rows(source: Source, role: str, log: Log) -> tuple[ValveFile, Table]:
    """Of a table, with no chainages yet."""
    table = read_table(source, role, (CHAINAGE, LON, LAT, _KIND), log)
    labels = [f"{table.name}, row {number}" for number in table.row_numbers]
    columns = {name: [row[at].strip() for row in table.rows] for at, name in enumerate(table.header) if name}
    return ValveFile(table.name, np.full(len(labels), np.nan), labels, columns), table


def with_chainages(file: ValveFile, table: Table, log: Log) -> ValveFile:
    chainage_m, _ = read_chainage(table, log)
    return replace(
        file, chainage_m=chainage_m, may_be_rounded=key(table.header[table.place(CHAINAGE)]) != key(CHAINAGE.name)
    )


def has_only_places(table: Table) -> bool:
    return table.find(CHAINAGE) is None and table.has(LON)


def places_beside_chainages(table: Table) -> Floats:
    """Longitudes and latitudes; NaN where a row has none."""
    if not (table.has(LON) and table.has(LAT)):
        return np.full((len(table.rows), 2), np.nan)
    return np.column_stack([table.numbers(name, blank=np.nan) for name in (LON, LAT)])


def _from_table(source: Source, role: str, survey: Survey, log: Log) -> ValveFile:
    file, table = read_rows(source, role, log)
    if has_only_places(table):
        return _placed(located(survey.route, f"--{role}"), file, read_lonlat(table), role, log)
    file = with_chainages(file, table, log)
    if survey.route and table.has(LON):
        _check_places(table, file.chainage_m, survey.route, log)
    elif survey.route:
        from valveplan._assemble.line.measures import warn_of_measures

        warn_of_measures(table.name, survey.route, log)
    return file


def _check_places(table: Table, chainage_m: Floats, route: "Route", log: Log) -> None:
    from valveplan._geo.crs import distances_m

    off_m = distances_m(places_beside_chainages(table), route.lonlat(chainage_m))
    if len(rows := np.flatnonzero(off_m > _OFF_ROUTE_M)):
        log.warn(
            f"{table.name}: chainage and coordinates disagree for {counted(len(rows), 'valve')}, by "
            f"{km(off_m[rows[0]])} in row {table.row_numbers[rows[0]]}. The chainage is used; delete that column to "
            "use lon and lat."
        )


def read_lonlat(table: Table) -> Floats:
    lon, lat = table.numbers(LON, (-360, 360)), table.numbers(LAT, (-360, 360))
    for row in np.flatnonzero(np.abs(lat) > 90).tolist():
        table.refuse(row, LAT, "That is no latitude: lon and lat are probably swapped.")
    return np.column_stack([lon, lat])


def _from_points(source: Source, role: str, survey: Survey, log: Log) -> ValveFile:
    return _placed(located(survey.route, f"--{role}"), *read_points(source, role, log), role, log)


def _placed(route: "Route", file: ValveFile, lonlat: Floats, role: str, log: Log) -> ValveFile:
    """Without those that stand on pipe which the route's layer holds and the plan does not."""
    from valveplan._geo.track import is_on_other_pipe

    off_m = route.track.nearest(lonlat)[1]
    elsewhere = is_on_other_pipe(off_m, route.pipe.nearest(lonlat)[1] if route.pipe else off_m)
    away = elsewhere & (off_m > _OFF_ROUTE_M)
    if beside := list(compress(file.labels, elsewhere & ~away)):
        log.warn(
            f"On pipe that is not planned, but within {_OFF_ROUTE_M:.0f} m of the route and so counted on it: "
            f"{counted(len(beside), 'valve')} ({listed(beside, 3, '; ')}). Delete any that closes only a branch."
        )
    if away.any():
        dropped = list(compress(file.labels, away))
        named = listed(dropped, 3, "; ")
        log.warn(f"Left out, on pipe that is not planned: {counted(len(dropped), 'valve')} ({named}).")
        labels = list(compress(file.labels, ~away))
        log.features[role, file.name] = len(labels), sum(log.features[role, file.name]) - len(labels)
        columns = {name: list(compress(values, ~away)) for name, values in file.columns.items()}
        file, lonlat = ValveFile(file.name, file.chainage_m[~away], labels, columns), lonlat[~away]
    return replace(file, chainage_m=projected(route, lonlat, file.chainage_m, file.labels))


def read_points(source: Source, role: str, log: Log) -> tuple[ValveFile, Floats]:
    """With their longitudes and latitudes. A chainage is still the file's own, or NaN."""
    import pandas as pd
    import shapely

    from valveplan._geo.crs import WGS84, transform

    layer = _only_points(_point_layer(source, role, log), role)
    fields = layer.fields.iloc[layer.feature]
    own = layer.find_field(CHAINAGE.name)
    own_m = pd.to_numeric(fields[own], errors="coerce").to_numpy(float) if own else np.full(len(fields), np.nan)
    labels = [f"{layer.name}, feature {number}" for number in fields.index]
    lonlat = transform(shapely.get_coordinates(layer.shapes), layer.crs, WGS84)
    for name in layer.codes.keys() & set(fields.columns):
        fields = fields.assign(**{name: np.array(layer.values(name, f"--{role}"), dtype=object)[layer.feature]})
    texts = fields.astype(object).where(fields.notna(), "").map(_text)
    columns = {str(name): list(values) for name, values in texts.items()}
    return ValveFile(layer.name, own_m, labels, columns), lonlat


def _text(value: object) -> str:
    """A column of whole numbers that has blanks comes as floats."""
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value).strip()


def _point_layer(source: Source, role: str, log: Log) -> "Layer":
    """Of the several layers of points in a plan's own GeoPackage, its valves."""
    from valveplan._read.vectors.datasets import POINTS
    from valveplan._read.vectors.layer import read_layer

    try:
        return read_layer(source, role, (POINTS,), log)
    except InputError:
        with suppress(InputError):
            if is_path(source) and str(source).lower().endswith(".gpkg"):
                layer = read_layer(f"{source}:valves", role, (POINTS,), log)
                if layer.find_field("window_from_m"):
                    return layer
        raise


def _only_points(layer: "Layer", role: str) -> "Layer":
    """One layer often holds both a route and its valves. A valve drawn as a symbol would be lost, so that is said."""
    from valveplan._read.vectors.datasets import POINTS
    from valveplan._read.vectors.layer import wrong_kind

    is_point = layer.kinds() == POINTS
    if not is_point.any():
        raise wrong_kind(layer, f"--{role}", (POINTS,))
    if others := len(np.unique(layer.feature[~is_point])):
        layer.log.warn(
            f"{layer.name}: only its points are taken as valves, and not {counted(others, 'other feature')}."
        )
    return replace(layer, shapes=layer.shapes[is_point], feature=layer.feature[is_point])


def projected(route: "Route", lonlat: Floats, own_m: Floats, labels: list[str]) -> Floats:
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
        # The valve's own chainage stands where it agrees with the point; otherwise it only picks the pass.
        off_m = np.hypot(*(route.map_xy(own_m[[valve]])[0] - xy[valve]))
        if off_m <= distances_m[valve] + 0.1 and route.chainage_m[0] <= own_m[valve] <= route.chainage_m[-1]:
            chainage_m[valve] = own_m[valve]
        else:
            chainage_m[valve] = passes_m[np.abs(np.array(passes_m) - own_m[valve]).argmin()]
    return chainage_m


def _passes(chainage_m: Floats, distance_m: Floats) -> list[float]:
    """The nearest chainage on each pass. Two places are on different passes where the route between them is
    much longer than the way by the valve.
    """
    passes: list[tuple[float, float]] = []
    for off_m, at_m in sorted(zip(distance_m.tolist(), chainage_m.tolist(), strict=True)):
        if all(abs(at_m - other_m) > 2 * (off_m + other_off_m) + _DOUBLING_BACK_M for other_off_m, other_m in passes):
            passes.append((off_m, at_m))
    return [at_m for _, at_m in passes]
