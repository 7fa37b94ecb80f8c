"""The files of a network: those of a plan, and its lines."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from valveplan._present.folder import Writer, csv_writer, json_text, text_writer
from valveplan._present.network_tables import NetworkFindings


def write_csv(table: Any, path: Path) -> None:
    """Unlike a writer, it can be sent to another process."""
    csv_writer(table)(path)


def network_writers(
    findings: NetworkFindings, layers: Callable[[], Mapping[str, Any]], profile: Writer, page: Callable[[], str] | None
) -> dict[str, Writer]:
    """The profile comes last, so that another process has time to make it."""
    from valveplan._present.gis import geojson_text, write_geopackage

    return {
        "summary.json": text_writer(lambda: json_text(findings.summary)),
        "lines.csv": csv_writer(findings.lines),
        "valves.csv": csv_writer(findings.valves),
        "valves.geojson": text_writer(lambda: geojson_text(findings.valves)),
        **({"report.html": text_writer(page)} if page else {}),
        "plan.gpkg": lambda path: write_geopackage(path, layers()),
        "profile.csv": profile,
    }
