"""Reads the tables in a GeoPackage, a geodatabase or a .dbf file. Any geometry is ignored."""

from contextlib import suppress
from functools import partial
from pathlib import Path

import pyogrio

from valveplan._errors import InputError
from valveplan._geo.gdal_paths import Scratch, beside, suffix
from valveplan._read.tables.cells import frame_grid
from valveplan._read.tables.grid import Grid, Rows
from valveplan._read.vectors import domains
from valveplan._read.vectors.datasets import gdal_errors
from valveplan._read.vectors.dbf_text import dbf_text

_SHAPEFILE = (".shp", ".dbf")


def has_no_geometry(path: Path, wanted: str | None) -> bool:
    """Return whether the named layer has no geometry, or, with no name, whether none of the file's layers has any."""
    if suffix(path) in _SHAPEFILE:
        return suffix(path) == ".dbf" and beside(path, ".shp") is None
    # An unreadable file counts as having geometry, so that the vector reader reports what is wrong with it.
    with suppress(InputError), gdal_errors(path.name, None), Scratch() as scratch:
        layers = pyogrio.list_layers(scratch.plain(path))
        kinds = [kind for layer, kind in layers if wanted is None or layer.casefold() == wanted.casefold()]
        return bool(kinds) and not any(kinds)
    return False


def database_grids(path: Path, wanted: str | None) -> list[Grid]:
    """Return a grid for each table. A geodatabase may hold hundreds, so only their field names are read at first."""
    with gdal_errors(path.name, None), Scratch() as scratch:
        dataset, encoding = _dataset(path, scratch)
        layers = [layer for layer, _ in pyogrio.list_layers(dataset)]
        layers = [layer for layer in layers if wanted and layer.casefold() == wanted.casefold()] or layers
        heads = [pyogrio.read_info(dataset, layer=layer, encoding=encoding)["fields"].tolist() for layer in layers]
    return [
        Grid(layer, "", [head], partial(_rows, path, layer), is_database=True)
        for layer, head in zip(layers, heads, strict=True)
    ]


def _dataset(path: Path, scratch: Scratch) -> tuple[str, str | None]:
    """Return the name under which GDAL opens the file, and the encoding of its text."""
    if suffix(path) not in _SHAPEFILE:
        return str(scratch.plain(path)), None
    text = dbf_text(path, "", scratch)
    return str(Path(text.repaired).with_suffix(".dbf") if text.repaired else scratch.plain(path)), text.encoding


def _rows(path: Path, layer: str) -> Rows:
    """Return the header and the rows of a table.

    If the file says what a field's numeric codes mean (a coded domain), each code is replaced by its meaning.
    """
    with gdal_errors(path.name, None), Scratch() as scratch:
        dataset, encoding = _dataset(path, scratch)
        only = None if suffix(path) in _SHAPEFILE else layer
        frame = pyogrio.read_dataframe(dataset, layer=only, encoding=encoding, read_geometry=False)
        read_codes = {".gpkg": domains.of_geopackage, ".gdb": domains.of_geodatabase, ".zip": domains.of_geodatabase}
        codes = read_codes[suffix(path)](dataset, layer) if suffix(path) in read_codes else {}
    for name in codes.keys() & set(frame.columns):
        coded = [cell for cell in frame[name].dropna().unique() if str(cell)[-1:].isdigit()]
        meanings = {cell: domains.meaning(codes[name], cell) or cell for cell in coded}
        frame[name] = [meanings.get(cell, cell) for cell in frame[name]]
    return frame_grid(frame).rows()
