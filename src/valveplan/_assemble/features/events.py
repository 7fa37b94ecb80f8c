"""Lays the rows of event tables on a line, by the rules that hold for the same things in GIS layers.

Each row of an event table gives values, such as a diameter or an HCA class, for one stretch of the line. The *survey*
holds all that is known about the line at every chainage.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from valveplan._arrays import Floats
from valveplan._assemble.features.event_files import Events
from valveplan._assemble.line.pipe_size import PipeSize
from valveplan._assemble.line.steps import Steps, farthest_so_far
from valveplan._assemble.line.survey import INSIDE_M, Crossing, Hca, Survey, united
from valveplan._errors import InputError
from valveplan._model.line import OUTSIDE_HCA
from valveplan._units import metres
from valveplan._vocabulary import BURIALS

_ONE_VALUE = ("diameter_in", "wall_in", "burial", "failure_rate")  # A place can have only one value of each of these.
_TOUCH_M = 0.01  # Rows that overlap by less than this only meet.


def refuse_disagreement(tables: Sequence[Events]) -> None:
    """Refuse rows that overlap and give different values, in one table or in two. Areas may differ."""
    if not tables:
        return
    stretches_m = np.concatenate([table.stretches_m for table in tables])
    owner = np.repeat(np.arange(len(tables)), [len(table.row_numbers) for table in tables])
    numbers = np.concatenate([table.row_numbers for table in tables])
    for name in _ONE_VALUE:
        values = np.concatenate([getattr(table.values, name) for table in tables])
        rows = np.flatnonzero(~np.isnan(values))
        rows = rows[np.argsort(stretches_m[rows, 0], kind="stable")]
        # A row that overlaps any earlier one also overlaps the one that ends last.
        earlier, later = rows[farthest_so_far(stretches_m[rows, 1])[:-1]], rows[1:]
        overlap_m = np.minimum(stretches_m[earlier, 1], stretches_m[later, 1]) - stretches_m[later, 0]
        differ = ~np.isclose(values[earlier], values[later], rtol=1e-3, atol=0)
        for at in np.flatnonzero(differ & (overlap_m > _TOUCH_M)).tolist():
            pair = sorted((earlier[at], later[at]))
            one, other = (f"{tables[owner[row]].name}, row {numbers[row]}" for row in pair)
            said = " and ".join(BURIALS[int(value)] if name == "burial" else f"{value:g}" for value in values[pair])
            raise InputError(
                f"{one} and {other} overlap for {metres(overlap_m[at], 1)}, and disagree on {name}: {said}. Correct "
                "their ends, or leave one of the two cells blank."
            )


def with_events(survey: Survey, tables: Sequence[Events]) -> Survey:
    """Return the survey with the values of these rows in place of its own. Where HCAs overlap, the worse class wins."""
    for table in tables:
        values = table.values
        survey = replace(
            survey,
            size=_size(survey.size, table),
            burial=_overridden(survey.burial, table, values.burial),
            failure_rate=_overridden(survey.failure_rate, table, values.failure_rate),
            hcas=[*survey.hcas, *_hcas(table, survey)],
            no_go_m=np.concatenate([survey.no_go_m, table.stretches_m[values.no_go]]),
            crossings=[*survey.crossings, *_crossings(table)],
        )
    return survey


def _overridden(steps: Steps, table: Events, values: Floats) -> Steps:
    """Return the step function with these values on the table's stretches, except where a value is NaN."""
    given = ~np.isnan(values)
    kind = np.intp if values is table.values.burial else float
    return steps.overridden(table.stretches_m[given], values[given].astype(kind))


def _size(size: PipeSize, table: Events) -> PipeSize:
    values = table.values
    sized_m = table.stretches_m[~np.isnan(values.diameter_in)]
    return PipeSize(
        _overridden(size.diameter_in, table, values.diameter_in),
        _overridden(size.wall_in, table, values.wall_in),
        size.named.overridden(sized_m, np.full(len(sized_m), values.diameter_header)),
        size.is_bore.overridden(sized_m, np.full(len(sized_m), values.is_bore)),
    )


def _hcas(table: Events, survey: Survey) -> Iterator[Hca]:
    """Yield an HCA for each name and area class. Rows without a name make one HCA for each unbroken stretch."""
    rows = np.flatnonzero(table.values.area < OUTSIDE_HCA)
    areas = np.minimum(table.values.area[rows], survey.area).astype(int).tolist()
    groups: dict[tuple[str, int], int] = {}
    group = [groups.setdefault(both, len(groups)) for both in zip(table.values.name[rows], areas, strict=True)]
    stretches_m, owner = united(table.stretches_m[rows], np.array(group, dtype=np.intp))
    # Shrink each stretch very slightly, so that one which ends at a node does not touch the segment beyond it.
    stretches_m += np.where(np.diff(stretches_m) > 2 * INSIDE_M, [INSIDE_M, -INSIDE_M], 0)
    starts = np.searchsorted(owner, np.arange(len(groups) + 1)).tolist()
    for (name, area), number in groups.items():
        own_m = stretches_m[starts[number] : starts[number + 1]]
        yield from [Hca(name, area, own_m)] if name else survey.unnamed_hcas(area, own_m)


def _crossings(table: Events) -> list[Crossing]:
    """Return the crossings. Rows that have one name and that meet are one crossing."""
    rows = np.flatnonzero(table.values.crossing)
    names = [table.values.name[row] or f"{table.name}, row {table.row_numbers[row]}" for row in rows.tolist()]
    distinct, group = np.unique(np.array(names, dtype=object), return_inverse=True)
    stretches_m, owner = united(table.stretches_m[rows], group)
    return [Crossing(name, *stretch_m) for name, stretch_m in zip(distinct[owner], stretches_m.tolist(), strict=True)]
