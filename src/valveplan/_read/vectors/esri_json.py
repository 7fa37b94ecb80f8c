"""Rewrite ArcGIS's JSON so that GDAL reads it correctly.

GDAL drops its curves, takes its M values for Z, and ignores its vertical CRS and coded domains.

M values are measures along a line. A coded domain says what a field's codes mean. The functions for curves hold each
point as the complex number x + iy.
"""

import cmath
import json
import math
import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from valveplan._arrays import Floats

ARC_STEP_DEGREES = 0.5  # GDAL's default of 4 degrees would shorten curves.
_BEZIER_STEPS = 200
_CURVED = {"curvePaths": "paths", "curveRings": "rings"}
# Matches any JSON key that GDAL mishandles.
_MISREAD = re.compile(rb'"(?:curvePaths|curveRings|hasM|vcsWkid|latestVcsWkid|codedValues)"')


@dataclass
class Mended:
    """The rewritten document, and the facts that GDAL would not pass on."""

    text: bytes = b""
    vertical_wkid: int | None = None
    domains: dict[str, dict[str, str]] = field(default_factory=dict)
    measures: list[list[float]] = field(default_factory=list)  # Rows of x, y and M.


def mended(text: bytes) -> Mended | None:
    """Return the document in a form that GDAL reads correctly, or None if it needs no change."""
    if not (b"esriGeometry" in text or b'"spatialReference"' in text) or not _MISREAD.search(text):
        return None
    result = Mended()
    try:
        document = json.loads(text)
        if document.get("type") in ("Feature", "FeatureCollection"):  # GeoJSON that has kept some of Esri's words.
            return None
        has_z, has_m = document.get("hasZ"), document.pop("hasM", False)
        for feature in document["features"]:
            if geometry := feature.get("geometry"):
                result.measures += _mend(geometry, geometry.get("hasZ", has_z), geometry.pop("hasM", has_m))
        reference = document.get("spatialReference") or {}
        result.vertical_wkid = reference.get("latestVcsWkid") or reference.get("vcsWkid")
        for each in document.get("fields") or []:
            if codes := (each.get("domain") or {}).get("codedValues"):
                result.domains[each["name"]] = {str(code["code"]): str(code["name"]) for code in codes}
    except (AttributeError, LookupError, TypeError, ZeroDivisionError) as error:
        raise ValueError("it is not laid out as Esri JSON is") from error
    result.text = json.dumps(document).encode()
    return result


def _mend(geometry: dict[str, Any], has_z: bool, has_m: bool) -> list[list[float]]:
    """Replace the geometry's curves with short straight edges, and remove its M values. Return rows of x, y and M."""
    width = (3 if has_z else 2) if has_m else 3  # How many coordinates of a vertex to keep. Any M comes next.
    measures = []
    for name in ("paths", "rings", *_CURVED):
        if name in geometry:
            paths = geometry.pop(name)
            if has_m:
                vertices = (_end(step) for path in paths for step in path)
                measures += [[*vertex[:2], vertex[width]] for vertex in vertices if len(vertex) > width]
            geometry[_CURVED.get(name, name)] = [_straightened(path, width) for path in paths]
    return measures


def _end(step: Any) -> Any:
    """Return the vertex at which a step of a path ends. A step is a vertex, or a curve that lists its end first."""
    return next(iter(step.values()))[0] if isinstance(step, dict) else step


def _straightened(path: list[Any], width: int) -> list[list[float]]:
    """Return a path's vertices, with points added along each curve. Each vertex keeps `width` coordinates."""
    vertices: list[list[float]] = []
    for step in path:
        end = _end(step)[:width]
        if isinstance(step, dict):
            start = vertices[-1]
            ((kind, (_, *shape)),) = step.items()
            points = _CURVES[kind](complex(*start[:2]), complex(*end[:2]), *shape)
            heights = [np.linspace(start[2], end[2], len(points))] if min(len(start), len(end)) > 2 else []
            vertices += np.column_stack([points.real, points.imag, *heights])[1:-1].tolist()
        vertices.append(end)
    return vertices


def _arc_about_origin(start: complex, end: complex, clockwise: bool) -> Any:
    """Return points on the arc from start to end. If the two are equal, the arc is a whole circle."""
    sign = -1 if clockwise else 1
    sweep = (sign * cmath.phase(end / start)) % math.tau if start != end else math.tau
    shares: Floats = np.linspace(0, 1, 2 + int(math.degrees(sweep) / ARC_STEP_DEGREES))
    return start * np.exp(1j * sign * sweep * shares)


def _circular(start: complex, end: complex, through: list[float]) -> Any:
    """Return points on the circular arc from `start` to `end` that passes through a third point."""
    inner, chord = complex(*through[:2]) - start, end - start
    twice_area = (inner.conjugate() * chord).imag
    if chord and abs(twice_area) <= 1e-9 * abs(chord) ** 2:  # The three points lie on a straight line.
        return np.array([start, end])
    centre = 1j * (abs(chord) ** 2 * inner - abs(inner) ** 2 * chord) / (2 * twice_area) if chord else inner / 2
    return start + centre + _arc_about_origin(-centre, chord - centre, twice_area <= 0)


def _elliptic(
    start: complex,
    end: complex,
    about: list[float],
    _minor: int,
    clockwise: int,
    rotation: float = 0.0,
    _axis: float = 0.0,
    ratio: float = 1.0,
) -> Any:
    """Return points on an elliptic arc. The parameters after `end` are Esri's, in Esri's order.

    The ellipse is rotated and stretched into a circle, and the points on that circle are mapped back.
    """
    centre, turned = complex(*about[:2]), cmath.exp(1j * rotation)
    ends = ((point - centre) / turned for point in (start, end))
    first, last = (complex(point.real, point.imag / ratio) for point in ends)
    circle = _arc_about_origin(first, last, bool(clockwise))
    return centre + turned * (circle.real + 1j * ratio * circle.imag)


def _bezier(start: complex, end: complex, first: list[float], second: list[float]) -> Any:
    """Return points on the cubic Bezier curve that has these two control points."""
    t = np.linspace(0, 1, _BEZIER_STEPS + 1)
    points = (start, complex(*first[:2]), complex(*second[:2]), end)
    return sum(math.comb(3, n) * t**n * (1 - t) ** (3 - n) * point for n, point in enumerate(points))


_CURVES: dict[str, Any] = {"c": _circular, "a": _elliptic, "b": _bezier}
