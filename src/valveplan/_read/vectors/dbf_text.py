"""Work out the encoding of a shapefile's text, and repair letters that a field's width cut in two.

The text is in the .dbf file. Its header has a descriptor for each field, and a *language byte* that may name the code
page. A .cpg file beside it may declare the encoding too.
"""

import codecs
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from valveplan._geo.gdal_paths import File, Scratch, beside
from valveplan._read.encodings import WESTERN, guess_encoding

_DESCRIPTOR_BYTES, _NAME_BYTES = 32, 11  # The size of a field's descriptor, and of the name at its start.
_LANGUAGE_BYTE = 29  # Its offset in the file.
_NO_LANGUAGE = (0, 87)  # 87 means the code page of whichever machine wrote the file.
# Matches the first bytes of a UTF-8 letter whose last bytes are missing.
_CUT_LETTER = re.compile(
    rb"(?:[\xc2-\xdf]|[\xe0-\xef][\x80-\xbf]?|[\xf0-\xf4][\x80-\xbf]{0,2})(?=[ \x00]*\Z)"  # At the end of a UTF-8 cell.
)


class DbfText(NamedTuple):
    encoding: str | None  # None leaves it to GDAL, which reads the language byte.
    is_guess: bool = False
    repaired: str | None = None  # The path of a copy of the shapefile to read instead.


def dbf_text(shp: File, expected: str, scratch: Scratch) -> DbfText:
    """Return how to read a shapefile's text. `expected` holds words that are likely to be in it."""
    declared, dbf = declared_encoding(shp), beside(shp, ".dbf")
    if dbf is None or declared not in (None, "UTF-8"):
        return DbfText(declared)
    content = dbf.read_bytes()
    cells = {start: content[start:stop] for start, stop in _non_ascii_cells(content)}
    whole = {cell: _CUT_LETTER.sub(b"", cell) for cell in set(cells.values())}
    text = b" ".join(whole.values())
    # Accept UTF-8 if it is declared, if all is ASCII, or if a whole non-ASCII letter remains. A cut letter alone proves
    # nothing, since Western text that ends in an accent, as Bogotá does, looks cut too.
    if _is_utf8(text) and (declared or not cells or not text.isascii()):
        cut = {start: cell for start, cell in cells.items() if whole[cell] != cell}
        if not cut:
            return DbfText("UTF-8")
        if not text.isascii():
            repaired = bytearray(content)
            for start, cell in cut.items():
                # Field names, in the header, are padded with zeros, and cells with spaces.
                filler = b"\0" if start < _number(content, 8, 2) else b" "
                repaired[start : start + len(cell)] = whole[cell].rstrip(b" \0").ljust(len(cell), filler)
            return DbfText("UTF-8", repaired=_copy_with(shp, bytes(repaired), scratch))
    if not declared and content[_LANGUAGE_BYTE] not in _NO_LANGUAGE:
        return DbfText(None)
    return DbfText(guess_encoding(b" ".join(sorted(whole)), expected).upper(), is_guess=True)


def guess_warning(name: str, text: DbfText) -> str:
    """Return the sentences that say what was guessed and how to settle it, or "" if nothing was guessed."""
    if not text.is_guess:
        return ""
    return (
        f"{name} does not declare the true encoding of its text, so it is read as {text.encoding}. If names look "
        "garbled, write the right code page, such as 1251 or 936, in a .cpg file beside it."
    )


def is_western(text: DbfText) -> bool:
    return text.encoding == WESTERN.upper()


def declared_encoding(shp: File) -> str | None:
    """Return the encoding in the .cpg file, spelled as GDAL needs it. GDAL knows few of the usual spellings."""
    cpg = beside(shp, ".cpg")
    text = cpg.read_bytes().decode("utf-8-sig", "replace").strip().upper() if cpg else ""
    if iso := re.fullmatch(r"(?:ISO)?\W*8859\W*(\d+)", text.replace("_", "-")):  # As in ISO-8859-1 or 88591.
        text = f"ISO-8859-{iso[1]}"
    elif page := re.fullmatch(r"(?:ANSI|OEM|CP|WINDOWS)?\W*(\d+)", text):
        # The text is like ANSI 1252. Windows numbers the ISO 8859 encodings from 28591.
        text = f"ISO-8859-{int(page[1]) - 28590}" if 28591 <= int(page[1]) <= 28605 else f"CP{page[1]}"
    try:
        return "UTF-8" if text == "CP65001" or codecs.lookup(text).name == "utf-8" else text
    except (LookupError, ValueError):
        return None


def _non_ascii_cells(content: bytes) -> list[tuple[int, int]]:
    """Return the start and stop of each field name and each cell that has a byte outside ASCII."""
    rows, header_bytes, row_bytes = _number(content, 4, 4), _number(content, 8, 2), _number(content, 10, 2)
    if not row_bytes or len(content) < header_bytes + rows * row_bytes:
        return []
    table = np.frombuffer(content, np.uint8, rows * row_bytes, header_bytes).reshape(rows, row_bytes)
    found, column = [], 1  # Each row starts with its deletion mark.
    for at in range(_DESCRIPTOR_BYTES, header_bytes - _DESCRIPTOR_BYTES + 1, _DESCRIPTOR_BYTES):
        if content[at] == ord("\r"):  # This byte ends the descriptors.
            break
        name, width = content[at : at + _NAME_BYTES].partition(b"\0")[0], content[at + 16]
        if not name.isascii():
            found.append((at, at + len(name)))
        if content[at + _NAME_BYTES] == ord("C"):  # The field's type is text.
            marked = np.flatnonzero(table[:, column : column + width].max(axis=1, initial=0) > 127)
            found += [(start, start + width) for start in (header_bytes + marked * row_bytes + column).tolist()]
        column += width
    return found


def _number(content: bytes, start: int, size: int) -> int:
    """Return the little-endian whole number in `size` bytes from `start`."""
    return int.from_bytes(content[start : start + size], "little")


def _is_utf8(content: bytes) -> bool:
    try:
        content.decode()
    except UnicodeDecodeError:
        return False
    return True


def _copy_with(shp: File, dbf: bytes, scratch: Scratch) -> str:
    """Copy the shapefile to a temporary folder with this .dbf, and return the copy's path."""
    copy = Path(scratch.written("repaired.dbf", dbf))
    for suffix in (".shp", ".shx", ".prj"):
        if file := beside(shp, suffix):
            copy.with_suffix(suffix).write_bytes(file.read_bytes())
    return str(copy.with_suffix(".shp"))
