# mypy: disable-error-code="import-not-found"
"""Remember the inputs of the last plan, so that the next dialog starts with them and the totals are comparable."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProject

_NOT_CARRIED = ("OUT", "OVERWRITE")  # These inputs are not remembered.
_values: dict[str, Any] = {}
_sources: list[str] = []  # The source of that run's layer of valves.


def remember(values: dict[str, Any], valves_source: str) -> None:
    _values.clear()
    _values.update({name: _by_id(value) for name, value in values.items() if name not in _NOT_CARRIED})
    _sources[:] = [valves_source]


def recall() -> dict[str, Any]:
    """Return the last run's inputs, or none if its results have left the project, as when another is opened."""
    for layer in QgsProject.instance().mapLayers().values() if _sources else ():
        if layer.source() in _sources:
            # After an evaluation, the user may go on with the layer of valves that was given, or with the result.
            # Offer the result if it is being edited, or if the run was given no valves.
            return {**_values, "VALVES": layer.id() if layer.isEditable() else _values.get("VALVES", layer.id())}
    return {}


def _by_id(value: Any) -> Any:
    """Replace layer objects with their ids. A script may pass a layer that is deleted before the next dialog opens."""
    if isinstance(value, (list, tuple)):
        return [_by_id(each) for each in value]
    return value.id() if hasattr(value, "dataProvider") else value
