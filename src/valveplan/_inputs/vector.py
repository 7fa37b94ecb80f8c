"""The one reader of vector files: routes, HCAs, no-go areas, crossings and valves."""

import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError
from pyproj import CRS

from valveplan._arrays import Floats, Ints
from valveplan._errors import InputError
from valveplan._inputs import crs as crs_tools
from valveplan._inputs.log import Log, Source, is_junk, locate
from valveplan._inputs.names import key
from valveplan._units import listed

POINTS, LINES, POLYGONS = 0, 1, 2  # Dimensions.
_KIND_NAMES = ("points", "lines", "polygons")
_KIND_WORDS = (("Point",), ("LineString", "Curve", "CircularString"), ("Polygon", "Surface"))
_IN_ARCHIVE = (".shp", ".gpkg", ".geojson", ".json", ".kml", ".gdb", ".fgb")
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


class _Entry(NamedTuple):
    dataset: str
    layer: str
    geometry_type: str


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
    with _gdal(path.name, where):
        entry = _choose(path, wanted, kinds, role, any_kind)
        name = path.name if wanted is None else f"{path.name}:{wanted}"
        bbox = _bbox(entry, name, near, log) if near else None
        frame = _read(entry, where=where, bbox=bbox)
        if where and frame.empty:
            hint = selections(_layer(name, _read(entry), log))
            raise InputError(f"No feature of {name} matches --where {where!r}. {hint or 'Leave it out.'}")
    beside = [path.with_suffix(suffix) for suffix in (".dbf", ".prj", ".cpg")] if path.suffix == ".shp" else []
    for part in (path, *filter(Path.exists, beside)):
        log.record(role, part)
    return _layer(name, frame, log)


def selections(layer: Layer) -> str:
    """A sentence with what --where can choose from; empty where the features have no names."""
    choices = {field: sorted(set(map(str, layer.fields[field].dropna()))) for field in layer.text_fields()}
    fields = [field for field, values in choices.items() if len(values) > 1 or len(layer.fields) == 1][:3]
    if not fields:
        return ""
    field, value = fields[0], choices[fields[0]][0].replace("'", "''")
    lists = "; ".join(f"{field} is {listed(map(repr, choices[field]), 12)}" for field in fields)
    return f"""Choose features with, for example, --where "{field} = '{value}'" ({lists})."""


def wrong_kind(layer: Layer, role: str, kinds: tuple[int, ...]) -> InputError:
    held = " and ".join(_KIND_NAMES[kind] for kind in np.unique(layer.kinds())) or "no geometry"
    return InputError(f"{layer.name} holds {held}. For {role}, give {' or '.join(_KIND_NAMES[k] for k in kinds)}.")


@contextmanager
def _gdal(name: str, where: str | None) -> Iterator[None]:
    arc_step = pyogrio.get_gdal_config_option("OGR_ARC_STEPSIZE")
    pyogrio.set_gdal_config_options({"OGR_ARC_STEPSIZE": 0.5})  # Degrees. GDAL's 4 would cut curves short.
    try:
        with warnings.catch_warnings(action="ignore"):  # About dropped M values and fields of mixed type.
            yield
    except InputError:
        raise
    except (DataSourceError, DataLayerError, ValueError, OSError, zipfile.BadZipFile) as error:
        if where and ("SQL" in str(error) or where in str(error)):
            raise InputError(
                f"--where {where!r} does not work on {name}. Check the field's name, and put text in single quotes."
            ) from error
        raise InputError(
            f"{name} cannot be read as a vector file ({str(error).split('; It might')[0]}). Give a whole "
            "shapefile (with its .shx and .dbf), GeoPackage, GeoJSON, KML or File Geodatabase."
        ) from error
    finally:
        pyogrio.set_gdal_config_options({"OGR_ARC_STEPSIZE": arc_step})


