"""valveplan in the Processing Toolbox.

This folder runs in QGIS's Python, which may be 3.8 and has none of valveplan's libraries. So it imports only PyQGIS,
the standard library and itself, and names Qt's and QGIS's enums in full, as Qt 6 demands.
"""

from typing import Any


def classFactory(iface: Any) -> Any:  # noqa: N802 - QGIS calls it by this name.
    from .provider import Plugin

    return Plugin()
