"""Defines `Survey`, which describes a pipeline at every chainage, so that a `Line` can be built on any nodes.

A *chainage* is a distance along the line from its start. *Nodes* are the chainages at which the model is evaluated, and
a *segment* is the pipe between two neighbouring nodes. A *stretch* is any range of chainage, held as a row of from and
to. An *area* is a class of high-consequence area (HCA), held as an index into AREAS. A lower index is worse.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from valveplan._arrays import Bools, Floats, Ints, runs
from valveplan._assemble.line.pipe_size import PipeSize
from valveplan._assemble.line.steps import Steps
from valveplan._errors import InputError
from valveplan._geo.stationing import Stationing
from valveplan._log import Log
from valveplan._model.line import OUTSIDE_HCA, Line
from valveplan._units import km
from valveplan._vocabulary import AREAS, EXPOSURES

if TYPE_CHECKING:
    from valveplan._assemble.line.dem import Dem
    from valveplan._geo.route import Route
    from valveplan._trace.paths import SpillPaths

MOST_NODES = 2_000_000
SAME_NODE_M = 1.0  # Places closer than this share one node.
_SAME_PLACE_M = 1e-3  # Stretches closer than this are merged.
# A stretch of whole segments is shortened by this at each end, so that it does not touch the segments beside it.
INSIDE_M = 1e-6


class Crossing(NamedTuple):
    """A stretch of the line that crosses water."""

    name: str
    from_m: float
    to_m: float


@dataclass(frozen=True, eq=False)
class Hca:
    """A high-consequence area, with the stretches of pipe that could affect it."""

    name: str
    area: int
    stretches_m: Floats  # Rows of from and to chainage: the pipe that touches it, or whose spill paths do.
    shapes: Any = ()  # Its outlines, on the route's local map plane.
    direct_m: Floats | None = None  # The stretches that touch it. None if nothing was traced.
    paths: Sequence[int] | Ints = ()  # The survey's spill paths that reach it.

    def segments(self, chainage_m: Floats) -> list[slice]:
        """Return the segments that touch each of its stretches."""
        return touching(self.stretches_m, chainage_m)

    @property
    def inside_m(self) -> Floats:
        """Return the stretches that lie inside the HCA, whether or not the line was traced."""
        return self.stretches_m if self.direct_m is None else self.direct_m


@dataclass(frozen=True, eq=False)
class Survey:
    """Everything that is known about one pipeline, independent of where its nodes are."""

    ends_m: tuple[float, float]
    elevations_m: Callable[[Floats, Log], Floats]
    size: PipeSize
    burial: Steps
    failure_rate: Steps
    product: str
    area: int = OUTSIDE_HCA  # The area class of pipe outside every HCA.
    hcas: Sequence[Hca] = ()
    route: "Route | None" = None
    dem: "Dem | None" = None
    site_cost_usd: Callable[[Floats], Floats] | None = None
    water_m: Floats | None = None  # Stretches from which a spill is soon in water. None where that is not known.
    cut_m: Floats | None = None  # Stretches whose spill paths left the DEM. None where nothing was traced.
    paths: "SpillPaths | None" = None  # None for a table that was traced earlier, which keeps only its exposure.
    names: Sequence[str] = ()  # What the route's own fields call the planned pipe.
    is_reversed: bool = False  # Whether --reverse turned a vector route round. A table warns of that when it is read.
    is_part: bool = False  # Whether --start or --end chose a part of the route.
    stationing: Stationing | None = None
    # The stretches where no valve may go, and the water crossings, that event tables give.
    no_go_m: Floats = field(default_factory=lambda: np.zeros((0, 2)))
    crossings: Sequence[Crossing] = ()

    def place(self, chainage_m: float) -> str:
        """Return a place for a message: its chainage, followed by its station if the line has stations."""
        return km(chainage_m) + (f" ({self.stationing.label(chainage_m)})" if self.stationing else "")

    def unnamed_hcas(self, area: int, stretches_m: Floats) -> list[Hca]:
        """Return an HCA for each stretch, named after its area and the station or chainage at which it starts."""
        from_m, stationing = stretches_m[:, 0].round(4), self.stationing
        label = stationing.notation.label if stationing else km
        places = map(label, (stationing.stations_m(from_m, after=True) if stationing else from_m).tolist())
        return [Hca(f"{AREAS[area]} from {at}", area, own[None]) for at, own in zip(places, stretches_m, strict=True)]

    def warn_of_reversal(self, table_name: str, log: Log) -> None:
        """Warn that a table's chainages count from the other end, if the route was turned round."""
        if self.is_reversed:
            log.warn(
                f"--reverse measures the chainage from the other end, and {table_name} is read by that new chainage. "
                "If it was measured the old way, its places are mirrored: leave out --reverse, or give stations."
            )

    def line_at_spacing(self, spacing_m: float, log: Log) -> Line:
        """Return the line with evenly spaced nodes, and a last node at its end."""
        start_m, end_m = self.ends_m
        count = (end_m - start_m) / spacing_m
        if count > MOST_NODES:
            raise InputError(
                f"{km(end_m - start_m)} at a spacing of {spacing_m:g} m is {count:,.0f} nodes, and the most is "
                f"{MOST_NODES:,}. Give a --spacing of {np.ceil((end_m - start_m) / MOST_NODES * 10) / 10:g} m or more."
            )
        inner_m = start_m + spacing_m * np.arange(1, int(count) + 1)
        chainage_m = np.concatenate([[start_m], inner_m[end_m - inner_m >= SAME_NODE_M], [end_m]])
        return self.line(chainage_m, self.elevations_m(chainage_m, log))

    def line(self, chainage_m: Floats, elevation_m: Floats) -> Line:
        """Return the line on these nodes.

        A segment takes the bore, burial and failure rate at its middle, and the worst area that it could affect.
        """
        area = np.full(len(chainage_m) - 1, len(AREAS))
        for code in sorted({hca.area for hca in self.hcas}, reverse=True):
            area[touched(np.concatenate([hca.inside_m for hca in self.hcas if hca.area == code]), chainage_m)] = code
        area[area == len(AREAS)] = self.area
        exposure = None
        # On a traced line, also apply the HCAs that spill paths reach, and record how each segment is exposed to an
        # HCA.
        if self.cut_m is not None:
            direct = area != OUTSIDE_HCA
            for hca in self.hcas:
                for segments in hca.segments(chainage_m):
                    area[segments] = np.minimum(area[segments], hca.area)
            verdicts = {"direct": direct, "traced": area != OUTSIDE_HCA, "unknown": touched(self.cut_m, chainage_m)}
            exposure = np.select(list(verdicts.values()), list(map(EXPOSURES.index, verdicts)), EXPOSURES.index("none"))
        middle_m = (chainage_m[:-1] + chainage_m[1:]) / 2
        diameter_in, burial = self.size.bore_in(middle_m), self.burial.at(middle_m)
        return Line(
            chainage_m,
            elevation_m,
            diameter_in,
            burial,
            area,
            self.failure_rate.at(middle_m),
            self.product,
            self.site_cost_usd(chainage_m) if self.site_cost_usd else None,
            None if self.water_m is None else touched(self.water_m, chainage_m),
            exposure,
        )

    def with_nodes(self, line: Line, wanted_m: Floats) -> Line:
        """Return the line with a node added at each of these chainages, unless one is already within a metre."""
        added: list[float] = []
        distance_m = np.abs(line.chainage_m[nearest_nodes(line, wanted_m)] - wanted_m)
        for at_m in np.sort(wanted_m[distance_m > SAME_NODE_M]).tolist():
            if not added or at_m - added[-1] > SAME_NODE_M:
                added.append(at_m)
        if not added:
            return line
        chainage_m = np.sort(np.append(line.chainage_m, added))
        return self.line(chainage_m, np.interp(chainage_m, line.chainage_m, line.elevation_m))


