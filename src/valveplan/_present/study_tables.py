"""Builds the tables and sentences of the commands compare, frontier, study and rupture."""

from collections.abc import Callable
from typing import Any, NamedTuple

from valveplan._explain.documents import Document
from valveplan._present.tables import NOTHING, TextTable, configuration, shown
from valveplan._units import Units, duration, money


class TableReport(NamedTuple):
    """A command's results as text: a title, the opening sentences (`lead`) and the tables (`grids`)."""

    title: str
    lead: str
    grids: list[TextTable]


def finest(summary: Document) -> list[dict[str, Any]]:
    """Return a comparison's rows at its finest node spacing, which comes last."""
    rows = summary["solvers"]
    return [row for row in rows if row.get("spacing_m") == rows[-1].get("spacing_m")]


def _comparison(summary: Document, units: Units) -> TableReport:
    rows, repeats = finest(summary), summary["inputs"]["repeats"]
    by_cost = summary["objective"] == "rupture-cost"  # This objective does not minimise the total.
    measure, key = ("Mean rupture cost", "mean_rupture_cost_usd") if by_cost else ("Total", "total_usd")
    header = [
        "Solver",
        measure,
        "Gap",
        "Valves",
        "Build, s",
        "Search, s",
        *["Build + search, fastest to slowest"] * (repeats > 1),
    ]
    # A solver with no layout has fewer cells, so each row is padded to the header's length.
    timings = [[row["solver"], *_timing(row, key), *[NOTHING] * len(header)][: len(header)] for row in rows]
    details = [
        [
            row["solver"],
            units.message(row.get("failed") or row.get("skipped") or "")
            or ", ".join(f"{name.replace('_', ' ')} {count:,}" for name, count in row["stats"].items()),
        ]
        for row in rows
    ]
    grids = [
        TextTable(
            f"Results and {f'median times of {repeats} runs' if repeats > 1 else 'times'}", header, timings, (0,)
        ),
        TextTable("Work done by each solver", ["Solver", "Counts, or why there is no layout"], details, (0, 1)),
    ]
    if summary["inputs"]["spacings_m"]:
        grids.append(_by_spacing(summary, units))
    return TableReport(
        "Solver comparison",
        f"{_verdict(summary)} The {'finest ' * bool(summary['inputs']['spacings_m'])}graph has {summary['nodes']:,} "
        f"nodes and {summary['arcs']:,} arcs, costed in {summary['costing_seconds']:.3f} s.",
        grids,
    )


def _verdict(summary: Document) -> str:
    """Return the sentences that say whether the solvers agree."""
    rows = summary["solvers"]
    proven = {row["solver"] for row in rows if row.get("proven")}
    if any(row.get("proven") and row["gap_pct"] != 0 for row in rows):
        return "THE SOLVERS DISAGREE."
    own = {row["solver"]: row["gap_pct"] for row in finest(summary) if row["solver"] not in proven}
    matching = [name for name, gap_pct in own.items() if gap_pct == 0]
    sentences = [f"{name} is {gap_pct:.3g} % above the proven optimum." for name, gap_pct in own.items() if gap_pct]
    sentences += [f"{row['solver']} gave no lawful layout." for row in finest(summary) if "failed" in row]
    if len(proven) + len(matching) > 1:
        reached = "reached the optimum" if sentences else "finished"
        return " ".join([f"The {len(proven) + len(matching)} solvers that {reached} agree.", *sentences])
    return " ".join(sentences) or "Fewer than two solvers finished."


def no_layout(row: dict[str, Any]) -> str | None:
    """Return a word or two for why a solver's row has no layout, or None if it has one."""
    if "failed" in row:
        return "timed out" if "skipped" in row else "failed"  # A solver that timed out has both keys.
    return "skipped" if "skipped" in row else None


def _timing(row: dict[str, Any], key: str) -> list[str]:
    if reason := no_layout(row):
        return [reason]
    return [
        shown(row[key], "${:,.2f}") + ("" if row["proven"] else " (unproven)"),
        shown(row["gap_pct"], "{:.3g} %"),
        str(len(row["valve_chainage_m"])),
        *(f"{row[phase]:.4f}" for phase in ("build_seconds", "search_seconds")),
        *([f"{row['min_seconds']:.4f} to {row['max_seconds']:.4f}"] if "min_seconds" in row else []),
    ]


def _by_spacing(summary: Document, units: Units) -> TextTable:
    names = [row["solver"] for row in finest(summary)]
    rows = [
        [
            units.height(part[0]["spacing_m"]),
            f"{part[0]['arcs']:,}",
            *(no_layout(row) or f"{row['seconds']:.4f}" for row in part),
        ]
        for part in (summary["solvers"][at : at + len(names)] for at in range(0, len(summary["solvers"]), len(names)))
    ]
    return TextTable("Seconds by node spacing", [f"Spacing, {units.short}", "Arcs", *names], rows)


def least_total(rows: list[dict[str, Any]]) -> dict[str, Any]:
    return min(rows, key=lambda row: row["total_usd"])


