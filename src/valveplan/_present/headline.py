"""Writes the opening sentences of the terminal and the report: what to do, and what it achieves.

The plan is compared with other layouts, by their keys in the JSON. `baseline` is what a spacing table gives. `even` is
evenly spaced valves for the same money. `today` is the line with only its existing valves and its ends. `alternative`
is the rupture-cost plan for the same money.
"""

from collections.abc import Iterator
from typing import NamedTuple

from valveplan._explain.documents import Document, baseline_is_today, distinct_layouts
from valveplan._explain.findings import Findings
from valveplan._present.purchases import decision, shopping_list
from valveplan._present.verdicts import closing_sentence, payback_sentence
from valveplan._units import Units, counted, in_words, money, percent_below


class Headline(NamedTuple):
    answer: list[str]
    actions: list[str]  # What to buy, where, and for how much.
    verdicts: list[str]  # Whether the extra valves pay, and what slower valves would do.
    notes: list[str]


def headline(findings: Findings, units: Units, most_lines: int = 8) -> Headline:
    summary, whole = findings.summary, findings.whole
    answer = [decision(findings), *_effect(whole)]
    if (broken := summary.get("violations")) is not None:
        verdict = (
            f"breaks the rules in {counted(len(broken), 'place')}" if broken else "meets every rule that was given"
        )
        answer.insert(1, f"It {verdict}.")
    if summary["objective"] != "rupture-cost":
        answer.append(_total(findings))
    if count := sum("skipped" in line for line in summary.get("lines", ())):
        length = f"{units.distance(summary['pipe_m']['skipped'])} {units.long}"
        answer.append(f"That leaves out {counted(count, 'skipped line')} of {len(summary['lines']):,}, {length}.")
    notes = [
        *_sharing(findings),
        *alternative(whole),
        *_limit(findings),
        *_cost_range(whole["plan"]),
        *_terms(findings),
    ]
    verdicts = [*payback_sentence(findings, units), *closing_sentence(findings)]
    return Headline(answer, list(shopping_list(findings.valves, units, most_lines)), verdicts, notes)


def _effect(whole: Document) -> Iterator[str]:
    """Yield sentences that compare the plan's mean rupture cost and worst spill with those of the other layouts."""
    own, names = whole["plan"], {"today": "today's", "baseline": "the baseline's"}
    others = {names[key]: other for key, other in distinct_layouts(whole, names).items()}
    mean_usd, worst_bbl = own["rupture_cost_usd"]["mean"], own["spill_bbl"]["max"]

    def compared(name: str, other: Document) -> str:
        other_usd = other["rupture_cost_usd"]["mean"]
        return f"{_against(mean_usd, other_usd)} {name} {money(other_usd)} (spend {money(other['valve_cost_usd'])})"

    yield f"The mean rupture cost is then {money(mean_usd)}.{_against_even(mean_usd, whole)}"
    if others:
        yield f"It is {in_words([compared(name, other) for name, other in others.items()])}."
    others = ({"even spacing's": whole["even"]} if whole["even"] else {}) | others
    spills = [f"{name} {other['spill_bbl']['max']:,.0f}" for name, other in others.items()]
    yield f"The worst spill is {worst_bbl:,.0f} bbl{f', against {in_words(spills)} bbl' if spills else ''}."


def _against_even(mean_usd: float, whole: Document) -> str:
    if not (even := whole["even"]):
        return " The line is too large to compare with evenly spaced valves." if "even" in whole["left_out"] else ""
    even_usd = even["rupture_cost_usd"]["mean"]
    verdict = _against(mean_usd, even_usd) if mean_usd < (1 - 5e-4) * even_usd else "no better than"
    spend = money(even["valve_cost_usd"])
    return f" That is {verdict} the {money(even_usd)} of evenly spaced valves for the same money (spend {spend})."


def _against(own: float, other: float) -> str:
    """Return words such as "12.3 % below". A difference under 0.05 % would print as 0.0 %, so it is "the same as"."""
    if other == 0 or abs(own / other - 1) < 5e-4:
        return "the same as" if abs(own - other) <= 5e-4 * other else "above"
    return f"{100 * abs(own / other - 1):.1f} % {'below' if own < other else 'above'}"


def _total(findings: Findings) -> str:
    """Return the sentence about the total of losses and valve prices."""
    own, baseline, saving_pct = (findings.whole[key] for key in ("plan", "baseline", "saving_pct"))
    best = findings.proven and "violations" not in findings.summary
    text = f"Its total of losses and valves is {money(own['total_usd'])}{', the least possible' if best else ''}"
    if findings.summary["objective"] == "worst-spill" and best:
        text += " for that worst spill"
    if baseline and saving_pct is None:
        text += f", which cannot be compared with the baseline's {money(baseline['total_usd'])}"
    elif baseline:
        side = "below" if saving_pct >= 0 else "above"
        text += f", {abs(saving_pct):.1f} % {side} the baseline's {money(baseline['total_usd'])}"
    return f"{text}."


