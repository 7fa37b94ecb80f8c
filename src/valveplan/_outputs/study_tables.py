"""The tables and sentences of compare, frontier and study."""

from typing import Any, NamedTuple

from valveplan._outputs.documents import Document
from valveplan._outputs.tables import NOTHING, Grid, configuration, shown
from valveplan._units import Units, money


class Digest(NamedTuple):
    title: str
    lead: str
    grids: list[Grid]


def _comparison(summary: Document, units: Units) -> Digest:
    timings, details = [], []
    for row in summary["solvers"]:
        if "skipped" in row:
            timings.append([row["solver"], "skipped", NOTHING, NOTHING, NOTHING])
            details.append([row["solver"], row["skipped"]])
            continue
        total = shown(row["total_usd"], "${:,.2f}") + ("" if row["proven"] else " (unproven)")
        seconds = (f"{row[phase]:.4f}" for phase in ("build_seconds", "search_seconds"))
        timings.append([row["solver"], total, str(len(row["valve_chainage_m"])), *seconds])
        details.append(
            [row["solver"], ", ".join(f"{name.replace('_', ' ')} {n:,}" for name, n in row["stats"].items())]
        )
    finished = sum(bool(row.get("proven")) for row in summary["solvers"])
    verdict = f"The {finished} solvers that finished agree." if finished > 1 else "Fewer than two solvers finished."
    return Digest(
        "Solver comparison",
        f"{verdict if summary['agree'] else 'THE SOLVERS DISAGREE.'} The graph has {summary['nodes']:,} nodes and "
        f"{summary['arcs']:,} arcs, costed in {summary['costing_seconds']:.3f} s.",
        [
            Grid("Totals and times", ["Solver", "Total", "Valves", "Build, s", "Search, s"], timings, (0,)),
            Grid("Their own counts", ["Solver", "Counts"], details, (0, 1)),
        ],
    )


def least_total(rows: list[dict[str, Any]]) -> dict[str, Any]:
    return min(rows, key=lambda row: row["total_usd"])


def _frontier(summary: Document, units: Units) -> Digest:
    rows, best = summary["frontier"], least_total(summary["frontier"])
    cells = [
        [
            str(row["valves"]),
            *(money(row[key]) for key in ("loss_usd", "valve_cost_usd", "total_usd")),
            shown(row["max_spill_bbl"]),
        ]
        for row in rows
    ]
    return Digest(
        "Total by number of valves",
        f"From {rows[0]['valves']} to {rows[-1]['valves']} valves, the least total is {money(best['total_usd'])}, "
        f"with {best['valves']}.",
        [
            Grid(
                "The best layout of each size",
                ["Valves", "Loss", "Valve cost", "Total", "Worst spill, bbl"],
                cells,
            )
        ],
    )


def runs_by_configuration(summary: Document) -> dict[str, list[dict[str, Any]]]:
    grouped: dict[str, list[dict[str, Any]]] = {}
    for run in summary["runs"]:
        grouped.setdefault(configuration(run), []).append(run)
    return grouped


def _study(summary: Document, units: Units) -> Digest:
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
    return Digest(
        "Configurations and node spacings",
        f"With nodes every {spacing}, the plans save {min(savings):.1f} to {max(savings):.1f} % on the baseline.",
        [
            Grid(
                f"Nodes every {spacing}",
                ["Configuration", "Valves", "Total", "Baseline", "Saving"],
                at_finest,
                (0,),
            ),
            Grid(
                f"Saving in %, by node spacing in {units.short}",
                ["Configuration", *spacings],
                by_spacing,
                (0,),
            ),
        ],
    )


DIGESTS = {"compare": _comparison, "frontier": _frontier, "study": _study}
