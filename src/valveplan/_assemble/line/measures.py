"""Reads a route's M values (measures), to warn if a table of valves may be using them instead of our chainage."""

from contextlib import suppress

import numpy as np
import pyogrio
import shapely
from pyogrio.errors import DataLayerError

from valveplan._arrays import Floats
from valveplan._geo import crs as crs_tools
from valveplan._geo.route import Route
from valveplan._log import Log
from valveplan._read.vectors.datasets import LINES
from valveplan._read.vectors.opened import Opened, open_layer
from valveplan._units import METRES, km

_UNITS_M = (*METRES.values(), 100 * METRES["ft"])  # No file says which unit its M values have.
_ON_ROUTE_M = 1.0  # The layer may hold other lines too.
_AGREES_M, _AGREES_SHARE = 50.0, 1e-3  # Grid and slope distances differ from ours by about this much.


def warn_of_measures(table_name: str, route: Route | None, log: Log) -> None:
    """Warn that a table is read by our chainage, if the route's M values measure the line differently."""
    path = next((file.path for file in log.files if file.role == "route"), None)
    name = next((name for role, name in log.features if role == "route"), None)
    if route is None or path is None or name is None or not path.exists():
        return
    wanted = name.removeprefix(path.name).removeprefix(":") or None
    with open_layer(path, wanted, "route", (LINES,), Log(log.crs)) as opened:
        xym = _measures(opened)
    xym = xym[np.isfinite(xym).all(axis=1)]
    if not len(xym):
        return
    positions, off_m = route.track.nearest(crs_tools.transform(xym[:, :2], route.crs, crs_tools.WGS84))
    chainage_m, measures = route.chainage_at(positions)[off_m <= _ON_ROUTE_M], xym[off_m <= _ON_ROUTE_M, 2]
    if len(np.unique(measures)) < 2:  # Software fills M with one value where it has none.
        return
    apart_m = min(np.abs(measures * unit_m - chainage_m).max() for unit_m in _UNITS_M)
    if apart_m > max(_AGREES_M, _AGREES_SHARE * route.chainage_m[-1]):
        first, last = chainage_m.argmin(), chainage_m.argmax()
        log.warn(
            f"{table_name} is read by our chainage, which is not what the M values of {name} count: they are "
            f"{measures[first]:,.6g} at {km(chainage_m[first])} and {measures[last]:,.6g} at {km(chainage_m[last])}. "
            "If it lists those measures, give lon and lat in their place, or a layer of points."
        )


def _measures(opened: Opened) -> Floats:
    """Return the x, y and M of every vertex. pyogrio drops M values, so the geometry is fetched as hex text by SQL."""
    if opened.measures or not opened.is_indexed:
        return np.array(opened.measures, dtype=float).reshape(-1, 3)
    column, layer = (
        name.replace('"', '""') for name in (opened.info["geometry_name"] or "GEOMETRY", opened.info["layer_name"])
    )
    query = f'SELECT hex(ST_AsBinary("{column}")) FROM "{layer}" WHERE "{column}" IS NOT NULL'
    # A database's own SQL lacks ST_AsBinary, so GDAL's dialect must be asked for.
    dialect = "INDIRECT_SQLITE" if opened.info["driver"] in ("GPKG", "SQLite") else "SQLITE"
    shapes = []
    with suppress(DataLayerError):
        for texts in pyogrio.raw.read(opened.dataset, sql=query, sql_dialect=dialect)[3]:
            for text in texts:
                with suppress(NotImplementedError):  # shapely cannot read true curves.
                    shapes.append(shapely.from_wkb(text, on_invalid="ignore"))
    return np.asarray(shapely.get_coordinates(np.array(shapes, dtype=object), include_m=True))
