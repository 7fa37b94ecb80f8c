"""Opening vector files with GDAL: archives, layers, encodings, and its errors in plain words."""

import os
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError

from valveplan._arrays import Ints
from valveplan._errors import InputError
from valveplan._inputs.sources import is_junk
from valveplan._units import listed

POINTS, LINES, POLYGONS = 0, 1, 2  # Dimensions.
KIND_NAMES = ("points", "lines", "polygons")
_KIND_WORDS = (("Point",), ("LineString", "Curve", "CircularString"), ("Polygon", "Surface"))
_IN_ARCHIVE = (".shp", ".gpkg", ".geojson", ".json", ".kml", ".gdb", ".fgb")


class Entry(NamedTuple):
    dataset: str
    layer: str
    geometry_type: str


@contextmanager
def gdal_errors(name: str, where: str | None) -> Iterator[None]:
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
    # Where GDAL has LIBKML it opens a KMZ itself, and will not look inside one.
    archives = (".zip",) if "LIBKML" in pyogrio.list_drivers() else (".zip", ".kmz")
    if path.is_dir() or path.suffix.lower() not in archives:
        _check_whole(path)
        return [str(path.absolute())]
    with zipfile.ZipFile(path) as archive:
        members = [Path(member) for member in archive.namelist() if not is_junk(member)]
        for member in members:
            _check_whole(zipfile.Path(archive, member.as_posix()))
    inside = {p.as_posix() for member in members for p in (member, *member.parents) if p.suffix.lower() in _IN_ARCHIVE}
    return [f"/vsizip/{{{path.absolute()}}}/{member}" for member in sorted(inside)]


def _check_whole(file: Path | zipfile.Path) -> None:
    """GDAL reads the lost features of a shapefile as null geometries, which would shorten a route unseen."""
    if file.name.lower().endswith(".shp") and file.is_file():
        with file.open("rb") as stream:
            declared_bytes = 2 * int.from_bytes(stream.read(28)[24:], "big")
            if stream.seek(0, os.SEEK_END) < declared_bytes:
                raise InputError(f"{file.name} is cut short or damaged. Copy or export it again.")


def choose_layer(path: Path, wanted: str | None, kinds: tuple[int, ...], role: str, any_kind: bool) -> Entry:
    entries = [
        Entry(dataset, *layer) for dataset in _datasets(path) for layer in pyogrio.list_layers(dataset) if layer[1]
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
            f"{path.name} has {count} of {' or '.join(KIND_NAMES[kind] for kind in kinds)} for {role}. "
            f"Its layers: {names}. Name one as {path.name}:LAYER, or give another file."
        )
    return entries[0]


def _holds(entry: Entry, kinds: tuple[int, ...]) -> bool:
    declared = [kind for kind, words in enumerate(_KIND_WORDS) if any(word in entry.geometry_type for word in words)]
    found = declared or shapely.get_dimensions(single_parts(read_frame(entry, columns=[]).geometry.to_numpy())[0])
    return bool(np.isin(found, kinds).any())


def read_frame(entry: Entry, **options: Any) -> Any:
    """A shapefile's text is in its declared encoding, else UTF-8 where that decodes, else Windows-1252."""
    options |= {"layer": entry.layer, "on_invalid": "fix", "fid_as_index": True}
    undeclared = entry.dataset.lower().endswith(".shp") and not Path(entry.dataset).with_suffix(".cpg").exists()
    for encoding in ("UTF-8", None) if undeclared else (None,):
        with suppress(UnicodeDecodeError):
            frame = pyogrio.read_dataframe(entry.dataset, encoding=encoding, **options)
            if not (undeclared and frame.empty and options.get("where")):  # In a wrong encoding, accents never match.
                return frame
    return pyogrio.read_dataframe(entry.dataset, encoding="CP1252", **options)


def single_parts(geometries: Any) -> tuple[Any, Ints]:
    """Multi-part geometries and collections taken apart, with the index that each part came from."""
    shapes, feature = shapely.get_parts(geometries, return_index=True)
    while (shapely.get_type_id(shapes) >= shapely.GeometryType.MULTIPOINT).any():
        shapes, parent = shapely.get_parts(shapes, return_index=True)
        feature = feature[parent]
    kept = ~shapely.is_empty(shapes)
    return shapes[kept], feature[kept]
