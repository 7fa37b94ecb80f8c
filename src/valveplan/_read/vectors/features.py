"""Read a layer's features, and warn if fewer can be read than the file says that it holds."""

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

Near = Callable[[CRS], Floats]  # Returns the bounds of the route's surroundings in a given CRS.

_FEW_FEATURES = 1000  # Up to this many, reading them all is faster than filtering them.
# The spatial indexes of these formats can be out of date, so each feature's own bounds are scanned instead.
_SCANNED = ("ESRI Shapefile", "GPKG", "OpenFileGDB")
_MOST_SCANNED = 250_000  # With more features than this, a database's own index is trusted.


@dataclass(frozen=True, eq=False)
class Features:
    """The features that were read from a layer: a row of fields and a geometry for each."""

    crs: Any  # As the file declares it.
    fields: Any
    geometries: Any
    in_file: int  # The number of features in the file, whether they were read or not.


def of_frame(frame: Any, name: str, as_areas: bool, log: Log, is_cad: bool = False) -> Features:
    """Take the features of a GeoDataFrame. With `as_areas`, closed outlines become polygons."""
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
    """Read the features that match `where`, or that lie within the bounds that `near` gives."""
    options: dict[str, Any] = {"where": where}
    if near and opened.is_indexed and opened.info["features"] > _FEW_FEATURES:
        options = _spatial_filter(opened, name, near, log)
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
    if near and (box := _filter_box(whole.crs, extent(whole.geometries), name, near, log)) is not None:
        rows = shapely.STRtree(whole.geometries).query(shapely.box(*box), "intersects")
        rows.sort()
    return Features(whole.crs, whole.fields.iloc[rows], whole.geometries[rows], in_file)


def _spatial_filter(opened: Opened, name: str, near: Near, log: Log) -> dict[str, Any]:
    """Return the options with which pyogrio reads only the features near the route.

    An out-of-date spatial index would lose features, so each feature's own bounds are tested where that is quick.
    """
    info = opened.info
    if info["driver"] not in _SCANNED or (info["features"] > _MOST_SCANNED and info["driver"] != _SCANNED[0]):
        box = _filter_box(info["crs"], info["total_bounds"], name, near, log)
        return {"bbox": None if box is None else tuple(box.tolist())}
    fids, bounds = pyogrio.read_bounds(opened.dataset, layer=opened.layer)
    blank = np.isnan(bounds).any(axis=0) | ~bounds.any(axis=0)  # An empty geometry has bounds of 0.
    box = _filter_box(info["crs"], bounds[:, ~blank], name, near, log)
    if box is None:
        return {}
    _warn_of_blanks(fids[blank], name, log)
    meets = (bounds[:2] <= box[2:, None]).all(axis=0) & (bounds[2:] >= box[:2, None]).all(axis=0)
    return {"fids": fids[meets & ~blank]}


def _filter_box(declared: Any, reach: Any, name: str, near: Near, log: Log) -> Floats | None:
    """Return the bounds to filter by, or None if filtering could hide a fault in the file.

    `declared` is the file's CRS, and `reach` holds the bounds of its features.
    """
    crs = crs_tools.resolve(declared, name, log)
    if crs_tools.conflicting_crs(crs, log) is not None:
        return None  # The user's CRS may turn out to be the true one.
    if crs.is_geographic and (reach is None or np.abs(reach).max(initial=0) > 180):
        return None  # The file has longitudes up to 360 or a wrong CRS, and a filter would silently empty it.
    box = near(crs_tools.with_fixed_datum_shift(crs, name, log))
    return box if np.isfinite(box).all() else None


def _warn_of_blanks(numbers: Any, name: str, log: Log) -> None:
    if len(numbers):
        log.warn(
            f"{name} has {counted(len(numbers), 'feature')} with no geometry that can be read, left out: "
            f"{listed(numbers, 5)}. If a GIS draws them, export the layer from there as a GeoPackage."
        )
