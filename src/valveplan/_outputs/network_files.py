"""The files of a network: those of a plan, and its lines."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from valveplan._outputs.folder import PLAN_FILES, Writer, csv_writer, json_text, text_writer
from valveplan._outputs.network_tables import NetworkFindings

NETWORK_FILES = (*PLAN_FILES, "lines.csv")


def write_csv(table: Any, path: Path) -> None:
    """Unlike a writer, it can be sent to another process."""
    plain = dict.fromkeys(table.select_dtypes("category"), object)  # A category could not take its guard.
    csv_writer(table.astype(plain))(path)


def network_writers(
    findings: NetworkFindings, layers: Callable[[], Mapping[str, Any]], profile: Writer, page: Callable[[], str] | None
) -> dict[str, Writer]:
    """The profile comes last, so that another process has time to make it."""
    from valveplan._outputs.gis import geojson_text

    return {
        "summary.json": text_writer(lambda: json_text(findings.summary)),
        "lines.csv": csv_writer(findings.lines),
        "valves.csv": csv_writer(findings.valves),
        "valves.geojson": text_writer(lambda: geojson_text(findings.valves)),
        **({"report.html": text_writer(page)} if page else {}),
        "plan.gpkg": lambda path: _write_geopackage(path, layers()),
        "profile.csv": profile,
    }


def _write_geopackage(path: Path, layers: Mapping[str, Any]) -> None:
    import sqlite3
    from contextlib import closing

    from valveplan._outputs.exposure_styles import Look
    from valveplan._outputs.gis import write_geopackage
    from valveplan._outputs.templates import render
    from valveplan._outputs.theme import INK, MUTED, PLAN, WATER

    looks = {
        "skipped": Look("Skipped", MUTED, 0.6, dotted=True),
        "loop": Look("Loop", WATER, 0.6),
        "lateral": Look("Lateral", PLAN, 0.6),
        "trunk": Look("Trunk", INK, 0.9),
    }
    style = render("categories.qml", field="""if("skipped" IS NULL, "role", 'skipped')""", looks=looks)
    write_geopackage(path, layers)
    try:
        with closing(sqlite3.connect(path)) as database, database:
            database.execute(
                "INSERT INTO layer_styles (f_table_catalog, f_table_schema, f_table_name, f_geometry_column, "
                "styleName, styleQML, useAsDefault) VALUES ('', '', 'lines', 'geom', 'lines', ?, 1)",
                [style],
            )
    except sqlite3.OperationalError as error:  # As it reports a full disk.
        raise OSError(str(error)) from error
