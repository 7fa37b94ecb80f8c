"""Turns a table file into grids of text cells, whatever its container, encoding and separator.

A *grid* is one way to read the file as rows of cells. The caller picks the grid in which it finds the header.
"""

import codecs
import csv
import io
import re
import zipfile
from collections.abc import Iterator
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

from valveplan._errors import InputError
from valveplan._read.encodings import WESTERN, guess_encoding
from valveplan._read.sources import TABLE_SUFFIXES, is_junk
from valveplan._read.tables.grid import HEAD_ROWS, Grid, Rows, as_cells, damaged

_SEPARATORS = "\t;,| "
_STRAY_BYTE = re.compile("[\udc80-\udcff]")  # What "surrogateescape" decodes a byte to if it is not valid UTF-8.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def grids(name: str, content: bytes) -> Iterator[Grid]:
    """Yield each candidate reading of a file: one for each sheet, zip member and possible separator."""
    if content.startswith(b"\xd0\xcf\x11\xe0"):  # The signature of Microsoft's old binary files.
        raise InputError(f"{name} is an old or encrypted Excel workbook. Save it as plain .xlsx or as CSV.")
    if not content.startswith(b"PK\x03\x04"):  # The signature of a zip, which an xlsx file also is.
        yield from _text_grids(name, *_decode(content))
        return
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            names = [member for member in archive.namelist() if not is_junk(member)]
            members = {n: archive.read(n) for n in names if Path(n).suffix.lower() in TABLE_SUFFIXES}
    except Exception as error:  # zipfile raises many kinds of error for a damaged archive.
        raise damaged(name, error) from error
    if "[Content_Types].xml" in names:
        from valveplan._read.tables.workbook import workbook_grids

        yield from workbook_grids(name, content)
    for member, inner in members.items():
        yield from grids(Path(member).name, inner)


def frame_grid(frame: Any) -> Grid:
    """Return a DataFrame's column names and rows as a grid."""
    values = frame.astype(object).where(frame.notna(), None).itertuples(index=False)
    rows = as_cells([frame.columns, *values])
    return Grid("", "", rows[:1], lambda: rows)


def _decode(content: bytes) -> tuple[str, str]:
    """Return the text, and the encoding if that is a guess which may be wrong.

    A wrong guess spoils only names, since numbers and keywords are ASCII in every code page.
    """
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return content.decode(encoding, errors="replace"), ""
    if content[:200].count(0) > len(content[:200]) / 3:  # This is UTF-16 with no byte order mark.
        return content.decode("utf-16-le" if content[0] else "utf-16-be", errors="replace"), ""
    try:
        return content.decode("utf-8"), ""
    except UnicodeDecodeError:
        text = content.decode("utf-8", errors="surrogateescape")
    if 2 * len(_STRAY_BYTE.findall(text)) <= len(re.findall(r"[^\0-\x7f]", text)):  # Most of it is UTF-8.
        return _STRAY_BYTE.sub(lambda byte: bytes([ord(byte[0]) & 0xFF]).decode("cp1252", "replace"), text), "UTF-8"
    content = content.removeprefix(codecs.BOM_UTF8)
    encoding = guess_encoding(content)
    # Western languages do not put three accented letters together.
    is_plain = encoding == WESTERN and not re.search(rb"[\x80-\xff]{3}", content)
    return content.decode(encoding, errors="replace"), "" if is_plain else encoding


def _text_grids(name: str, text: str, guessed: str) -> Iterator[Grid]:
    """Yield a grid for each separator that the text may use. `guessed` is its encoding, if that was a guess."""
    text = text.replace("\ufeff", "").rstrip("\x1a\0")  # Drop byte order marks, and DOS's end-of-file mark.

    def parse(separator: str, text: str, strict: bool, quoting: Any = csv.QUOTE_MINIMAL) -> Iterator[list[str]]:
        stream = io.StringIO(text, newline="")
        return csv.reader(stream, delimiter=separator, skipinitialspace=True, strict=strict, quoting=quoting)

    def rows(separator: str) -> Rows:
        try:
            # Drop any spaces after a closing quote, and parse strictly. A quote that never closes would swallow rows,
            # so if that fails, the text is parsed again with quotes as ordinary characters.
            unpadded = re.sub(r'" +(?=[\t;,|\r\n]|$)', '"', text) if '"' in text else text
            return list(parse(separator, unpadded, strict=True))
        except csv.Error:
            pass
        try:
            return list(parse(separator, text, strict=False, quoting=csv.QUOTE_NONE))
        except csv.Error as error:
            raise damaged(name, error) from error

    start = text[: csv.field_size_limit() // 2]
    # Every separator that the file lacks gives the same single column, so only the first of them is tried.
    absent = [separator for separator in _SEPARATORS if separator not in start]
    for separator in (each for each in _SEPARATORS if each not in absent[1:]):
        head = list(islice(parse(separator, start, strict=False), HEAD_ROWS))
        yield Grid(name, separator, head, partial(rows, separator), guessed_encoding=guessed)
