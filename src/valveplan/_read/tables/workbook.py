"""Reads the sheets of an xlsx workbook.

openpyxl's fast read-only mode skips merged cells, hidden rows and formulas that have no stored value, so those are read
from the workbook's XML.
"""

import io
import posixpath
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from itertools import islice, product
from typing import Any
from xml.etree import ElementTree

import openpyxl
from openpyxl.utils.cell import coordinate_to_tuple, range_boundaries

from valveplan._read.tables.grid import HEAD_ROWS, Formula, Grid, Rows, as_cells, damaged

# Matches a formula, a merged cell or a hidden row in a sheet's XML. A sheet with none need not be parsed.
_ANY_MARK = re.compile(rb'[<:]f[ >/]|mergeCell |hidden="[1t]')


@dataclass
class _Marks:
    """What openpyxl skips in one sheet. Rows and columns are counted from 1."""

    formulas: dict[tuple[int, int], Formula] = field(default_factory=dict)
    merges: list[Any] = field(default_factory=list)  # Left, top, right and bottom.
    hidden: set[int] = field(default_factory=set)
    filtered: set[int] = field(default_factory=set)


def workbook_grids(name: str, content: bytes) -> Iterator[Grid]:
    """Yield a grid of text cells for each sheet."""
    with _reading(name), zipfile.ZipFile(io.BytesIO(content)) as archive:
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        marks = _marks_by_sheet(archive)

    def rows(sheet: Any, count: int | None = None) -> Rows:
        with _reading(name):
            sheet.reset_dimensions()  # Some writers declare too few rows.
            return _marked(as_cells(islice(sheet.iter_rows(values_only=True), count)), marks[sheet.title])

    for sheet in book.worksheets:
        hidden, filtered = frozenset(marks[sheet.title].hidden), frozenset(marks[sheet.title].filtered)
        yield Grid(sheet.title, "", rows(sheet, HEAD_ROWS), partial(rows, sheet), hidden, filtered)


@contextmanager
def _reading(name: str) -> Iterator[None]:
    """Silence openpyxl's warnings in the block, and turn its errors into an InputError."""
    try:
        with warnings.catch_warnings(action="ignore"):  # openpyxl warns of styles and extensions that it skips.
            yield
    except Exception as error:  # openpyxl raises many kinds of error for a damaged file.
        raise damaged(name, error) from error


def _marked(rows: Rows, marks: _Marks) -> Rows:
    """Return the rows with their valueless formulas marked and their merged cells filled down."""

    def put(row: int, column: int, cell: str) -> None:
        if row <= len(rows):
            rows[row - 1] += [""] * (column - len(rows[row - 1]))
            rows[row - 1][column - 1] = cell

    for (row, column), formula in marks.formulas.items():
        put(row, column, formula)
    for left, top, _, bottom in marks.merges:  # A cell that is merged down holds for each of its rows.
        if top <= len(rows) and left <= len(rows[top - 1]):
            for row in range(top + 1, min(bottom, len(rows)) + 1):
                put(row, left, rows[top - 1][left - 1])
    return rows


def _related(archive: zipfile.ZipFile, part: str, kind: str) -> dict[str, str]:
    """Return the paths, by id, of the archive members of one kind that `part` refers to."""
    folder, name = posixpath.split(part)
    if (index := posixpath.join(folder, "_rels", f"{name}.rels")) not in archive.namelist():
        return {}
    return {
        link.attrib["Id"]: posixpath.normpath(posixpath.join(folder, link.attrib["Target"])).lstrip("/")
        for link in ElementTree.fromstring(archive.read(index))
        if link.attrib["Type"].endswith(f"/{kind}")
    }


def _marks_by_sheet(archive: zipfile.ZipFile) -> dict[str, _Marks]:
    """Return what openpyxl skips in each sheet, by the sheet's name."""
    part = next(iter(_related(archive, "", "officeDocument").values()), "xl/workbook.xml")
    book, parts = ElementTree.fromstring(archive.read(part)), _related(archive, part, "worksheet")
    stale = any(each.get("fullCalcOnLoad") in ("1", "true") for each in book.iterfind("{*}calcPr"))
    return {
        sheet.attrib["name"]: _marks(archive, parts[link], stale)
        for sheet in book.iterfind("{*}sheets/{*}sheet")
        for attribute, link in sheet.items()
        if attribute.endswith("}id") and parts.get(link) in archive.namelist()
    }


def _marks(archive: zipfile.ZipFile, part: str, stale: bool) -> _Marks:
    """Read one sheet's XML. `stale` is true if the workbook asks to be recalculated when it is opened."""
    marks, xml = _Marks(), archive.read(part)
    if not _ANY_MARK.search(xml):
        return marks
    tables = [ElementTree.fromstring(archive.read(table)) for table in _related(archive, part, "table").values()]
    filters = [each for table in tables for each in table.iterfind("{*}autoFilter")]
    zeros: dict[tuple[int, int], Formula] = {}
    number, calculated = 0, not stale
    for _, element in ElementTree.iterparse(io.BytesIO(xml)):
        tag = element.tag.rpartition("}")[2]
        if tag == "row":
            number = int(float(element.get("r", number + 1)))
            if element.get("hidden") in ("1", "true"):
                marks.hidden.add(number)
            for cells, stored in _formulas(element, number):
                if stored in (None, "0"):
                    (zeros if stored else marks.formulas).update(cells)
                else:
                    calculated = True
            element.clear()
        elif tag == "mergeCell":
            marks.merges.append(range_boundaries(element.get("ref")))
        elif tag == "autoFilter":
            filters.append(element)
    # Treat stored zeros as missing values if the workbook is stale and no formula has another value. XlsxWriter, which
    # pandas uses, stores 0 for every formula.
    if not calculated:
        marks.formulas |= zeros
    for each in filters:
        if each.find("{*}filterColumn") is not None:
            _, top, _, bottom = range_boundaries(each.get("ref", "A:A"))
            marks.filtered |= {row for row in marks.hidden if (top or 0) < row <= (bottom or row)}
    return marks


def _formulas(row: ElementTree.Element, number: int) -> Iterator[tuple[dict[tuple[int, int], Formula], str | None]]:
    """Yield the cells that each formula in a row fills, and its stored value or None.

    An empty stored value counts as missing, unless the formula returns text.
    """
    column = 0
    for cell in row:
        column = coordinate_to_tuple(cell.attrib["r"])[1] if "r" in cell.attrib else column + 1
        if (formula := cell.find("{*}f")) is not None:
            stored = cell.findtext("{*}v")
            spread = formula.get("t") == "array" and formula.get("ref")
            left, top, right, bottom = range_boundaries(spread) if spread else (column, number, column, number)
            places = product(range(top, bottom + 1), range(left, right + 1))
            yield (
                dict.fromkeys(places, Formula(f"={formula.text or ''}")),
                stored if cell.get("t") == "str" else stored or None,
            )
