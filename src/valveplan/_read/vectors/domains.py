"""Read coded domains, the tables that say what a field's codes mean.

For example, a field stores 7, and the file says elsewhere that 7 means "24 in". pyogrio returns only the 7.
"""

from xml.etree import ElementTree

import pyogrio
from pyogrio.errors import DataLayerError

Domains = dict[str, dict[str, str]]  # The meaning of each code, by field and then by code.

_GEOPACKAGE_CODES = """
    SELECT table_name, column_name, CAST(value AS TEXT), codes.description
    FROM gpkg_data_columns JOIN gpkg_data_column_constraints AS codes USING (constraint_name)
    WHERE constraint_type = 'enum' AND codes.description <> ''"""


def of_geopackage(dataset: str, layer: str) -> Domains:
    try:
        columns = pyogrio.raw.read(dataset, sql=_GEOPACKAGE_CODES)[3]
    except DataLayerError:  # Only a file with domains has these tables.
        return {}
    domains: Domains = {}
    for table, field, code, meaning in zip(*columns, strict=True):
        if table.lower() == layer.lower():
            domains.setdefault(field, {})[code] = meaning
    return domains


def of_geodatabase(dataset: str, layer: str) -> Domains:
    try:
        items = pyogrio.read_dataframe(dataset, layer="GDB_Items", columns=["Name", "Definition"], read_geometry=False)
    except DataLayerError:  # Before version 10 there is no such table.
        return {}
    codes, fields = {}, {}
    for name, definition in items[["Name", "Definition"]].dropna().itertuples(index=False):
        if definition and (name == layer or "CodedValueDomain" in definition):
            item = ElementTree.fromstring(definition)
            if values := list(item.iter("CodedValue")):
                codes[name] = {value.findtext("Code", ""): value.findtext("Name", "") for value in values}
            for field in item.iter("GPFieldInfoEx"):
                fields[field.findtext("Name", "")] = field.findtext("DomainName")
    return {field: codes[domain] for field, domain in fields.items() if domain in codes}


def meaning(codes: dict[str, str], cell: object) -> str | None:
    """Return the meaning of a cell's code, or None. Numbers match however they are written, so 7.0 matches "7"."""
    number = _number(cell)
    found = (words for code, words in codes.items() if code == cell or (number is not None and _number(code) == number))
    return next(found, None)


def _number(cell: object) -> float | None:
    try:
        return float(str(cell))
    except ValueError:
        return None
