"""Writes the warnings about a result, and the assumptions that every result rests on.

Each `of_...` function yields the warnings about the thing that it names. The baseline is the layout from a spacing
table. The cautious spill ignores low crests, which may be noise in the elevations. An HCA is a high consequence area.
"""

from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np

from valveplan._explain.hca_spills import crossed, worst_in
from valveplan._model.costs import configuration_name, paper_costs
from valveplan._model.layout import CAUTIOUS_TOLERANCE_M, Layout
from valveplan._model.line import CONFIGURATIONS, Line
from valveplan._model.rules import TOLERANCE_BBL
from valveplan._plan.inputs import PlanInputs
from valveplan._plan.problem import Problem
from valveplan._units import counted, km, listed, metres
from valveplan._vocabulary import AREAS

_CAUTIOUS_EXCESS = 1.2  # Warn if the cautious mean spill is more than this many times the mean spill.
_NEAR_END_M = 100.0  # An existing valve this near an end was probably meant to be that end's valve.
_SOONEST_CREW_MINUTES = 5.0  # No crew reaches a manual valve sooner.
# The configuration whose published price is dominated by a single accident.
_ONE_SPILL_ROW = CONFIGURATIONS.index(("crude", "underground", "other_populated"))
_OBJECTIVES = {
    "paper": "Use the paper objective's total only to compare layouts under one max spacing. It is not an expected "
    "loss, because it assumes that every section ruptures once, whatever its length.",
    "rupture-cost": "The objective is the least mean rupture cost within the limits. The loss is the expected present "
    "value of ruptures, at the failure rates given.",
    "risk": "The risk objective is the expected present value of ruptures, at the failure rates given.",
    "worst-spill": "The plan first makes the worst spill as small as the limits allow, and then the paper's total. "
    "That total is not an expected loss, because it assumes that every section ruptures once.",
}


def of_layout(problem: Problem, layout: Layout) -> Iterator[str]:
    yield from of_problem(problem)
    yield from of_spills(problem.inputs, layout, problem.baseline)
    if problem.baseline:
        yield from _of_hcas(problem.inputs, layout, problem.baseline)


def of_problem(problem: Problem) -> Iterator[str]:
    settings = problem.inputs.settings
    yield from _of_prices(problem.inputs, problem.line)
    yield from _of_ends(problem)
    yield from of_closing(problem)
    # A rupture-cost plan with no limit takes its budget from what the `paper` objective would spend.
    papers_budget = problem.budget_usd is not None and not settings.limited and not problem.inputs.evaluated
    by_paper = settings.objective == "paper" or papers_budget
    if by_paper and problem.siting.sites.manual.any():
        own_budget = (
            "" if settings.objective == "paper" else " With no limit given, that small sum is this plan's budget."
        )
        yield (
            "Manual valves count toward the spacing rules, but do not end a section. The paper objective therefore "
            f"favours long sections and spends little.{own_budget} To see which valves to automate, give "
            "--objective rupture-cost with a --budget."
        )


def of_frontier(problem: Problem) -> Iterator[str]:
    siting = problem.siting
    priced_apart = siting.check_options or siting.sites.manual.any() or problem.line.site_cost_usd is not None
    if problem.objective == "rupture-cost" and problem.budget_usd is None and priced_apart:
        yield (
            "Each row is the best with that many remote valves, whatever they cost, so it takes no account of cheap "
            "upgrades, sites or check valves. To see what each sum of money buys, give --budgets auto."
        )


def of_closing(problem: Problem) -> Iterator[str]:
    settings = problem.inputs.settings
    yield from _of_manual_times(problem)
    if settings.closing_minutes < settings.shutdown_minutes:
        yield (
            f"Remote valves are taken to close after {settings.closing_minutes:g} minutes, sooner than the pumps stop "
            f"(--shutdown-minutes {settings.shutdown_minutes:g}). Valves are seldom shut against running pumps, so "
            f"spills may be understated. Give --closing-minutes {settings.shutdown_minutes:g} or more."
        )


