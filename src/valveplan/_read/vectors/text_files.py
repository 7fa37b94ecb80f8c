"""Detect JSON and GML files that are incomplete, or of which GDAL would silently read only a part."""

import json
import re
from typing import Any

from valveplan._log import Log
from valveplan._read.encodings import guess_encoding

SEQUENCES = (".geojsonl", ".geojsons", ".ndjson", ".jsonl")  # A feature on each line.
TEXT_SUFFIXES = (".json", ".geojson", ".esrijson", ".gml", *SEQUENCES)
_ENDS_BYTES = 4096  # A server writes its counts before the features, or after them.
# Matches a link to the next page of results, as OGC API Features or a WFS writes it.
_NEXT_PAGE = rb'"rel"\s*:\s*"next"|\snext="http'


def _ends(text: bytes) -> bytes:
    return text[:_ENDS_BYTES] + text[-_ENDS_BYTES:]


def as_utf8(text: bytes, name: str, expected: str, log: Log) -> bytes:
    """Return the text itself if it is UTF-8, as JSON must be. Otherwise guess its encoding, warn, and convert it."""
    try:
        text.decode()
    except UnicodeDecodeError:
        encoding = guess_encoding(text, expected)
        log.warn(f"{name} is not in UTF-8, so its encoding is taken to be {encoding}. Check its names.")
        return text.decode(encoding, "replace").encode()
    return text


def declared_features(text: bytes, suffix: str) -> int:
    """Return how many features the file should have, or 0 if it does not say.

    A download from a WFS server says how many features matched the query.
    """
    if suffix in SEQUENCES:
        # Count the record separators if the file uses them, and otherwise the lines that are not blank.
        return len(re.findall(rb"\x1e" if text.startswith(b"\x1e") else rb"(?m)^[ \t]*\S", text))
    matched = re.search(rb'(?:numberMatched|totalFeatures)(?:"\s*:\s*|=")(\d+)', _ends(text))
    return int(matched[1]) if matched else 0


def warn_of_losses(text: bytes, name: str, log: Log) -> None:
    """Warn if the file is only one page of a download, or if GDAL will drop parts that have null coordinates."""
    limited = re.search(rb'"exceededTransferLimit"\s*:\s*true', text)
    if limited or re.search(_NEXT_PAGE, _ends(text)):
        sign = "says exceededTransferLimit" if limited else "links to a next page"
        log.warn(
            f"{name} is incomplete: it {sign}, so the server had more features than it gave. "
            "Download the other pages too, or export the whole layer."
        )
    if b'"Multi' in text and re.search(rb"null\s*(?:\]|,\s*[-\d])", text) and _has_broken_part(text):
        log.warn(f"{name} has null among its coordinates. Each part that has one is left out. Mend or delete them.")


def _has_broken_part(text: bytes) -> bool:
    """Return whether a multi-part geometry has a null coordinate. GDAL drops that part and keeps the feature."""
    broken = []

    def look(member: dict[str, Any]) -> None:
        if str(member.get("type")).startswith("Multi"):
            broken.append(_has_null(member.get("coordinates")))

    try:
        json.loads(text, object_hook=look)
    except ValueError:
        return False  # GDAL says what is wrong.
    return any(broken)


def _has_null(coordinates: Any) -> bool:
    if not isinstance(coordinates, list):
        return False
    return None in coordinates[:3] or any(map(_has_null, coordinates))
