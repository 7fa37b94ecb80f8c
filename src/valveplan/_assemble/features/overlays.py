"""Find the stretches of chainage at which a layer's polygons or lines meet the route.

An *overlay* is a layer, such as HCAs or rivers, that is laid over the route. The *plane* is the local map projection in
which the route and the shapes are compared. An *edge* joins two neighbouring vertices of the route.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import shapely
from pyproj import CRS

from valveplan._arrays import Floats, Ints
from valveplan._assemble.line.survey import located, united
from valveplan._errors import InputError
from valveplan._geo.crs import WGS84, Plane, transform
from valveplan._geo.route import Route
from valveplan._geo.surroundings import Surroundings
from valveplan._geo.track import STEP_M
from valveplan._log import Log
from valveplan._read.sources import Source
from valveplan._read.vectors.datasets import POLYGONS
from valveplan._read.vectors.layer import Layer, read_layer, wrong_kind
from valveplan._units import km

_DEGREE_M = 111_000  # The rough length of a degree of latitude.


class Nearby(NamedTuple):
    """The shapes of a layer that lie near the route."""

    layer: Layer
    shapes: Any  # Buffered, on the route's plane.
    feature: Ints  # The feature that each shape belongs to.


@dataclass(frozen=True, eq=False)
class Overlay:
    """The stretches of the route that a layer's features cover."""

    layer: Layer
    stretches_m: Floats  # Rows of from and to chainage.
    feature: Ints  # The feature that covers each stretch.
    shapes: Any  # The shapes that meet the route, buffered, on its plane.
    shape_feature: Ints  # The feature that each of those shapes belongs to.
    names: list[str]  # The name of the feature that covers each stretch.

    @staticmethod
    def of(near: Nearby, route: Route) -> "Overlay":
        shape, spans_m = _intersections(near.shapes, route)
        met = np.unique(shape)
        stretches_m, feature = united(spans_m, near.feature[shape])
        names = feature_names(replace(near.layer, fields=near.layer.fields.iloc[feature]))
        return Overlay(near.layer, stretches_m, feature, near.shapes[met], near.feature[met], names)


@dataclass(frozen=True, eq=False)
class OverlayFile:
    """A layer to lay over routes. Each use reads only the area that it needs, unless the file is `loaded`."""

    source: Source
    option: str
    kinds: tuple[int, ...]
    any_kind: bool = False  # Whether points and lines are accepted too, because they will be buffered.
    whole: Layer | None = None  # The whole layer, once it is `loaded`.

    @property
    def _role(self) -> str:
        return self.option.lstrip("-").replace("-", "_")

    def loaded(self, log: Log) -> "OverlayFile":
        """Read the whole layer once, for use on many routes.

        It is normal for the layer to miss some of the routes, so a loaded file does not warn of that. If it misses them
        all, the caller must call `warn_of_miss`.
        """
        layer = self._read(log)
        self._usable(layer)
        return replace(self, whole=layer)

    def near(self, around: Surroundings, log: Log, buffer_m: float = 0.0) -> Nearby:
        """Return the shapes in this area, widened by `buffer_m`."""
        around = around.widened(buffer_m)
        layer = self._read(log, around)
        shapes, feature = _on_plane(layer, self._usable(layer), around.plane, around.boxes(layer.crs))
        if buffer_m:
            scale = Plane.scale(shapely.get_coordinates(shapely.centroid(shapes)))
            shapes = shapely.buffer(shapes, buffer_m * scale, quad_segs=32)
        return Nearby(layer, shapes, feature)

    def on_route(self, route: Route | None, log: Log, buffer_m: float = 0.0, reach_m: float | None = None) -> Overlay:
        """Lay the layer over the route. Warn if it misses, unless it comes within about `reach_m`."""
        route = located(route, self.option)
        around = Surroundings.of(route)
        overlay = Overlay.of(self.near(around, log, buffer_m), route)
        used = overlay if reach_m is None else self.near(around.widened(reach_m + buffer_m), log)
        self.count_used(used.layer, used.feature.tolist(), log)
        if self.whole is None and not len(used.shapes):
            self.warn_of_miss(route, log)
        return overlay

    def count_used(self, layer: Layer, features: Iterable[int], log: Log) -> None:
        """Record that these features affect the route, and that the file's other features were left out."""
        used, entry = len(set(features)), (self._role, layer.name)
        log.features[entry] = used, max(sum(log.features.get(entry, ())), len(layer.fields)) - used

    def warn_of_miss(self, route: Route, log: Log) -> None:
        """Warn that the layer nowhere meets the route, and say how far away it is."""
        layer = self._read(log)
        _warn_of_distance(layer, self._usable(layer), route, log)

    def _read(self, log: Log, around: Surroundings | None = None) -> Layer:
        if self.whole is not None:
            return self.whole
        near = None if around is None else around.bounds
        return read_layer(self.source, self._role, self.kinds, log, near=near, any_kind=self.any_kind)

    def _usable(self, layer: Layer) -> Ints:
        """Return the indices of the shapes to use. Stray points or lines in an otherwise good feature are dropped."""
        fits = np.isin(layer.kinds(), self.kinds) | self.any_kind
        if not np.isin(layer.feature, layer.feature[fits]).all():
            cure = " Points and lines need --hca-buffer." if self.option == "--hca" else ""
            raise InputError(f"{wrong_kind(layer, self.option, self.kinds)}{cure}")
        return np.flatnonzero(fits)


