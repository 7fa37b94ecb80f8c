"""Defines `read_pipeline`, which turns a route or a profile table into a line that is ready to plan.

It first builds a *survey*, which describes the pipeline at every chainage. It then chooses the nodes, and evaluates the
survey on them to give the `Line` that the solvers use.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Unpack

from valveplan._arrays import Floats
from valveplan._assemble.features.event_files import events_on_line
from valveplan._assemble.features.events import refuse_disagreement, with_events
from valveplan._assemble.features.unknown_exposure import warn_of_unknown
from valveplan._assemble.line.attributes import warn_of_odd_bores
from valveplan._assemble.line.profile import read_profile
from valveplan._assemble.line.survey import Survey
from valveplan._assemble.line.voids import warn_of_cliffs
from valveplan._errors import InputError
from valveplan._log import Log
from valveplan._model.line import Line
from valveplan._options.declaration import documented
from valveplan._options.kinds import Data
from valveplan._options.line import DEFAULT_SPACING_M, LineOptions, LineSettings
from valveplan._options.paths import absolute
from valveplan._read.sources import Source, is_table
from valveplan._units import km
from valveplan._vocabulary import AREAS, BURIALS

if TYPE_CHECKING:
    from valveplan._assemble.features.overlay_files import OverlayFiles


@dataclass(frozen=True, eq=False)
class Reading:
    """The content of a `Pipeline`: the line that was read, with its settings and warnings."""

    source: Source
    given: Mapping[str, Any]  # The options, as the user gave them, but with absolute paths.
    settings: LineSettings
    survey: Survey
    line: Line
    spacing_m: float | None  # None where the nodes are a table's rows.
    log: Log

    @property
    def length_m(self) -> float:
        return self.survey.ends_m[1] - self.survey.ends_m[0]

    def record(self) -> dict[str, Any]:
        """Return the settings for the JSON, including values that came from files instead of options."""
        middle_m = (self.line.chainage_m[:-1] + self.line.chainage_m[1:]) / 2
        return self.settings.record() | {
            "spacing_m": self.spacing_m,
            "product": self.survey.product,
            "diameter_in": _uniform(self.survey.size.diameter_in.at(middle_m).tolist()),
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
    """Return what a `Pipeline` holds, or raise a TypeError for any other object."""
    if not isinstance(pipeline, Pipeline):
        raise TypeError(f"Give the result of read_pipeline, not a {type(pipeline).__name__}.")
    return pipeline._reading


@documented(LineSettings.options())
def read_pipeline(
    line: Data, *, progress: Callable[[float], None] | None = None, **options: Unpack[LineOptions]
) -> Pipeline:
    """Read a vector route (a path or a GeoDataFrame) or a profile table (a path or a DataFrame).

    `hca` also takes a mapping from area to source. While spill paths are traced, `progress` is called with the
    share that is done.

    >>> import valveplan as vp
    >>> vp.read_pipeline("data/route.shp", dem="data/dem.tif", diameter="12in", spacing="1km").nodes
    111
    """
    settings = LineSettings.parse(options)
    log = Log(settings.crs)

    # The GIS libraries are slow to load, and a plain table needs none of them.
    if is_table(line, "line"):
        survey, *rows = read_profile(line, settings, log)
    else:
        from valveplan._assemble.line.centreline import read_centreline

        survey, rows = read_centreline(line, settings, log), []
    if survey.stationing:
        log.with_stations = survey.stationing.annotated
    events = events_on_line(settings, survey, log)
    refuse_disagreement(events)
    survey = with_events(survey, events)
    given = absolute({"line": line, **options})
    try:
        return Pipeline(finish_reading(given.pop("line"), given, settings, survey, log, rows=rows, progress=progress))
    except InputError as error:
        error.args = (log.with_stations(str(error)),)
        raise


def finish_reading(
    source: Source,
    given: Mapping[str, Any],
    settings: LineSettings,
    survey: Survey,
    log: Log,
    *,
    rows: Sequence[Floats] = (),
    files: "OverlayFiles | None" = None,
    progress: Callable[[float], None] | None = None,
) -> Reading:
    """Lay the HCAs and water on a survey, choose its nodes, and trace its spills.

    `rows` holds a profile table's own chainages and elevations. Pass `files` if the overlay files are already loaded.
    """
    survey = replace(survey, size=survey.size.completed(survey.ends_m, survey.place))
    survey.size.check(survey.ends_m, survey.place, log)
    spacing_m = settings.spacing_m or (None if rows else DEFAULT_SPACING_M)
    has_hca_or_water = settings.hca is not None or settings.water is not None
    # Do not trace a table that was traced before, which is when `cut_m` is set. It does not say which HCAs its spills
    # reached, so a second trace could neither replace its results nor add to them.
    tracing = settings.trace and survey.cut_m is None
    if survey.cut_m is not None and (has_hca_or_water or (settings.trace and survey.dem)):
        log.warn(
            "The table was traced before, and is not traced again: its verdicts and its water stand, and --hca adds "
            "only the pipe that touches it. To trace with other files or settings, give the route."
        )
    if has_hca_or_water or tracing:
        from valveplan._assemble.features.overlay_files import OverlayFiles

        files = files or OverlayFiles.of(settings)
    if files and not tracing:
        survey = _with_hcas_and_water(survey, files, settings, log)

    line = survey.line_at_spacing(spacing_m, log) if spacing_m else survey.line(*rows)
    warn_of_cliffs(line.chainage_m, line.elevation_m, log)
    warn_of_odd_bores(line.diameter_in, settings, log)
    if files and tracing:
        from valveplan._assemble.features.spill_paths import traced

        survey = traced(survey, line.chainage_m, files, settings, log, progress)
        line = survey.line(line.chainage_m, line.elevation_m)
    warn_of_unknown(survey, line, settings.stream_run_m, log)
    log.finish_hashing()
    return Reading(source, given, settings, survey, line, spacing_m, log)


def _with_hcas_and_water(survey: Survey, files: "OverlayFiles", settings: LineSettings, log: Log) -> Survey:
    """Return the survey with the HCAs that the pipe touches and the water near it."""
    from valveplan._assemble.features.water import near_water_m

    hcas = [hca for each in files.hcas for hca in each.touched(survey.route, log)]
    survey = replace(survey, hcas=[*survey.hcas, *hcas])
    if files.water and (survey.cut_m is None or survey.water_m is None):
        survey = replace(survey, water_m=near_water_m(files.water, settings.water_distance_m, survey.route, log))
    return survey


def _uniform(values: list[Any]) -> Any:
    """Return the value if it is the same along the whole line, or else None."""
    return values[0] if len(set(values)) == 1 else None
