"""Reads pipe sizes that are not plain numbers, such as `DN 600`, `NPS 24` and `12 3/4"`."""

import re
from collections.abc import Iterable
from contextlib import suppress

from valveplan._errors import InputError
from valveplan._options.values import diameter_in
from valveplan._read.tables import numbers
from valveplan._read.tables.grid import Number

_LARGEST_INCHES = 64


def are_dn(header: str, texts: Iterable[str]) -> bool:
    """Return whether a column holds metric nominal sizes (DN) and not inches.

    The header is not enough: in Spanish and Portuguese, DN is any nominal diameter, and is often in inches. A number
    too large to be inches settles it.
    """
    # The header has the word DN, and does not say mm.
    named = re.search(r"(?<![a-z])dn(?![a-z])", header.lower()) and not re.search(r"(?<![a-z])mm", header.lower())
    return bool(named) and any(numbers.read(text.strip(), ".") > _LARGEST_INCHES for text in texts)


def named_sizes(header: str, cells: list[str]) -> dict[str, str]:
    """Return the size in inches of each cell that is written as a named size, keyed by the cell's text."""
    distinct = set(cells)
    dn = are_dn(header, distinct)
    sizes: dict[str, str] = {}
    for cell in distinct:
        text = f"DN {cell}" if dn and cell.strip()[:1].isdigit() else cell
        # This matches DN 600, NPS 24, 12 3/4, 24-inch and 24''.
        if re.search("dn|nps|/|-i|''", text, re.IGNORECASE):
            with suppress(InputError):
                sizes[cell] = Number(diameter_in(text, header))
    return sizes
