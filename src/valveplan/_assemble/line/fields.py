"""Reads the diameter, wall, burial and failure rate along a route from the fields of its features."""

import re
from contextlib import suppress

import numpy as np

from valveplan._arrays import Ints
from valveplan._assemble.features.line_column import is_line_header
from valveplan._assemble.line.attributes import Attribute, attributes
from valveplan._assemble.line.steps import Steps
from valveplan._errors import InputError
from valveplan._geo.route import Route
from valveplan._log import Log
from valveplan._options.line import LineSettings
from valveplan._options.values import SMALL_DN_IN
from valveplan._read.vectors.domains import meaning
from valveplan._read.vectors.layer import Layer
from valveplan._topology.parts import Parts
from valveplan._vocabulary import key

_LARGEST_INCHES = 64  # In a field named DN, a larger number can only be a metric nominal size, and not inches.
_NOMINAL_SHARE = 0.15  # An outside diameter differs from the nominal size by at most this share.


def field_steps(attribute: Attribute, parts: Parts, route: Route, feature: Ints) -> Steps:
    """Return an attribute's values along the route. `feature` gives the feature that each edge belongs to."""
    if attribute.field is None:
        return Steps.constant(attribute.constant())
    layer = parts.layer
    field = layer.field_named(attribute.field, f"{attribute.option}-field")
    cells, codes = layer.fields[field].tolist(), layer.codes.get(field, {})

    def value(row: int) -> float:
        where = f"{layer.name}, feature {layer.fields.index[row]}, {attribute.field}"
        if (words := meaning(codes, cells[row])) is None:
            return _parsed(attribute, cells[row], where, layer)
        return _decoded(attribute, cells[row], words, where, layer)

    changes = np.flatnonzero(np.diff(feature, prepend=-1))
    values = {row: value(row) for row in feature[changes].tolist()}
    # Twins are two features that draw the same pipe. Only one is planned, so they must agree.
    for kept, dropped in parts.twins:
        if kept in values and value(dropped) != values[kept]:
            raise InputError(
                f"{layer.name} stores one part twice, with {attribute.field} {cells[kept]} and {cells[dropped]}. "
                "Delete one of the two features, or leave it out with --where."
            )
    return Steps(route.chainage_m[changes], np.array([values[row] for row in feature[changes].tolist()]))


def _parsed(attribute: Attribute, cell: object, where: str, layer: Layer) -> float:
    """Parse one cell. A bare number is in the unit that the field's name gives."""
    unit = attribute.unit
    if unit is None or not re.fullmatch(r"\s*\d*\.?\d+\s*", str(cell)):
        return attribute.parse(cell, where)
    if unit != "dn":
        return attribute.parse(f"{cell}{unit}", where)
    size = float(str(cell))
    if size > _LARGEST_INCHES:
        return attribute.parse(f"DN {size:g}", where)
    if size in SMALL_DN_IN:  # In Spanish and Portuguese, DN is any nominal diameter, and often in inches.
        layer.log.warn(
            f"{layer.name}: {attribute.field} {size:g} is read as {size:g} in. If it means DN {size:g}, "
            f"write it as DN{size:g}."
        )
    return attribute.parse(cell, where)


def _decoded(attribute: Attribute, code: object, words: str, where: str, layer: Layer) -> float:
    """Parse a cell of a field that has a coded domain, a table in the file that says that `code` stands for `words`.

    Many domains only list the values that a field may have, such as 12.75 for "12 in". So the code itself is used if it
    is close to what its words say.
    """
    own = None
    with suppress(InputError):
        own = _parsed(attribute, code, where, layer)
    try:
        meant = _parsed(attribute, words, f"{where} (code {code} of its domain)", layer)
    except InputError:
        # The words cannot be parsed. Fall back on the code, unless it looks like a mere serial number.
        numbers = re.findall(r"\d*\.?\d+", words)
        is_serial = re.fullmatch(r"\d+(\.0*)?", str(code)) and float(str(code)) not in map(float, numbers)
        if own is None or is_serial:
            raise
        return own
    return own if own is not None and abs(own - meant) <= _NOMINAL_SHARE * meant else meant


def pipe_names(line: Parts) -> list[str]:
    """Return the names that the route's fields give this line, from every field that looks like a name."""
    fields = line.layer.fields.iloc[np.unique(line.feature[line.part])]
    named = [name for name in fields if is_line_header(name) or re.search(r"name|^nom", key(name))]
    return sorted({str(cell).removesuffix(".0") for name in named for cell in fields[name].dropna()})


def note_unused_fields(layer: Layer, options: LineSettings, log: Log, *others: str | None) -> None:
    """Record the route's fields that hold something and that no option names. `others` are more such options."""
    named = [attribute.field for attribute in attributes(options)]
    used = {layer.find_field(name) for name in (*named, *others) if name}
    in_filter = set(re.findall(r"\w+", (options.where or "").lower()))
    log.unused_columns["route", layer.name] = [
        str(name)
        for name, cells in layer.fields.items()
        if name not in used and str(name).lower() not in in_filter and (cells.notna() & cells.astype(str).ne("")).any()
    ]
