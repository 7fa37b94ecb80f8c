"""Writes `scenarios.html`, which shows the plans of several scenarios side by side."""

import html
from collections.abc import Mapping
from typing import Any
from urllib.parse import quote

import numpy as np
import pandas as pd

from valveplan._explain.documents import Document
from valveplan._explain.findings import KEPT_WITHIN_M
from valveplan._geo.stationing import Stationing
from valveplan._model.line import Line
from valveplan._present.purchases import shopping_list
from valveplan._present.report.drawing import Figure, axis, figure, line, markers, thinned
from valveplan._present.report.page import page
from valveplan._present.report.station_axis import along_axis
from valveplan._present.scenario_tables import scenarios_report
from valveplan._present.theme import ALTERNATIVE, BASELINE, INK, MUTED
from valveplan._units import Units

_AGREEMENT = (("In every layout", ALTERNATIVE), ("In some layouts", MUTED), ("In this layout only", BASELINE))


def scenarios_page(
    summary: Document,
    figures: dict[str, Figure],
    agreed: list[str],
    folders: Mapping[str, str],
    command: str,
    units: Units,
) -> str:
    """Return the page. `agreed` lists the valves that every layout buys, and `folders` names each scenario's folder."""
    planned = {name: own for name, own in summary["scenarios"].items() if "plan" in own}
    name, first = next(iter(planned.items()))
    inputs = first["inputs"] | {key: summary["inputs"][key] for key in ("files", "title", "author")}
    return page(
        "scenarios.html",
        first | {"warnings": summary["warnings"], "inputs": inputs},
        figures,
        command,
        units,
        kind="Block-valve plans for several scenarios",
        overview="",
        digest=scenarios_report(summary, units),
        reports={
            each: f"{quote(folders[each])}/report.html" for each in [*planned, *["robust"] * bool(summary["robust"])]
        },
        within=f"{units.height(KEPT_WITHIN_M)} {units.short}",
        agreed=agreed,
        first=name,
    )


def _with_agreement(valves: Mapping[str, Any]) -> pd.DataFrame:
    """Return one table of the valves that the layouts buy, with two more columns.

    `row` is the number of the valve's layout. `agreeing` counts the layouts, its own among them, that buy a valve of
    the same closure nearby.
    """
    bought = [own[own.kind.isin(["new", "upgraded"])].assign(row=row) for row, own in enumerate(valves.values())]
    rows: pd.DataFrame = pd.concat(bought, ignore_index=True)
    at_m, closures = rows.chainage_m.to_numpy()[:, None], rows.closure.to_numpy()[:, None]
    near = (np.abs(at_m - own.chainage_m.to_numpy()) <= KEPT_WITHIN_M + 1e-3 for own in bought)
    alike = (close & (closures == own.closure.to_numpy()) for close, own in zip(near, bought, strict=True))
    return rows.assign(agreeing=sum(each.any(axis=1).astype(int) for each in alike))


def agreed_sites(valves: Mapping[str, Any], units: Units) -> list[str]:
    """List the valves that every layout buys, at their places in the last layout. A robust layout comes last."""
    rows = _with_agreement(valves)
    return list(shopping_list(rows[(rows.agreeing == len(valves)) & (rows.row == len(valves) - 1)], units, 0))


def sites_figure(pipe: Line, valves: Mapping[str, Any], units: Units, stationing: Stationing | None) -> Figure:
    """Draw a row for each layout under the terrain, and colour the valves that it buys by how many layouts agree."""
    x, z = pipe.chainage_m / units.long_m, pipe.elevation_m / units.short_m
    drawn = thinned(z)
    traces = [line("Elevation", (x[drawn], z[drawn]), INK, 1.2, yaxis="y2", hoverinfo="skip", showlegend=False)]
    rows = _with_agreement(valves)
    at_m, is_check = rows.chainage_m.to_numpy(), (rows.closure == "check").to_numpy()
    group = np.select([rows.agreeing == len(valves), rows.agreeing > 1], [0, 1], 2)
    for index, (name, colour) in enumerate(_AGREEMENT):
        for checks, symbol, suffix in ((False, "circle", ""), (True, "triangle-up", ", check valve")):
            if (which := (group == index) & (is_check == checks)).any():
                xy = at_m[which] / units.long_m, rows.row[which]
                traces.append(markers(name + suffix, xy, colour, symbol, 11, hovertemplate=f"%{{x:,.2f}} {units.long}"))
    rows_px = 30 * len(valves) + 10
    share = rows_px / (rows_px + 170)
    names = {"tickvals": list(range(len(valves))), "ticktext": [html.escape(name, quote=False) for name in valves]}
    return figure(
        traces,
        rows_px + 230,
        xaxis=along_axis(stationing, pipe.chainage_m[[0, -1]], units),
        yaxis=axis("", domain=[0, 0.95 * share], range=[len(valves) - 0.5, -0.5], fixedrange=True, **names),
        yaxis2=axis(f"Elevation, {units.short}", domain=[share, 1], fixedrange=True),
    )
