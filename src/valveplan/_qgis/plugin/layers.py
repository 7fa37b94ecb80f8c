# mypy: disable-error-code="import-not-found"
"""Turn QGIS layers into files that valveplan can read.

A layer's own file is used if QGIS shows exactly what is in it. Otherwise the layer is copied.
"""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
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

from .addresses import is_address, table_in
from .copies import Snapshot, meanings_of, with_crs
from .manifest import Parameter
from .process import RunError

# Formats with several layers, which valveplan names just as QGIS does.
_LAYERED = (".gpkg", ".gdb", ".xlsx")
_SINGLE = (".shp", ".geojson", ".json", ".fgb")  # Formats with one layer.
_TABLES = (".csv", ".tsv", ".txt")


@dataclass(frozen=True)
class Files:
    """Finds a file for each layer. Only the main thread may use this class, because it reads the project's layers.

    Copying features can take long, so it is left in `pending`, for the worker thread to call with its feedback.
    """

    folder: Path  # The folder in which copies of layers are written.
    selected_only: bool  # Whether only the selected features are used, for parameters that take a list of layers.
    context: Any
    feedback: Any
    pending: list[Callable[[Any], None]]

    def of(self, parameter: Parameter, value: Any) -> list[str]:
        """Return a path for each layer in a parameter's value."""
        return [self._one(parameter, each) for each in listed(value)]

    def _one(self, parameter: Parameter, value: Any) -> str:
        """Return the path to give valveplan for one layer, which may be given as an object, an id or a path."""
        choice = value if isinstance(value, QgsProcessingFeatureSourceDefinition) else None
        layer, given = layer_or_text(value, self.context), ""
        if isinstance(layer, str):
            given, layer = layer, QgsProcessingUtils.mapLayerFromString(layer, self.context)
            project = self.context.project()
            if layer is not None and project is not None and project.mapLayer(layer.id()) is not None:
                given = ""
            elif choice is None and _exists(given):
                # Pass the file on whole. If it has several layers, QGIS would silently take the first.
                return str(Path(given).absolute())
        name = _name(parameter, layer, given)
        wanted = QgsRasterLayer if parameter.form == "raster" else QgsVectorLayer
        if not isinstance(layer, wanted) or not layer.isValid():
            raise RunError(cannot_open(parameter, given or name))
        if parameter.form == "raster":
            return self._raster(layer, name)
        return self._vector(parameter, layer, name, choice)

    def _vector(self, parameter: Parameter, layer: Any, name: str, choice: Any) -> str:
        """Return a vector layer's own file, or else the path of a copy that is left pending.

        `choice` holds the selection, limit and filter that the dialog sets for the layer, if any.
        """
        selected = bool(choice and choice.selectedFeaturesOnly)
        if parameter.repeats and layer.selectedFeatureCount():
            selected |= self.selected_only
            if not selected:
                self.feedback.pushInfo(f"All of {name} is used, and not only its selected features.")
        if selected and not layer.selectedFeatureCount():
            raise RunError(f"Nothing is selected in {name}. Select some, or untick Selected features only.")
        limit, expression = (choice.featureLimit, getattr(choice, "filterExpression", "")) if choice else (-1, "")
        own = None if selected or limit >= 0 or expression else _own_file(layer)
        if own:
            return own
        path = self._path(name, ".gpkg" if layer.isSpatial() else ".csv")
        self.pending.append(partial(Snapshot(layer, name, selected, limit, expression, self.context).write, path))
        return str(path)

    def _raster(self, layer: Any, name: str) -> str:
        parts = _parts(layer) if layer.providerType() == "gdal" else {}
        if not _exists(parts.get("path", "")):
            raise RunError(
                f"{name} is not a file on this computer, and the DEM must be one. Right-click the layer, "
                "choose Export > Save As, save the raw data around the pipeline as a GeoTIFF, and pick that."
            )
        if layer.dataProvider().userNoDataValues(1):
            self.feedback.pushWarning(
                f"The no-data values that this project adds to {name} are not applied. To apply them, export "
                "the layer, and pick that file."
            )
        if _has_assigned_crs(layer):
            return with_crs(layer, name, self._path(name, ".vrt"), self.context)
        within = [parts.get("vsiSuffix", "").lstrip("/"), parts.get("layerName")]
        return ":".join([str(Path(parts["path"]).absolute()), *filter(None, within)])

    def _path(self, name: str, suffix: str) -> Path:
        """Return a path for a layer's copy. It is named after the layer, because messages and the report show it."""
        stem = re.sub(r"[^\w ()-]+", "_", name).strip()[:60] or "layer"
        return Path(mkdtemp(dir=self.folder)) / f"{stem}{suffix}"


def listed(value: Any) -> list[Any]:
    """Return the layers of a parameter's value, which may be one layer, a list of them, or nothing."""
    values = value if isinstance(value, (list, tuple)) else [value]
    return [each for each in values if hasattr(each, "dataProvider") or each]  # A layer with no features is false.


def has_address(value: Any, context: Any) -> bool:
    """Return whether a parameter's value gives any layer by the address of a database or a server."""
    texts = (layer_or_text(each, context) for each in listed(value))
    return any(isinstance(text, str) and is_address(text) for text in texts)


def cannot_open(parameter: Parameter, given: str | None) -> str:
    """Return the error for a layer that QGIS cannot open. `given` is its name or address, which may be None."""
    start = f"{parameter.short_label}:"
    if given is None or is_address(given):
        return (
            f"{start} the address that was given cannot be opened as a {parameter.form} layer. Check the server, the "
            "table and the login. The address is not shown here, because it may hold a password."
        )
    return f"{start} {given} cannot be opened as a {parameter.form} layer. Pick another."


def layer_or_text(value: Any, context: Any) -> Any:
    """Return the layer, or the text that names it, from any of the forms that a parameter's value takes."""
    layer = value.source if isinstance(value, QgsProcessingFeatureSourceDefinition) else value
    if hasattr(layer, "valueAsString"):  # A property, as a model gives.
        return layer.valueAsString(context.expressionContext())[0]
    return layer


def _name(parameter: Parameter, layer: Any, given: str) -> str:
    """Return a name for a layer that is safe to show. QGIS names a layer that is `given` as text after that text."""
    if not hasattr(layer, "dataProvider"):
        return parameter.short_label
    name, source = str(layer.name()), str(layer.source())
    if is_address(given) or is_address(name):
        return table_in(source) or parameter.short_label
    return name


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
    """Return the parts of a layer's source that are set, such as its path and its layer name."""
    decoded = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
    return {name: value for name, value in decoded.items() if value}


def _has_assigned_crs(layer: Any) -> bool:
    """Return whether the project gives the layer a CRS other than the one in its file."""
    return bool(layer.crs().isValid() and layer.crs() != layer.dataProvider().crs())


def _exists(path: str) -> bool:
    try:
        return bool(path) and Path(path).exists()
    except (OSError, ValueError):  # A layer's address may be too long for a path, or have signs that none has.
        return False
