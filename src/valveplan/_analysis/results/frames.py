"""A layout as tables, with and without geometry."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from valveplan._analysis.setup.problem import Problem
from valveplan._arrays import Floats, Ints
from valveplan._inputs.line.survey import Hca, Survey
from valveplan._model.layout import Layout
from valveplan._model.line import CONFIGURATIONS, OUTSIDE_HCA, Line
from valveplan._vocabulary import AREAS, BURIALS, EXPOSURES, SUB_COSTS

if TYPE_CHECKING:
    import geopandas as gpd

_LONLAT_DECIMALS = 9  # A tenth of a millimetre.


def valve_frame(problem: Problem, layout: Layout, windows: Ints | None) -> pd.DataFrame:
    line, valves = layout.line, layout.valves
    kind = np.where(problem.existing[valves], "existing", "new").astype(object)
    kind[[0, -1]] = "end"
    window_m = np.full((len(valves), 2), np.nan)
    if windows is not None:
        window_m[1:-1] = line.chainage_m[windows]
        window_m[kind != "new"] = np.nan
    return pd.DataFrame(
        {
            "valve": np.arange(1, len(valves) + 1),
            "chainage_m": layout.chainage_m,
            "elevation_m": line.elevation_m[valves],
            "kind": kind,
            "price_usd": problem.prices_usd[valves],
            "window_from_m": window_m[:, 0],
            "window_to_m": window_m[:, 1],
            **_lonlat(problem.scenario.survey, layout.chainage_m),
        }
    )


def section_frame(problem: Problem, layout: Layout) -> pd.DataFrame:
    valves, loss = layout.valves, layout.loss
    drain_bbl = loss.mean_by_section(valves, layout.segment_drain_bbl)
    priced = np.array(CONFIGURATIONS, dtype=object)[
        loss.costliest(valves[:-1], valves[1:], drain_bbl) % len(CONFIGURATIONS)
    ]
    touched: list[dict[str, None]] = [{} for _ in drain_bbl]
    for hca in crossed(problem.scenario.survey):
        for segments in hca.segments(layout.line.chainage_m):
            first, last = np.searchsorted(valves, [segments.start, segments.stop - 1], side="right") - 1
            for names in touched[first : last + 1]:
                names[hca.name] = None
    return pd.DataFrame(
        {
            "section": np.arange(1, len(valves)),
            "from_m": layout.chainage_m[:-1],
            "to_m": layout.chainage_m[1:],
            "length_m": np.diff(layout.chainage_m),
            **dict(zip(("product", "burial", "area"), priced.T, strict=True)),
            "hcas": ["; ".join(names) for names in touched],
            "capacity_bbl": np.add.reduceat(layout.line.capacity_bbl, valves[:-1]),
            "mean_spill_bbl": drain_bbl + loss.dynamic_bbl,
            "worst_spill_bbl": layout.section_worst_bbl,
            "loss_usd": layout.sub_costs_usd.sum(axis=1),
            **{f"{name}_usd": usd for name, usd in zip(SUB_COSTS, layout.sub_costs_usd.T, strict=True)},
        }
    )


def profile_frame(problem: Problem, layout: Layout, regret_usd: Floats | None) -> pd.DataFrame:
    line, segment = layout.line, layout.line.at_nodes()
    return pd.DataFrame(
        {
            "chainage_m": line.chainage_m,
            "elevation_m": line.elevation_m,
            **_lonlat(problem.scenario.survey, line.chainage_m),
            "diameter_in": line.diameter_in[segment],
            "burial": np.array(BURIALS, dtype=object)[line.burial[segment]],
            "area": np.array(AREAS, dtype=object)[line.area[segment]],
            "failure_rate": line.failure_rate[segment],
            "product": line.product,
            **_worked_out(line),
            "spill_bbl": layout.node_spill_bbl,
            "cautious_spill_bbl": layout.cautious.node_spill_bbl,
            "baseline_spill_bbl": problem.baseline.node_spill_bbl if problem.baseline else np.nan,
            "regret_usd": np.nan if regret_usd is None else regret_usd,
        }
    )


def _worked_out(line: Line) -> dict[str, Any]:
    """The columns that only some lines have."""
    columns: dict[str, Any] = {}
    if line.site_cost_usd is not None:
        columns["site_cost_usd"] = line.site_cost_usd
    if line.water is not None:
        columns["water"] = np.where(line.water, "yes", "no").astype(object)[line.at_nodes()]
    if line.exposure is not None:
        columns["exposure"] = np.array(EXPOSURES, dtype=object)[line.exposure[line.at_nodes()]]
    return columns


def hca_frame(problem: Problem, layout: Layout) -> pd.DataFrame:
    """Each HCA that the line crosses, and the worst spill on the segments that touch it."""
    own_bbl = layout.segment_worst_bbl
    baseline_bbl = problem.baseline.segment_worst_bbl if problem.baseline else np.full(len(own_bbl), np.nan)
    rows = []
    for hca in crossed(problem.scenario.survey):
        segments = hca.segments(layout.line.chainage_m)
        worst = (max(spill_bbl[each].max() for each in segments) for spill_bbl in (own_bbl, baseline_bbl))
        spans_m = hca.stretches_m
        rows.append((hca.name, AREAS[hca.area], spans_m.min(), spans_m.max(), np.diff(spans_m).sum(), *worst))
    columns = ["name", "area", "from_m", "to_m", "length_m", "worst_spill_bbl", "baseline_worst_spill_bbl"]
    return pd.DataFrame(rows, columns=columns)


def crossed(survey: Survey) -> list[Hca]:
    return sorted((hca for hca in survey.hcas if hca.area != OUTSIDE_HCA), key=lambda hca: hca.stretches_m.min())


def with_points(frame: pd.DataFrame, survey: Survey) -> "gpd.GeoDataFrame":
    """A GeoDataFrame in the route's CRS. A line without coordinates has no geometries."""
    import shapely

    route = survey.route
    return _geo(frame, survey, shapely.points(route.xy(frame.chainage_m.to_numpy(), route.crs)) if route else None)


def with_lines(
    frame: pd.DataFrame, survey: Survey, from_m: Iterable[float], to_m: Iterable[float]
) -> "gpd.GeoDataFrame":
    return _geo(frame, survey, list(map(survey.route.stretch, from_m, to_m)) if survey.route else None)


def _geo(frame: pd.DataFrame, survey: Survey, shapes: Any) -> "gpd.GeoDataFrame":
    import geopandas as gpd

    shapes = [None] * len(frame) if shapes is None else shapes
    return gpd.GeoDataFrame(frame.copy(), geometry=shapes, crs=survey.route.crs if survey.route else None)


def _lonlat(survey: Survey, chainage_m: Floats) -> dict[str, Any]:
    if survey.route is None:
        return {"lon": np.nan, "lat": np.nan}
    return dict(zip(("lon", "lat"), survey.route.lonlat(chainage_m).round(_LONLAT_DECIMALS).T, strict=True))
