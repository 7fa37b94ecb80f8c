"""Reads points, such as valves or control points, from a layer or from a table's coordinates."""

from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from valveplan._arrays import Floats
from valveplan._errors import InputError
from valveplan._log import Log
from valveplan._read.sources import Source, is_path
from valveplan._read.tables.columns import CHAINAGE, LAT, LON
from valveplan._read.tables.grid import Number
from valveplan._read.tables.table import Table
from valveplan._units import counted

if TYPE_CHECKING:
    from valveplan._read.vectors.layer import Layer


def read_lonlat(table: Table) -> Floats:
    """Return a table's longitudes and latitudes, one pair a row."""
    lon, lat = table.numbers(LON, (-360, 360)), table.numbers(LAT, (-360, 360))
    for row in np.flatnonzero(np.abs(lat) > 90).tolist():
        table.refuse(row, LAT, "That is no latitude: lon and lat are probably swapped.")
    return np.column_stack([lon, lat])


def read_points(source: Source, role: str, log: Log) -> tuple[Table, Floats, Floats]:
    """Return a point layer's fields as a table, and each point's chainage_m field (or NaN) and coordinates."""
    import pandas as pd
    import shapely

    from valveplan._geo.crs import WGS84, transform

    layer = _only_points(_point_layer(source, role, log), role)
    fields = layer.fields.iloc[layer.feature]
    chainage_field = layer.find_field(CHAINAGE.name)
    chainage_m = (
        pd.to_numeric(fields[chainage_field], errors="coerce").to_numpy(float)
        if chainage_field
        else np.full(len(fields), np.nan)
    )
    lonlat = transform(shapely.get_coordinates(layer.shapes), layer.crs, WGS84)
    for name in layer.codes.keys() & set(fields.columns):
        fields = fields.assign(**{name: np.array(layer.values(name, f"--{role}"), dtype=object)[layer.feature]})
    rows = [list(map(_text, row)) for row in fields.astype(object).where(fields.notna(), "").to_numpy().tolist()]
    table = Table(
        layer.name,
        list(map(str, fields.columns)),
        rows,
        fields.index.tolist(),
        separator="",
        expected=(),
        noun="feature",
    )
    table.used.update(at for at, name in enumerate(table.header) if name == chainage_field)
    return table, chainage_m, lonlat


def _text(value: object) -> str:
    """Return a field's value as text. A float is marked as a `Number`, so that its decimal mark is never in doubt.

    pandas stores whole numbers as floats if any is blank, so ".0" is removed.
    """
    return Number(str(value).removesuffix(".0")) if isinstance(value, float) else str(value).strip()


def _point_layer(source: Source, role: str, log: Log) -> "Layer":
    """Read the layer of points. A GeoPackage that valveplan wrote has several, and its `valves` layer is taken."""
    from valveplan._read.vectors.datasets import POINTS
    from valveplan._read.vectors.layer import read_layer

    try:
        return read_layer(source, role, (POINTS,), log)
    except InputError:
        with suppress(InputError):
            if is_path(source) and str(source).lower().endswith(".gpkg"):
                layer = read_layer(f"{source}:valves", role, (POINTS,), log)
                if layer.find_field("window_from_m"):  # Only valveplan's own output has this field.
                    return layer
        raise


def _only_points(layer: "Layer", role: str) -> "Layer":
    """Keep only the points, since one layer often holds both a route and its valves.

    A valve that is drawn as a symbol would be lost here, so the user is warned.
    """
    from valveplan._read.vectors.datasets import POINTS
    from valveplan._read.vectors.layer import wrong_kind

    is_point = layer.kinds() == POINTS
    if not is_point.any():
        raise wrong_kind(layer, f"--{role}", (POINTS,))
    noun = "control points" if role == "stations" else "valves"
    if others := len(np.unique(layer.feature[~is_point])):
        layer.log.warn(
            f"{layer.name}: only its points are taken as {noun}, and not {counted(others, 'other feature')}."
        )
    return replace(layer, shapes=layer.shapes[is_point], feature=layer.feature[is_point])
