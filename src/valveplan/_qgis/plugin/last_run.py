# mypy: disable-error-code="import-not-found"
"""The inputs of the last plan, with which the next dialog starts: on others, the totals would not compare."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProject

_NOT_CARRIED = ("OUT", "OVERWRITE")
_values: dict[str, Any] = {}
_sources: list[str] = []  # Of that run's layer of valves.


def remember(values: dict[str, Any], valves_source: str) -> None:
    _values.clear()
    _values.update({name: _by_id(value) for name, value in values.items() if name not in _NOT_CARRIED})
    _sources[:] = [valves_source]


def recall() -> dict[str, Any]:
    """Nothing once its results have left the project, as when another is opened."""
    for layer in QgsProject.instance().mapLayers().values() if _sources else ():
        if layer.source() in _sources:
            # After an evaluation, the user may go on with the layer that was given, or with the one that came back.
            return {**_values, "VALVES": layer.id() if layer.isEditable() else _values.get("VALVES", layer.id())}
    return {}


def _by_id(value: Any) -> Any:
    """A script may give a layer itself, which may be deleted before it is asked for again."""
    if isinstance(value, (list, tuple)):
        return [_by_id(each) for each in value]
    return value.id() if hasattr(value, "dataProvider") else value
