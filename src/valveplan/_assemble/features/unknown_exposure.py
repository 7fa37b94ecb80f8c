"""Warn of pipe whose spill paths leave the DEM, so that it is unknown whether they reach an HCA.

A segment's *exposure* says whether a spill from it could affect a high-consequence area (HCA).
"""

import numpy as np

from valveplan._arrays import runs
from valveplan._assemble.line.survey import Survey
from valveplan._log import Log
from valveplan._model.line import Line
from valveplan._units import km, listed, stretch

_OVERLAND_M = 2000.0  # The further run that is assumed for a path that has not reached water yet.


def warn_of_unknown(survey: Survey, line: Line, stream_run_m: float, log: Log) -> None:
    """Name the stretches whose exposure is unknown, and the area for which more DEM is needed."""
    if not (unknown := line.unknown_exposure).any():
        return
    chainage_m = line.chainage_m
    where = listed((stretch(chainage_m[first], chainage_m[last + 1]) for first, last in runs(unknown)), 5, "; ")
    cure = "Trace the route again on a wider DEM."
    if survey.paths is not None and survey.route is not None:
        import shapely

        from valveplan._geo.crs import WGS84
        from valveplan._geo.surroundings import Surroundings

        paths = survey.paths
        # Take the paths that were cut short at either end of an unknown segment. The DEM must cover a box around the
        # end of each, as wide as the distance that the path may still run.
        cut = paths.cut & (np.append(unknown, False) | np.append(False, unknown))
        ends = shapely.get_coordinates(shapely.get_point(paths.lines[cut], -1))
        left_m = stream_run_m + np.where(np.isinf(paths.to_water_m), _OVERLAND_M, paths.to_water_m - paths.length_m)
        boxes = Surroundings(survey.route.track.plane, ends, ends).widened(left_m[cut, None]).boxes(WGS84)
        west, south, east, north = shapely.total_bounds(boxes)
        cure = f"A --dem is still needed for longitude {west:.3f} to {east:.3f}, latitude {south:.3f} to {north:.3f}."
    log.warn(
        f"It is unknown whether {km(np.diff(chainage_m)[unknown].sum())} of pipe could affect an HCA, since spill "
        f"paths leave the DEM: {where}. That pipe is priced as outside any HCA, which may be too low. "
        f"--max-spacing-hca and --hca-distance do apply to it. {cure}"
    )
