"""The stretches of pipe from which a spill would soon be in water."""

from collections.abc import Sequence

import numpy as np

from valveplan._arrays import Floats
from valveplan._inputs.features.overlays import OverlayFile
from valveplan._inputs.formats.vectors.datasets import LINES, POLYGONS
from valveplan._inputs.provenance import Log
from valveplan._inputs.route.route import Route
from valveplan._inputs.sources import Source, as_list


def water_files(sources: Source) -> list[OverlayFile]:
    return [OverlayFile(source, "--water", (LINES, POLYGONS)) for source in as_list(sources)]


def near_water_m(files: Sequence[OverlayFile], distance_m: float, route: Route | None, log: Log) -> Floats:
    """Rows of from and to chainage, within this distance of a feature."""
    return np.concatenate([file.on_route(route, log, distance_m).stretches_m for file in files])
