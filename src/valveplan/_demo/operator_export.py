"""Writes the demo's synthetic line again as an operator would export it, with every place given as a milepost."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyogrio
import shapely
from pyproj import CRS
from shapely.ops import substring

from valveplan._geo.crs import WGS84, transform
from valveplan._geo.gdal_paths import write_with_gdal
from valveplan._present.folder import Writer, text_writer, write_files
from valveplan._units import METRES

# The mileposts run 0.2 % long. At 58 km, where the pipe changes size, they jump by about half a mile. Such a jump is
# called a station equation.
_DRIFT, _EQUATION_M = 1.002, 58_000.0
_FIRST_MP, _AHEAD_MP = 112.4, 149.0  # The mileposts at the start of the line, and just after the jump.
# The distances of the control points, which tie a milepost to a place, before and after the jump.
_CONTROL_M = (0.0, 20_000.0, 40_000.0, _EQUATION_M), (_EQUATION_M, 80_000.0)

_TABLES = {
    "mainline_valves.csv": """\
Valve name,Milepost,Status,Type,Actuator,Closing time (min),Manufacturer
Inlet,112.4,In service,Gate,Motor operated,5,Maker A
MLV-121,121.1,In service,Gate,Gear,,Maker A
MLV-126,126.0,Removed,Gate,Gear,,Maker A
MLV-130,130.2,In service,Ball,Motor operated,8,Maker B
V-134,134.5,In service,Vent,Hand wheel,,Maker B
MLV-139,139.3,In service,Gate,Gear,,Maker A
MLV-148,148.2,In service,Ball,Motor operated,8,Maker B
MLV-158,157.7,In service,Gate,Gear,,Maker A
MLV-167,166.8,In service,Gate,Gear,,Maker A
MLV-175,175.4,In service,Gate,Gear,,Maker A
Outlet,181.349,In service,Gate,Motor operated,5,Maker A""",
    "pipe.csv": """\
From MP,To MP,OD (in),Wall (in),Burial
112.4,143.1,12.75,0.375,Buried
143.1,143.3,12.75,0.5,Above ground
143.3,148.512,12.75,0.375,Buried
149.0,181.349,10.75,0.365,Buried""",
    "hca_segments.csv": """\
HCA name,From MP,To MP,HCA type
Ferry Village,117.3,118.7,OPA
Valley Village,140.2,141.9,OPA
Valley wells,141.5,143.6,Drinking water
Pass Village,157.1,158.3,OPA
Highland City,173.6,180.5,HPA""",
    "water_crossings.csv": """\
Name,From MP,To MP,Crossing,No go
Ferry Creek,119.42,119.44,yes,
Mirror Lake,127.9,129.8,,yes
Valley River,143.18,143.24,yes,""",
}


def write_operator_export(folder: Path, route: Any, crs: str) -> list[Path]:
    """Write the operator's tables, its control points, and a copy of the route that has the mileposts as M values."""
    texts = {**_TABLES, "control_points.csv": _control_points(route, crs)}
    writers: dict[str, Writer] = {name: text_writer(partial(str, text)) for name, text in texts.items()}
    writers["measured_route.shp"] = partial(write_with_gdal, write=_route_writer(route, crs))
    sidecars = [f"measured_route.{suffix}" for suffix in ("shx", "dbf", "prj", "cpg")]
    return write_files(folder, writers, [*writers, *sidecars], overwrite=True)


def _runs(route: Any) -> list[tuple[float, float, float]]:
    """Return the start, the end and the first milepost of the pipe on each side of the equation."""
    return [(0.0, _EQUATION_M, _FIRST_MP), (_EQUATION_M, route.length, _AHEAD_MP)]


def _control_points(route: Any, crs: str) -> str:
    rows = ["Longitude,Latitude,Milepost"]
    for (start_m, end_m, first_mp), places_m in zip(_runs(route), _CONTROL_M, strict=True):
        at_m = np.unique([*places_m, end_m])
        lonlat = transform(shapely.get_coordinates(shapely.line_interpolate_point(route, at_m)), CRS(crs), WGS84)
        mileposts = first_mp + _DRIFT * (at_m - start_m) / METRES["mi"]
        rows += [f"{lon:.7f},{lat:.7f},{milepost:.3f}" for (lon, lat), milepost in zip(lonlat, mileposts, strict=True)]
    return "\n".join(rows)


def _route_writer(route: Any, crs: str) -> Callable[[Path], None]:
    """Return a function that writes the route with each vertex's milepost as its M value (measure)."""
    lines = []
    for start_m, end_m, first_mp in _runs(route):
        xy = shapely.get_coordinates(substring(route, start_m, end_m))
        along_m = np.append(0, np.cumsum(np.hypot(*np.diff(xy, axis=0).T)))
        vertices = np.column_stack([xy, first_mp + _DRIFT * along_m / METRES["mi"]]).tolist()
        lines.append(shapely.from_wkt(f"LINESTRING M ({', '.join(' '.join(map(str, each)) for each in vertices)})"))
    wkb, names = shapely.to_wkb(lines, flavor="iso", output_dimension=4), np.array(["Line 7"] * 2, dtype=object)

    def write(path: Path) -> None:
        pyogrio.raw.write(str(path), wkb, [names], ["line"], geometry_type="Measured LineString", crs=crs)

    return write