def _of_manual_times(problem: Problem) -> Iterator[str]:
    """Warn of manual valves that close sooner than any crew could come, since that is probably their stroke time."""
    soonest = max(problem.inputs.settings.closing_minutes, _SOONEST_CREW_MINUTES)
    manual = (
        valve for valve in problem.inputs.existing if valve.closure == "manual" and valve.closing_minutes is not None
    )
    if fast := [valve.name or km(valve.chainage_m) for valve in manual if (valve.closing_minutes or 0) < soonest]:
        yield (
            f"Some manual valves are listed as shut within {soonest:g} minutes of a rupture: {listed(fast, 3, '; ')}. "
            "If that is only the stroke time, spills are understated. Add the time that a crew needs to get there."
        )


def _of_ends(problem: Problem) -> Iterator[str]:
    """Warn of an existing valve that just misses an end, as a rounded milepost does. The end is then bought again."""
    at_m, listed = problem.line.chainage_m, problem.siting.sites.remote
    for end in (0, problem.line.last):
        apart_m = [abs(valve.chainage_m - at_m[end]) for valve in problem.inputs.existing]
        if not listed[end] and min(apart_m, default=np.inf) < _NEAR_END_M:
            yield (
                f"An existing valve stands {metres(min(apart_m))} from the end at {km(at_m[end])}, so it is not that "
                "end's valve, and the plan buys another. If it is the end valve, give it the end's chainage."
            )


def _of_hcas(inputs: PlanInputs, layout: Layout, baseline: Layout) -> Iterator[str]:
    """Warn of each HCA where the worst spill is larger than under the baseline."""
    own_bbl, other_bbl, worse = layout.segment_worst_bbl, baseline.segment_worst_bbl, []
    for hca in crossed(inputs.survey):
        own, other = worst_in(hca, layout.line, own_bbl), worst_in(hca, layout.line, other_bbl)
        if own > other + TOLERANCE_BBL:
            worse.append(f"{hca.name} ({own:,.0f} against {other:,.0f} bbl)")
    if worse:
        yield f"The worst spill is above the baseline's in {counted(len(worse), 'HCA')}: {'; '.join(worse)}."


def _of_prices(inputs: PlanInputs, line: Line) -> Iterator[str]:
    present = np.unique(line.configuration).tolist()
    slopes = inputs.costs.slope_usd_per_bbl
    if inputs.costs.prices_water and line.water is None:
        of_crossings = " Water crossings decide where valves must stand, but change no price."
        yield (
            "The cost model prices a spill that reaches water higher, but no water is known along this line, so "
            "all of it is priced as dry. Give --trace, or rivers and lakes with --water."
            f"{of_crossings if inputs.named_crossings else ''}"
        )
    reading = inputs.reading.settings
    if reading.water is not None and not reading.trace and not inputs.costs.prices_water:
        yield "--water changes no price, because this cost model does not price water. Give --cost-model pooled."
    if (line.area == AREAS.index("other_hca")).any() and inputs.costs.built_in != "pooled":
        yield ("The paper has no figures for other_hca, so that pipe is priced as high_population.")
    # Find an HCA that is priced below pipe with the same product and burial outside any HCA.
    for hca, outside in product(present, repeat=2):
        if CONFIGURATIONS[outside] == (*CONFIGURATIONS[hca][:2], "none") and slopes[hca] < slopes[outside]:
            yield (
                f"A spill in {configuration_name(hca)} is priced at {slopes[hca]:,.0f} $/bbl, below the "
                f"{slopes[outside]:,.0f} outside any HCA, so the plan protects empty land before people. "
                "Consider your own --cost-model."
            )
    published = paper_costs().slope_usd_per_bbl[_ONE_SPILL_ROW]
    if _ONE_SPILL_ROW in present and abs(inputs.base_costs.slope_usd_per_bbl[_ONE_SPILL_ROW] / published - 1) < 0.01:
        yield (
            f"The published price for {configuration_name(_ONE_SPILL_ROW)} rests on one spill, Kalamazoo in 2010, "
            "which takes it from about 8,800 to 39,900 $/bbl. So a village is priced above a city."
        )


