"""Find the rasters that a `--dem` refers to.

A folder or an archive may hold masks and previews beside its DEM. A file may hold several variables, tables or bands.
"""

import re
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np
from rasterio.errors import RasterioIOError

from valveplan._errors import InputError
from valveplan._log import Log
from valveplan._read.rasters import names
from valveplan._read.rasters.band import alpha_band
from valveplan._read.rasters.files import Opener, archive_kind, members, opening
from valveplan._read.rasters.raster import Raster
from valveplan._read.sources import Source, is_junk, locate
from valveplan._units import listed

# The usual suffixes of a DEM.
_USUAL = re.compile(r".*\.(tiff?|hgt|asc|vrt|img|dem|bil|flt|dt[012]|jp2)", re.IGNORECASE)
# These may be point clouds, or the download that the other files came from. They count only if no usual file exists.
_FALLBACK = re.compile(r".*\.(xyz|nc|grd|bag|sdat|(tiff?|hgt|asc|xyz)\.gz)", re.IGNORECASE)
_GRID_HEADER = "hdr.adf"  # A folder that has it is one raster, an Esri grid.


@dataclass(frozen=True)
class _File:
    path: Path  # The file on disk, which may be an archive.
    member: str  # Its path in the folder or archive that the user gave.
    dataset: str  # GDAL's name.
    usual: bool  # Whether it has one of the usual suffixes of a DEM.


def find_rasters(source: Source, unit_m: float | None, log: Log) -> list[Raster]:
    """Return the elevation rasters in a file, folder or archive, and warn of any that are left out."""
    path, choice = locate(source, "--dem")
    if path.is_dir():
        is_one_raster = any(file.name.lower() == _GRID_HEADER for file in path.iterdir())
    else:
        is_one_raster = not archive_kind(path.name) or (path.suffix.lower() == ".zip" and not zipfile.is_zipfile(path))
    if is_one_raster:
        return [_raster(path, path.name, _unzipped(str(path.absolute())), choice, unit_m, log)]

    files = list(_files(path, tars=False))
    if choice or not _has_usual(files):  # Listing a tar means reading all of it, so it is a last resort.
        files = list(_files(path, tars=True))
    if not files:
        raise InputError(f"{path.name} holds no raster. Give GeoTIFF, .hgt, ASCII grid, XYZ or VRT files.")
    if choice:
        files, choice = _named(path.name, files, choice)
    usual, other_data = _has_usual(files), _named_as_other_data(files)
    rasters: dict[_File, Raster] = {}
    errors = []
    for file in files:
        if file.usual or not usual:
            name = file.member if path.is_dir() else f"{path.name}:{file.member}"
            try:
                rasters[file] = _raster(file.path, name, file.dataset, choice, unit_m, log)
            except InputError as error:
                if file not in other_data:  # An unreadable preview or mask is skipped: it may lack coordinates.
                    raise
                errors.append(error)
    if not rasters:
        raise errors[0]
    used = _likeliest_dems(rasters, other_data)
    if left := [file.member for file in files if file not in used]:
        log.warn(
            f"{path.name}: the DEM is taken to be {listed((file.member for file in used), 3)}. Left out: "
            f"{listed(left)}. To use one of those, name it, as {path.name}:{left[0]}."
        )
    return list(used.values())


def _files(path: Path, *, tars: bool) -> Iterator[_File]:
    """Yield every possible raster in a folder or archive. Tar archives are searched only if `tars` is true."""
    if not path.is_dir():
        yield from _rasters_in(path, "", str(path.absolute()), tars)
        return
    for file in sorted(path.rglob("*")):
        if file.is_file():
            on_disk = file.parent if file.name.lower() == _GRID_HEADER else file
            yield from _rasters_in(on_disk, file.relative_to(path).as_posix(), str(file.absolute()), tars)


def _rasters_in(path: Path, member: str, dataset: str, tars: bool) -> Iterator[_File]:
    """Yield this file if its name is a raster's, or the rasters inside it if it is an archive."""
    inner, kind = PurePosixPath(member), archive_kind(dataset)
    if is_junk(member) or (kind == "tar" and not tars):
        return
    if kind:
        with opening(member or path.name):
            inside = members(dataset)
        for name, each in inside.items():
            if not is_junk(name):
                yield from _rasters_in(path, f"{member}/{name}" if member else name, each, tars)
    elif inner.name.lower() == _GRID_HEADER:
        yield _File(path, str(inner.parent) if inner.parent.name else member, dataset, usual=False)
    elif (usual := _USUAL.fullmatch(member)) or _FALLBACK.fullmatch(member):
        yield _File(path, member, _unzipped(dataset), bool(usual))


def _unzipped(dataset: str) -> str:
    """Return the name under which GDAL reads a .gz file as if it were unpacked. Other names do not change."""
    return f"/vsigzip/{dataset}" if dataset.lower().endswith(".gz") else dataset


def _named(name: str, files: list[_File], choice: str) -> tuple[list[_File], str | None]:
    """Return the files that `choice` names, by file or subfolder, and the rest of `choice` after a colon."""
    member, _, rest = choice.partition(":")
    wanted = member.replace("\\", "/").strip("/").casefold()
    paths = {file: PurePosixPath(file.member.casefold()) for file in files}
    found = [file for file, path in paths.items() if wanted == str(path)] or [
        file for file, path in paths.items() if wanted in (path.stem, *path.parts, *map(str, path.parents))
    ]
    if not found:
        raise InputError(f"{name} holds no raster {member!r}. Give one of: {listed(f.member for f in files)}.")
    return found, rest or None


