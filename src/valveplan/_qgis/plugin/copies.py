# mypy: disable-error-code="import-not-found"
"""Copy a layer to a file just as QGIS shows it, with its filter, its unsaved edits and its assigned CRS."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis import processing
from qgis.core import (
    QgsFeature,
    QgsFeatureRequest,
    QgsField,
    QgsFields,
    QgsProcessingFeatureSource,
    QgsProcessingFeedback,
    QgsVectorFileWriter,
    QgsVectorLayer,
)

from .process import RunError

_ID = "valveplan_fid"  # A layer's own fid field may repeat, or be unset until its edits are saved.


def copy_features(layer: Any, source: Any, path: Path, context: Any, feedback: Any) -> int:
    """Write the features to a GeoPackage, or to a CSV if they have no geometry. Return how many there are.

    The features keep their ids, because messages quote them.
    """
    meanings = [meanings_of(field) for field in source.fields()]
    # The types of a field are named differently from one QGIS to the next, but not in a layer's address.
    text, whole = QgsVectorLayer("None?field=a:string(0)&field=b:long", "", "memory").fields()
    fields = QgsFields()
    for at, field in enumerate(source.fields()):
        fields.append(field if field.isNumeric() and not meanings[at] else _named(text, field.name()))
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName, options.fileEncoding = "CSV", "UTF-8"
    if layer.isSpatial():
        options.driverName, options.layerOptions = "GPKG", [f"FID={_ID}", "GEOMETRY_NAME=valveplan_geometry"]
        fields.append(_named(whole, _ID))
    writer = QgsVectorFileWriter.create(
        str(path), fields, source.wkbType(), source.sourceCrs(), context.transformContext(), options
    )
    count = 0
    try:
        _check(writer.hasError() == QgsVectorFileWriter.WriterError.NoError, layer, writer.errorMessage())
        unchecked = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks  # valveplan repairs polygons.
        for feature in source.getFeatures(QgsFeatureRequest(), unchecked):
            if feedback.isCanceled():
                raise RunError("Cancelled.")
            cells = [_cell(value, fields[at], meanings[at]) for at, value in enumerate(feature.attributes())]
            copy = QgsFeature(fields)
            copy.setGeometry(feature.geometry())
            copy.setAttributes([*cells, feature.id()] if layer.isSpatial() else cells)
            _check(writer.addFeature(copy), layer, writer.errorMessage())
            count += 1
    finally:
        del writer  # The only way to close the file.
    return count


def _check(done: bool, layer: Any, reason: str) -> None:
    if not done:
        raise RunError(f"{layer.name()} could not be copied ({reason}). Export it as a GeoPackage, and pick that.")


def _named(model: Any, name: str) -> Any:
    field = QgsField(model)
    field.setName(name)
    return field


def meanings_of(field: Any) -> dict[str, str]:
    """Map a field's codes to the text that QGIS shows for them, such as "24 in" for a stored 7.

    Only numeric codes are mapped, as in valveplan's own readers.
    """
    setup = field.editorWidgetSetup()
    entries = setup.config().get("map", []) if setup.type() == "ValueMap" else []
    pairs = [pair for entry in ([entries] if isinstance(entries, dict) else entries) for pair in entry.items()]
    return {_code(code): shown for shown, code in pairs if _code(code)[-1:].isdigit()}


def _code(value: Any) -> str:
    text = str(value)
    return text[:-2] if text.endswith(".0") else text


def _cell(value: Any, field: Any, meanings: dict[str, str]) -> Any:
    if not isinstance(value, (str, int, float)):  # Null, or a date or the like, which valveplan never reads.
        return None
    if not field.isNumeric():
        return meanings.get(_code(value), str(value))
    try:
        return float(value) if isinstance(value, str) else value
    except ValueError:  # An unsaved feature holds words such as Autogenerate.
        return None


def with_crs(layer: Any, path: Path, context: Any) -> str:
    """Write a VRT of a raster in the CRS that the project assigns to it. GDAL keeps its scale, unit and voids."""
    asked = {"INPUT": layer.source(), "TARGET_CRS": layer.crs(), "OUTPUT": str(path)}
    processing.run("gdal:translate", asked, context=context, feedback=QgsProcessingFeedback(), is_child_algorithm=True)
    if not path.exists():
        raise RunError(f"The project's CRS could not be applied to {layer.name()}. Export the layer, and pick that.")
    return str(path)
