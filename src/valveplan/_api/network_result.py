"""`NetworkPlan` is the result of `plan_network`."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from valveplan._assemble.line.dem import Dem
from valveplan._assemble.line.network_lines import NetworkLine, NetworkLines
from valveplan._assemble.network import fresh
from valveplan._explain.documents import Document
from valveplan._explain.findings import Findings
from valveplan._explain.network_summary import PlannedLine, other_costs, whole_network
from valveplan._geo.route import Route
from valveplan._options.run_record import RunRecord
from valveplan._plan.network.workers import Workers
from valveplan._present.folder import PathLike, earlier_crossings, files_of, write_csv
from valveplan._present.repeat_file import repeat_command, write_results
from valveplan._present.result_files import in_units, result_writers
from valveplan._units import Units, counted

_PAYBACK = ("extra_spend_usd", "avoided_loss_usd", "break_even_factor")
# A profile.csv with more rows is written by another process, which then saves more time than it takes to start.
_MANY_ROWS = 150_000


@dataclass(frozen=True, eq=False, repr=False)
class NetworkPlan:
    """The layout of every line of a network. Each frame has a `line` column, and is in the layer's CRS."""

    summary: Document
    _pipe: NetworkLines
    _results: list[PlannedLine | str]  # One for each line. Text is the reason why a line was skipped.
    _dem: Dem | None
    _proven: bool
    _budget_usd: float | None
    _jobs: int
    _record: RunRecord

    @property
    def warnings(self) -> list[str]:
        return list(self.summary["warnings"])

    @property
    def lines(self) -> gpd.GeoDataFrame:
        """Every line, skipped ones too, with its valves, costs and risk."""
        shapes = [_route(line).stretch(0.0, line.length_m) for line in self._pipe.lines]
        return gpd.GeoDataFrame(self._lines.copy(), geometry=shapes, crs=self._crs)

    @property
    def valves(self) -> gpd.GeoDataFrame:
        """Every valve, numbered along its own line."""
        return self._layer("valves")

    @property
    def sections(self) -> gpd.GeoDataFrame:
        """The pipe between each two remote valves."""
        return self._layer("sections")

    def write(
        self, folder: PathLike, *, overwrite: bool = False, report: bool = True, units: str = "metric"
    ) -> list[Path]:
        """Write all the result files, or none of them if anything fails. Return their paths."""
        shown_in, lines, findings = Units.named(units), self.lines, self._findings

        def layers() -> dict[str, gpd.GeoDataFrame]:
            # Some lines lack a layer, such as the baseline's valves, so take the names from the line that has the most.
            fullest = max((each.layers for each in self._planned), key=len)
            return {"lines": lines, **{name: self._layer(name) for name in fullest}}

        def page() -> str:
            from valveplan._present.report.network_page import network_page

            pairs = zip(self._pipe.lines, self._results, strict=True)
            skipped = [_route(line) for line, result in pairs if isinstance(result, str)]
            views, command = (
                [each.view for each in self._planned],
                repeat_command(folder, self._record),
            )
            return network_page(
                findings, views, self._by_line(lambda line: line.hcas), skipped, self._dem, command, shown_in
            )

        many = sum(len(each.layers["profile"]) for each in self._planned) > _MANY_ROWS
        with Workers(self._jobs if many else 1).meanwhile(
            write_csv, in_units(self._table("profile"), shown_in)
        ) as profile:
            writers = result_writers(findings, profile, layers, page if report else None, shown_in)
            return write_results(
                folder, writers, [*files_of("network"), *earlier_crossings(folder)], overwrite, self._record, units
            )

    def __repr__(self) -> str:
        lines, valves = counted(len(self._planned), "line"), self._lines["valves"].sum()
        return f"<NetworkPlan: {lines}, {valves} valves, total ${self.summary['total_usd']:,.0f}>"

    @property
    def _crs(self) -> Any:
        return self._pipe.lines[0].parts.layer.crs

    @property
    def _planned(self) -> list[PlannedLine]:
        return [each for each in self._results if isinstance(each, PlannedLine)]

    @cached_property
    def _lines(self) -> pd.DataFrame:
        frame = pd.DataFrame(list(map(_row, self.summary["lines"], self._results)))
        counts = {name: "Int64" for name in frame if str(name).endswith("valves")}
        reasons = pd.Series([line.get("skipped") for line in self.summary["lines"]], dtype=object)
        return frame.astype(counts).assign(skipped=reasons)

    def _table(self, name: str, *, shapes: bool = False) -> pd.DataFrame:
        """Join this layer of every planned line, with a `line` column. `shapes` keeps the geometry, as WKB."""
        tables = {each.view.name: each.layers[name] for each in self._planned if name in each.layers}
        # Leave out empty tables, unless all of them are empty.
        tables = {line: table for line, table in tables.items() if len(table)} or tables
        frame = pd.concat(tables.values(), ignore_index=True)
        frame.insert(0, "line", np.repeat(np.array(list(tables), dtype=object), list(map(len, tables.values()))))
        if name == "sections" and any(each.view.flow for each in self._planned):
            frame["flow"] = frame.line.map({each.view.name: each.view.flow for each in self._planned}).astype(object)
        if name == "profile":  # Store its repeated words as categories, or they would take most of the memory.
            texts = frame.select_dtypes(exclude="number").columns.drop("geometry")
            frame = frame.astype(dict.fromkeys(texts, "category"))
        return frame if shapes else frame.drop(columns="geometry")

    def _layer(self, name: str) -> gpd.GeoDataFrame:
        frame = self._table(name, shapes=True)
        shapes = gpd.GeoSeries.from_wkb(frame.pop("geometry"), crs=self._crs)
        return gpd.GeoDataFrame(frame, geometry=shapes)

    def _by_line(self, table_of: Callable[[PlannedLine], pd.DataFrame | None]) -> pd.DataFrame | None:
        """Join the table that `table_of` picks from each line, with a `line` column. Return None if all are empty."""
        tables = {each.view.name: own for each in self._planned if (own := table_of(each)) is not None and len(own)}
        return pd.concat(tables, names=["line"]).reset_index("line").reset_index(drop=True) if tables else None

    @cached_property
    def _findings(self) -> Findings:
        whole, valves = whole_network(self._planned), self._table("valves")
        rate = 1000 * sum(line.failures_per_year for line in self._planned) / self.summary["pipe_m"]["planned"]
        return Findings(
            self.summary,
            whole,
            valves,
            self._proven,
            self._budget_usd,
            rate,
            other_costs(self._planned),
            lines=self._lines,
            crossings=self._by_line(lambda line: line.view.crossings),
        )