def of_spills(inputs: PlanInputs, layout: Layout, baseline: Layout | None) -> Iterator[str]:
    cautious, cap_bbl = layout.cautious, inputs.settings.max_spill_bbl
    ignoring = f"if crests under {CAUTIOUS_TOLERANCE_M:g} m, which may be noise in the elevations, are ignored"
    if cautious.mean_bbl > _CAUTIOUS_EXCESS * layout.mean_bbl:
        yield (
            f"Spills may be understated: the mean is {layout.mean_bbl:,.0f} bbl, but the cautious mean is "
            f"{cautious.mean_bbl:,.0f} bbl {ignoring}. To plan for that, give --crest-tolerance 2m."
        )
    if cap_bbl is not None and cautious is not layout and cautious.worst_bbl > cap_bbl + TOLERANCE_BBL:
        yield (
            f"The cautious worst spill is {cautious.worst_bbl:,.0f} bbl, over the cap of {cap_bbl:,g} bbl, {ignoring}; "
            f"otherwise it is {layout.worst_bbl:,.0f} bbl. To plan for that, give --crest-tolerance 2m."
        )
    if baseline is not None:
        pairs = {"mean": (layout.mean_bbl, baseline.mean_bbl), "worst": (layout.worst_bbl, baseline.worst_bbl)}
        above = [
            f"{name} spill, {own_bbl:,.0f} bbl, is above the baseline's, {baseline_bbl:,.0f} bbl"
            for name, (own_bbl, baseline_bbl) in pairs.items()
            if own_bbl > baseline_bbl + TOLERANCE_BBL
        ]
        if above:
            cure = " To bound the worst spill, give --max-spill." if cap_bbl is None else ""
            yield (f"This layout's {', and its '.join(above)}.{cure}")


def of_robust(scenarios: Sequence[str]) -> str:
    """Return what the robust layout minimises, in place of the sentence about the objective."""
    return (
        f"This is the robust layout, which has the least mean regret over these scenarios: {', '.join(scenarios)}. "
        f"Its rules, prices, limits and figures are those of the scenario {scenarios[0]}."
    )


def assumptions(inputs: PlanInputs) -> Iterator[str]:
    settings = inputs.settings
    yield _OBJECTIVES[settings.objective]
    yield from about_spills(inputs)
    if not inputs.quotes and settings.valve_cost_usd is None:
        yield "Valve prices are inferred from the paper's totals. Replace them with --valve-quotes or --valve-cost."
    index = "" if settings.cost_index == 1 else f", times a cost index of {settings.cost_index:g}"
    year = inputs.costs.dollar_year or "not stated"
    yield f"Losses come from {inputs.costs.source}, in US dollars (dollar year: {year}){index}."


def about_spills(inputs: PlanInputs) -> Iterator[str]:
    """Yield the assumptions that the spills rest on."""
    settings = inputs.settings
    yield _closing(inputs)
    if settings.dynamic_bbl:
        yield (
            f"Every spill includes {settings.dynamic_bbl:,.0f} bbl that is pumped before the pumps stop, so it can "
            "exceed its section's capacity."
        )


def _closing(inputs: PlanInputs) -> str:
    """Return the sentences that say how each kind of valve is treated."""
    settings, valves = inputs.settings, [*inputs.existing, *inputs.required, *inputs.evaluated]
    closures = {valve.closure for valve in valves}
    when = f"{settings.closing_minutes:g} minutes after a rupture" if settings.closing_minutes else "at once"
    said = [f"Remote valves close {when} (--closing-minutes)."]
    if "manual" in closures:
        crew = "are never closed" if settings.crew_minutes is None else f"close after {settings.crew_minutes:g} minutes"
        said.append(f"Manual valves {crew} (--crew-minutes). They keep the spacing rules however late they close.")
    if "check" in closures or settings.check_valve_cost_usd is not None:
        said.append("Check valves close at once, and hold back only the oil that lies downstream.")
    if any(valve.closing_minutes is not None for valve in valves):
        said.append("A valve that is listed with its own closing time closes after that time.")
    if settings.objective in ("paper", "worst-spill") and (settings.closing_minutes or len(said) > 1):
        said.append("The paper's loss, as published, leaves closing times out. Spills and rupture costs include them.")
    return " ".join(said)