def feature_names(layer: Layer, area_field: str | None = None) -> list[str]:
    """Name each feature from the likeliest text field, or else by its number."""
    taken = area_field and layer.find_field(area_field)
    fields = [field for field in layer.text_fields() if field != taken]
    values = layer.fields[fields[0]].tolist() if fields else [None] * len(layer.fields)
    return [
        value if isinstance(value, str) and value.strip() else f"{layer.name}, feature {number}"
        for number, value in zip(layer.fields.index, values, strict=True)
    ]


def _on_plane(layer: Layer, usable: Ints, plane: Plane, boxes: Any) -> tuple[Any, Ints]:
    """Return the shapes within the boxes, repaired and projected onto the plane, and the feature of each.

    Long edges get more vertices first, so that they stay where their own CRS puts them.
    """
    crs = layer.crs
    if crs.is_geographic:  # For layers whose longitudes run past 180.
        # Also search a full turn to the east and west, for layers whose longitudes run past 180.
        boxes = np.concatenate([shapely.transform(boxes, partial(np.add, [turn, 0])) for turn in (0, 360, -360)])
    near = usable[np.unique(shapely.STRtree(boxes).query(layer.shapes[usable])[0])]
    shapes = shapely.force_2d(layer.shapes[near])
    _repair(shapes)
    unit_m = _DEGREE_M if crs.is_geographic else crs.axis_info[0].unit_conversion_factor
    # A shape over 1,000 km across is clipped to the boxes first, since the plane cannot show the whole globe.
    bounds = shapely.bounds(shapes)
    vast = (bounds[:, 2:] - bounds[:, :2]).max(axis=1, initial=0) * unit_m > 1e6
    if vast.any():
        shapes[vast] = shapely.intersection(shapes[vast], shapely.union_all(boxes))
    shapes = _to_plane(shapely.segmentize(shapes, 2 * STEP_M / unit_m), crs, plane)
    _repair(shapes)
    kept = ~shapely.is_empty(shapes)
    return shapes[kept], layer.feature[near][kept]


def _to_plane(shapes: Any, crs: CRS, plane: Plane) -> Any:
    return shapely.transform(shapes, lambda xy: plane.forward(transform(xy, crs, WGS84)))


def _repair(shapes: Any) -> None:
    """Make invalid polygons valid, in place."""
    broken = ~shapely.is_valid(shapes) & (shapely.get_dimensions(shapes) == POLYGONS)
    # With this method, ground that a ring covers twice is inside. The default would make it a hole.
    shapes[broken] = shapely.make_valid(shapes[broken], method="structure", keep_collapsed=False)


def _intersections(shapes: Any, route: Route) -> tuple[Ints, Floats]:
    """Find the pieces of the route that lie in the shapes. Return each piece's shape, and its from and to chainage."""
    track = route.track
    shapely.prepare(shapes)
    shape, edge = track.edges.query(shapes, "intersects")
    lines = track.edges.geometries[edge]
    # An edge that lies wholly inside a shape needs no cutting. The others are cut at the shape's boundary.
    whole = shapely.contains_properly(shapes[shape], lines)
    pieces, pair = shapely.get_parts(shapely.intersection(shapes[shape[~whole]], lines[~whole]), return_index=True)
    xy, piece = shapely.get_coordinates(pieces, return_index=True)
    positions, _ = track.project(xy, edge[~whole][pair[piece]])
    # Each cut piece runs from the lowest to the highest position of its vertices along the route.
    first = np.flatnonzero(np.diff(piece, prepend=-1))
    cut = np.column_stack([np.minimum.reduceat(positions, first), np.maximum.reduceat(positions, first)])
    spans = np.concatenate([edge[whole, None] + [0.0, 1.0], cut])
    return np.append(shape[whole], shape[~whole][pair[piece[first]]]), route.chainage_at(spans.ravel()).reshape(-1, 2)


def _warn_of_distance(layer: Layer, usable: Ints, route: Route, log: Log) -> None:
    """Warn that the layer misses the route, and by how far. Raise an error if its axes seem to be swapped."""
    shapes, track = layer.shapes[usable], route.track
    if not len(shapes):
        log.warn(f"{layer.name} holds no shapes, so it changes nothing.")
        return
    on_plane = _to_plane(shapes, layer.crs, track.plane)
    on_plane = on_plane[np.isfinite(shapely.bounds(on_plane)).all(axis=1)]
    (shape, edge), distances = track.edges.query_nearest(on_plane, return_distance=True, all_matches=False)
    distance_m = np.inf
    if len(distances):
        nearest = distances.argmin()
        gap_line = shapely.shortest_line(on_plane[shape[nearest]], track.edges.geometries[edge[nearest]])
        distance_m = track.nearest(track.plane.inverse(shapely.get_coordinates(gap_line)[:1]))[1][0]
    if layer.crs.is_geographic and distance_m > 100_000:
        swapped = shapely.transform(shapes, lambda xy: xy[:, ::-1])
        if shapely.STRtree(Surroundings.of(route).boxes(layer.crs)).query(swapped).size:
            raise InputError(
                f"{layer.name} is {km(distance_m)} from the route: its longitude and latitude are probably "
                "swapped. Save it with longitude as x."
            )
    log.warn(
        f"{layer.name} nowhere meets the route, so it changes nothing. Its nearest feature is {km(distance_m)} away."
    )
