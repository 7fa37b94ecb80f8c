# mypy: disable-error-code="import-not-found", allow-subclassing-any
# ruff: noqa: N802
"""Layer parameters that keep passwords out of the dialog's log and the Processing history.

QGIS records each input layer in both by its source, including any password in that source. These classes record such a
layer by its id in the project instead, which QGIS accepts just as well when the run is repeated.
"""

from __future__ import annotations

from typing import Any

from qgis import core

from .addresses import without_password
from .layers import layer_or_text, listed


def _stand_ins(value: Any, context: Any) -> list[str] | None:
    """Return a safe text for each layer of a value, or None if no layer has a password."""
    texts, has_password = [], False
    for each in listed(value):
        given = layer_or_text(each, context)
        layer = _in_project(given, context.project()) if isinstance(given, str) else given
        source = layer.source() if hasattr(layer, "dataProvider") else str(given)
        has_password |= without_password(source) != source
        texts.append(layer.id() if hasattr(layer, "dataProvider") else without_password(source))
    return texts if has_password else None


def _in_project(text: str, project: Any) -> Any:
    """Return the project's layer with this id or source, or None. The dialog gives a list of layers by source."""
    layers = project.mapLayers().values() if project else ()
    return next((layer for layer in layers if text in (layer.id(), layer.source())), None)


class FeatureSource(core.QgsProcessingParameterFeatureSource):
    def valueAsPythonString(self, value: Any, context: Any) -> Any:
        texts = _stand_ins(value, context)
        if not texts:
            return super().valueAsPythonString(value, context)
        if not isinstance(value, core.QgsProcessingFeatureSourceDefinition):
            return repr(texts[0])
        names = [name for name in ("selectedFeaturesOnly", "featureLimit", "filterExpression") if hasattr(value, name)]
        settings = "".join(f", {name}={getattr(value, name)!r}" for name in names)
        return f"QgsProcessingFeatureSourceDefinition({texts[0]!r}{settings})"

    def valueAsJsonObject(self, value: Any, context: Any) -> Any:
        texts = _stand_ins(value, context)
        return texts[0] if texts else super().valueAsJsonObject(value, context)

    def valueAsString(self, value: Any, context: Any) -> Any:
        texts = _stand_ins(value, context)
        return (texts[0], True) if texts else super().valueAsString(value, context)


class MultipleLayers(core.QgsProcessingParameterMultipleLayers):
    def valueAsPythonString(self, value: Any, context: Any) -> Any:
        texts = _stand_ins(value, context)
        return repr(texts) if texts else super().valueAsPythonString(value, context)

    def valueAsJsonObject(self, value: Any, context: Any) -> Any:
        return _stand_ins(value, context) or super().valueAsJsonObject(value, context)

    def valueAsStringList(self, value: Any, context: Any) -> Any:
        texts = _stand_ins(value, context)
        return (texts, True) if texts else super().valueAsStringList(value, context)
