"""Holds what the report draws for one line, as plain arrays and tables that can be sent between processes."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import pandas as pd

from valveplan._arrays import Floats
from valveplan._geo.stationing import Stationing
from valveplan._model.line import Line

if TYPE_CHECKING:
    from valveplan._geo.route import Route


class MappedHca(NamedTuple):
    """A high consequence area, as the map shows it. `area` is an index into AREAS."""

    name: str
    area: int
    shapes: Any
    chainage_m: float  # A place where the pipe could affect it.


@dataclass(frozen=True, eq=False)
class LineView:
    """One line's drawing data.

    `valves` and `spill_bbl` have an entry for each layout, keyed as in the JSON, with the line's own layout as `plan`.
    Shapes are in metres, in the route's local projection.
    """

    name: str  # Empty unless the line is part of a network.
    line: Line
    route: "Route | None"
    flow: str | None  # "forward" is toward higher chainage, and "backward" is toward lower.
    valves: dict[str, pd.DataFrame]
    spill_bbl: dict[str, Floats]  # At each node. The key `cautious` is the plan's spill if low crests hold back no oil.
    segment_worst_bbl: Floats
    regret_usd: Floats | None  # How much the least total rises if a valve must stand at each node.
    sections: pd.DataFrame
    hcas: list[MappedHca]
    no_go: list[Any]  # The shapes in which no new valve may stand.
    no_go_m: Floats  # The start and end chainage of each stretch of pipe where no new valve may stand.
    crossings_m: Floats  # The start and end chainage of each crossing.
    paths: dict[str, Any]  # The spill paths that reach an HCA (`hca`), leave the DEM (`cut`), or do neither (`clear`).
    crossings: pd.DataFrame | None  # The table of crossings, with the valves beside each and its worst spill.
    stationing: Stationing | None
