"""Turn closed outlines into polygons. CAD files draw areas that way."""

from typing import Any

import numpy as np
import shapely

from valveplan._arrays import Bools
from valveplan._log import Log
from valveplan._read.vectors.datasets import LINES, single_parts

_GAP_SHARE = 1e-3  # An outline counts as closed if its gap is under this share of its length.


def filled(geometries: Any, name: str, is_cad: bool, log: Log) -> Any:
    """Return the geometries with a polygon in place of each line that encloses an area.

    Outside CAD, a ring among open lines is more likely a river round an island than a town, so it stays a line.
    """
    dimensions = shapely.get_dimensions(geometries)
    if not (dimensions == LINES).any():
        return geometries
    shapes, feature = single_parts(geometries)
    rows = np.flatnonzero((shapely.get_dimensions(shapes) == LINES) & (dimensions[feature] == LINES))
    areas = _areas(shapely.force_2d(shapes[rows]), is_cad)
    closed = ~shapely.is_missing(areas)
    if not closed.any():
        return geometries
    if not (is_cad or closed.all()):
        log.warn(
            f"{name} has closed outlines among open lines. All are read as lines, without what they enclose. "
            "If they are areas, give them in a layer of their own."
        )
        return geometries
    if not is_cad:
        log.warn(f"{name} holds closed outlines. They are read as the areas inside them.")
    shapes[rows[closed]] = areas[closed]
    return shapely.geometrycollections(shapes, indices=feature, out=geometries.copy())


def _areas(lines: Any, is_cad: bool) -> Any:
    """Return the polygon that each line bounds, alone or end to end with others, or None if it bounds none."""
    areas = _inside(lines)
    loose = np.flatnonzero(shapely.is_missing(areas))
    # Join open lines into rings. Outside CAD, do so only if every end meets another, since braided rivers enclose
    # ground too.
    if len(loose) > 1 and (is_cad or not _has_free_end(lines[loose])):
        faces = shapely.get_parts(shapely.polygonize(lines[loose]))
        face, line = shapely.STRtree(lines[loose]).query(shapely.boundary(faces), "covers")
        order = np.argsort(line, kind="stable")  # A side may bound two faces.
        if len(order):
            shapely.multipolygons(faces[face[order]], indices=loose[line[order]], out=areas)
    return areas


def _has_free_end(lines: Any) -> bool:
    """Return whether any line has an end that meets no other end."""
    ends = shapely.get_coordinates([shapely.get_point(lines, 0), shapely.get_point(lines, -1)])
    return bool((np.unique(ends, axis=0, return_counts=True)[1] == 1).any())


def _inside(lines: Any) -> Any:
    """Return the polygon inside each closed line, and None for each open one."""
    gap = shapely.distance(shapely.get_point(lines, 0), shapely.get_point(lines, -1))
    closed: Bools = (shapely.get_num_points(lines) > 3) & (gap <= _GAP_SHARE * shapely.length(lines))
    closed[closed] = shapely.area(shapely.convex_hull(lines[closed])) > 0
    areas = np.full(len(lines), None)
    if closed.any():
        xy, ring = shapely.get_coordinates(lines[closed], return_index=True)
        areas[closed] = shapely.polygons(shapely.linearrings(xy, indices=ring))
    return areas
