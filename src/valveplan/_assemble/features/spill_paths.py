"""Trace spill paths for a surveyed line, and record the HCAs and water that they reach.

A spill path is the way that oil would run downhill from one node of the line. The *survey* holds all that is known
about the line at every chainage.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from valveplan._arrays import Floats
from valveplan._assemble.features.overlay_files import OverlayFiles
from valveplan._assemble.line.survey import Survey, beside_nodes_m, located
from valveplan._errors import InputError
from valveplan._log import Log
from valveplan._options.line import LineSettings
from valveplan._trace.library import flow_library
from valveplan._trace.paths import trace_paths
from valveplan._trace.shared import traced_once


def traced(
    survey: Survey,
    chainage_m: Floats,
    files: OverlayFiles,
    settings: LineSettings,
    log: Log,
    progress: Callable[[float], None] | None,
) -> Survey:
    """Return the survey with the results of tracing from these nodes.

    The results are stored as stretches of chainage, so a different node spacing needs no second trace.
    """
    route = located(survey.route, "--trace")
    if survey.dem is None:
        raise InputError("--trace follows the ground around the pipe, so it needs a DEM. Give one with --dem.")
    flow_library()  # Fail early if the optional library is missing.
    # Read the HCA and water files now, so that a fault in one is reported before the slow trace starts.
    for each in files.hcas:
        list(each.touched(route, log, settings.stream_run_m))
    for file in files.water:
        file.on_route(route, log, reach_m=settings.stream_run_m)
    if not files.hcas:
        log.warn("With no --hca, --trace finds only where a spill reaches water. Give the HCAs that it could affect.")

    water = [lambda around, file=file: file.near(around, log).shapes for file in files.water]
    rasters = survey.dem.rasters
    limits = settings.stream_run_m, settings.stream_area_km2, settings.overland_limit_m
    paths = traced_once(
        lambda: (route.lonlat(chainage_m).tobytes(), repr((settings.dem, settings.dem_unit, settings.water, limits))),
        lambda own: trace_paths(route, chainage_m, rasters, water, settings, own, progress or (lambda _: None)),
        log,
    )
    hcas = [hca for each in files.hcas for hca in each.affected(route, paths, log)]
    return replace(
        survey,
        hcas=[*survey.hcas, *hcas],
        paths=paths,
        water_m=beside_nodes_m(chainage_m, np.flatnonzero(paths.to_water_m <= settings.water_distance_m)),
        cut_m=beside_nodes_m(chainage_m, np.flatnonzero(paths.cut)),
    )
