"""Existing valves, each given to the line of a network that it stands on."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from valveplan._arrays import Floats, Ints
from valveplan._assemble.features.valve_fields import Valve, column_of, require_field, unguarded, valves_of
from valveplan._assemble.features.valves import (
    ValveFile,
    has_only_places,
    on_line,
    places_beside_chainages,
    projected,
    read_lonlat,
    read_points,
    read_rows,
    with_chainages,
)
from valveplan._assemble.line.network_lines import OFF_THE_PIPE, ON_LEFT_OUT_PIPE, NetworkLines
from valveplan._assemble.line.survey import Survey, located
from valveplan._errors import InputError
from valveplan._geo.track import ON_PIPE_M
from valveplan._log import Log
from valveplan._options.planning import PlanSettings
from valveplan._read.sources import Source, as_list, is_table
from valveplan._units import counted, listed, metres


class Standing(NamedTuple):
    valve: Valve  # Its chainage is the file's own, or NaN.
    lonlat: Floats  # NaN where the file has none.
    label: str
    may_be_rounded: bool


def valves_by_line(settings: PlanSettings, network: NetworkLines, log: Log) -> list[list[Standing]]:
    read = [_read(source, log) for source in as_list(settings.existing)]
    require_field([file for file, _ in read], settings.closure_field, "--closure-field")
    require_field([file for file, _ in read], settings.name_field, "--name-field")
    found: list[list[Standing]] = [[] for _ in network.lines]
    for file, lonlat in read:
        valves, lines = valves_of(file, settings.closure_field, settings.name_field, log), _lines(file, lonlat, network)
        for valve, place, label, line in zip(valves, lonlat, file.labels, lines.tolist(), strict=True):
            if line == OFF_THE_PIPE:
                raise InputError(
                    f"{label}: the valve is over {metres(ON_PIPE_M)} from all pipe that was read. Move or delete it, "
                    "and check its CRS and that longitude comes first."
                )
            if line != ON_LEFT_OUT_PIPE:
                found[line].append(Standing(valve, place, label, file.may_be_rounded and bool(np.isnan(place).any())))
        if dropped := [file.labels[row] for row in np.flatnonzero(lines == ON_LEFT_OUT_PIPE)]:
            count = counted(len(dropped), "valve")
            log.warn(f"Left out, with the stubs that they stand on: {count} ({listed(dropped, 3, '; ')}).")
        log.features["existing", file.name] = len(lines) - len(dropped), len(dropped)
    return found


def _read(source: Source, log: Log) -> tuple[ValveFile, Floats]:
    if not is_table(source, "existing"):
        return read_points(source, "existing", log)
    file, table = read_rows(source, "existing", log)
    if has_only_places(table):
        return file, read_lonlat(table)
    return with_chainages(file, table, log), places_beside_chainages(table)


def _lines(file: ValveFile, lonlat: Floats, network: NetworkLines) -> Ints:
    """A `line` column places a valve that has only a chainage, and chooses among lines that meet or share a trench."""
    numbers = {line.name: number for number, line in enumerate(network.lines)}
    names = column_of(file, ["line"]) or [""] * len(lonlat)
    named = np.array([numbers.get(unguarded(name), OFF_THE_PIPE) for name in names], dtype=np.intp)
    has_place = ~np.isnan(lonlat).any(axis=1)
    if len(numbers) == 1:
        named[~has_place] = 0
    for row in np.flatnonzero(~has_place & (named == OFF_THE_PIPE)):
        if names[row]:
            raise InputError(f"{file.labels[row]}: there is no line {names[row]!r}. Give one of: {listed(numbers)}.")
        raise InputError(
            f"{file.labels[row]}: a chainage does not say which line the valve is on. Give lon and lat, or a column "
            f"line with one of: {listed(numbers)}."
        )
    named[has_place] = network.lines_under(lonlat[has_place], named[has_place])
    return named


def placed(valves: Sequence[Standing], survey: Survey, log: Log) -> list[Valve]:
    """With their chainage on this line."""
    if not valves:
        return []
    chainage_m = np.array([each.valve.chainage_m for each in valves])
    lonlat, labels = np.array([each.lonlat for each in valves]), [each.label for each in valves]
    if len(rows := np.flatnonzero(~np.isnan(lonlat).any(axis=1))):
        route = located(survey.route, "--existing")
        chainage_m[rows] = projected(route, lonlat[rows], chainage_m[rows], [labels[row] for row in rows])
    chainage_m = on_line(labels, chainage_m, np.array([each.may_be_rounded for each in valves]), survey, log)
    return [each.valve._replace(chainage_m=at_m) for each, at_m in zip(valves, chainage_m.tolist(), strict=True)]
