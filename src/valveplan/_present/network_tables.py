"""A network's results as sentences and tables. The terminal and the page both show these."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from valveplan._explain.documents import Document
from valveplan._explain.findings import Findings
from valveplan._present import headline as of_a_line
from valveplan._present.headline import Headline
from valveplan._present.tables import Grid, shown
from valveplan._units import Units, counted, money

_MOST_PLACES = 12


@dataclass(frozen=True, eq=False)
class NetworkFindings:
    summary: Document
    lines: Any  # The tables of those names.
    valves: Any
    proven: bool
    budget_usd: float | None  # Given, or that of rupture-cost itself.


def overview(summary: Document, units: Units) -> str:
    roles = [line["role"] for line in summary["lines"] if "plan" in line]
    kinds = ", ".join(counted(roles.count(role), role) for role in ("trunk", "lateral", "loop") if role in roles)
    length = f"{units.distance(summary['pipe_m']['planned'])} {units.long}"
    return f"{length} in {kinds}; objective {summary['objective']}, solver {summary['solver']}"


def headline(findings: NetworkFindings, units: Units, most_lines: int) -> Headline:
    """A plan's own first lines, of the whole network; then what to buy on each line."""
    summary = findings.summary
    whole = {name: _whole(findings, name) for name in ("plan", "baseline", "today")}
    own, baseline = whole["plan"] or {}, whole["baseline"]
    saving_pct = 100 * (1 - own["total_usd"] / baseline["total_usd"]) if baseline and baseline["total_usd"] else None
    as_one = {**summary, **whole, "saving_pct": saving_pct}
    lead = of_a_line.headline(Findings(as_one, findings.valves, findings.proven, findings.budget_usd, None), units)
    answer = list(lead.answer)
    if count := sum("skipped" in line for line in summary["lines"]):
        length = f"{units.distance(summary['pipe_m']['skipped'])} {units.long}"
        answer.append(f"That leaves out {counted(count, 'skipped line')} of {len(summary['lines']):,}, {length}.")
    return Headline(answer, list(_actions(findings.valves, units, most_lines)), [*_notes(findings), *lead.notes])


def _whole(findings: NetworkFindings, name: str) -> Document | None:
    """Of all planned lines, each weighted by its expected failures. None where one of them has no such layout."""
    layouts = [line.get(name) for line in findings.summary["lines"] if "plan" in line]
    if not all(layouts):
        return None
    failures = findings.lines["failures_per_year"].dropna().to_numpy()
    costs = {key: [each["rupture_cost_usd"][key] for each in layouts] for key in ("mean", "low", "high")}
    return {
        **{key: sum(each[key] for each in layouts) for key in ("total_usd", "valve_cost_usd")},
        "rupture_cost_usd": {
            key: None if None in usd else float(failures @ usd / failures.sum()) for key, usd in costs.items()
        },
        "spill_bbl": {"max": max(each["spill_bbl"]["max"] for each in layouts)},
    }


def _actions(valves: Any, units: Units, most_lines: int) -> Iterator[str]:
    bought = valves[valves.kind.isin(["new", "upgraded"])]
    spends_usd = bought.groupby("line", sort=False).price_usd.sum().sort_values(ascending=False, kind="stable")
    for name, spend_usd in spends_usd[:most_lines].items():
        own, steps = bought[bought.line == name], []
        for kind, noun in (("upgraded", "upgrade"), ("new", "new valve")):
            if len(at_m := own.chainage_m[own.kind == kind]):
                places = f" at {units.long} {', '.join(map(units.distance, at_m))}"
                steps.append(counted(len(at_m), noun) + (places if len(at_m) <= _MOST_PLACES else ""))
        yield f"{name}, {money(spend_usd)}: {'; '.join(steps)}"
    if len(rest_usd := spends_usd[most_lines:]):
        count = int(bought.line.isin(rest_usd.index).sum())
        yield f"{counted(len(rest_usd), 'other line')}, {money(rest_usd.sum())}: {counted(count, 'valve')}"
    if len(ends := valves[(valves.kind == "end") & (valves.price_usd > 0)]):
        price = money(ends.price_usd.sum())
        yield f"{counted(len(ends), 'end valve')}, {price}: {of_a_line.WHY_ENDS_COST}"


def _notes(findings: NetworkFindings) -> Iterator[str]:
    inputs, used = findings.summary["inputs"], []
    if inputs["budget_usd"] is not None:
        used.append(f"spends {money(findings.summary['valve_cost_usd'])} of {money(inputs['budget_usd'])}")
    if inputs["max_valves"] is not None:
        used.append(f"has {findings.lines['valves'].sum():,} remote valves of at most {inputs['max_valves']:,}")
    if used:
        yield f"The whole network {' and '.join(used)}. No other share among its lines does better."
    if findings.summary["objective"] == "paper":
        yield "For the least mean rupture cost that the same money can buy, give --objective rupture-cost."


def by_risk(lines: Any) -> Any:
    """The planned lines, the riskiest first."""
    return lines[lines.skipped.isna()].sort_values("risk_usd_per_year", ascending=False, kind="stable")


def ranked(lines: Any, units: Units, most: int | None = None) -> Grid:
    """With `most`, it is cut down to fit a terminal."""
    lines = by_risk(lines)
    columns = {
        "Rank": None if most else [str(rank) for rank in range(1, len(lines) + 1)],
        "Line": lines.line,
        "Role": None if most else lines.role,
        f"Length, {units.long}": map(units.distance, lines.length_m),
        "Remote valves": map(str, lines.valves),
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
    return Grid(title, list(kept), rows, (0,) if most else (1, 2))


def skipped(summary: Document, units: Units) -> Grid:
    rows = [
        [line["line"], units.distance(line["length_m"]), units.message(line["skipped"])]
        for line in summary["lines"]
        if "skipped" in line
    ]
    return Grid("Skipped lines", ["Line", f"Length, {units.long}", "Why"], rows, (0, 2))


def pipe(summary: Document, units: Units) -> Grid:
    names = {
        "in_file": "Drawn in the file",
        "bridged": "+ gaps closed",
        "left_out": "- stubs and repeats",
        "skipped": "- skipped lines",
        "planned": "= planned",
    }
    rows = [[name, units.distance(summary["pipe_m"][key])] for key, name in names.items()]
    return Grid("Pipe accounted for", ["", units.long], rows, (0,))
