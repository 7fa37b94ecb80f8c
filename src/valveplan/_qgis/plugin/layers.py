# mypy: disable-error-code="import-not-found"
"""Turn QGIS layers into files that valveplan can read.

A layer's own file is used if QGIS shows exactly what is in it. Otherwise the layer is copied.
"""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import Path
from tempfile import mkdtemp
from typing import Any

from qgis.core import (
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingUtils,
    QgsProviderRegistry,
    QgsRasterLayer,
    QgsVectorLayer,
)

from .copies import copy_features, meanings_of, with_crs
from .manifest import Parameter
from .process import RunError

# valveplan names the layers of these as QGIS does.
_LAYERED = (".gpkg", ".gdb", ".xlsx")
_SINGLE = (".shp", ".geojson", ".json", ".fgb")
_TABLES = (".csv", ".tsv", ".txt")


@dataclass(frozen=True)
class Files:
    folder: Path  # For the copies.
    selected_only: bool  # Of the layers in lists.
    context: Any
    feedback: Any

    def of(self, parameter: Parameter, value: Any) -> list[str]:
        values = value if isinstance(value, (list, tuple)) else [value]
        return [self._one(parameter, each) for each in values if each]

    def _one(self, parameter: Parameter, value: Any) -> str:
        choice = value if isinstance(value, QgsProcessingFeatureSourceDefinition) else None
        layer = choice.source if choice else value
        if hasattr(layer, "valueAsString"):  # A property, as a model gives.
            layer = layer.valueAsString(self.context.expressionContext())[0]
        if isinstance(layer, str):
            name, layer = layer, QgsProcessingUtils.mapLayerFromString(layer, self.context)
            project = self.context.project()
            on_the_map = layer is not None and project is not None and project.mapLayer(layer.id()) is not None
            if choice is None and _exists(name) and not on_the_map:
                return str(Path(name).absolute())  # Of several layers, QGIS would take the first without a word.
        wanted = QgsRasterLayer if parameter.form == "raster" else QgsVectorLayer
        if not isinstance(layer, wanted) or not layer.isValid():
            shown = value if layer is None else layer.name()
            raise RunError(
                f"{parameter.short_label}: {shown} cannot be opened as a {parameter.form} layer. Pick another."
            )
        return self._raster(layer) if parameter.form == "raster" else self._vector(parameter, layer, choice)

    def _vector(self, parameter: Parameter, layer: Any, choice: Any) -> str:
        if parameter.repeats and layer.selectedFeatureCount():
            if self.selected_only:
                choice = QgsProcessingFeatureSourceDefinition(layer.id(), True)
            else:
                self.feedback.pushInfo(f"All of {layer.name()} is used, and not only its selected features.")
        selected = choice and choice.selectedFeaturesOnly
        if selected and not layer.selectedFeatureCount():
            raise RunError(f"Nothing is selected in {layer.name()}. Select some, or untick Selected features only.")
        narrowed = selected or (choice and (choice.featureLimit >= 0 or getattr(choice, "filterExpression", "")))
        own = None if narrowed else _own_file(layer)
        if own:
            return own
        source = QgsProcessingUtils.variantToSource(choice or layer, self.context)
        path = self._path(layer, ".gpkg" if layer.isSpatial() else ".csv")
        count = copy_features(layer, source, path, self.context, self.feedback)
        self.feedback.pushInfo(f"{layer.name()}: {count} {'selected ' if selected else ''}feature{'s' * (count != 1)}.")
        return str(path)

    def _raster(self, layer: Any) -> str:
        parts = _parts(layer) if layer.providerType() == "gdal" else {}
        if not _exists(parts.get("path", "")):
            raise RunError(
                f"{layer.name()} is not a file on this computer, and the DEM must be one. Right-click the layer, "
                "choose Export > Save As, save the raw data around the pipeline as a GeoTIFF, and pick that."
            )
        if layer.dataProvider().userNoDataValues(1):
            self.feedback.pushWarning(
                f"The no-data values that this project adds to {layer.name()} are not applied. To apply them, export "
                "the layer, and pick that file."
            )
        if _has_assigned_crs(layer):
            return with_crs(layer, self._path(layer, ".vrt"), self.context)
        within = [parts.get("vsiSuffix", "").lstrip("/"), parts.get("layerName")]
        return ":".join([str(Path(parts["path"]).absolute()), *filter(None, within)])

    def _path(self, layer: Any, suffix: str) -> Path:
        """Return a path for a layer's copy. It is named after the layer, because messages and the report show it."""
        name = re.sub(r"[^\w ()-]+", "_", layer.name()).strip()[:60] or "layer"
        return Path(mkdtemp(dir=self.folder)) / f"{name}{suffix}"


def file_of(layer: Any) -> Path | None:
    path = _parts(layer).get("path", "")
    return Path(path).absolute() if _exists(path) else None


def _own_file(layer: Any) -> str | None:
    """Return the layer's own file if QGIS shows exactly what is in it, and otherwise None.

    The file is better than a copy, because valveplan then checks it and records its hash.
    """
    path = file_of(layer)
    if layer.providerType() != "ogr" or path is None or layer.isModified() or layer.subsetString():
        return None
    if _has_assigned_crs(layer) or layer.fields().names() != layer.dataProvider().fields().names():
        return None
    if any(map(meanings_of, layer.fields())):
        return None
    parts, suffix = _parts(layer), path.suffix.lower()
    if set(parts) - {"path", "layerName"}:
        return None
    if suffix in _LAYERED and "layerName" in parts:
        return f"{path}:{parts['layerName']}"
    whole = (*_SINGLE, *(() if layer.isSpatial() else _TABLES))
    if suffix in _LAYERED and len(layer.dataProvider().subLayers()) == 1:
        return str(path)
    return str(path) if suffix in whole else None


def _parts(layer: Any) -> dict[str, Any]:
    decoded = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
    return {name: value for name, value in decoded.items() if value}


def _has_assigned_crs(layer: Any) -> bool:
    return bool(layer.crs().isValid() and layer.crs() != layer.dataProvider().crs())


def _exists(path: str) -> bool:
    try:
        return bool(path) and Path(path).exists()
    except (OSError, ValueError):  # A layer's address may be too long for a path, or have signs that none has.
        return False
