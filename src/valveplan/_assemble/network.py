"""Reads the DEM, HCAs and water once for a whole network, and builds each of its lines from them.

An *overlay file* is a layer of HCAs or water that is laid over the routes.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from valveplan._arrays import Floats
from valveplan._assemble.features.event_files import Events, events_by_line
from valveplan._assemble.features.events import refuse_disagreement, with_events
from valveplan._assemble.features.overlay_files import OverlayFiles
from valveplan._assemble.features.overlays import OverlayFile
from valveplan._assemble.line.dem import Dem
from valveplan._assemble.line.network_lines import NetworkLine
from valveplan._assemble.line.survey import Survey, located
from valveplan._assemble.pipeline import Reading, finish_reading
from valveplan._errors import InputError
from valveplan._geo.route import Route
from valveplan._log import File, Log
from valveplan._model.line import Line
from valveplan._options.line import LineSettings
from valveplan._read.vectors.layer import Layer


@dataclass
class LineLog(Log):
    """The log of one line of a network. It is later merged with the logs of the other lines."""

    used: dict[tuple[str, str], set[int]] = field(default_factory=dict)  # The features used, by role and file.

    def record(self, role: str, path: Path) -> None:
        """Note that a file was read. It is hashed later, once for all lines."""
        if File(role, path.absolute()) not in self.files:
            self.files.append(File(role, path.absolute()))


class SharedFile(OverlayFile):
    """An overlay file that all lines of a network use.

    Each line records which features it used, so that a feature which meets two lines is counted once.
    """

    @staticmethod
    def of(loaded: OverlayFile) -> "SharedFile":
        return SharedFile(loaded.source, loaded.option, loaded.kinds, loaded.any_kind, loaded.whole)

    def count_used(self, layer: Layer, features: Iterable[int], log: Log) -> None:
        if isinstance(log, LineLog):
            log.used[self._role, layer.name] = set(features)

    def account(self, line_logs: Sequence[Log], route: Route, log: Log) -> None:
        """Count the features that any line used, and warn if there are none. `route` may be any line's."""
        layer = self._read(log)
        used = set().union(
            *(each.used.get((self._role, layer.name), ()) for each in line_logs if isinstance(each, LineLog))
        )
        super().count_used(layer, used, log)
        if not used:
            self.warn_of_miss(fresh(route), Log())  # This raises an error if the coordinates are swapped.
            log.warn(f"{layer.name} nowhere meets the planned lines, so it changes nothing. Check its CRS.")


class Ground(NamedTuple):
    """The settings and files that all lines of a network share."""

    settings: LineSettings
    dem: Dem | None
    hcas_and_water: OverlayFiles
    events: dict[str, list[Events]]  # By the name of their line.

    @staticmethod
    def read(settings: LineSettings, lines: Sequence[NetworkLine], dem: Dem | None, log: Log) -> "Ground":
        files = OverlayFiles.of(settings).loaded(log)
        hcas = [replace(each, file=SharedFile.of(each.file)) for each in files.hcas]
        names = [line.name for line in lines]
        events = events_by_line(settings, names, np.array([line.length_m for line in lines]), log)
        for own in events:
            refuse_disagreement(own)
        overlays = OverlayFiles(hcas, list(map(SharedFile.of, files.water)))
        without_tables = replace(settings, events=None if settings.events is None else ())
        return Ground(without_tables, dem, overlays, dict(zip(names, events, strict=True)))

    @property
    def files(self) -> list[SharedFile]:
        every = [*(each.file for each in self.hcas_and_water.hcas), *self.hcas_and_water.water]
        return [file for file in every if isinstance(file, SharedFile)]


def read_line(line: NetworkLine, ground: Ground) -> Reading | InputError:
    """Build one line of a network, or return the error that prevents it.

    The result holds no open file, DataFrame or closure, so it is cheap to send to another process.
    """
    settings, log = ground.settings, LineLog(ground.settings.crs)
    line = replace(line, parts=replace(line.parts, layer=replace(line.parts.layer, log=log)))
    try:
        survey = with_events(line.survey(settings, ground.dem, log), ground.events[line.name])
        reading = finish_reading(None, {}, settings, survey, log, files=ground.hcas_and_water)
    except InputError as error:
        return InputError(str(error))
    survey = replace(uncached(reading.survey), elevations_m=partial(_between_nodes, reading.line), dem=None)
    return replace(reading, survey=survey, settings=replace(settings, hca=None, hca_field=None, hca_buffer_m=0.0))


def _between_nodes(line: Line, chainage_m: Floats, log: Log) -> Floats:
    """Interpolate elevations between the line's nodes. This replaces the DEM once the line has been built."""
    return np.interp(chainage_m, line.chainage_m, line.elevation_m)


def fresh(route: Route) -> Route:
    """Return the route without its cached spatial index, which is many times the size of its vertices."""
    return replace(route, track=replace(route.track))


def uncached(survey: Survey) -> Survey:
    """Return the survey without its route's cached spatial index."""
    return replace(survey, route=fresh(located(survey.route, "network")))