def _datasets(path: Path) -> list[str]:
    if path.is_dir() or path.suffix.lower() not in (".zip", ".kmz"):
        return [str(path.absolute())]
    with zipfile.ZipFile(path) as archive:
        members = [Path(member) for member in archive.namelist() if not is_junk(member)]
    inside = {p.as_posix() for member in members for p in (member, *member.parents) if p.suffix.lower() in _IN_ARCHIVE}
    return [f"/vsizip/{{{path.absolute()}}}/{member}" for member in sorted(inside)]


def _choose(path: Path, wanted: str | None, kinds: tuple[int, ...], role: str, any_kind: bool) -> _Entry:
    entries = [
        _Entry(dataset, *layer) for dataset in _datasets(path) for layer in pyogrio.list_layers(dataset) if layer[1]
    ]
    names = listed((f"{entry.layer} ({entry.geometry_type})" for entry in entries), 20) or "none"
    if wanted is not None:
        entries = [e for e in entries if e.layer == wanted] or [e for e in entries if e.layer.lower() == wanted.lower()]
        if not entries:
            raise InputError(f"{path.name} has no layer {wanted!r}. Its layers: {names}.")
    if len(entries) > 1:
        entries = [entry for entry in entries if _holds(entry, kinds)] or (entries if any_kind else [])
    if len(entries) != 1:
        count = "several layers" if entries else "no layer"
        raise InputError(
            f"{path.name} has {count} of {' or '.join(_KIND_NAMES[kind] for kind in kinds)} for {role}. "
            f"Its layers: {names}. Name one as {path.name}:LAYER, or give another file."
        )
    return entries[0]


def _holds(entry: _Entry, kinds: tuple[int, ...]) -> bool:
    declared = [kind for kind, words in enumerate(_KIND_WORDS) if any(word in entry.geometry_type for word in words)]
    found = declared or shapely.get_dimensions(_single(_read(entry, columns=[]).geometry.to_numpy())[0])
    return bool(np.isin(found, kinds).any())


def _bbox(entry: _Entry, name: str, near: Callable[[CRS], Floats], log: Log) -> tuple[float, ...] | None:
    info = pyogrio.read_info(entry.dataset, layer=entry.layer)
    crs = crs_tools.resolve(info["crs"], name, log)
    extent = info["total_bounds"]
    if crs.is_geographic and (extent is None or np.abs(extent).max() > 180):
        return None  # Longitudes up to 360, or a wrong CRS: neither must be filtered away unseen.
    bounds = near(crs)
    return tuple(bounds.tolist()) if np.isfinite(bounds).all() else None


def _read(entry: _Entry, **options: Any) -> Any:
    """A shapefile's text is in its declared encoding, else UTF-8 where that decodes, else Windows-1252."""
    options |= {"layer": entry.layer, "on_invalid": "fix", "fid_as_index": True}
    undeclared = entry.dataset.lower().endswith(".shp") and not Path(entry.dataset).with_suffix(".cpg").exists()
    for encoding in ("UTF-8", None) if undeclared else (None,):
        with suppress(UnicodeDecodeError):
            return pyogrio.read_dataframe(entry.dataset, encoding=encoding, **options)
    return pyogrio.read_dataframe(entry.dataset, encoding="cp1252", **options)


def _single(geometries: Any) -> tuple[Any, Ints]:
    """Multi-part geometries and collections taken apart, with the index that each part came from."""
    shapes, feature = shapely.get_parts(geometries, return_index=True)
    while (shapely.get_type_id(shapes) >= shapely.GeometryType.MULTIPOINT).any():
        shapes, parent = shapely.get_parts(shapes, return_index=True)
        feature = feature[parent]
    kept = ~shapely.is_empty(shapes)
    return shapes[kept], feature[kept]


def _layer(name: str, frame: Any, log: Log) -> Layer:
    crs = crs_tools.resolve(frame.crs, name, log)
    shapes, feature = _single(np.array(frame.geometry, dtype=object))
    xy = shapely.get_coordinates(shapes)
    cause = crs_tools.implausible(xy, crs)
    if log.crs is not None and not (users := crs_tools.given(log.crs)).equals(crs, ignore_axis_order=True):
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
