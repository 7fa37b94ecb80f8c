"""`read_pipeline`: a route or a profile, with its elevations and HCAs, ready to plan."""

from dataclasses import dataclass, replace
from typing import Any

from valveplan._errors import InputError
from valveplan._inputs.line_options import LineOptions, attributes
from valveplan._inputs.log import Log, Source, is_table
from valveplan._inputs.names import AREA, PRODUCT
from valveplan._inputs.profile import read_profile
from valveplan._inputs.survey import Survey
from valveplan._inputs.voids import warn_of_cliffs
from valveplan._model.line import AREAS, BURIALS, PRODUCTS, Line
from valveplan._units import METRES, km, length_m

_DEFAULT_SPACING_M = 100.0
_DEFAULT_SNAP_M = 10.0


@dataclass(frozen=True, eq=False, repr=False)
class Pipeline:
    """A line that has been read. Pass it to `plan` and the other analyses, as often as you like."""

    _survey: Survey
    _line: Line
    _spacing_m: float | None  # None where the nodes are a table's rows.
    _log: Log
    _given: dict[str, Any]  # The arguments, as the user gave them.
    _settings: dict[str, Any]  # The same, as they were understood.

    @property
    def length_m(self) -> float:
        return self._survey.ends_m[1] - self._survey.ends_m[0]

    @property
    def nodes(self) -> int:
        return self._line.last + 1

    @property
    def warnings(self) -> list[str]:
        return list(self._log.warnings)

    def __repr__(self) -> str:
        return f"<Pipeline: {km(self.length_m)}, {self.nodes:,} nodes>"


def read_pipeline(
    line: Source,
    *,
    dem: Source = None,
    dem_unit: str | None = None,
    where: str | None = None,
    start: str | tuple[float, float] | None = None,
    end: str | tuple[float, float] | None = None,
    crs: Any = None,
    snap: float | str | None = None,
    reverse: bool = False,
    spacing: float | str | None = None,
    diameter: float | str | None = None,
    diameter_field: str | None = None,
    product: str | None = None,
    burial: str | None = None,
    burial_field: str | None = None,
    area: str | None = None,
    hca: Source = None,
    hca_field: str | None = None,
    hca_buffer: float | str | None = None,
    failure_rate: float | str | None = None,
    failure_rate_field: str | None = None,
) -> Pipeline:
    """Read a vector route (a path or a GeoDataFrame) or a profile table (a path or a DataFrame).

    Each keyword is the command-line option of the same name. Lengths are metres, or text with a unit.
    `dem` and `hca` take one source or a list; `hca` also takes a mapping from area to source.
    """
    given = {name: value for name, value in locals().items() if value is not None}
    if dem_unit not in (None, "m", "ft"):
        raise InputError(f"--dem-unit is {dem_unit!r}. Give m or ft.")
    spacing_m = None if spacing is None else length_m(spacing, "--spacing", positive=True)
    buffer_m = length_m(hca_buffer or 0, "--hca-buffer")
    options = LineOptions(
        dem,
        METRES[dem_unit] if dem_unit else None,
        where,
        start,
        end,
        length_m(_DEFAULT_SNAP_M if snap is None else snap, "--snap"),
        reverse,
        *attributes(given),
        None if product is None else PRODUCTS[PRODUCT.one(product, "--product")],
        None if area is None else AREA.one(area, "--area"),
    )
    log = Log(crs)

    # The GIS libraries are slow to load, and a plain table needs none of them.
    if is_table(line, "line"):
        survey, *rows = read_profile(line, options, log)
    else:
        from valveplan._inputs.centreline import read_centreline

        survey, rows = read_centreline(line, options, log), []
        spacing_m = spacing_m or _DEFAULT_SPACING_M
    if hca is not None:
        from valveplan._inputs.hcas import read_hcas

        survey = replace(survey, hcas=[*survey.hcas, *read_hcas(hca, hca_field, buffer_m, survey.route, log)])
    elif hca_field or buffer_m:
        raise InputError("--hca-field and --hca-buffer apply to HCA files. Give one with --hca.")

    model = survey.line_at_spacing(spacing_m, log) if spacing_m else survey.line(*rows)
    warn_of_cliffs(model.chainage_m, model.elevation_m, log)
    settings = {
        **{name: None if given.get(name) is None else str(given[name]) for name in _AS_TEXT},
        "snap_m": options.snap_m,
        "reverse": reverse,
        "spacing_m": spacing_m,
        "product": survey.product,
        "diameter_in": _uniform(model.diameter_in.tolist()),
        "burial": _uniform([BURIALS[code] for code in set(model.burial.tolist())]),
        "failure_rate": _uniform(model.failure_rate.tolist()),
        "area": AREAS[survey.area],
        "hca_buffer_m": buffer_m,
    }
    return Pipeline(survey, model, spacing_m, log, given, settings)


_AS_TEXT = (
    "dem_unit",
    "where",
    "start",
    "end",
    "crs",
    "diameter_field",
    "burial_field",
    "failure_rate_field",
    "hca_field",
)


def _uniform(values: list[Any]) -> Any:
    """The value that holds along the whole line, or None."""
    return values[0] if len(set(values)) == 1 else None