def _sharing(findings: Findings) -> Iterator[str]:
    """Yield the sentences about a network's shared limits. A single line gets none."""
    if findings.lines is None:
        return
    inputs, used = findings.summary["inputs"], []
    if inputs["budget_usd"] is not None:
        used.append(f"spends {money(findings.summary['valve_cost_usd'])} of {money(inputs['budget_usd'])}")
    if inputs["max_valves"] is not None:
        used.append(f"has {findings.lines['valves'].sum():,} remote valves of at most {inputs['max_valves']:,}")
    if used:
        yield f"The whole network {' and '.join(used)}. No other way to share that among its lines does better."
    if findings.summary["objective"] == "paper":
        yield "For the least mean rupture cost that the same money can buy, give --objective rupture-cost."


def alternative(whole: Document) -> Iterator[str]:
    """Yield what the rupture-cost objective would achieve for the same money, if that was worked out."""
    if other := whole.get("alternative"):
        own_usd, other_usd = (layout["rupture_cost_usd"]["mean"] for layout in (whole["plan"], other))
        if other_usd < 0.9995 * own_usd:
            yield (
                f"For the same money, --objective rupture-cost lowers the mean rupture cost by "
                f"{percent_below(other_usd, own_usd):.1f} %, to {money(other_usd)}, with a worst spill of "
                f"{other['spill_bbl']['max']:,.0f} bbl."
            )
        else:
            yield "For the same money, --objective rupture-cost finds no lower mean rupture cost."


def _limit(findings: Findings) -> Iterator[str]:
    """Yield the sentences that say where a default budget came from, and whether a limit holds the plan back."""
    inputs, own, effect = findings.summary["inputs"], findings.whole["plan"], findings.limit
    if findings.budget_usd is not None and inputs["budget_usd"] is None:
        spend = money(findings.budget_usd)
        yield f"With no --budget or --max-valves, the budget is what the paper objective would spend: {spend}."
    if effect is None:
        return
    if not effect.binding:
        yield f"{'' if effect.binding is None else 'No limit holds the plan back. '}One more valve would gain nothing."
        return
    names = {
        "max_valves": f"the limit of {inputs['max_valves']} valves",
        "budget": f"the budget of {money(findings.budget_usd or 0)}",
    }
    text = f"The plan is held back by {in_words([names[name] for name in effect.binding])}."
    if more := effect.one_more:
        text += (
            f" With one more valve ({money(more.valve_cost_usd - own['valve_cost_usd'])}), the mean rupture cost would "
            f"be {money(more.mean_rupture_cost_usd)}, and the worst spill {more.worst_bbl:,.0f} bbl."
        )
        if findings.summary["objective"] in ("paper", "risk"):
            text += f" The total would be {money(own['total_usd'] - more.total_usd)} lower."
    yield text


def _cost_range(layout: Document) -> Iterator[str]:
    if (cost := layout["rupture_cost_usd"])["low"] is not None:
        low, high = money(cost["low"]), money(cost["high"])
        yield f"Real accidents of this size vary widely: 90 % cost between {low} and {high}."


def _terms(findings: Findings) -> Iterator[str]:
    """Yield a note on an unproven solver, and the definitions of the terms that the headline uses."""
    summary, whole = findings.summary, findings.whole
    if not findings.proven:
        yield f"{summary['solver']} is your own solver. Its layout meets the rules, but is not proven optimal."
    terms = ["The mean rupture cost is the cost of one full-bore rupture, averaged along the pipe."]
    if whole.get("today"):
        lawful = " It meets the spacing rules, so it is the baseline too." * baseline_is_today(whole)
        terms.append(f"Today's line has only its existing valves and its ends.{lawful}")
    if whole.get("even"):
        terms.append("Evenly spaced valves are what the same money buys without looking at the terrain or the towns.")
        if ((findings.valves.closure == "check") & (findings.valves.kind == "new")).any():
            terms.append("They include no new check valves, so part of the plan's gain comes from those.")
    if distinct_layouts(whole, ["baseline"]):
        terms.append("The baseline is what a spacing table gives: each valve stands as far on as the rules allow.")
    if summary["objective"] in ("paper", "worst-spill"):
        terms.append(
            "Use the total only to compare layouts. It is not an expected loss, because it assumes that every section "
            "ruptures once."
        )
    yield " ".join(terms)
