"""Declares the options of `read_pipeline`, which describe the line and its surroundings."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypedDict

from valveplan._errors import InputError
from valveplan._geo.station_text import Station, parse_station
from valveplan._options import kinds, values
from valveplan._options.declaration import Kind, Settings, under
from valveplan._options.kinds import FIELD, LENGTH, PLACE, POSITIVE_LENGTH, SWITCH, Data, File, Quantity, SomeData
from valveplan._units import METRES, km
from valveplan._vocabulary import AREA, BURIAL, PRODUCT

DEFAULT_SPACING_M = 100.0
DEFAULT_FAILURE_RATE = 1e-4

_STREAM_SPEED_M_PER_S, _RESPONSE_HOURS, _STREAM_AREA_KM2, _WATER_DISTANCE_M = 0.5, 6, 1, 300
_LONGEST_RUN_M = 1e6  # A longer run of oil in water means that a unit is wrong.

# Each of these declares an option under one heading of --help.
_route, _pipe, _spills = under("Route and elevations"), under("Pipe and surroundings"), under("Where a spill runs")
_operator = under("The operator's stations and tables")


@dataclass(frozen=True, eq=False)
class LineSettings(Settings):
    """The parsed options that say how to read a line. Each field's help text describes it."""

    elsewhere = "Rules, prices and limits go to plan and the other analyses."

    dem: Any = _route(
        "dem",
        Kind("FILE", form="raster", record=None),
        "The elevation model (DEM): a raster or a folder of tiles. Without one, the route's Z values are used.",
        repeats=True,
        main=True,
    )
    dem_unit: str | None = _route(
        "dem_unit",
        kinds.choice("m", "ft"),
        "The unit of the elevations in the DEM or the Z values.",
        unset="as declared, else m",
    )
    where: str | None = _route(
        "where", Kind("SQL", record=str), "Use only the features of the layer that match this condition."
    )
    start: Any = _route("start", PLACE, "Start the planned line at this place.")
    end: Any = _route("end", PLACE, "End the planned line at this place.")
    crs: Any = _route(
        "crs", Kind("CRS", form="crs", record=str), "The CRS of any file that has none, such as EPSG:32618."
    )
    snap_m: float = _route("snap", LENGTH, "Close gaps up to this wide between parts of the route.", "10m")
    reverse: bool = _route("reverse", SWITCH, "Measure the chainage from the other end of the line.", False)
    spacing_m: float | None = _route(
        "spacing",
        POSITIVE_LENGTH,
        "The distance between nodes, which are the places where a valve may go.",
        unset=f"{DEFAULT_SPACING_M:g}m, or a table's own rows",
    )

    diameter_in: float | None = _pipe(
        "diameter",
        Kind("D", values.diameter_in),
        "The pipe's bore, or its outside diameter if a wall is given, in inches or as 300mm. It is required unless a "
        "field or column gives it.",
        main=True,
    )
    diameter_field: str | None = _pipe("diameter_field", FIELD, "The field that holds the diameter.")
    wall_in: float | None = _pipe(
        "wall",
        Kind("W", values.wall_in),
        "The wall thickness, in inches or as 9.5mm. The bore is then the diameter less twice the wall.",
    )
    wall_field: str | None = _pipe("wall_field", FIELD, "The field that holds the wall thickness.")
    product: str | None = _pipe("product", kinds.word(PRODUCT), "What the line carries.", unset="crude")
    burial: str | None = _pipe("burial", kinds.word(BURIAL), "Whether the whole line is buried.", unset="underground")
    burial_field: str | None = _pipe("burial_field", FIELD, "The field that holds the burial.")
    area: str | None = _pipe(
        "area",
        kinds.word(AREA),
        "The area class of pipe outside every HCA: high_population, other_populated, other_hca or none.",
        unset="none",
    )
    hca: Any = _pipe(
        "hca",
        kinds.layer("polygons", "lines", "points", shown="[AREA=]FILE"),
        "High-consequence areas (HCAs). They count as high_population unless AREA or --hca-field says otherwise.",
        repeats=True,
        main=True,
    )
    hca_field: str | None = _pipe("hca_field", FIELD, "The field that holds each HCA's area class.")
    hca_buffer_m: float = _pipe("hca_buffer", LENGTH, "Widen each HCA by this distance.", 0)
    failure_rate: float | None = _pipe(
        "failure_rate",
        Kind("R", values.failure_rate),
        "The number of ruptures per km and year.",
        unset=f"{DEFAULT_FAILURE_RATE:g}",
    )
    failure_rate_field: str | None = _pipe("failure_rate_field", FIELD, "The field that holds the failure rate.")

    start_station_m: Station | None = _operator(
        "start_station",
        Kind("LENGTH", parse_station, record=lambda station: station.metres),
        "The station of the line's start, such as 112.4mi or 5934+72. Stations rise from there, and --reverse does not "
        "move them.",
    )
    stations: Any = _operator(
        "stations", kinds.layer("points", "table"), "Control points, each with its place and its station."
    )
    measure_unit: str | None = _operator(
        "measure_unit",
        kinds.choice(*METRES),
        "Take the stations from the route's M values, which are in m, km, ft or mi.",
    )
    events: Any = _operator(
        "events",
        kinds.TABLE,
        "A table of stretches, from and to, with their pipe size, burial, failure rate, HCAs, no-go ground or "
        "crossings.",
        repeats=True,
    )

    trace: bool = _spills(
        "trace", SWITCH, "Follow a spill from each node down the DEM, to find the pipe that could affect an HCA.", False
    )
    stream_speed_m_per_s: float = _spills(
        "stream_speed",
        kinds.number("M_PER_S", positive=True),
        "How fast oil travels in water, in m/s.",
        _STREAM_SPEED_M_PER_S,
    )
    response_hours: float = _spills(
        "response_hours", kinds.number("H"), "The hours until oil in water is stopped.", _RESPONSE_HOURS
    )
    stream_area_km2: float = _spills(
        "stream_area",
        kinds.number("KM2", positive=True),
        "A stream begins where this many square km drain to one place.",
        _STREAM_AREA_KM2,
    )
    overland_limit_m: float | None = _spills(
        "overland_limit", LENGTH, "The farthest that oil runs over land.", unset="none"
    )
    water: Any = _spills("water", kinds.layer("lines", "polygons"), "A layer of rivers, lakes or sea.", repeats=True)
    water_distance_m: float = _spills(
        "water_distance",
        LENGTH,
        "Pipe spills into water if water is within this distance. With --trace it is measured along the spill "
        "path, and otherwise straight to a --water feature.",
        f"{_WATER_DISTANCE_M}m",
    )

    def __post_init__(self) -> None:
        for name, value, field in (
            ("--diameter", self.diameter_in, self.diameter_field),
            ("--wall", self.wall_in, self.wall_field),
            ("--burial", self.burial, self.burial_field),
            ("--failure-rate", self.failure_rate, self.failure_rate_field),
        ):
            if value is not None and field is not None:
                raise InputError(f"Give {name} or {name}-field, not both.")
        if sum(each is not None for each in (self.start_station_m, self.stations, self.measure_unit)) > 1:
            raise InputError("Give only one of --start-station, --stations and --measure-unit.")
        if self.hca is None and (self.hca_field or self.hca_buffer_m):
            raise InputError("--hca-field and --hca-buffer apply to HCA files. Give one with --hca.")
        for name, changed in (
            ("--stream-speed", self.stream_speed_m_per_s != _STREAM_SPEED_M_PER_S),
            ("--response-hours", self.response_hours != _RESPONSE_HOURS),
            ("--stream-area", self.stream_area_km2 != _STREAM_AREA_KM2),
            ("--overland-limit", self.overland_limit_m is not None),
        ):
            if changed and not self.trace:
                raise InputError(f"{name} applies to spill paths. Add --trace, or leave it out.")
        if self.water_distance_m != _WATER_DISTANCE_M and not self.trace and self.water is None:
            raise InputError("--water-distance needs water to measure to. Add --water or --trace, or leave it out.")
        if self.stream_run_m > _LONGEST_RUN_M:
            raise InputError(
                f"--stream-speed times --response-hours is {km(self.stream_run_m)}, and the most is "
                f"{km(_LONGEST_RUN_M)}. Check their units. Give metres a second, and hours."
            )

    @property
    def stream_run_m(self) -> float:
        """Return how far a spill travels once it is in water."""
        return self.stream_speed_m_per_s * self.response_hours * 3600

    @property
    def dem_unit_m(self) -> float | None:
        return METRES[self.dem_unit] if self.dem_unit else None


class PipeOptions(TypedDict, total=False):
    """The keywords that both a line and a network take, for editors and type checkers."""

    dem: File | Sequence[File] | None
    dem_unit: str | None
    where: str | None
    crs: Any
    snap: Quantity | None
    spacing: Quantity | None
    diameter: Quantity | None
    diameter_field: str | None
    wall: Quantity | None
    wall_field: str | None
    events: "SomeData | None"
    product: str | None
    burial: str | None
    burial_field: str | None
    area: str | None
    hca: "SomeData | Mapping[str, SomeData] | None"
    hca_field: str | None
    hca_buffer: Quantity | None
    failure_rate: Quantity | None
    failure_rate_field: str | None
    trace: bool
    stream_speed: Quantity | None
    response_hours: Quantity | None
    stream_area: Quantity | None
    overland_limit: Quantity | None
    water: "SomeData | None"
    water_distance: Quantity | None


class LineOptions(PipeOptions, total=False):
    """All the keywords of `read_pipeline`, for editors and type checkers."""

    start: str | Sequence[float] | None
    end: str | Sequence[float] | None
    reverse: bool
    start_station: Quantity | None
    stations: "Data | None"
    measure_unit: str | None
