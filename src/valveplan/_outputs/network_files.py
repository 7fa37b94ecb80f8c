"""The files of a network: those of a plan, and its lines."""

from collections.abc import Callable, Iterable, Mapping
from io import BytesIO
from pathlib import Path
from typing import Any

from valveplan._outputs.documents import Document
from valveplan._outputs.folder import PLAN_FILES, Writer, csv_writer, json_text, text_writer

NETWORK_FILES = (*PLAN_FILES, "lines.csv")


def csv_piece(rows: Any) -> bytes:
    """Of a table's rows. Only the piece with its first row has the header."""
    buffer: Any = BytesIO()
    csv_writer(rows)(buffer)
    return bytes(buffer.getvalue().partition(b"\n")[2] if rows.index[0] else buffer.getvalue())


def network_writers(
    summary: Document, layers: Mapping[str, Any], profile: Iterable[bytes], page: Callable[[], str] | None
) -> dict[str, Writer]:
    """`profile` is in pieces, which are asked for last, so that other processes have time to make them."""
    from valveplan._outputs.gis import geojson_text

    def write_profile(path: Path) -> None:
        with path.open("wb") as stream:
            stream.writelines(profile)

    tables = {name: layers[name].drop(columns="geometry") for name in ("lines", "valves")}
    return {
        "summary.json": text_writer(lambda: json_text(summary)),
        **{f"{name}.csv": csv_writer(table) for name, table in tables.items()},
        "valves.geojson": text_writer(lambda: geojson_text(tables["valves"])),
        **({"report.html": text_writer(page)} if page else {}),
        "plan.gpkg": lambda path: _write_geopackage(path, layers),
        "profile.csv": write_profile,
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