def _route(line: NetworkLine) -> Route:
    return fresh(Route(line.parts.track, line.parts.track.measure_m, line.parts.layer.crs))


def _row(line: Document, result: PlannedLine | str) -> dict[str, Any]:
    """Return a line's row of lines.csv. A skipped line has only its name, role and length."""
    row = {name: line[name] for name in ("line", "role", "length_m")}
    if isinstance(result, str):
        return row

    def figures(layout: Document | None) -> dict[str, float]:
        measures: dict[str, Callable[[Document], float]] = {
            "valves": lambda of: len(of["valve_chainage_m"]),
            "valve_cost_usd": lambda of: of["valve_cost_usd"],
            "total_usd": lambda of: of["total_usd"],
            "mean_rupture_cost_usd": lambda of: of["rupture_cost_usd"]["mean"],
            "worst_spill_bbl": lambda of: of["spill_bbl"]["max"],
        }
        return {name: measure(layout) if layout else np.nan for name, measure in measures.items()}

    own = figures(line["plan"])
    return {
        **row,
        "failures_per_year": result.failures_per_year,
        "risk_usd_per_year": result.failures_per_year * own["mean_rupture_cost_usd"],
        **own,
        **{f"baseline_{name}": value for name, value in figures(line["baseline"]).items()},
        "even_mean_rupture_cost_usd": figures(line["even"])["mean_rupture_cost_usd"],
        **{name: np.nan if (value := (line["payback"] or {}).get(name)) is None else value for name in _PAYBACK},
        "check_valves": len(line["plan"]["check_valve_chainage_m"]),
        "flow": line["flow"],
    }
