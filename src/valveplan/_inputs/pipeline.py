"""`read_pipeline`: a route or a profile, with its elevations and HCAs, ready to plan."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Unpack

from valveplan._inputs.line.profile import read_profile
from valveplan._inputs.line.survey import Survey
from valveplan._inputs.line.voids import warn_of_cliffs
from valveplan._inputs.provenance import Log
from valveplan._inputs.sources import Source, is_table
from valveplan._model.line import Line
from valveplan._options.declaration import documented
from valveplan._options.kinds import Data
from valveplan._options.line import DEFAULT_SPACING_M, LineOptions, LineSettings
from valveplan._units import km
from valveplan._vocabulary import AREAS, BURIALS


@dataclass(frozen=True, eq=False)
class Reading:
    """What a `Pipeline` holds, for the rest of the package."""

    source: Source
    given: Mapping[str, Any]  # The options, as the user gave them.
    settings: LineSettings
    survey: Survey
    line: Line
    spacing_m: float | None  # None where the nodes are a table's rows.
    log: Log

    @property
    def length_m(self) -> float:
        return self.survey.ends_m[1] - self.survey.ends_m[0]

    def record(self) -> dict[str, Any]:
        """The settings as they were understood, from options and files alike."""
        return self.settings.record() | {
            "spacing_m": self.spacing_m,
            "product": self.survey.product,
            "diameter_in": _uniform(self.line.diameter_in.tolist()),
            "burial": _uniform([BURIALS[code] for code in set(self.line.burial.tolist())]),
            "failure_rate": _uniform(self.line.failure_rate.tolist()),
            "area": AREAS[self.survey.area],
        }


@dataclass(frozen=True, eq=False, repr=False)
class Pipeline:
    """A line that has been read. Pass it to `plan` and the other analyses, as often as you like."""

    _reading: Reading

    @property
    def length_m(self) -> float:
        return self._reading.length_m

    @property
    def nodes(self) -> int:
        return self._reading.line.last + 1

    @property
    def warnings(self) -> list[str]:
        return list(self._reading.log.warnings)

    def __repr__(self) -> str:
        return f"<Pipeline: {km(self.length_m)}, {self.nodes:,} nodes>"


def reading_of(pipeline: Pipeline) -> Reading:
    if not isinstance(pipeline, Pipeline):
        raise TypeError(f"Give the result of read_pipeline, not a {type(pipeline).__name__}.")
    return pipeline._reading


@documented(LineSettings.options())
def read_pipeline(line: Data, **options: Unpack[LineOptions]) -> Pipeline:
    """Read a vector route (a path or a GeoDataFrame) or a profile table (a path or a DataFrame).

    `hca` also takes a mapping from area to source.

    >>> import valveplan as vp
    >>> vp.read_pipeline("data/route.shp", dem="data/dem.tif", diameter="12in", spacing="1km").nodes
    111
    """
    settings = LineSettings.parse(options)
    log, spacing_m = Log(settings.crs), settings.spacing_m

    # The GIS libraries are slow to load, and a plain table needs none of them.
    if is_table(line, "line"):
        survey, *rows = read_profile(line, settings, log)
    else:
        from valveplan._inputs.line.centreline import read_centreline

        survey, rows = read_centreline(line, settings, log), []
        spacing_m = spacing_m or DEFAULT_SPACING_M
    if settings.hca is not None:
        from valveplan._inputs.features.hcas import read_hcas

        hcas = read_hcas(settings.hca, settings.hca_field, settings.hca_buffer_m, survey.route, log)
        survey = replace(survey, hcas=[*survey.hcas, *hcas])

    nodes = survey.line_at_spacing(spacing_m, log) if spacing_m else survey.line(*rows)
    warn_of_cliffs(nodes.chainage_m, nodes.elevation_m, log)
    return Pipeline(Reading(line, options, settings, survey, nodes, spacing_m, log))


def _uniform(values: list[Any]) -> Any:
    """The value that holds along the whole line, or None."""
    return values[0] if len(set(values)) == 1 else None
