"""Reads event tables, in which each row says something about the stretch of line between a *from* and a *to*.

A *chainage* is a distance along the line from its start. If the line has *stations*, the operator's own labels for
places, the table's places are read as stations and converted to chainages.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from valveplan._arrays import Bools, Floats, Ints
from valveplan._assemble.features.event_values import EVENT_COLUMNS, EventValues, read_values, warn_of_omissions
from valveplan._assemble.features.line_column import line_numbers, on_this_line
from valveplan._assemble.features.status import in_service
from valveplan._assemble.line.places import extent, stations_to_chainages
from valveplan._assemble.line.survey import Survey
from valveplan._errors import InputError
from valveplan._geo.stationing import Stationing
from valveplan._log import Log
from valveplan._options.line import LineSettings
from valveplan._read.sources import Source, as_list
from valveplan._read.tables.chainage import has_exact_chainage, read_places
from valveplan._read.tables.columns import CHAINAGE, Column, place_column
from valveplan._read.tables.duplicate_columns import check_duplicate_columns
from valveplan._read.tables.reader import read_table
from valveplan._read.tables.table import Table
from valveplan._units import METRES, counted
from valveplan._vocabulary import key

_ROLE = "events"
_FROM = place_column("from_m", "from begin beg start", "from_m, From MP, From KP or From (ft)", "fmeas", "fmeasure")
_TO = place_column("to_m", "to end", "to_m, To MP, To KP or To (ft)", "tmeas", "tmeasure")
_TOUCH_M = 1e-6  # Places closer than this count as the same.


@dataclass(frozen=True, eq=False)
class Events:
    """The rows of one event table that lie on one line."""

    name: str
    row_numbers: Ints
    stretches_m: Floats  # Rows of from and to chainage.
    values: EventValues

    def take(self, rows: Bools | Ints) -> "Events":
        return Events(self.name, self.row_numbers[rows], self.stretches_m[rows], self.values.take(rows))


def events_on_line(settings: LineSettings, survey: Survey, log: Log) -> list[Events]:
    """Read the event tables of a single line."""
    found = []
    for source in as_list(settings.events):
        table = _read(source, log)
        table = table.take(np.flatnonzero(on_this_line(table, survey.names, log)).tolist())
        events = _parsed(table, survey.stationing, settings, log)
        if survey.stationing is None:
            _warn_of_other_measures(table.name, survey, log)
        found.append(_within(events, *survey.ends_m, extent(survey), survey.is_part, log)[0])
    return found


def events_by_line(settings: LineSettings, names: Sequence[str], lengths_m: Floats, log: Log) -> list[list[Events]]:
    """Read the event tables of a network, and return those of each line."""
    found: list[list[Events]] = [[] for _ in names]
    for source in as_list(settings.events):
        table = _read(source, log)
        # `line_numbers` completes this message with "a column line", and lists the names of the lines.
        cure = "from and to do not say which line the row is on. Give"
        line = line_numbers(table, names, np.ones(len(table.rows), dtype=bool), cure)
        events = _parsed(table, None, settings, log)
        events, kept = _within(events, 0.0, lengths_m[line], "from 0 to its length", False, log)
        order = np.argsort(line[kept], kind="stable")
        groups = np.split(order, np.searchsorted(line[kept][order], np.arange(1, len(names))))
        for own, rows in zip(found, groups, strict=True):
            own += [events.take(rows)] if len(rows) else []
    return found


def _read(source: Source, log: Log) -> Table:
    """Read one event table, without its rows that are out of service."""
    table = read_table(source, _ROLE, (_FROM, _TO, CHAINAGE, *EVENT_COLUMNS), log)
    kept = in_service(table, "event", log)
    if not kept.any():
        raise InputError(f"{table.name} has no row that is in service. Give another file, or leave it out.")
    return table if kept.all() else table.take(np.flatnonzero(kept).tolist())


def _parsed(table: Table, stationing: Stationing | None, settings: LineSettings, log: Log) -> Events:
    """Parse a table's places and values. A table with one column of places, such as MP, lists points."""
    has_one_place = not table.places([_FROM, _TO]) and table.has(CHAINAGE)
    first, last = (CHAINAGE, CHAINAGE) if has_one_place else (_FROM, _TO)
    if has_one_place and has_exact_chainage(table):  # A column named chainage_m is never read as stations.
        stationing = None
    from_m = _chainages(table, first, stationing, settings, log)
    to_m = from_m if has_one_place else _chainages(table, last, stationing, settings, log, blanks=True)
    values = read_values(table)
    warn_of_omissions(table, values, log)
    for row in np.flatnonzero((np.isnan(to_m) | has_one_place) & values.needs_length).tolist():
        raise InputError(f"{table.where(row)} has no end, and only a water crossing may be a point. Give it a to_m.")
    to_m = np.where(np.isnan(to_m), from_m, to_m)
    _check_order(table, to_m - from_m, stationing, settings.reverse, log)
    log.unused_columns[_ROLE, table.name] = table.unused()
    return Events(table.name, np.array(table.row_numbers), np.sort(np.column_stack([from_m, to_m])), values)


