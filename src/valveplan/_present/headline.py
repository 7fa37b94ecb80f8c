"""The first lines of the terminal and of the report: what to do, and what it buys."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from valveplan._explain.documents import Document, distinct_layouts
from valveplan._explain.findings import Findings
from valveplan._units import Units, counted, listed, money

WHY_ENDS_COST = "an end is charged unless it is listed in --existing"
_MOST_PLACES = 30


class Headline(NamedTuple):
    answer: list[str]
    actions: list[str]  # What to buy, where, and for how much.
    notes: list[str]


def headline(findings: Findings, units: Units) -> Headline:
    summary = findings.summary
    answer = [_purchase(findings), *_effect(summary)]
    if broken := summary.get("violations"):
        answer.insert(1, f"It breaks the rules in {counted(len(broken), 'place')}.")
    if summary["objective"] != "rupture-cost":
        answer.append(_total(findings))
    notes = [*alternative(summary), *_limit(findings), *_range(summary["plan"]), *_terms(findings)]
    return Headline(answer, list(_actions(findings.valves, units)), notes)


def _groups(valves: Any) -> dict[str, Any]:
    new = valves[valves.kind == "new"]
    groups = {f"{closure} valve": new[new.closure == closure] for closure in ("remote", "check", "manual")}
    groups["end valve"] = valves[(valves.kind == "end") & (valves.price_usd > 0)]
    return {noun: rows for noun, rows in groups.items() if len(rows)}


def _in_words(items: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))


def _purchase(findings: Findings) -> str:
    valves, given = findings.valves, "violations" in findings.summary
    bought = [counted(len(rows), noun) for noun, rows in _groups(valves).items()]
    steps = [f"{'buys' if given else 'buy'} {_in_words(bought)}"] if bought else []
    if upgraded := int((valves.kind == "upgraded").sum()):
        steps.insert(0, f"{'upgrades' if given else 'upgrade'} {counted(upgraded, 'manual valve')} to remote")
    if not steps:
        return "The given layout buys nothing." if given else "Buy nothing: keep the valves as they stand."
    text = f"{', and '.join(steps)}, for {money(findings.summary['plan']['valve_cost_usd'])}."
    return f"The given layout {text}" if given else text[0].upper() + text[1:]


def _actions(valves: Any, units: Units) -> Iterator[str]:
    def places(rows: Any) -> str:
        at = (
            f"{units.distance(row.chainage_m)}{f' ({row.name})' if isinstance(row.name, str) else ''}"
            for row in rows.itertuples()
        )
        return f"at {units.long} {listed(at, _MOST_PLACES)}"

    if len(upgraded := valves[valves.kind == "upgraded"]):
        yield f"{counted(len(upgraded), 'upgrade')}, {money(upgraded.price_usd.sum())}: {places(upgraded)}"
    for noun, rows in _groups(valves).items():
        price = money(rows.price_usd.sum())
        if noun == "end valve":
            yield f"{counted(len(rows), noun)}, {price}: {WHY_ENDS_COST}"
        else:
            yield f"{counted(len(rows), f'new {noun}')}, {price}: {places(rows)}"
    staying = valves[(valves.kind == "existing") | ((valves.kind == "end") & (valves.price_usd == 0))]
    if (valves.kind == "existing").any():
        closures = [f"{count} {closure}" for closure, count in staying.closure.value_counts(sort=False).items()]
        yield f"{counted(len(staying), 'existing valve')} unchanged: {_in_words(closures)}"


def _effect(summary: Document) -> Iterator[str]:
    own = summary["plan"]
    names = {"today": "today's", "baseline": "the baseline's"}
    others = {names[key]: other for key, other in distinct_layouts(summary, names).items()}
    mean_usd, worst_bbl = own["rupture_cost_usd"]["mean"], own["spill_bbl"]["max"]
    costs = [
        f"{_against(mean_usd, other['rupture_cost_usd']['mean'])} {name} {money(other['rupture_cost_usd']['mean'])}"
        for name, other in others.items()
    ]
    spills = [f"{name} {other['spill_bbl']['max']:,.0f}" for name, other in others.items()]
    yield f"The mean rupture cost is then {money(mean_usd)}{f', {_in_words(costs)}' if costs else ''}."
    yield f"The worst spill is {worst_bbl:,.0f} bbl{f', against {_in_words(spills)} bbl' if spills else ''}."


def _against(own: float, other: float) -> str:
    if other == 0 or abs(own / other - 1) < 5e-4:
        return "the same as" if abs(own - other) <= 5e-4 * other else "above"
    return f"{100 * abs(own / other - 1):.1f} % {'below' if own < other else 'above'}"


def _total(findings: Findings) -> str:
    summary = findings.summary
    own, baseline, saving_pct = summary["plan"], summary["baseline"], summary["saving_pct"]
    best = findings.proven and "violations" not in summary
    text = f"Its total of losses and valves is {money(own['total_usd'])}{', the least possible' if best else ''}"
    if summary["objective"] == "worst-spill" and best:
        text += " for that worst spill"
    if baseline and saving_pct is None:
        text += f", which cannot be compared with the baseline's {money(baseline['total_usd'])}"
    elif baseline:
        side = "below" if saving_pct >= 0 else "above"
        text += f", {abs(saving_pct):.1f} % {side} the baseline's {money(baseline['total_usd'])}"
    return f"{text}."


def alternative(summary: Document) -> Iterator[str]:
    if other := summary.get("alternative"):
        own_usd, other_usd = (layout["rupture_cost_usd"]["mean"] for layout in (summary["plan"], other))
        if other_usd < 0.9995 * own_usd:
            yield (
                f"For the same money, --objective rupture-cost lowers the mean rupture cost by "
                f"{100 * (1 - other_usd / own_usd):.1f} %, to {money(other_usd)}, with a worst spill of "
                f"{other['spill_bbl']['max']:,.0f} bbl."
            )
        else:
            yield "For the same money, --objective rupture-cost finds no lower mean rupture cost."


def _limit(findings: Findings) -> Iterator[str]:
    inputs, own, effect = findings.summary["inputs"], findings.summary["plan"], findings.limit
    budget = f"the budget of {money(findings.budget_usd or 0)}"
    if findings.budget_usd is not None and inputs["budget_usd"] is None:
        spend = money(findings.budget_usd)
        yield f"With no --budget or --max-valves, the budget is what the paper objective would spend: {spend}."
        budget = "that budget"
    if effect is None:
        return
    if not effect.binding:
        yield f"{'One' if effect.binding is None else 'No limit binds: one'} more valve would gain nothing."
        return
    names = {"max_valves": f"the limit of {inputs['max_valves']} valves", "budget": budget}
    text = f"{_in_words([names[name] for name in effect.binding])} {'binds' if len(effect.binding) == 1 else 'bind'}"
    if more := effect.one_more:
        text += (
            f": with room for one more valve, the best layout spends "
            f"{money(more.valve_cost_usd - own['valve_cost_usd'])} more, and has a mean rupture cost of "
            f"{money(more.mean_rupture_cost_usd)} and a worst spill of {more.worst_bbl:,.0f} bbl"
        )
        if findings.summary["objective"] in ("paper", "risk"):
            text += f". Its total is {money(own['total_usd'] - more.total_usd)} lower"
    yield f"{text[0].upper()}{text[1:]}."


def _range(layout: Document) -> Iterator[str]:
    cost = layout["rupture_cost_usd"]
    if cost["low"] is not None:
        yield (
            f"Nine in ten real spills of that mean size would cost between {money(cost['low'])} and "
            f"{money(cost['high'])}. That is how much real accidents scatter, and no confidence interval."
        )


def _terms(findings: Findings) -> Iterator[str]:
    summary = findings.summary
    if not findings.proven:
        yield f"{summary['solver']} is your own solver: its layout keeps the rules, and is not proven optimal."
    terms = ["The mean rupture cost is that of one full-bore rupture, averaged along the pipe."]
    if summary.get("today"):
        lawful = " It keeps the spacing rules, so it is the baseline too." * (summary["today"] == summary["baseline"])
        terms.append(f"Today is the line with only its existing valves and its ends.{lawful}")
    if distinct_layouts(summary, ["baseline"]):
        terms.append("The baseline is what a spacing table gives: each valve as far on as the rules allow.")
    if summary["objective"] in ("paper", "worst-spill"):
        terms.append(
            "The total charges every section one certain rupture, so it ranks layouts and is no expected loss."
        )
    yield " ".join(terms)