def _first_and_stop(stretches_m: Floats, chainage_m: Floats) -> tuple[Ints, Ints]:
    """Return, for each stretch, the first segment that touches it and the index after the last one."""
    first = np.searchsorted(chainage_m[1:], stretches_m[:, 0])
    return first, np.maximum(first, np.searchsorted(chainage_m[:-1], stretches_m[:, 1], side="right"))


def touching(stretches_m: Floats, chainage_m: Floats) -> list[slice]:
    """Return, for each stretch, the slice of segments that touch it."""
    first, stop = _first_and_stop(stretches_m, chainage_m)
    return list(map(slice, first.tolist(), stop.tolist()))


def touched(stretches_m: Floats, chainage_m: Floats) -> Bools:
    """Return whether each segment touches one of these stretches."""
    begun, ended = (np.bincount(each, minlength=len(chainage_m)) for each in _first_and_stop(stretches_m, chainage_m))
    return np.asarray(np.cumsum(begun - ended)[:-1] > 0)


def stretches_of(flags: Bools, chainage_m: Floats) -> Floats:
    """Return stretches that touch the flagged segments and no others."""
    nodes = np.array(runs(flags), dtype=np.intp).reshape(-1, 2) + np.array([0, 1])
    return np.asarray(chainage_m[nodes] + np.array([INSIDE_M, -INSIDE_M]))


def united(spans_m: Floats, feature: Ints) -> tuple[Floats, Ints]:
    """Merge each feature's spans where they touch. Return the merged spans, and the feature of each."""
    stretches: list[list[float]] = []
    owners: list[int] = []
    for owner, (from_m, to_m) in sorted(zip(feature.tolist(), spans_m.tolist(), strict=True)):
        if owners and owners[-1] == owner and from_m <= stretches[-1][1] + _SAME_PLACE_M:
            stretches[-1][1] = max(stretches[-1][1], to_m)
        else:
            stretches.append([from_m, to_m])
            owners.append(owner)
    return np.array(stretches).reshape(-1, 2), np.array(owners, dtype=np.intp)


def beside_nodes_m(chainage_m: Floats, nodes: Ints) -> Floats:
    """Return the stretches of the segments that have one of these nodes at either end."""
    flags = np.zeros(len(chainage_m), dtype=bool)
    flags[nodes] = True
    return stretches_of(flags[:-1] | flags[1:], chainage_m)


def nearest_nodes(line: Line, chainage_m: Floats) -> Ints:
    """Return the index of the node nearest to each chainage."""
    return np.searchsorted((line.chainage_m[:-1] + line.chainage_m[1:]) / 2, chainage_m)


def located(route: "Route | None", option: str) -> "Route":
    """Return the route, or refuse the option if the line has no coordinates."""
    if route is None:
        raise InputError(f"{option} needs the line's place on the map. Add lon and lat columns to the profile table.")
    return route