def _frontier(summary: Document, units: Units) -> TableReport:
    rows = [row for row in summary["frontier"] if "infeasible" not in row]
    best, by_budget = least_total(rows), "budget_usd" in rows[0]
    columns: dict[str, Callable[[Any], str]] = {
        **({"Budget": lambda row: money(row["budget_usd"])} if by_budget else {}),
        "Remote valves": lambda row: str(row["valves"]),
        "Check valves": lambda row: str(len(row["check_valve_chainage_m"])),
        "Loss": lambda row: money(row["loss_usd"]),
        "Valve cost": lambda row: money(row["valve_cost_usd"]),
        "Total": lambda row: money(row["total_usd"]),
        "Mean rupture cost": lambda row: money(row["mean_rupture_cost_usd"]),
        "Worst spill, bbl": lambda row: shown(row["max_spill_bbl"]),
    }
    if not any(row["check_valve_chainage_m"] for row in rows):
        del columns["Check valves"]
    title, finding = (
        "Total",
        f"the least total is {money(best['total_usd'])}, with {best['valves']}{' valves' * by_budget}",
    )
    if summary["objective"] == "rupture-cost":  # Leave out the total: it is mostly valve prices, and would mislead.
        del columns["Loss"], columns["Total"]
        first, last = (money(row["mean_rupture_cost_usd"]) for row in (rows[0], rows[-1]))
        title, finding = "Mean rupture cost", f"the mean rupture cost goes from {first} to {last}"
    cells = [[cell(row) for cell in columns.values()] for row in rows]
    if not by_budget:
        lead = f"From {rows[0]['valves']} to {rows[-1]['valves']} remote valves, {finding}."
        return TableReport(
            f"{title} by number of valves", lead, [TextTable("The best layout of each size", list(columns), cells)]
        )
    refused = [
        [money(row["budget_usd"]), units.message(row["infeasible"])]
        for row in summary["frontier"]
        if "infeasible" in row
    ]
    grids = [
        TextTable("The best layout for each budget", list(columns), cells),
        TextTable("Budgets that are too small", ["Budget", "Why"], refused, (1,)),
    ]
    lead = f"From a budget of {money(rows[0]['budget_usd'])} to one of {money(rows[-1]['budget_usd'])}, {finding}."
    return TableReport(f"{title} by budget", lead, [grid for grid in grids if grid.rows])


def runs_by_configuration(summary: Document) -> dict[str, list[dict[str, Any]]]:
    """Group a study's runs by their product, burial and area."""
    grouped: dict[str, list[dict[str, Any]]] = {}
    for run in summary["runs"]:
        grouped.setdefault(configuration(run), []).append(run)
    return grouped


def _study(summary: Document, units: Units) -> TableReport:
    grouped = runs_by_configuration(summary)
    finest_m = min(run["spacing_m"] for run in summary["runs"] if run["valves"])
    finest = [run for run in summary["runs"] if run["spacing_m"] == finest_m]
    at_finest = [
        [
            configuration(run),
            shown(run["valves"]),
            shown(run["total_usd"], money),
            shown(run["baseline_total_usd"], money),
            shown(run["saving_pct"], "{:.1f} %"),
        ]
        for run in finest
    ]
    by_spacing = [[name, *(shown(run["saving_pct"], "{:.1f}") for run in runs)] for name, runs in grouped.items()]
    spacings = [units.height(spacing_m) for spacing_m in summary["inputs"]["spacings_m"]]
    savings = [run["saving_pct"] for run in finest if run["saving_pct"] is not None] or [0]
    spacing = f"{units.height(finest_m)} {units.short}"
    return TableReport(
        "Configurations and node spacings",
        f"With nodes every {spacing}, the plans save {min(savings):.1f} to {max(savings):.1f} % on the baseline.",
        [
            TextTable(
                f"Nodes every {spacing}", ["Configuration", "Valves", "Total", "Baseline", "Saving"], at_finest, (0,)
            ),
            TextTable(f"Saving in %, by node spacing in {units.short}", ["Configuration", *spacings], by_spacing, (0,)),
        ],
    )


def _rupture(summary: Document, units: Units) -> TableReport:
    sides = [
        [
            name,
            side.get("valve_station") or units.distance(side["valve_chainage_m"]),
            duration(side["closing_minutes"]),
            shown(side["spill_bbl"]),
        ]
        for name, side in (("Pipe before it", summary["before"]), ("Pipe after it", summary["after"]))
    ]
    if summary["dynamic_bbl"]:
        sides.append(["Pumped until shutdown", NOTHING, NOTHING, shown(summary["dynamic_bbl"])])
    valve = "Deciding valve" if "station" in summary else f"Deciding valve, {units.long}"
    place = summary.get("station") or f"{units.long} {units.distance(summary['chainage_m'])}"
    grids = [TextTable("Where the oil comes from", ["", valve, "Shut after", "Spill, bbl"], sides, (0,))]
    lead = (
        f"A full-bore rupture at {place} spills "
        f"{summary['spill_bbl']:,.0f} bbl in {duration(summary['release'][-1]['minutes'])}."
    )
    if arrivals := summary["arrivals"]:
        rows = [[each["name"], units.distance(each["distance_m"]), duration(each["minutes"])] for each in arrivals]
        grids.append(
            TextTable("When oil reaches each HCA", ["HCA", f"Along the path, {units.long}", "After"], rows, (0,))
        )
        first = (
            f"Oil reaches {rows[0][0]} after {rows[0][2]}."
            if arrivals[0]["distance_m"]
            else f"It is inside {rows[0][0]}."
        )
        lead += (
            f" {first} The arrival times assume "
            f"{summary['inputs']['stream_speed_m_per_s']:g} m/s (--stream-speed), over land as well as in water."
        )
    elif arrivals is not None:
        lead += " Its spill path reaches no mapped HCA."
    return TableReport("One rupture", lead, grids)


TABLE_REPORTS = {"compare": _comparison, "frontier": _frontier, "study": _study, "rupture": _rupture}
