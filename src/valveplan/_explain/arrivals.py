"""Finds when oil from one rupture reaches each high consequence area (HCA) on its spill path.

A spill path is the line along which oil runs downhill from the pipe, as traced on the DEM.
"""

from typing import Any, NamedTuple

import numpy as np
import shapely

from valveplan._assemble.line.survey import Survey
from valveplan._explain.hca_spills import crossed


class Arrival(NamedTuple):
    name: str
    distance_m: float
    minutes: float
    area: int  # Index into AREAS.
    shapes: Any  # The HCA's outline. It and `point` are in metres, in the route's local projection.
    point: Any  # Where the path first meets the HCA.


class SpillPath(NamedTuple):
    shape: Any
    length_m: float
    cut: bool  # True if the path ran off the DEM, so that its real end is not known.
    arrivals: list[Arrival]


def spill_path(survey: Survey, chainage_m: float, speed_m_per_s: float) -> SpillPath | None:
    """Return the traced path that starts nearest to a chainage, or None if the line has no paths."""
    if (paths := survey.paths) is None:
        return None
    nearest = int(np.abs(paths.chainage_m - chainage_m).argmin())
    shape, length_m, arrivals = paths.lines[nearest], float(paths.length_m[nearest]), []
    start = shapely.points(shapely.get_coordinates(shape)[0])
    for hca in (hca for hca in crossed(survey) if nearest in hca.paths):
        met = shapely.get_coordinates(
            shapely.intersection(shape, shapely.make_valid(np.array(hca.shapes, dtype=object)))
        )
        share, point = 0.0, start
        if len(met) and shape.length:
            share = float(shapely.line_locate_point(shape, shapely.points(met), normalized=True).min())
            point = shape.interpolate(share, normalized=True)
        distance_m = share * length_m
        arrivals.append(Arrival(hca.name, distance_m, distance_m / speed_m_per_s / 60, hca.area, hca.shapes, point))
    return SpillPath(shape, length_m, bool(paths.cut[nearest]), sorted(arrivals, key=lambda each: each.distance_m))
