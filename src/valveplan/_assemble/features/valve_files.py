"""Reads a file of valves, which is either a table or a layer of points, into one common form."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from valveplan._arrays import Bools, Floats
from valveplan._assemble.features.point_files import read_lonlat, read_points
from valveplan._assemble.features.status import block_valves, in_service
from valveplan._assemble.features.valve_terms import CLOSING_MINUTES, UPGRADE_COST
from valveplan._log import Log
from valveplan._read.sources import Source, is_table
from valveplan._read.tables.chainage import has_exact_chainage, read_chainage
from valveplan._read.tables.columns import CHAINAGE, LAT, LON, column
from valveplan._read.tables.reader import read_table
from valveplan._read.tables.table import Table


@dataclass(frozen=True, eq=False)
class ValveFile:
    """The rows of one file of valves, before they are placed on a line."""

    table: Table  # A layer's fields are held as a table too.
    role: str  # The option that named the file, such as "existing".
    chainage_m: Floats  # NaN where the file gives none.
    lonlat: Floats  # NaN where the file gives none.
    by_chainage: bool = False  # True for a table whose valves are placed by chainage, and not by coordinates.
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
    """Read the block valves that are in service, from a table or a layer.

    Their places along the line are read later. If a table has both chainages and coordinates, the coordinates are read
    only if the line has coordinates too (`on_map`).
    """
    if is_table(source, role):
        table = read_table(source, role, (CHAINAGE, LON, LAT, column("kind"), CLOSING_MINUTES, UPGRADE_COST), log)
        count = len(table.rows)
        # `places` finds a header that could name the column, and `has` checks that some cell of it is filled. If a
        # table has neither chainages nor coordinates, it is read by chainage, so that the error asks for that column.
        by_chainage = bool(table.places([CHAINAGE]) and table.has(CHAINAGE)) or not table.has(LON)
        file = ValveFile(table, role, np.full(count, np.nan), np.full((count, 2), np.nan), by_chainage)
    else:
        table, own_m, lonlat = read_points(source, role, log)
        file = ValveFile(table, role, own_m, lonlat)
    # Drop the unwanted rows before the places are read, since such a row may have no place.
    file = file.keep(in_service(file.table, "valve", log, keep_unbuilt=role != "existing"), log)
    file = file.keep(block_valves(file.table, log), log)
    is_layer = file.table.noun == "feature"  # A layer's points were read with it.
    if is_layer or not file.labels:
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
