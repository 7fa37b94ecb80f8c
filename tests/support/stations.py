"""A synthetic hilly line along the equator, as a profile table and as a route, for tests of stations and events."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

import valveplan as vp
from support.lines import DEGREE_M

MILE_M, FOOT_M, LENGTH_M = 1609.344, 0.3048, 10_000
AT_M = np.arange(0, LENGTH_M + 1, 100.0)
HEIGHTS_M = np.round(300 + 90 * np.sin(AT_M / 700), 3)


def place(at_m):
    return at_m / DEGREE_M, 0.0


def as_profile(**options):
    table = pd.DataFrame({"chainage_m": AT_M, "elevation_m": HEIGHTS_M, "lon": AT_M / DEGREE_M, "lat": 0.0})
    return vp.read_pipeline(table, **{"diameter": 12, **options})


def route(*features, **fields):
    """Return a route with Z values. Each feature is its first and last chainage, and a function that gives its M."""
    shapes = []
    for first_m, last_m, measure in features or [(0, LENGTH_M, None)]:
        at_m = AT_M[(min(first_m, last_m) <= AT_M) & (max(first_m, last_m) >= AT_M)][:: 1 if first_m < last_m else -1]
        rows = [[x / DEGREE_M, 0, np.interp(x, AT_M, HEIGHTS_M), *([measure(x)] if measure else [])] for x in at_m]
        points = ", ".join(" ".join(repr(float(value)) for value in row) for row in rows)
        shapes.append(shapely.from_wkt(f"LINESTRING {'ZM' if measure else 'Z'} ({points})"))
    return gpd.GeoDataFrame(fields, geometry=shapes, crs=4326)


def as_route(layer=None, **options):
    return vp.read_pipeline(route() if layer is None else layer, **{"diameter": 12, **options})


def control_points(*pairs, header="Station (m)"):
    """Return a table of control points with coordinates, from pairs of a true chainage and a station."""
    return pd.DataFrame([(*place(at_m), station) for at_m, station in pairs], columns=["lon", "lat", header])
