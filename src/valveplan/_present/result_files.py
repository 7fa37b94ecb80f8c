"""Lists the result files of a line or a network, with a function that writes each one."""

from collections.abc import Callable, Mapping
from typing import Any

from valveplan._explain.findings import Findings
from valveplan._present.folder import Writer, csv_writer, json_text, text_writer
from valveplan._units import METRES, METRIC, Units


def result_writers(
    findings: Findings,
    profile: Writer,
    layers: Callable[[], Mapping[str, Any]] | None,
    page: Callable[[], str] | None,
    units: Units,
) -> dict[str, Writer]:
    """Return a writer for each file, by name.

    `profile` writes profile.csv. `layers` makes the map layers, and is None for a line without coordinates. `page`
    makes the report, and is None if no report is wanted.
    """
    valves = in_units(findings.valves, units)
    writers = {"summary.json": text_writer(lambda: json_text(findings.summary)), "valves.csv": csv_writer(valves)}
    if findings.lines is not None:
        writers["lines.csv"] = csv_writer(findings.lines)
    if findings.crossings is not None:
        writers["crossings.csv"] = csv_writer(findings.crossings)
    if page:
        writers["report.html"] = text_writer(page)
    if layers:
        from valveplan._present import gis

        def shown_layers() -> dict[str, Any]:
            return {name: in_units(each, units) if "valves" in name else each for name, each in layers().items()}

        flow = findings.summary["inputs"].get("flow_direction")
        writers["valves.geojson"] = text_writer(lambda: gis.geojson_text(valves))
        writers["plan.gpkg"] = lambda path: gis.write_geopackage(path, shown_layers(), flow)
    return writers | {"profile.csv": profile}  # It comes last, since another process may still be writing it.


def in_units(table: Any, units: Units) -> Any:
    """Return a table of places, with a milepost and an elevation in feet added under US units."""
    if units == METRIC:
        return table
    # Rounding to a hundredth of a millimetre or so keeps 22.5 from being written as 22.499999999999996.
    return table.assign(
        milepost=(table.get("station_m", table.chainage_m) / METRES["mi"]).round(8),
        elevation_ft=(table.elevation_m / METRES["ft"]).round(6),
    )
