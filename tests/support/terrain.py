"""Synthetic ground on which the way that oil runs is known, in the local metres of `gis`."""

import numpy as np
from shapely import Geometry, box

from support import gis

BOUNDS = (-1500, -4500, 7500, 1500)
ROUTE = [(0, 15), (5950, 15)]  # Along a row of cell centres. Segment k runs from x = 100 k.
TOWN = box(1200, -3300, 1800, -2700)
RIDGE_M = 3050
# Paths from the nodes west of the ridge, 0 to 30, reach the town. Segment 30 has one of those at its end.
WEST = "t" * 31 + "n" * 29
SHORT = {"response_hours": 1.8, "stream_area": 0.5}  # 3,240 m in water, so that no path gets to the DEM's edge.


def two_valleys(x, y):
    """They fall to the south, along x = 1515 and x = 4585."""
    return 500 + 0.01 * y + 0.1 * np.abs(np.abs(x - RIDGE_M) - 1535)


def dem(folder, surface=two_valleys, name="dem.tif", bounds=BOUNDS, **more):
    return gis.write_dem(folder / name, surface, bounds, **more)


def trace(dem, hca=TOWN, route=ROUTE, **options):
    hca = gis.layer(hca, name=["Town"]) if isinstance(hca, Geometry) else hca
    return gis.read(gis.layer(route), dem, hca=hca, trace=True, **{**SHORT, **options})


def verdicts(pipeline):
    """The first letter of each segment's exposure."""
    return "".join(word[0] for word in gis.nodes(pipeline).exposure[:-1])


def wet(pipeline):
    """The segments that have water."""
    return list(np.flatnonzero(gis.nodes(pipeline).water[:-1] == "yes"))
