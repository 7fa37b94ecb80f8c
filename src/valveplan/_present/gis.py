"""Writes results for a GIS: GeoJSON, and a GeoPackage with QGIS styles."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
import pyogrio
from pyogrio.errors import DataLayerError, DataSourceError

from valveplan._explain.documents import records_of
from valveplan._geo.gdal_paths import write_with_gdal
from valveplan._present.folder import json_text
from valveplan._present.styles import layer_styles


def geojson_text(valves: pd.DataFrame) -> str:
    """Return the valves as RFC 7946 GeoJSON, which has longitude then latitude on WGS 84, and no `crs` member."""
    features = []
    for properties in records_of(valves):
        point = {"type": "Point", "coordinates": [properties.pop("lon"), properties.pop("lat")]}
        features.append({"type": "Feature", "geometry": point, "properties": properties})
    return json_text({"type": "FeatureCollection", "features": features})


def write_geopackage(path: Path, layers: Mapping[str, Any], flow: str | None = None) -> None:
    """Write the layers with their QGIS styles. `flow` is the flow direction, for the arrows on the sections."""

    def write(target: Path) -> None:
        for name, frame in {**layers, "layer_styles": _style_table(layer_styles(layers, flow))}.items():
            # Version 1.3 opens without a warning in the GDAL of older QGIS and ArcGIS releases.
            pyogrio.write_dataframe(frame, target, layer=name, driver="GPKG", dataset_options={"VERSION": "1.3"})

    try:
        write_with_gdal(path, write)
    except (DataSourceError, DataLayerError) as error:  # GDAL reports a full disk with these errors.
        raise OSError(str(error)) from error


def _style_table(styles: Mapping[str, str]) -> pd.DataFrame:
    """Return the table in which QGIS looks for each layer's default style."""
    rows = [
        {
            "f_table_catalog": "",
            "f_table_schema": "",
            "f_table_name": name,
            "f_geometry_column": "geom",
            "styleName": name,
            "styleQML": style,
            "styleSLD": "",
            "useAsDefault": True,
            "description": "valveplan default",
            "owner": "",
            "ui": "",
            "update_time": "",
        }
        for name, style in styles.items()
    ]
    return pd.DataFrame(rows)
