# mypy: disable-error-code="import-not-found"
"""Copy a layer to a file just as QGIS shows it, with its filter, its unsaved edits and its assigned CRS."""

from __future__ import annotations

from itertools import islice
from pathlib import Path
from typing import Any

from qgis import processing
from qgis.core import (
    QgsFeature,
    QgsFeatureRequest,
    QgsField,
    QgsFields,
    QgsProcessingFeedback,
    QgsVectorFileWriter,
    QgsVectorLayer,
    QgsVectorLayerFeatureSource,
)

from .process import RunError

_ID = "valveplan_fid"  # A layer's own fid field may repeat, or be unset until its edits are saved.


class Snapshot:
    """A layer as it is when a run starts. Make it in the main thread, and `write` it from any thread.

    Only the features that are `selected` (if that is true) and that match `expression` are copied, up to `limit` of
    them. A negative limit means all.
    """

    def __init__(self, layer: Any, name: str, selected: bool, limit: int, expression: str, context: Any) -> None:
        self._name, self._source = name, QgsVectorLayerFeatureSource(layer)
        self._is_spatial, self._type, self._crs = layer.isSpatial(), layer.wkbType(), layer.crs()
        self._transforms, self._limit = context.transformContext(), limit if limit >= 0 else None
        self._selected = set(layer.selectedFeatureIds()) if selected else None
        self._request = QgsFeatureRequest()
        if expression:
            self._request.setFilterExpression(expression)
            self._request.setExpressionContext(layer.createExpressionContext())
        elif selected:
            self._request.setFilterFids(layer.selectedFeatureIds())
        # QGIS gives no features, and no error, when it has lost a database. So note now whether any are expected.
        self._has_features = not expression and limit != 0 and layer.featureCount() > 0

        self._meanings = [meanings_of(field) for field in layer.fields()]
        # Get a text field and a whole-number field from a scratch layer. QGIS versions name field types differently in
        # code, but not in a layer's address.
        text, whole = QgsVectorLayer("None?field=a:string(0)&field=b:long", "", "memory").fields()
        self._own = [
            field if field.isNumeric() and not self._meanings[at] else _named(text, field.name())
            for at, field in enumerate(layer.fields())
        ]
        self._fields = QgsFields()
        # The id must come first. QGIS 3.44 moves it there, and would leave each value in the next field.
        for field in [_named(whole, _ID), *self._own] if self._is_spatial else self._own:
            self._fields.append(field)

    def write(self, path: Path, feedback: Any) -> None:
        """Write the features to a GeoPackage, or to a CSV if they have no geometry.

        The features keep their ids, because messages quote them.
        """
        options = QgsVectorFileWriter.SaveVectorOptions()
        options.driverName, options.fileEncoding = "CSV", "UTF-8"
        if self._is_spatial:
            options.driverName, options.layerOptions = "GPKG", [f"FID={_ID}", "GEOMETRY_NAME=valveplan_geometry"]
        writer = QgsVectorFileWriter.create(str(path), self._fields, self._type, self._crs, self._transforms, options)
        features = self._source.getFeatures(self._request)
        wanted = (each for each in features if self._selected is None or each.id() in self._selected)
        count = 0
        try:
            self._check(writer.hasError() == QgsVectorFileWriter.WriterError.NoError, writer.errorMessage())
            for feature in islice(wanted, self._limit):
                if feedback.isCanceled():
                    raise RunError("Cancelled.")
                self._check(writer.addFeature(self._copied(feature)), writer.errorMessage())
                count += 1
        finally:
            features.close()
            del writer  # The only way to close the file.
        self._check(count > 0 or not self._has_features, "its source gave no features, and may be out of reach")
        kind = "feature" if self._selected is None else "selected feature"
        feedback.pushInfo(f"{self._name}: {count} {kind}{'s' * (count != 1)}.")

    def _copied(self, feature: Any) -> Any:
        cells = [_cell(value, self._own[at], self._meanings[at]) for at, value in enumerate(feature.attributes())]
        copy = QgsFeature(self._fields)
        copy.setGeometry(feature.geometry())
        copy.setAttributes([feature.id(), *cells] if self._is_spatial else cells)
        return copy

    def _check(self, done: bool, reason: str) -> None:
        if not done:
            raise RunError(f"{self._name} could not be copied ({reason}). Export it as a GeoPackage, and pick that.")


def _named(model: Any, name: str) -> Any:
    """Return a copy of the field `model` with another name."""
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
    """Return one value as the copy stores it. A code is replaced by its meaning."""
    if not isinstance(value, (str, int, float)):  # Null, or a date or the like, which valveplan never reads.
        return None
    if not field.isNumeric():
        return meanings.get(_code(value), str(value))
    try:
        return float(value) if isinstance(value, str) else value
    except ValueError:  # An unsaved feature holds words such as Autogenerate.
        return None


def with_crs(layer: Any, name: str, path: Path, context: Any) -> str:
    """Write a VRT of a raster in the CRS that the project assigns to it. GDAL keeps its scale, unit and voids."""
    asked = {"INPUT": layer.source(), "TARGET_CRS": layer.crs(), "OUTPUT": str(path)}
    processing.run("gdal:translate", asked, context=context, feedback=QgsProcessingFeedback(), is_child_algorithm=True)
    if not path.exists():
        raise RunError(f"The project's CRS could not be applied to {name}. Export the layer, and pick that.")
    return str(path)
