"""List the layers in a file, folder or archive, and choose the one that the user means."""

import io
import json
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

import numpy as np
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError

from valveplan._arrays import Floats, Ints
from valveplan._errors import InputError
from valveplan._geo.gdal_paths import File, Scratch, suffix
from valveplan._read.sources import is_junk
from valveplan._read.vectors import geodatabases, kml
from valveplan._read.vectors.esri_json import ARC_STEP_DEGREES
from valveplan._units import listed

POINTS, LINES, POLYGONS = 0, 1, 2  # The kinds of shape, numbered by their dimension.
KIND_NAMES = ("points", "lines", "polygons")
ARROW_SUFFIXES = (".parquet", ".geoparquet", ".feather", ".arrow")
# For each kind of shape, the words in GDAL's names for its geometry types.
_KIND_WORDS = (("Point",), ("LineString", "Curve", "CircularString"), ("Polygon", "Surface"))
# Formats in the second group are often copies of one in the first, so they count only if the first group is absent.
_IN_ARCHIVE = (
    (".shp", ".gpkg", ".geojson", ".json", ".kml", ".gdb", ".fgb"),
    (".kmz", ".gpx", ".dxf", ".tab", ".zip", *ARROW_SUFFIXES),
)
_DEEPEST_ARCHIVE = 3  # How many levels of zips inside zips are searched.
# The geometry type of a placeholder entry for a geodatabase's compressed tables, which GDAL cannot list.
_COMPRESSED = "compressed"
_GPX_VERTICES = ("route_points", "track_points")  # Layers that GDAL makes of the lines' own vertices.
_GDAL_OPTIONS = {"OGR_ARC_STEPSIZE": ARC_STEP_DEGREES, "GPX_ELE_AS_25D": True}


class Entry(NamedTuple):
    """One layer that could be read, or one folder of a KML file."""

    file: File
    dataset: str  # The name under which GDAL opens the file.
    layer: str
    geometry_type: str
    folder: kml.Folder | None = None

    @property
    def gdal_layer(self) -> str | None:
        """The layer name to give GDAL, or None for the file's only layer."""
        return None if suffix(self.file) == ".shp" else self.layer or None


@contextmanager
def gdal_errors(name: str, where: str | None) -> Iterator[None]:
    """Set our GDAL options for the block, and turn GDAL's errors into an InputError in plain words."""
    earlier = {option: pyogrio.get_gdal_config_option(option) for option in _GDAL_OPTIONS}
    pyogrio.set_gdal_config_options(_GDAL_OPTIONS)
    try:
        with warnings.catch_warnings(action="ignore"):  # GDAL warns of dropped M values and mixed field types.
            yield
    except InputError:
        raise
    except UnicodeDecodeError as error:
        raise InputError(
            f"{name} has text that is not in the encoding that it declares. Export it again in UTF-8."
        ) from error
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
        pyogrio.set_gdal_config_options(earlier)


def list_entries(path: Path, scratch: Scratch, named: bool) -> list[Entry]:
    """List every layer that has geometry. `named` says whether the user gave a layer's name."""
    if suffix(path) == ".geojson" and not named:  # GDAL would parse it all, only to name its one layer.
        return [Entry(*_as_utf8_json(path, str(scratch.plain(path)), scratch), "", "Unknown")]
    files = [path]
    if path.is_dir() and suffix(path) != ".gdb" and geodatabases.is_geodatabase(path):
        files = [geodatabases.copied_as_gdb(path, scratch)]
    elif path.is_dir() and suffix(path) != ".gdb":
        files = sorted(file for file in path.iterdir() if suffix(file) == ".shp" and not is_junk(file.name)) or files
    return [entry for file in files for entry in _entries(file, str(scratch.plain(file)), scratch, 0)]


def _entries(file: File, dataset: str, scratch: Scratch, depth: int) -> Iterator[Entry]:
    """Yield the layers of one file, searching inside it if it is a zip. `depth` counts the zips around it."""
    if suffix(file) == ".zip" and file.is_file():
        archive = scratch.enter_context(
            zipfile.ZipFile(file if isinstance(file, Path) else io.BytesIO(file.read_bytes()))
        )
        members = [PurePosixPath(member) for member in archive.namelist() if not is_junk(member)]
        paths = sorted({path for member in members for path in (member, *member.parents)})
        first, second = ([str(p) for p in paths if p.suffix.lower() in suffixes] for suffixes in _IN_ARCHIVE)
        tables = [member for member in members if member.suffix.lower() == geodatabases.TABLE_SUFFIX]
        for loose in sorted({table.parent for table in tables if table.parent.suffix.lower() != ".gdb"}):
            copy = geodatabases.copied_as_gdb(zipfile.Path(archive, f"{loose}/" if loose.name else ""), scratch)
            yield from _entries(copy, str(copy), scratch, depth + 1)
        for member in (first or second) if depth < _DEEPEST_ARCHIVE else ():
            inner = zipfile.Path(archive, member + "/" * member.lower().endswith(".gdb"))
            yield from _entries(inner, f"/vsizip/{{{dataset}}}/{member}", scratch, depth + 1)
    elif suffix(file) in (".kml", ".kmz"):
        for folder in kml.read_folders(file).walk():
            yield Entry(file, dataset, folder.name, folder.geometry_type() or "folder", folder)
    elif suffix(file) in ARROW_SUFFIXES:
        yield Entry(file, dataset, file.stem, "Unknown")
    else:
        file, dataset = _as_utf8_json(file, dataset, scratch)
        if suffix(file) == ".gdb" and geodatabases.has_compressed_tables(file):
            yield Entry(file, dataset, "", _COMPRESSED)
        for layer, geometry_type in pyogrio.list_layers(dataset):
            if geometry_type:
                # GDAL names a shapefile's layer after the path that it was given, which may not be the user's.
                yield Entry(file, dataset, file.stem if suffix(file) == ".shp" else layer, geometry_type)


