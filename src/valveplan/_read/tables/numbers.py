"""Parses numbers as spreadsheets write them. `1,234` is read only if the file shows what its comma means.

A *mark* is the decimal mark: a point or a comma. A *tidied* cell is one that has been through `tidy`.
"""

import math
import re
from collections.abc import Iterable, Mapping

from valveplan._read.tables.grid import Number

_PLAIN = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)  # Matches 12, -1.5, .5 and 1e3.
# For each decimal mark, this matches a number with thousands separators: 1,234.5, 1 234,5, 1'234 or 12,34,567.
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:[{between}]\d\d)*(?:[{between}]\d{{3}})+(?:[{mark}]\d*)?", re.ASCII)
    for mark, between in ((".", ", '"), (",", ". '"))
}
# Matches a number and then a unit, as in 12.5 km, 30 ft. and 24".
_WITH_UNIT = re.compile(r"(.*[\d.)]) *([a-z]+|[\"'\u00b0\u2032\u2033\u201d])\.?", re.IGNORECASE)
# Replaces typographic minus signs, spaces and apostrophes with plain ones.
_TIDY = str.maketrans("\u2212\u2013\u00a0\u202f\u2009\u2019", "--   '")
_TIDY |= {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}  # Full-width digits and signs.


def tidy(cell: str) -> str:
    """Strip typographic signs, a dollar sign, and the marks with which a spreadsheet keeps a number as text."""
    if isinstance(cell, Number) or not cell.strip("0123456789.,+-"):
        return cell
    text = re.sub(r"^='?\"(.*)\"$|^'", r"\1", cell.translate(_TIDY).strip())  # ="12" and '12 become 12.
    text = re.sub(r"^(-?)(?:US)?\$ *| *(?:\$|USD)$", r"\1", text)  # US$ 12 and 12 USD become 12.
    return re.sub(r"^\((.+)\)$", r"-\1", text)  # An accountant's (12) becomes -12.


def split_unit(text: str, units: Mapping[str, float]) -> tuple[str, float | None]:
    """Split a tidied cell into its number and its unit's factor. The factor is None if it has none of these units."""
    match = _WITH_UNIT.fullmatch(text) if units else None
    return (match[1], units[match[2].lower()]) if match and match[2].lower() in units else (text, None)


def read(text: str, mark: str) -> float:
    """Return the value of a tidied cell, read with this decimal mark, or NaN if it is not a number."""
    if not isinstance(text, Number):
        if _GROUPED[mark].fullmatch(text):
            text = re.sub(rf"[^-+\d{mark}]", "", text)
        elif mark == "," and "." in text:
            return math.nan
        text = text.replace(mark, ".")
    value = float(text) if _PLAIN.fullmatch(text) else math.nan
    return value if math.isfinite(value) else math.nan


def shown_mark(texts: Iterable[str]) -> str | None:
    """Return the decimal mark used by most of the cells that can be read in only one way, or None in a tie."""
    votes = 0
    for text in texts:
        if "." in text or "," in text:
            votes += math.isnan(read(text, ",")) - math.isnan(read(text, "."))
    return None if votes == 0 else "." if votes > 0 else ","


def in_doubt(texts: Iterable[str]) -> list[str]:
    """Return the cells, such as 1,234, whose value depends on whether the decimal mark is a point or a comma."""
    return [text for text in texts if ("." in text or "," in text) and abs(read(text, ".") - read(text, ",")) > 0]


def usual_mark(texts: list[str], separator: str, thousandths_matter: bool) -> str | None:
    """Return the decimal mark that is usual with this separator, or None if it may be a thousands separator.

    `separator` is the one between the file's cells. `thousandths_matter` is true for large units, such as kilometres.
    """
    doubtful = in_doubt(texts)
    if separator == ",":
        return "."
    mark = "," if separator == ";" else "."
    # Decide whether the doubtful cells look like groups of thousands. In kilometres, three decimals are usual, so it
    # takes both signs: the column also has whole numbers, and some doubtful cell ends in 0. In metres or dollars, one
    # sign is enough: the column has whole numbers, or every doubtful cell ends in 0.
    beside_whole, zeros = any(text.isdigit() for text in texts), [text.endswith("0") for text in doubtful]
    grouped = (beside_whole and any(zeros)) if thousandths_matter else (beside_whole or all(zeros))
    return mark if all(mark in text for text in doubtful) and not grouped else None


def same(one: str, other: str) -> bool:
    """Return whether two cells are equal, either as words or as numbers."""
    return one.casefold() == other.casefold() or read(one.replace(",", "."), ".") == read(other.replace(",", "."), ".")
