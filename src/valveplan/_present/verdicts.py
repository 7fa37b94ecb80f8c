"""Says whether a layout's extra valves pay for themselves, and which assumptions move the answer most."""

from collections.abc import Iterator

from valveplan._explain.documents import Document, baseline_is_today, distinct_layouts
from valveplan._explain.findings import Findings
from valveplan._present.tables import NOTHING, TextTable, own_name, shown
from valveplan._units import Units, money, percent_above

# The report's first page describes each alternative assumption with these sentences.
_IN_FULL = {
    "Cautious terrain": "The low crests are only noise in the elevations",
    "The pooled cost model": "Spills are priced by the other built-in model (pooled)",
    "The paper cost model": "Spills are priced by the published model (paper)",
}


def payback_sentence(findings: Findings, units: Units) -> Iterator[str]:
    """Yield whether the spend beyond the baseline, which is the layout from a spacing table, pays for itself."""
    if not (payback := findings.whole["payback"]):
        return
    extra_usd, avoided_usd, factor = (
        payback["extra_spend_usd"],
        payback["avoided_loss_usd"],
        payback["break_even_factor"],
    )
    years = findings.summary["inputs"]["lifetime_years"]
    one_in = 1000 / findings.failure_rate / units.long_m
    rate = f"At the assumed failure rate of one rupture a year in {one_in:,.0f} {units.long} of pipe "
    rate += f"({findings.failure_rate:.2g} per km and year)"
    loss = f"{money(abs(avoided_usd))} of expected loss over {years:g} years"
    effect = f"{'avoids' if avoided_usd >= 0 else 'adds'} {loss}"
    if factor == 0:
        yield f"{rate}, this layout spends no more than the baseline, and {effect}."
        return
    if factor is None:
        verdict = "it never pays for itself"
    elif factor <= 1:
        verdict = f"it pays for itself (break-even factor {factor:.2g})"
    else:
        verdict = f"it pays for itself only if ruptures are {factor:,.1f} times as frequent or as costly"
    yield f"{rate}, the {money(extra_usd)} spent beyond the baseline {effect}, so {verdict}."


def closing_sentence(findings: Findings) -> Iterator[str]:
    """Yield the closing time that was assumed, and the mean rupture cost at the other usual times."""
    own = findings.summary["inputs"]["closing_minutes"]
    others = [row for row in findings.whole["closing_times"] if row["closing_minutes"] not in (0, own)]
    times = " or ".join(f"{row['closing_minutes']:g}" for row in others)
    costs = " or ".join(money(row["plan_usd"]) for row in others)
    real = " Real ones take 3 to 30 minutes (--closing-minutes)." if own < 3 else ""
    yield (
        f"Remote valves are taken to close {_after(own)}.{real} "
        f"If they take {times} minutes, the mean rupture cost is {costs}.{_of_manual_valves(findings)}"
    )


def _of_manual_valves(findings: Findings) -> str:
    valves, minutes = findings.valves, findings.summary["inputs"]["crew_minutes"]
    if not ((valves.closure == "manual") & valves.closing_minutes.isna()).any():
        return ""
    return " Manual valves are taken " + ("never to close." if minutes is None else f"to close {_after(minutes)}.")


def _after(minutes: float) -> str:
    return f"after {minutes:g} minutes" if minutes else "at once"


def comparisons(findings: Findings) -> TextTable:
    """Tabulate what each layout spends and achieves, with its mean rupture cost at other closing times."""
    whole, own = findings.whole, findings.summary["inputs"]["closing_minutes"]
    names = {
        "plan": own_name(findings.summary),
        "even": "Evenly spaced, same money",
        "baseline": "Baseline: the fewest valves that the rules allow",
        "today": "Today",
    }
    times = [row for row in whole["closing_times"] if row["closing_minutes"] not in (0, own)]
    rows = [
        [
            names[key],
            money(layout["valve_cost_usd"]),
            money(layout["rupture_cost_usd"]["mean"]),
            shown(layout["spill_bbl"]["max"]),
            *(shown(row.get(f"{_timed_as(key, whole)}_usd"), money) for row in times),
        ]
        for key, layout in distinct_layouts(whole, names).items()
    ]
    slower = (f"Cost if valves take {row['closing_minutes']:g} min" for row in times)
    return TextTable("", ["", "Spend", "Mean rupture cost", "Worst spill, bbl", *slower], rows, (0,))


def _timed_as(key: str, whole: Document) -> str:
    """Return the key of the layout whose closing-time figures apply.

    `today`, the line with only its existing valves, has none of its own. It uses the baseline's if the two are equal.
    """
    return "baseline" if key == "today" and baseline_is_today(whole) else key


def main_assumptions(findings: Findings) -> TextTable:
    """Rank the assumptions by how far each moves the layout's own mean rupture cost."""
    whole, own = findings.whole, findings.summary["inputs"]["closing_minutes"]
    mean_usd = whole["plan"]["rupture_cost_usd"]["mean"]
    cases = {
        f"Remote valves close {_after(row['closing_minutes'])}": row["plan_usd"]
        for row in whole["closing_times"]
        if row["closing_minutes"] != own
    }
    cases |= {_IN_FULL.get(name, name): usd for name, usd in findings.other_costs_usd.items()}
    ranked = sorted(cases.items(), key=lambda case: -abs(case[1] - mean_usd))
    rows = [
        [name, money(usd), f"{percent_above(usd, mean_usd):+,.0f} %" if mean_usd else NOTHING] for name, usd in ranked
    ]
    return TextTable("", ["If, instead", "Mean rupture cost", "Change"], rows, (0,))
