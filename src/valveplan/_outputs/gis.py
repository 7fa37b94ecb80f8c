"""Valves and sections for a GIS: GeoJSON, and a GeoPackage with QGIS styles."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyogrio
from pyogrio.errors import DataLayerError, DataSourceError

from valveplan._outputs.documents import records_of
from valveplan._outputs.folder import json_text
from valveplan._outputs.templates import render
from valveplan._outputs.theme import BASELINE, PLAN, spill_classes


def geojson_text(valves: pd.DataFrame) -> str:
    """RFC 7946: longitude then latitude on WGS 84, and no `crs` member."""
    features = []
    for properties in records_of(valves):
        point = {"type": "Point", "coordinates": [properties.pop("lon"), properties.pop("lat")]}
        features.append({"type": "Feature", "geometry": point, "properties": properties})
    return json_text({"type": "FeatureCollection", "features": features})


def write_geopackage(path: Path, layers: Mapping[str, Any]) -> None:
    try:
        for name, frame in {**layers, "layer_styles": _styles(layers)}.items():
            # Version 1.3 opens without a warning in the GDAL of older QGIS and ArcGIS releases.
            pyogrio.write_dataframe(frame, path, layer=name, driver="GPKG", dataset_options={"VERSION": "1.3"})
    except (DataSourceError, DataLayerError) as error:  # As GDAL reports a full disk.
        raise OSError(str(error)) from error


def _styles(layers: Mapping[str, Any]) -> pd.DataFrame:
    """The table in which QGIS looks for each layer's default style."""
    classes = spill_classes(float(np.max(layers["sections"]["worst_spill_bbl"])))
    styles = {
        "valves": render("points.qml", colour=PLAN, shape="circle", size=3, label="valve"),
        "baseline_valves": render("points.qml", colour=BASELINE, shape="diamond", size=2.4, label=None),
        "profile": render("points.qml", colour=None, label=None),
        "windows": render("lines.qml", colour=PLAN, classes=None),
        "sections": render("lines.qml", field="worst_spill_bbl", classes=classes),
    }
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
        if name in layers
    ]
    return pd.DataFrame(rows)
