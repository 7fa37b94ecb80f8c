"""A layer's features, held against what its file says that it has."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyogrio
import shapely
from pyproj import CRS

from valveplan._arrays import Floats
from valveplan._geo import crs as crs_tools
from valveplan._log import Log
from valveplan._read.vectors.datasets import POINTS, extent
from valveplan._read.vectors.opened import Opened
from valveplan._read.vectors.outlines import filled
from valveplan._units import counted, listed

Near = Callable[[CRS], Floats]  # The bounds of the route's surroundings in a CRS.

_FEW_FEATURES = 1000  # So many are read whole sooner than they are sifted.
_SCANNED = ("ESRI Shapefile", "GPKG", "OpenFileGDB")  # Their indexes are stored apart, and can go stale.
_MOST_SCANNED = 250_000  # Past this, a database's own index is trusted.


@dataclass(frozen=True, eq=False)
class Features:
    crs: Any  # As declared.
    fields: Any
    geometries: Any
    in_file: int  # Read or not.


def of_frame(frame: Any, name: str, as_areas: bool, log: Log, is_cad: bool = False) -> Features:
    geometries, fields = np.array(frame.geometry, dtype=object), frame.drop(columns=frame.geometry.name)
    _warn_of_blanks(frame.index[shapely.is_missing(geometries) | shapely.is_empty(geometries)], name, log)
    if as_areas:
        if is_cad and "Text" in fields:  # A label comes as a point, and marks no area.
            geometries[fields["Text"].notna().to_numpy() & (shapely.get_dimensions(geometries) == POINTS)] = None
        geometries = filled(geometries, name, is_cad, log)
    return Features(frame.crs, fields, geometries, len(frame))


def read_features(
    opened: Opened, name: str, where: str | None, near: Near | None, as_areas: bool, log: Log
) -> Features:
    """Those that match `where`, or that lie within the bounds that `near` gives."""
    options: dict[str, Any] = {"where": where}
    if near and opened.is_indexed and opened.info["features"] > _FEW_FEATURES:
        options = _sifted(opened, name, near, log)
    frame = opened.read(**options)
    whole = of_frame(frame, name, as_areas, log, opened.is_cad)
    in_file = opened.elsewhere + (len(frame) if all(v is None for v in options.values()) else opened.info["features"])
    if in_file < opened.declared:
        log.warn(
            f"{name} is incomplete: it should have {counted(opened.declared, 'feature')}, and {in_file:,} can be "
            "read. Copy it again, or download all its pages."
        )
        in_file = opened.declared
    rows: Any = slice(None)
    if near and (box := _box(whole.crs, extent(whole.geometries), name, near, log)) is not None:
        rows = shapely.STRtree(whole.geometries).query(shapely.box(*box), "intersects")
        rows.sort()
    return Features(whole.crs, whole.fields.iloc[rows], whole.geometries[rows], in_file)


def _sifted(opened: Opened, name: str, near: Near, log: Log) -> dict[str, Any]:
    """How to read only the features near the route. A stale index would lose some, so their own bounds decide."""
    info = opened.info
    if info["driver"] not in _SCANNED or (info["features"] > _MOST_SCANNED and info["driver"] != _SCANNED[0]):
        box = _box(info["crs"], info["total_bounds"], name, near, log)
        return {"bbox": None if box is None else tuple(box.tolist())}
    fids, bounds = pyogrio.read_bounds(opened.dataset, layer=opened.layer)
    blank = np.isnan(bounds).any(axis=0) | ~bounds.any(axis=0)  # An empty geometry has bounds of 0.
    box = _box(info["crs"], bounds[:, ~blank], name, near, log)
    if box is None:
        return {}
    _warn_of_blanks(fids[blank], name, log)
    meets = (bounds[:2] <= box[2:, None]).all(axis=0) & (bounds[2:] >= box[:2, None]).all(axis=0)
    return {"fids": fids[meets & ~blank]}


def _box(declared: Any, reach: Any, name: str, near: Near, log: Log) -> Floats | None:
    """The bounds to filter by, where it is safe to filter."""
    crs = crs_tools.resolve(declared, name, log)
    if crs_tools.rival(crs, log) is not None:
        return None  # The user's CRS may turn out to be the true one.
    if crs.is_geographic and (reach is None or np.abs(reach).max(initial=0) > 180):
        return None  # Longitudes up to 360, or a wrong CRS: neither must be filtered away unseen.
    box = near(crs_tools.with_one_shift(crs, name, log))
    return box if np.isfinite(box).all() else None


def _warn_of_blanks(numbers: Any, name: str, log: Log) -> None:
    if len(numbers):
        log.warn(
            f"{name} has {counted(len(numbers), 'feature')} with no geometry that can be read, left out: "
            f"{listed(numbers, 5)}. If a GIS draws them, export the layer from there as a GeoPackage."
        )