def _chainages(
    table: Table,
    column: Column,
    stationing: Stationing | None,
    settings: LineSettings,
    log: Log,
    *,
    blanks: bool = False,
) -> Floats:
    """Read one column of places as chainages."""
    station_header = column.name.replace("_m", "_station_m")
    # The tables that valveplan writes give both the chainage and the station.
    is_our_output = {column.name, station_header} <= set(table.header)
    if is_our_output and stationing:
        column = replace(column, name=station_header)
    header, matched = table.header[table.place(column)], table.key_of(column)
    # A column of measures, such as FMEAS, that names no unit is in the unit of the route's M values.
    if unit := settings.measure_unit:
        if column.factor_of(matched) is None and "meas" in matched:
            column = replace(column, factors={**column.factors, matched: METRES[unit]})
        elif unit != "m" and matched == key(column.name) and header != column.name:
            log.warn(f"{table.name}: {header!r} is read as metres. If it holds M values, add ({unit}) to its header.")
    places = read_places(table, column, log, stationing.notation if stationing else None, blanks=blanks)
    if not is_our_output:
        check_duplicate_columns(table, column, places.metres, log)
    return stations_to_chainages(places, stationing, table.where) if stationing else places.metres


def _check_order(table: Table, lengths_m: Floats, stationing: Stationing | None, reverse: bool, log: Log) -> None:
    """Refuse a row that ends before it starts.

    If station numbers decrease along the line, rows may be written either way. Under --reverse, a table whose rows all
    run backward is accepted too.
    """
    backward, forward = np.flatnonzero(lengths_m < -_TOUCH_M), np.flatnonzero(lengths_m > _TOUCH_M)
    if stationing is None or (stationing.rises and (len(forward) or not reverse)):
        for row in backward.tolist():
            start = table.rows[row][table.place(_FROM)].strip()
            table.refuse(row, _TO, f"That is before its from, {start}. Correct or swap them.")
    elif len(backward) and len(forward):
        odd = min(backward, forward, key=len)
        log.warn(
            f"{table.where(odd[0])} runs the other way from most rows, and is read as the stretch between its two "
            "stations. Check that neither is mistyped."
        )


def _within(
    events: Events, start_m: float, end_m: float | Floats, runs: str, is_part: bool, log: Log
) -> tuple[Events, Bools]:
    """Clip the events to the line's ends. Return the events that remain, and a mask of their rows.

    The other rows are counted as left out, with a warning. `runs` describes the line's extent in that warning. If only
    a part of the route is planned (`is_part`), the warning is given only if no row remains.
    """
    from_m, to_m = events.stretches_m.T
    inside_m = np.minimum(to_m, end_m) - np.maximum(from_m, start_m)
    kept = np.where(to_m > from_m, inside_m > _TOUCH_M, inside_m >= -_TOUCH_M)
    used = int(kept.sum())
    log.features[_ROLE, events.name] = used, sum(log.features[_ROLE, events.name]) - used
    if not used or (used < len(kept) and not is_part):
        log.warn(
            f"{events.name}: {counted(len(kept) - used, 'row')} of {len(kept):,} left out, starting with row "
            f"{events.row_numbers[kept.argmin()]}, for lying off the line, which runs {runs}. Check the unit and the "
            "stationing if you did not expect that."
        )
    cut_m = np.column_stack([np.clip(each, start_m, end_m) for each in (from_m, to_m)])
    return replace(events, stretches_m=cut_m).take(kept), kept


def _warn_of_other_measures(table_name: str, survey: Survey, log: Log) -> None:
    """Warn if the table may measure the line differently: from its other end, or by the route's M values."""
    survey.warn_of_reversal(table_name, log)
    if survey.route:
        from valveplan._assemble.line.measures import warn_of_measures

        warn_of_measures(table_name, survey.route, log)
