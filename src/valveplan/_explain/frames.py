"""Turns a layout into tables of valves, sections, nodes and HCAs, with or without geometry.

An HCA is a high consequence area. A valve's closure is remote, check or manual. Its kind is end, existing, new or
upgraded.
"""

from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from valveplan._arrays import Floats
from valveplan._assemble.line.survey import Survey, touched
from valveplan._explain.hca_spills import crossed, worst_in
from valveplan._explain.worth import Worth
from valveplan._model.layout import Layout
from valveplan._model.line import CONFIGURATIONS, Line
from valveplan._plan.problem import Problem
from valveplan._vocabulary import AREAS, BURIALS, CLOSURES, EXPOSURES, SUB_COSTS

if TYPE_CHECKING:
    import geopandas as gpd

_LONLAT_DECIMALS = 9  # A tenth of a millimetre.


def valve_frame(
    problem: Problem, layout: Layout, windows: Mapping[tuple[int, str], tuple[int, int]], *, given: bool = False
) -> pd.DataFrame:
    """Return a row for each remote, check and manual valve.

    `windows` gives the first and last node to which each valve could move, by its node and closure. With `given`, names
    and closing times are also taken from the valves in --valves.
    """
    siting, line, inputs = problem.siting, layout.line, problem.inputs
    rows = sorted(_valve_rows(layout), key=lambda row: (row[0], CLOSURES.index(row[1])))
    nodes, closures, kinds, prices_usd = map(list, zip(*rows, strict=True))
    listed = siting.placed([*inputs.existing, *inputs.required, *(inputs.evaluated if given else [])])
    names = {(node, closure): valve.name for node, closure, valve in listed if valve.name}
    minutes = {(node, closure): v.closing_minutes for node, closure, v in listed if v.closing_minutes is not None}
    window_m = np.full((len(rows), 2), np.nan)
    for at, (node, closure, kind, _) in enumerate(rows):
        if kind == "new" and (node, closure) in windows and not layout.sites.required[node]:
            window_m[at] = line.chainage_m[list(windows[node, closure])]
        # An upgraded valve keeps the manual valve's name, and its closing time if that is shorter.
        if kind == "upgraded" and (node, "manual") in names:
            names.setdefault((node, closure), names[node, "manual"])
        if kind == "upgraded" and minutes.get((node, "manual"), np.inf) < inputs.settings.closing_minutes:
            minutes.setdefault((node, closure), minutes[node, "manual"])
    return pd.DataFrame(
        {
            "valve": np.arange(1, len(rows) + 1),
            "chainage_m": line.chainage_m[nodes],
            "elevation_m": line.elevation_m[nodes],
            "kind": kinds,
            "price_usd": prices_usd,
            "window_from_m": window_m[:, 0],
            "window_to_m": window_m[:, 1],
            **_lonlat(problem.inputs.survey, line.chainage_m[nodes]),
            "closure": closures,
            "name": pd.Series([names.get(row[:2]) for row in rows], dtype=object),
            "closing_minutes": [np.nan if row[1] == "check" else minutes.get(row[:2], np.nan) for row in rows],
        }
    )


def with_worth(valves: pd.DataFrame, line: Line, worth: Mapping[tuple[int, str], Worth]) -> pd.DataFrame:
    """Add to a valve table the loss that each valve avoids, and the rule that would be broken without it."""
    keys = zip(line.chainage_m.searchsorted(valves.chainage_m).tolist(), valves.closure, strict=True)
    avoided_usd, needed_by = zip(*(worth.get(key, (np.nan, None)) for key in keys), strict=True)
    return valves.assign(avoided_loss_usd=avoided_usd, needed_by=pd.Series(needed_by, dtype=object))


def _valve_rows(layout: Layout) -> Iterator[tuple[int, str, str, float]]:
    """Yield the node, closure, kind and price of each valve."""
    sites, manual = layout.sites, layout.sites.manual.copy()
    for node in layout.valves.tolist():
        kind = "end" if node in (0, layout.line.last) else "existing" if sites.remote[node] else "new"
        if kind == "new" and manual[node]:
            kind, manual[node] = "upgraded", False
        yield node, "remote", kind, sites.remote_usd[node]
    for closure, existing, new, price_usd in (
        ("check", sites.check, layout.new_checks, sites.check_usd),
        ("manual", manual, layout.new_manual, sites.manual_usd),
    ):
        yield from ((node, closure, "existing", 0.0) for node in np.flatnonzero(existing).tolist())
        yield from ((node, closure, "new", price_usd[node]) for node in new.tolist())


