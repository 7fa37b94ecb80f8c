"""Finds which line of a network each listed valve stands on."""

from collections.abc import Mapping
from itertools import compress

import numpy as np

from valveplan._arrays import Ints
from valveplan._assemble.features.line_column import line_numbers
from valveplan._assemble.features.valve_files import ValveFile, with_chainage
from valveplan._assemble.features.valves import ListedValve, listed_valves, read_valve_files
from valveplan._assemble.line.network_lines import OFF_THE_PIPE, ON_LEFT_OUT_PIPE, NetworkLines
from valveplan._errors import InputError
from valveplan._geo.track import ON_PIPE_M
from valveplan._log import Log
from valveplan._options.planning import PlanSettings
from valveplan._read.sources import Source
from valveplan._units import counted, listed, metres


def valves_by_line(
    sources: Mapping[str, Source], settings: PlanSettings, network: NetworkLines, log: Log
) -> list[list[ListedValve]]:
    """Return each line's valves, ready for `place_valves`, given the file or files of each role, such as "existing".

    A valve on a stub, which is a short piece of pipe that is not planned, is left out with a warning.
    """
    found: list[list[ListedValve]] = [[] for _ in network.lines]
    for file in read_valve_files(sources, settings, log):
        lines = _lines(file, network)
        for label in compress(file.labels, lines == OFF_THE_PIPE):
            raise InputError(
                f"{label}: the valve is over {metres(ON_PIPE_M)} from all pipe that was read. Move or delete it, "
                "and check its CRS and that longitude comes first."
            )
        kept = lines != ON_LEFT_OUT_PIPE
        if dropped := list(compress(file.labels, ~kept)):
            count = counted(len(dropped), "valve")
            log.warn(f"Valves are left out with the stubs that they stand on: {count} ({listed(dropped, 3, '; ')}).")
        for valve, line in zip(
            listed_valves(with_chainage(file.keep(kept, log), log), settings, log), lines[kept].tolist(), strict=True
        ):
            found[line].append(valve)
    return found


def _lines(file: ValveFile, network: NetworkLines) -> Ints:
    """Return the index of each valve's line, or ON_LEFT_OUT_PIPE or OFF_THE_PIPE.

    A valve that has only a chainage needs a `line` column. For a valve with coordinates, that column chooses among
    lines that meet or share a trench.
    """
    has_place = ~np.isnan(file.lonlat.sum(axis=1))
    cure = "a chainage does not say which line the valve is on. Give lon and lat, or"
    named = line_numbers(file.table, [line.name for line in network.lines], ~has_place, cure)
    named[has_place] = network.lines_under(file.lonlat[has_place], named[has_place])
    return named
