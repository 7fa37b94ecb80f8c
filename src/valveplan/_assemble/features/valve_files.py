"""Reads a file of valves, which is either a table or a layer of points, into one common form."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from valveplan._arrays import Bools, Floats
from valveplan._assemble.features.status import block_valves, in_service
from valveplan._errors import InputError
from valveplan._log import Log
from valveplan._read.sources import Source, is_path, is_table
from valveplan._read.tables.chainage import has_exact_chainage, read_chainage
from valveplan._read.tables.columns import CHAINAGE, LAT, LON, column
from valveplan._read.tables.grid import Number
from valveplan._read.tables.reader import read_table
from valveplan._read.tables.table import Table
from valveplan._units import counted

if TYPE_CHECKING:
    from valveplan._read.vectors.layer import Layer


@dataclass(frozen=True, eq=False)
class ValveFile:
    """The rows of one file of valves, before they are placed on a line."""

    table: Table  # A layer's fields are held as a table too.
    role: str  # The option that named the file, such as "existing".
    chainage_m: Floats  # NaN where the file gives none.
    lonlat: Floats  # NaN where the file gives none.
    by_chainage: bool = False  # True for a table that has a chainage column.
    may_be_rounded: bool = False  # Mileposts may be rounded. A column named chainage_m is taken as exact.

    @property
    def name(self) -> str:
        return self.table.name

    @cached_property
    def labels(self) -> list[str]:
        """The file and row of each valve, for messages."""
        return [self.table.where(row) for row in range(len(self.table.rows))]

    def keep(self, kept: Bools, log: Log) -> "ValveFile":
        """Return the file with only these rows, and count the others as left out."""
        entry, count = (self.role, self.name), int(kept.sum())
        log.features[entry] = count, sum(log.features[entry]) - count
        table = self.table.take(np.flatnonzero(kept).tolist())
        return replace(self, table=table, chainage_m=self.chainage_m[kept], lonlat=self.lonlat[kept])


def read_valve_file(source: Source, role: str, log: Log, *, on_map: bool = True) -> ValveFile:
    """Read the block valves that stand, from a table or a layer. Their places along the line are read later.

    Coordinates beside a chainage are skipped unless the line is `on_map`.
    """
    if is_table(source, role):
        table = read_table(source, role, (CHAINAGE, LON, LAT, column("kind")), log)
        count = len(table.rows)
        by_chainage = table.has(CHAINAGE) or not table.has(LON)
        file = ValveFile(table, role, np.full(count, np.nan), np.full((count, 2), np.nan), by_chainage)
    else:
        file = _read_points(source, role, log)
    # A row that is left out may have no place, so this comes before the places are read.
    file = file.keep(in_service(file.table, "valve", log, keep_unbuilt=role != "existing"), log)
    file = file.keep(block_valves(file.table, log), log)
    if file.table.noun == "feature" or not file.labels:
        return file
    if not file.by_chainage:
        return replace(file, lonlat=read_lonlat(file.table))
    if on_map and file.table.has(LON) and file.table.has(LAT):
        return replace(file, lonlat=np.column_stack([file.table.numbers(name, blank=np.nan) for name in (LON, LAT)]))
    return file


def with_chainage(file: ValveFile, log: Log) -> ValveFile:
    """Return the file with its column of places read as chainages."""
    if not (file.by_chainage and file.labels):
        return file
    chainage_m = read_chainage(file.table, log)[0]
    return replace(file, chainage_m=chainage_m, may_be_rounded=not has_exact_chainage(file.table))


def read_lonlat(table: Table) -> Floats:
    """Return a table's longitudes and latitudes, one pair a row."""
    lon, lat = table.numbers(LON, (-360, 360)), table.numbers(LAT, (-360, 360))
    for row in np.flatnonzero(np.abs(lat) > 90).tolist():
        table.refuse(row, LAT, "That is no latitude: lon and lat are probably swapped.")
    return np.column_stack([lon, lat])


def _read_points(source: Source, role: str, log: Log) -> ValveFile:
    """Read valves from a layer of points. Chainages come from a chainage_m field, or are NaN."""
    import pandas as pd
    import shapely

    from valveplan._geo.crs import WGS84, transform

    layer = _only_points(_point_layer(source, role, log), role)
    fields = layer.fields.iloc[layer.feature]
    own = layer.find_field(CHAINAGE.name)
    own_m = pd.to_numeric(fields[own], errors="coerce").to_numpy(float) if own else np.full(len(fields), np.nan)
    lonlat = transform(shapely.get_coordinates(layer.shapes), layer.crs, WGS84)
    for name in layer.codes.keys() & set(fields.columns):
        fields = fields.assign(**{name: np.array(layer.values(name, f"--{role}"), dtype=object)[layer.feature]})
    rows = [list(map(_text, row)) for row in fields.astype(object).where(fields.notna(), "").to_numpy().tolist()]
    table = Table(layer.name, list(map(str, fields.columns)), rows, fields.index.tolist(), "", (), "feature")
    table.used.update(at for at, name in enumerate(table.header) if name == own)
    return ValveFile(table, role, own_m, lonlat)


def _text(value: object) -> str:
    """Return a field's value as text. pandas stores whole numbers as floats if any is blank, so ".0" is removed."""
    return Number(str(value).removesuffix(".0")) if isinstance(value, float) else str(value).strip()


def _point_layer(source: Source, role: str, log: Log) -> "Layer":
    """Read the layer of points. A plan's own GeoPackage has several, and its `valves` layer is taken."""
    from valveplan._read.vectors.datasets import POINTS
    from valveplan._read.vectors.layer import read_layer

    try:
        return read_layer(source, role, (POINTS,), log)
    except InputError:
        with suppress(InputError):
            if is_path(source) and str(source).lower().endswith(".gpkg"):
                layer = read_layer(f"{source}:valves", role, (POINTS,), log)
                if layer.find_field("window_from_m"):
                    return layer
        raise


def _only_points(layer: "Layer", role: str) -> "Layer":
    """Keep only the points, since one layer often holds both a route and its valves.

    A valve that is drawn as a symbol would be lost here, so the user is warned.
    """
    from valveplan._read.vectors.datasets import POINTS
    from valveplan._read.vectors.layer import wrong_kind

    is_point = layer.kinds() == POINTS
    if not is_point.any():
        raise wrong_kind(layer, f"--{role}", (POINTS,))
    if others := len(np.unique(layer.feature[~is_point])):
        layer.log.warn(
            f"{layer.name}: only its points are taken as valves, and not {counted(others, 'other feature')}."
        )
    return replace(layer, shapes=layer.shapes[is_point], feature=layer.feature[is_point])
