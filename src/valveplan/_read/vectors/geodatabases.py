"""Handle File Geodatabases that GDAL reads only in part, or does not recognise."""

from pathlib import Path
from typing import Any

from valveplan._errors import InputError
from valveplan._geo.gdal_paths import File, Scratch, suffix
from valveplan._read.sources import is_junk

TABLE_SUFFIX = ".gdbtable"


def _files(folder: File) -> list[Any]:
    return [file for file in folder.iterdir() if file.is_file() and not is_junk(file.name)]


def is_geodatabase(folder: File) -> bool:
    """Return whether a folder, or the top of a zip, holds a geodatabase's tables, whatever it is called."""
    return folder.is_dir() and any(suffix(file) == TABLE_SUFFIX for file in _files(folder))


def copied_as_gdb(folder: File, scratch: Scratch) -> Path:
    """Copy a geodatabase's files to a temporary folder that ends in .gdb, by which GDAL recognises it."""
    copy = scratch.folder() / "copy.gdb"
    copy.mkdir()
    for file in _files(folder):
        (copy / file.name).write_bytes(file.read_bytes())
    return copy


def has_compressed_tables(folder: File) -> bool:
    """Return whether ArcGIS has compressed any table. GDAL silently leaves those out of its list of layers."""
    return folder.is_dir() and any(suffix(file) in (".cdf", ".sdc") for file in _files(folder))


def compression_error(name: str, readable: str) -> InputError:
    return InputError(
        f"{name} has compressed tables (.cdf), which only ArcGIS can read, and the layer that is needed may be one of "
        f"them. Run Uncompress File Geodatabase Data in ArcGIS, or name a layer that can be read as {name}:LAYER. "
        f"Those layers are: {readable}."
    )