def _has_usual(files: list[_File]) -> bool:
    """Return whether any file has a usual DEM suffix and a name that does not suggest other data."""
    return any(file.usual and not names.not_elevations(file.member) for file in files)


def _named_as_other_data(files: list[_File]) -> set[_File]:
    """Return the files whose names suggest a mask, a slope map or the like.

    A word that is in every file's name, as in "North Slope", is ignored.
    """
    words = {file: names.not_elevations(file.member) for file in files}
    common = set.intersection(*words.values())
    return {file for file, own in words.items() if own - common}


def _likeliest_dems(rasters: dict[_File, Raster], other_data: set[_File]) -> dict[_File, Raster]:
    """Drop the images, masks, error maps and surface (treetop) models that overlap a likelier DEM.

    Two rasters overlap if they share more than half of the smaller one's area.
    """
    other = np.array([raster.picture or file in other_data for file, raster in rasters.items()])
    treetops, ground = (np.array([test(f.member) for f in rasters]) for test in (names.is_treetops, names.is_ground))
    if not (other.any() or (treetops.any() and ground.any())):
        return rasters
    corners = np.array([raster.corners_lonlat() for raster in rasters.values()])
    low, high = corners.min(axis=1), corners.max(axis=1)
    area, cell_m = (high - low).prod(axis=1), np.array([raster.cell_m for raster in rasters.values()])
    used = {}
    for at, (file, raster) in enumerate(rasters.items()):
        # Any DEM beats other data. A ground model beats a treetop model, unless its cells are 1.5 times as wide or
        # more.
        likelier = ~other & (other[at] | (treetops[at] & ground & (cell_m < 1.5 * cell_m[at])))
        shared = (np.minimum(high, high[at]) - np.maximum(low, low[at])).clip(0).prod(axis=1)
        if not (likelier & (shared > np.minimum(area, area[at]) / 2)).any():
            used[file] = raster
    return used


def _raster(path: Path, name: str, dataset: str, choice: str | None, unit_m: float | None, log: Log) -> Raster:
    """Open one file as a `Raster`. `choice` is the variable, table or band that the user named after a colon."""
    with opening(name) as opened:
        if not opened(dataset).count and (layers := _layers(opened(dataset))):
            layer, _, choice = (choice or "").partition(":")
            layer = _chosen(name, "variable or table", list(layers), layer, log)
            name, dataset = f"{name}:{layer}", layers[layer]
        elif choice and _is_only_layer(opened, dataset, choice):
            choice = None
        file = opened(dataset)
        if file.transform.is_identity or not file.count:
            raise InputError(f"{name} is not a georeferenced raster. Give a DEM with coordinates.")
        band = _band(name, file, choice, log)
        return Raster(path, f"{name}:{band}" if choice or band > 1 else name, opened, dataset, band, unit_m, log)


def _layers(file: Any) -> dict[str, str]:
    """Map each variable or table to GDAL's name for it. rasterio's own list drops the quotes that some paths need."""
    datasets = [value for tag, value in file.tags(ns="SUBDATASETS").items() if tag.endswith("_NAME")]
    return {dataset.rpartition(":")[2].strip('/"'): dataset for dataset in datasets}


def _is_only_layer(opened: Opener, dataset: str, choice: str) -> bool:
    """Return whether `choice` names the file's only variable or table. GDAL lists none if there is just one."""
    file = opened(dataset)
    if file.driver == "GPKG":
        with suppress(RasterioIOError):
            return bool(opened(f'GPKG:"{dataset}":{choice}').count)
    return bool(file.count) and choice.casefold() == file.tags(1).get("NETCDF_VARNAME", "").casefold()


def _chosen(name: str, noun: str, layers: list[str], choice: str, log: Log) -> str:
    """Return the variable or table that the user named, or else the only one that is named like elevations."""
    if choice:
        found = [layer for layer in layers if layer == choice] or [
            layer for layer in layers if layer.casefold() == choice.casefold()
        ]
        if not found:
            raise InputError(f"{name} has no {noun} {choice!r}. Give one of: {listed(layers)}.")
        return found[0]
    found = [layer for layer in layers if names.is_ground(layer)]
    if len(found) != 1:
        raise InputError(f"{name} holds {listed(layers)}. Name the {noun} of elevations, as {name}:{layers[0]}.")
    rest = [layer for layer in layers if layer != found[0]]
    if rest:
        log.warn(f"{name}: the DEM is taken to be {found[0]}. Left out: {listed(rest)}.")
    return found[0]


def _band(name: str, file: Any, choice: str | None, log: Log) -> int:
    """Return the band that the user named, or else the one most likely to hold elevations."""
    alpha = alpha_band(file)
    titles = {band: title or "" for band, title in enumerate(file.descriptions, 1) if band != alpha}
    shown = {band: f"{band} ({title})" if title else str(band) for band, title in titles.items()}
    if choice:
        for band, title in titles.items():
            if choice.casefold() in (str(band), f"band{band}", f"band {band}", title.casefold()):
                return band
        layer = file.tags(1).get("NETCDF_VARNAME") or file.tags().get("IDENTIFIER")
        choices = listed([layer, *shown.values()] if layer else shown.values())
        raise InputError(f"{name} has no band or layer {choice!r}. Give one of: {choices}.")
    if len(titles) == 1 or file.colorinterp[0].name == "red":
        return 1
    band = min(titles, key=lambda band: (not names.is_ground(titles[band]), bool(names.not_elevations(titles[band]))))
    rest = [other for other in titles if other != band]
    log.warn(
        f"{name}: the DEM is taken to be band {shown[band]}. Left out: {listed(shown[other] for other in rest)}. "
        f"To use one of those, name it, as {name}:{rest[0]}."
    )
    return band
