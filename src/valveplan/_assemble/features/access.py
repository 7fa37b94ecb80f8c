"""Works out the site cost of each node from its distance to the nearest road or power line.

The site cost is what a valve at that node costs beyond its own price, for bringing a road or power to it.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from valveplan._arrays import Floats
from valveplan._errors import InputError
from valveplan._geo.crs import WGS84, distances_m, transform
from valveplan._geo.route import Route
from valveplan._log import Log
from valveplan._read.sources import Source, as_list
from valveplan._read.vectors.datasets import LINES, POINTS, POLYGONS
from valveplan._read.vectors.layer import Layer, read_layer
from valveplan._units import km, usd

_DEGREE_M = 111_000  # The rough length of a degree of latitude.
# Longer edges are split before they are projected. One this short stays straight to within a few centimetres.
_STRAIGHT_M = 1000.0
_FAR_M = 50_000.0  # A layer that is farther than this from every node probably has the wrong CRS.


@dataclass(frozen=True, eq=False)
class Access:
    """A layer of roads or power lines, with the cost of each km between it and a valve."""

    usd_per_km: float
    layer: Layer

    def cost_usd(self, route: Route, chainage_m: Floats, log: Log) -> Floats:
        distance_m = self._distances_m(route, chainage_m)
        if distance_m.min() > _FAR_M:
            log.warn(f"{self.layer.name} is nowhere within {km(distance_m.min())} of the route. Check its CRS.")
        return self.usd_per_km * distance_m / 1000

    def _distances_m(self, route: Route, chainage_m: Floats) -> Floats:
        """Return the distance on the ground from each chainage to the layer's nearest shape."""
        plane, crs = route.track.plane, self.layer.crs

        def on_plane(shapes: Any) -> Any:
            return shapely.transform(shapes, lambda xy: plane.forward(transform(xy, crs, WGS84)))

        shapes = shapely.force_2d(self.layer.shapes)
        unit_m = _DEGREE_M if crs.is_geographic else crs.axis_info[0].unit_conversion_factor
        shapes = on_plane(shapely.segmentize(shapes, _STRAIGHT_M / unit_m))
        shapes = shapes[np.isfinite(shapely.bounds(shapes)).all(axis=1)]
        if not len(shapes):
            raise InputError(f"{self.layer.name} holds no shapes. Give --access a file of roads or power lines.")
        points = shapely.points(route.map_xy(chainage_m))
        shortest_lines = shapely.shortest_line(points, shapes[shapely.STRtree(shapes).nearest(points)])
        ends = plane.inverse(shapely.get_coordinates(shortest_lines))
        return distances_m(ends[::2], ends[1::2])


def read_access(sources: Any, log: Log) -> Iterator[Access]:
    for rate, source in _with_rates(sources):
        yield Access(usd(rate, "--access"), read_layer(source, "access", (LINES, POINTS, POLYGONS), log))


def _with_rates(sources: Any) -> Iterator[tuple[object, Source]]:
    """Yield each rate with its file, from either a mapping or texts such as 50k=roads.shp."""
    if isinstance(sources, Mapping):
        yield from ((rate, one) for rate, some in sources.items() for one in as_list(some))
        return
    for source in as_list(sources):
        rate, _, path = source.partition("=") if isinstance(source, str) else ("", "", "")
        if not path:
            raise InputError(
                "--access needs the dollars per km before its file, as in 50k=roads.shp. In Python you can also give "
                "{50_000: roads}."
            )
        yield rate, path