def section_frame(problem: Problem, layout: Layout) -> pd.DataFrame:
    valves, loss = layout.valves, layout.loss
    drain_bbl = loss.mean_by_section(valves, layout.segment_drain_bbl)
    cost_rows = loss.costliest(valves[:-1], valves[1:], loss.mean_by_section(valves, layout.priced_drain_bbl))
    priced = np.array(CONFIGURATIONS, dtype=object)[cost_rows % len(CONFIGURATIONS)]
    # The names of each section's HCAs. A dict serves as a set that keeps its order.
    hca_names: list[dict[str, None]] = [{} for _ in drain_bbl]
    for hca in crossed(problem.inputs.survey):
        for segments in hca.segments(layout.line.chainage_m):
            first, last = np.searchsorted(valves, [segments.start, segments.stop - 1], side="right") - 1
            for names in hca_names[first : last + 1]:
                names[hca.name] = None
    return pd.DataFrame(
        {
            "section": np.arange(1, len(valves)),
            "from_m": layout.chainage_m[:-1],
            "to_m": layout.chainage_m[1:],
            "length_m": np.diff(layout.chainage_m),
            **dict(zip(("product", "burial", "area"), priced.T, strict=True)),
            "hcas": ["; ".join(names) for names in hca_names],
            "capacity_bbl": np.add.reduceat(layout.line.capacity_bbl, valves[:-1]),
            "mean_spill_bbl": drain_bbl + loss.dynamic_bbl,
            "worst_spill_bbl": layout.section_worst_bbl,
            "loss_usd": layout.sub_costs_usd.sum(axis=1),
            **{f"{name}_usd": usd for name, usd in zip(SUB_COSTS, layout.sub_costs_usd.T, strict=True)},
        }
    )


def profile_frame(problem: Problem, layout: Layout, regret_usd: Floats | None) -> pd.DataFrame:
    """Return a row for each node. Values that belong to segments are those of the segment that starts there."""
    line, segment = layout.line, layout.line.at_nodes()
    return pd.DataFrame(
        {
            "chainage_m": line.chainage_m,
            "elevation_m": line.elevation_m,
            **_lonlat(problem.inputs.survey, line.chainage_m),
            "diameter_in": line.diameter_in[segment],
            "burial": np.array(BURIALS, dtype=object)[line.burial[segment]],
            "area": np.array(AREAS, dtype=object)[line.area[segment]],
            "failure_rate": line.failure_rate[segment],
            "product": line.product,
            **_optional_columns(line),
            "spill_bbl": layout.node_spill_bbl,
            "cautious_spill_bbl": layout.cautious.node_spill_bbl,
            "baseline_spill_bbl": problem.baseline.node_spill_bbl if problem.baseline else np.nan,
            "regret_usd": np.nan if regret_usd is None else regret_usd,
        }
    )


def _optional_columns(line: Line) -> dict[str, Any]:
    """Return the profile columns that only some lines have."""
    columns: dict[str, Any] = {}
    if line.site_cost_usd is not None:
        columns["site_cost_usd"] = line.site_cost_usd
    if line.water is not None:
        columns["water"] = np.where(line.water, "yes", "no").astype(object)[line.at_nodes()]
    if line.exposure is not None:
        columns["exposure"] = np.array(EXPOSURES, dtype=object)[line.exposure[line.at_nodes()]]
    return columns


def hca_frame(problem: Problem, layout: Layout) -> pd.DataFrame:
    """Return a row for each HCA that the line could affect, with the worst spill that could reach it."""
    line, own_bbl = layout.line, layout.segment_worst_bbl
    baseline_bbl = problem.baseline.segment_worst_bbl if problem.baseline else np.full(len(own_bbl), np.nan)
    hcas, rows = crossed(problem.inputs.survey), []
    for hca in hcas:
        worst = (worst_in(hca, line, spill_bbl) for spill_bbl in (own_bbl, baseline_bbl))
        spans_m = hca.stretches_m
        rows.append((hca.name, AREAS[hca.area], spans_m.min(), spans_m.max(), np.diff(hca.inside_m).sum(), *worst))
    columns = ["name", "area", "from_m", "to_m", "length_m", "worst_spill_bbl", "baseline_worst_spill_bbl"]
    frame = pd.DataFrame(rows, columns=columns)
    if line.exposure is not None:
        lengths_m = np.diff(line.chainage_m)
        frame["could_affect_m"] = [lengths_m[touched(hca.stretches_m, line.chainage_m)].sum() for hca in hcas]
    return frame


def with_points(frame: pd.DataFrame, survey: Survey) -> "gpd.GeoDataFrame":
    """Return the table as points in the route's CRS. If the line has no coordinates, the geometries are None."""
    import shapely

    route = survey.route
    return _geo(frame, survey, shapely.points(route.xy(frame.chainage_m.to_numpy(), route.crs)) if route else None)


def with_lines(
    frame: pd.DataFrame, survey: Survey, from_m: Iterable[float], to_m: Iterable[float]
) -> "gpd.GeoDataFrame":
    """Return the table with each row's stretch of the route as its geometry, or None if there are no coordinates."""
    return _geo(frame, survey, list(map(survey.route.stretch, from_m, to_m)) if survey.route else None)


def _geo(frame: pd.DataFrame, survey: Survey, shapes: Any) -> "gpd.GeoDataFrame":
    import geopandas as gpd

    shapes = [None] * len(frame) if shapes is None else shapes
    return gpd.GeoDataFrame(frame.copy(), geometry=shapes, crs=survey.route.crs if survey.route else None)


def _lonlat(survey: Survey, chainage_m: Floats) -> dict[str, Any]:
    if survey.route is None:
        return {"lon": np.nan, "lat": np.nan}
    return dict(zip(("lon", "lat"), survey.route.lonlat(chainage_m).round(_LONLAT_DECIMALS).T, strict=True))
