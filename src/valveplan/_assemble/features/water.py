"""Finds the stretches of pipe that lie near a river, a lake or the sea."""

from collections.abc import Sequence

import numpy as np

from valveplan._arrays import Floats
from valveplan._assemble.features.overlays import OverlayFile
from valveplan._geo.route import Route
from valveplan._log import Log
from valveplan._read.sources import Source, as_list
from valveplan._read.vectors.datasets import LINES, POLYGONS


def water_files(sources: Source) -> list[OverlayFile]:
    return [OverlayFile(source, "--water", (LINES, POLYGONS)) for source in as_list(sources)]


def near_water_m(files: Sequence[OverlayFile], distance_m: float, route: Route | None, log: Log) -> Floats:
    """Return the from and to chainage of each stretch that is within this distance of a water feature."""
    return np.concatenate([file.on_route(route, log, distance_m).stretches_m for file in files])
