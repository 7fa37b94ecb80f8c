"""The tables of a network, which both the terminal and the report show."""

from typing import Any

from valveplan._explain.documents import Document
from valveplan._present.tables import TextTable, shown
from valveplan._units import HALF_CENT_USD, Units, money


def by_risk(lines: Any) -> Any:
    """Return the planned lines, with the highest expected loss a year first."""
    return lines[lines.skipped.isna()].sort_values("risk_usd_per_year", ascending=False, kind="stable")


def ranked(lines: Any, units: Units, most: int | None = None) -> TextTable:
    """Tabulate the lines by risk. With `most`, there are only that many rows and fewer columns, for a terminal."""
    lines = by_risk(lines)
    columns = {
        "Rank": None if most else [str(rank) for rank in range(1, len(lines) + 1)],
        "Line": lines.line,
        "Role": None if most else lines.role,
        f"Length, {units.long}": map(units.distance, lines.length_m),
        "Remote valves": map(str, lines.valves),
        "Check valves": map(str, lines.check_valves) if lines.check_valves.any() and not most else None,
        "Valve cost": None if most else map(money, lines.valve_cost_usd),
        "Risk a year": map(money, lines.risk_usd_per_year),
        "Mean rupture cost": None if most else map(money, lines.mean_rupture_cost_usd),
        "Baseline's": None if most else (shown(usd, money) for usd in lines.baseline_mean_rupture_cost_usd),
        "Worst spill, bbl": map(shown, lines.worst_spill_bbl),
        "Baseline's, bbl": None if most else map(shown, lines.baseline_worst_spill_bbl),
    }
    kept = {name: cells for name, cells in columns.items() if cells is not None}
    rows = list(map(list, zip(*kept.values(), strict=True)))[:most]
    title = "Lines by risk" + (f": the first {len(rows)} of {len(lines):,}" if len(rows) < len(lines) else "")
    return TextTable(title, list(kept), rows, (0,) if most else (1, 2))


def by_avoided_loss(lines: Any) -> TextTable:
    """Rank the lines by the loss that they avoid by spending more than their baselines.

    A line's baseline is the layout that a spacing table gives.
    """
    spending = lines[lines.extra_spend_usd > HALF_CENT_USD].sort_values(
        "avoided_loss_usd", ascending=False, kind="stable"
    )
    rows = [
        [
            row.line,
            money(row.extra_spend_usd),
            money(row.avoided_loss_usd),
            shown(row.break_even_factor, "{:,.1f}"),
            money(row.mean_rupture_cost_usd),
            shown(row.even_mean_rupture_cost_usd, money),
        ]
        for row in spending.itertuples()
    ]
    header = ["Line", "Spend beyond the baseline", "Loss avoided", "Break-even factor", "Mean rupture cost"]
    return TextTable("Lines by what the money avoids", [*header, "With even spacing"], rows, (0,))


def skipped(summary: Document, units: Units) -> TextTable:
    rows = [
        [line["line"], units.distance(line["length_m"]), units.message(line["skipped"])]
        for line in summary["lines"]
        if "skipped" in line
    ]
    return TextTable("Skipped lines", ["Line", f"Length, {units.long}", "Why"], rows, (0, 2))


def pipe(summary: Document, units: Units) -> TextTable:
    """Tabulate how the length of pipe in the file leads to the length that was planned."""
    names = {
        "in_file": "Drawn in the file",
        "bridged": "+ gaps closed",
        "left_out": "- stubs and repeats",
        "skipped": "- skipped lines",
        "planned": "= planned",
    }
    rows = [[name, units.distance(summary["pipe_m"][key])] for key, name in names.items()]
    return TextTable("Pipe accounted for", ["", units.long], rows, (0,))
