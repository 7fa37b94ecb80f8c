"""The one reader of vector files: routes, HCAs, no-go areas, crossings and valves."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyogrio
import shapely
from pyproj import CRS

from valveplan._arrays import Floats, Ints
from valveplan._errors import InputError
from valveplan._inputs import crs as crs_tools
from valveplan._inputs.formats.vectors.datasets import (
    KIND_NAMES,
    Entry,
    choose_layer,
    gdal_errors,
    read_frame,
    single_parts,
)
from valveplan._inputs.provenance import Log
from valveplan._inputs.sources import Source, locate
from valveplan._units import listed
from valveplan._vocabulary import key

_DBF_NAME_LENGTH = 10


@dataclass(frozen=True, eq=False)
class Layer:
    name: str
    crs: CRS
    fields: Any  # A DataFrame with a row for each feature.
    shapes: Any  # An array of single points, lines and polygons, none of them empty.
    feature: Ints  # The row of each shape.

    def kinds(self) -> Ints:
        return np.asarray(shapely.get_dimensions(self.shapes))

    def find_field(self, wanted: str) -> str | None:
        """Case aside, and cut to ten characters as shapefiles cut it."""
        names = [str(name) for name in self.fields.columns]
        for spelling in (str, key):
            for name in (wanted, wanted[:_DBF_NAME_LENGTH]):
                for field in names:
                    if spelling(field) and spelling(field) == spelling(name):
                        return field
        return None

    def values(self, wanted: str, option: str) -> list[Any]:
        """A field's value for each feature."""
        field = self.find_field(wanted)
        if field is None:
            fields = listed(self.fields.columns, 20) or "(it has none)"
            raise InputError(f"{self.name} has no field {wanted!r}. Give {option} one of: {fields}.")
        return list(self.fields[field].tolist())

    def text_fields(self) -> list[str]:
        """Fields that could name a feature, the likeliest first."""
        found = [
            name for name, values in self.fields.items() if any(isinstance(v, str) and v for v in values.iloc[:100])
        ]
        named = ("name", "nom", "nombre")
        return sorted(found, key=lambda name: (key(name) not in named, not any(word in key(name) for word in named)))


def read_layer(
    source: Source,
    role: str,
    kinds: tuple[int, ...],
    log: Log,
    *,
    where: str | None = None,
    near: Callable[[CRS], Floats] | None = None,
    any_kind: bool = False,
) -> Layer:
    """Read the layer that has one of these kinds of shape, or with `any_kind`, failing that, any layer.

    With `near`, only features within the bounds that it gives are read.
    """
    if hasattr(source, "geometry") and hasattr(source, "crs"):
        if where:
            raise InputError("where= selects from a file. Select the rows of a GeoDataFrame before you pass it.")
        frame = source if hasattr(source, "columns") else source.to_frame("geometry")
        return _layer(f"The {role} GeoDataFrame", frame, log)

    path, wanted = locate(source, role)
    with gdal_errors(path.name, where):
        entry = choose_layer(path, wanted, kinds, role, any_kind)
        name = path.name if wanted is None else f"{path.name}:{wanted}"
        bbox = _bbox(entry, name, near, log) if near else None
        frame = read_frame(entry, where=where, bbox=bbox)
        if where and frame.empty:
            hint = selections(_layer(name, read_frame(entry), log))
            raise InputError(f"No feature of {name} matches --where {where!r}. {hint or 'Leave it out.'}")
    beside = [path.with_suffix(suffix) for suffix in (".dbf", ".prj", ".cpg")] if path.suffix == ".shp" else []
    for part in (path, *filter(Path.exists, beside)):
        log.record(role, part)
    return _layer(name, frame, log)


def selections(layer: Layer) -> str:
    """A sentence with what --where can choose from; empty where no name tells the features apart."""
    choices = {field: sorted(set(map(str, layer.fields[field].dropna()))) for field in layer.text_fields()}
    fields = [field for field, values in choices.items() if len(values) > 1][:3]
    if not fields:
        return ""
    field, value = fields[0], choices[fields[0]][0].replace("'", "''")
    lists = "; ".join(f"{field} is {listed(map(repr, choices[field]), 12)}" for field in fields)
    return f"""Choose features with, for example, --where "{field} = '{value}'" ({lists})."""


def wrong_kind(layer: Layer, role: str, kinds: tuple[int, ...]) -> InputError:
    held = " and ".join(KIND_NAMES[kind] for kind in np.unique(layer.kinds())) or "no geometry"
    return InputError(f"{layer.name} holds {held}. For {role}, give {' or '.join(KIND_NAMES[k] for k in kinds)}.")


def _bbox(entry: Entry, name: str, near: Callable[[CRS], Floats], log: Log) -> tuple[float, ...] | None:
    info = pyogrio.read_info(entry.dataset, layer=entry.layer)
    crs = crs_tools.resolve(info["crs"], name, log)
    extent = info["total_bounds"]
    if crs_tools.rival(crs, log) is not None:
        return None  # The user's CRS may turn out to be the true one.
    if crs.is_geographic and (extent is None or np.abs(extent).max() > 180):
        return None  # Longitudes up to 360, or a wrong CRS: neither must be filtered away unseen.
    bounds = near(crs)
    return tuple(bounds.tolist()) if np.isfinite(bounds).all() else None


def _layer(name: str, frame: Any, log: Log) -> Layer:
    crs = crs_tools.resolve(frame.crs, name, log)
    shapes, feature = single_parts(np.array(frame.geometry, dtype=object))
    xy = shapely.get_coordinates(shapes)
    cause = crs_tools.implausible(xy, crs)
    if (users := crs_tools.rival(crs, log)) is not None:
        if cause and not crs_tools.implausible(xy, users):  # As in a projected GeoJSON, taken for lon/lat.
            log.warn(f"The coordinates of {name} cannot be in {crs.name}, so they are read in {users.name}.")
            crs, cause = users, None
        else:
            log.warn(f"{name} declares {crs.name}, so --crs is not applied to it.")
    if cause:
        raise InputError(
            f"The coordinates of {name}, such as {xy[0, 0]:.8g}, {xy[0, 1]:.8g}, cannot be in {crs.name}: "
            f"{cause}. Correct the file, or give its true CRS with --crs."
        )
    return Layer(name, crs, frame.drop(columns=frame.geometry.name), shapes, feature)
