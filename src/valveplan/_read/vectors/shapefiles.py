"""Check that a shapefile's files are complete and agree with each other, which GDAL does not."""

import os

from valveplan._errors import InputError
from valveplan._geo.gdal_paths import File, beside
from valveplan._log import Log
from valveplan._units import counted

_HEADER_BYTES = 100  # In both the .shp and the .shx. After it, the .shx has 8 bytes for each shape.


def check_whole(shp: File, log: Log) -> None:
    """Raise an error or warn if the .shp, .shx and .dbf disagree on the number of features.

    GDAL silently stops at the end of the shortest file, or returns null geometries.
    """
    shp_bytes, shx, dbf = _whole_bytes(shp), beside(shp, ".shx"), beside(shp, ".dbf")
    if shx is None:
        return  # GDAL refuses it.
    shapes = (_whole_bytes(shx) - _HEADER_BYTES) // 8
    dbf = dbf if dbf and _head_and_size(dbf)[1] else None  # GDAL treats an empty .dbf as a missing one.
    rows = shapes if dbf is None else _rows(dbf)
    if rows < shapes:
        raise InputError(
            f"{shp.name} has {counted(shapes, 'shape')}, and its .dbf only {counted(rows, 'row')}, so features "
            "would be lost. Copy or export all its files again, together."
        )
    if rows > shapes or (dbf is None and _indexed_bytes(shx) < shp_bytes):
        log.warn(
            f"{shp.name} is incomplete: its .shx lists {counted(shapes, 'shape')}, and its other files hold more, "
            "which are left out. Copy or export all its files again, together."
        )


def _cut_short(file: File) -> InputError:
    return InputError(f"{file.name} is cut short or damaged. Copy or export it again.")


def _head_and_size(file: File) -> tuple[bytes, int]:
    with file.open("rb") as stream:
        return stream.read(32), stream.seek(0, os.SEEK_END)


def _whole_bytes(file: File) -> int:
    """Return the size that a .shp or .shx declares. Raise an error if the file is shorter."""
    head, size = _head_and_size(file)
    declared = 2 * int.from_bytes(head[24:28], "big")  # The header gives the size in 16-bit words.
    if size < max(declared, _HEADER_BYTES):
        raise _cut_short(file)
    return declared


def _indexed_bytes(shx: File) -> int:
    """Return the size of .shp that this index accounts for."""
    # The last entry gives the last shape's offset and length in 16-bit words. That shape also has an 8-byte header.
    offset, length = (int.from_bytes(shx.read_bytes()[at:][:4], "big") for at in (-8, -4))
    return 2 * (offset + length) + 8


def _rows(dbf: File) -> int:
    """Return the number of rows that a .dbf declares. Raise an error if the file is too short to hold them."""
    head, size = _head_and_size(dbf)
    rows, header_bytes, row_bytes = (int.from_bytes(head[a:b], "little") for a, b in ((4, 8), (8, 10), (10, 12)))
    if size < header_bytes + rows * row_bytes:
        raise _cut_short(dbf)
    return rows
