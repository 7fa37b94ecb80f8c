"""Group a network's features into pipelines by the --by field, and notice pipelines that were not told apart."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np
import pandas as pd
import shapely
from networkx.utils import UnionFind

from valveplan._arrays import Ints
from valveplan._geo.crs import WGS84, Plane, distances_m, transform
from valveplan._log import Log
from valveplan._read.vectors.datasets import LINES
from valveplan._read.vectors.layer import Layer
from valveplan._topology.network import STATION_PIPING_M
from valveplan._topology.parts import Parts
from valveplan._units import counted, listed

_UNNAMED = "unnamed"
_BLANKS = ("null", "<null>", "none", "n/a", "unknown", "-")
# Matches fields that may name a pipeline, such as NAME, SYSTEM, OPERATOR or LINE_ID.
_NAMES_A_PIPELINE = re.compile(
    r"name|^nom|pipeline|system|route|^oper|owner|^line.?(id|no|nr|num.*)?$|名称|назв|наимен", re.IGNORECASE
)
# Matches fields that only seem to, such as SEGMENT_NAME, COUNTY_NAME or NOMINAL_DIAM.
_NAMES_SOMETHING_ELSE = re.compile(
    r"seg|sect|joint|county|state|file|layer|diam|nominal|len|press|status|date|year|type|from|_to|^to", re.IGNORECASE
)
# The words that tell apart only the sections of one pipeline, as in "Upper line" or "SOTE Tramo Baeza-Papallacta".
_SECTION = re.compile(
    r"^(upper|middle|lower)\s+|"
    r"\W*\b(section|segment|seg|sec|spread|stage|phase|part|tramo|trecho|tronçon|troncon|abschnitt|участок)(\b|\d).*",
    re.IGNORECASE,
)


def groups(layer: Layer, by: str | None, snap_m: float, log: Log) -> list[tuple[str, Ints]]:
    """Return the name and the rows of each --by group that has any pipe, in order of name."""
    is_pipe = (layer.kinds() == LINES) & (shapely.length(layer.shapes) > 0)
    if by is None or not is_pipe.any():
        return [("", np.arange(len(layer.fields)))]
    cells = layer.values(by, "--by")
    labels = {row: _label(cells[row]) for row in np.unique(layer.feature[is_pipe]).tolist()}
    names = _usual_spellings(list(labels.values()))
    if variants := sorted(f"{label!r} as {name!r}" for label, name in names.items() if label != name):
        log.warn(f"{layer.name}: some names in {by} differ only in how they are typed. It reads {listed(variants, 5)}.")
    labels = {row: names[label] for row, label in labels.items()}
    if adopted := _names_for_unnamed(layer, is_pipe, labels, snap_m):
        log.warn(
            f"{layer.name} has {counted(len(adopted), 'feature')} with no name in {by} at the end of named pipe. "
            f"Such pipe is planned as part of {listed(sorted(set(adopted.values())), 5)}."
        )
    rows = defaultdict(list)
    for row, name in (labels | adopted).items():
        rows[name].append(row)
    return [(name, np.array(rows[name])) for name in sorted(rows, key=lambda name: (name.casefold(), name))]


def _label(cell: object) -> str:
    """Return a cell as text, with single spaces and without invisible characters."""
    if isinstance(cell, float) and cell.is_integer():  # A column of whole numbers with a blank in it.
        cell = int(cell)
    text = "" if cell is None or (not isinstance(cell, str) and pd.isna([cell]).all()) else str(cell)
    visible = "".join(char for char in unicodedata.normalize("NFC", text) if unicodedata.category(char) != "Cf")
    return " ".join(visible.split()) or _UNNAMED


def _comparable(label: str) -> str:
    """Return a label without its differences of case, of Unicode form and of the kind of dash.

    All the ways of writing that there is no name, such as "N/A", give `_UNNAMED`.
    """
    plain = re.sub("[\u2010-\u2015]", "-", unicodedata.normalize("NFKC", label).casefold())
    return _UNNAMED if plain in _BLANKS else plain


def _usual_spellings(labels: list[str]) -> dict[str, str]:
    """Map each label to the commonest spelling of the same name."""
    counts, usual = Counter(labels), dict[str, str]()
    for label in sorted(counts, key=lambda label: (-counts[label], label.isupper(), label)):
        usual.setdefault(_comparable(label), label)
    return {label: usual[_comparable(label)] for label in counts}


def _names_for_unnamed(layer: Layer, is_pipe: np.ndarray, labels: dict[int, str], snap_m: float) -> dict[int, str]:
    """Return a name for each unnamed feature that fills a gap in one pipeline, or is a short piece at its end.

    The result and `labels` are keyed by the feature's row. A *piece* is a set of unnamed features that touch.
    """
    rows, shapes = layer.feature[is_pipe].tolist(), layer.shapes[is_pipe]
    blank = [_comparable(labels[row]) == _UNNAMED for row in rows]
    if all(blank) or not any(blank):
        return {}
    # Shape k has the ends 2k and 2k + 1, so `end // 2` is an end's shape. `pairs` lists the ends that meet.
    ends = np.column_stack([shapely.get_point(shapes, 0), shapely.get_point(shapes, -1)]).ravel()
    lonlat = transform(shapely.get_coordinates(ends), layer.crs, WGS84)
    xy = Plane(lonlat).forward(lonlat)
    points = shapely.points(xy)
    pairs = shapely.STRtree(points).query(points, "dwithin", max(snap_m, 0.01) * Plane.scale(xy)).T.tolist()

    # `continued` will hold the ends at which a named pipeline goes on under the same name.
    pieces, continued = UnionFind(row for row, is_blank in zip(rows, blank, strict=True) if is_blank), set()
    for one, other in pairs:
        if blank[one // 2] and blank[other // 2]:
            pieces.union(rows[one // 2], rows[other // 2])
        elif one // 2 != other // 2 and labels[rows[one // 2]] == labels[rows[other // 2]]:
            continued.add(one)
    open_ends = defaultdict(set)  # For each unnamed piece, the ends at which a named pipeline stops against it.
    for one, other in pairs:
        if blank[one // 2] and not blank[other // 2] and other not in continued:
            open_ends[pieces[rows[one // 2]]].add(other)

    adopted: dict[int, str] = {}
    for piece in pieces.to_sets():
        met = Counter(labels[rows[end // 2]] for end in open_ends[pieces[min(piece)]])
        # A pipeline that meets the piece at two ends has a gap there.
        names = [name for name, count in met.items() if count > 1]
        if not names and met and _length_m(shapes[np.isin(rows, list(piece))], layer) < STATION_PIPING_M:
            names = list(met)
        if len(names) == 1:
            adopted |= dict.fromkeys(piece, names[0])
    return adopted


def _length_m(shapes: np.ndarray, layer: Layer) -> float:
    xy, shape = shapely.get_coordinates(shapes, return_index=True)
    lonlat = transform(xy, layer.crs, WGS84)
    return float(distances_m(lonlat[:-1], lonlat[1:])[np.diff(shape) == 0].sum())


def warn_of_fused_pipelines(layer: Layer, lines: Sequence[tuple[str, Parts]], log: Log) -> None:
    """Warn if a line runs through features that a field names as different pipelines."""
    fields = [
        field
        for field in dict.fromkeys([*layer.text_fields(), *layer.fields.columns])
        if _NAMES_A_PIPELINE.search(str(field)) and not _NAMES_SOMETHING_ELSE.search(str(field))
    ]
    for field in fields:
        for name, parts in lines:
            if len(found := _long_names(parts, field)) > 1:
                log.warn(
                    f"{layer.name}: {name} runs through pipe whose {field} is {listed(map(repr, found), 4)}. They are "
                    f"planned as one line, because they touch. If they are different pipelines, give --by {field}."
                )
                return


def _long_names(parts: Parts, field: str) -> list[str]:
    """Return the names in this field that cover more of a line than the piping inside a pump station would."""
    labels = [_SECTION.sub("", _label(cell)) or _UNNAMED for cell in parts.layer.fields[field].tolist()]
    if len(set(labels)) < 2:
        return []
    usual, length_m = _usual_spellings(labels), defaultdict[str, float](float)
    for label, own_m in zip(labels, parts.feature_m().tolist(), strict=True):
        length_m[usual[label]] += own_m
    return sorted(
        name for name, own_m in length_m.items() if own_m >= STATION_PIPING_M and _comparable(name) != _UNNAMED
    )