def _as_utf8_json(file: File, dataset: str, scratch: Scratch) -> tuple[File, str]:
    """Copy JSON that has a byte-order mark, or is in UTF-16, to plain UTF-8, which is all that GDAL reads."""
    if suffix(file).endswith(("json", "jsonl")) and file.is_file():
        with file.open("rb") as stream:
            encoding = json.detect_encoding(stream.read(4))
        if encoding != "utf-8":
            dataset = scratch.written(file.name, file.read_bytes().decode(encoding).encode())
            return Path(dataset), dataset
    return file, dataset


def choose(
    entries: list[Entry], name: str, wanted: str | None, kinds: tuple[int, ...], role: str, any_kind: bool
) -> list[Entry]:
    """Return the layer to read, or the folders of one KML file that are to be read as one layer.

    `wanted` is the layer that the user named, if any. Otherwise the layer must hold one of these `kinds` of shape,
    unless it is the only one. With `any_kind`, other layers are considered if none holds them.
    """
    is_partial = any(entry.geometry_type == _COMPRESSED for entry in entries)
    entries = [entry for entry in entries if entry.geometry_type != _COMPRESSED]
    names = listed((f"{entry.layer} ({entry.geometry_type})" for entry in entries), 20) or "none"
    if is_partial and (wanted is None or wanted.lower() not in [entry.layer.lower() for entry in entries]):
        raise geodatabases.compression_error(name, names)
    if wanted is None:
        found = [entry for entry in entries if _is_candidate(entry)]
    else:
        found = [e for e in entries if e.layer == wanted] or [e for e in entries if e.layer.lower() == wanted.lower()]
        if not found:
            raise InputError(f"{name} has no layer {wanted!r}. Its layers: {names}.")
        if len(found) == 1 and (top := found[0].folder):
            folders = set(top.walk())
            inside = [entry for entry in entries if entry.folder in folders and _is_candidate(entry)]
            return [entry for entry in inside if any_kind or _holds(entry, kinds)] or inside or found
    if len(found) > 1:
        found = [entry for entry in found if _holds(entry, kinds)] or (found if any_kind else [])
    if len(found) > 1:
        found = [entry for entry in found if not _is_empty(entry)] or found
    # Several KML folders are read together only for lines. A line that does not belong is noticed when it fails to join
    # the route, but an area that does not belong would go unnoticed.
    is_route_in_folders = kinds == (LINES,) and all(entry.folder and entry.file is found[0].file for entry in found)
    if not found or (len(found) > 1 and not is_route_in_folders):
        count = "several layers" if found else "no layer"
        raise InputError(
            f"{name} has {count} of {' or '.join(KIND_NAMES[kind] for kind in kinds)} for {role}. "
            f"Its layers: {names}. Name one as {name}:LAYER, or give another file."
        )
    return found


def _is_candidate(entry: Entry) -> bool:
    """Return whether a layer may be chosen without being named. Empty KML folders and GPX vertex layers may not."""
    if entry.folder:
        return bool(entry.folder.placemarks)
    return not (suffix(entry.file) == ".gpx" and entry.layer in _GPX_VERTICES)


def _holds(entry: Entry, kinds: tuple[int, ...]) -> bool:
    """Return whether the layer has shapes of any of these kinds."""
    found: Any = [kind for kind, words in enumerate(_KIND_WORDS) if any(word in entry.geometry_type for word in words)]
    if not (found or entry.folder):
        if suffix(entry.file) in ARROW_SUFFIXES:
            return True
        found = shapely.get_dimensions(single_parts(_geometries(entry))[0])
    return bool(np.isin(found, kinds).any())


def _is_empty(entry: Entry) -> bool:
    return not (entry.folder or suffix(entry.file) in ARROW_SUFFIXES or len(_geometries(entry, max_features=1)))


def _geometries(entry: Entry, **options: Any) -> Any:
    wkb = pyogrio.raw.read(entry.dataset, layer=entry.gdal_layer, columns=[], **options)[2]
    return shapely.from_wkb(wkb, on_invalid="ignore")


def extent(geometries: Any) -> Floats:
    """Return the bounds of all the geometries, or NaN if there are none."""
    return np.asarray(shapely.total_bounds(geometries) if len(geometries) else np.full(4, np.nan))


def single_parts(geometries: Any) -> tuple[Any, Ints]:
    """Split multi-part geometries and collections. Return the parts, and the index that each came from."""
    shapes, feature = shapely.get_parts(geometries, return_index=True)
    while (shapely.get_type_id(shapes) >= shapely.GeometryType.MULTIPOINT).any():
        shapes, parent = shapely.get_parts(shapes, return_index=True)
        feature = feature[parent]
    kept = ~shapely.is_empty(shapes)
    return shapes[kept], feature[kept]
