"""Random small lines with check and manual valves, site costs and water, against every choice at every node."""

import random
import re
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from pytest import approx

import valveplan as vp
from support.closures import Choice, random_closures

SEEDS = range(260)


@cache
def solved(seed, limits=True):
    line = random_closures(seed, limits=limits)
    return line, line.optimum()


def solvable(seeds, limits=True):
    return [seed for seed in seeds if solved(seed, limits)[1]]


@pytest.mark.parametrize("seed", SEEDS)
def test_each_able_solver_finds_the_optimum_and_the_others_name_them(seed):
    line, best = solved(seed)
    pipeline, options, ran = line.pipeline(), line.options(), []
    if best is None:
        with pytest.raises(vp.InfeasibleError, match=r"No layout keeps .* km"):
            vp.plan(pipeline, **options)
        return
    for solver in ("sweep", "igraph", "networkx", "pulse", "lp"):
        try:
            plan = vp.plan(pipeline, solver=solver, **options)
        except vp.InputError as refusal:
            assert re.search(f"{solver} cannot keep .* these can: .*pulse, lp", str(refusal))  # noqa: PT017
            continue
        rows = plan.valves
        new_checks = rows.chainage_m[(rows.closure == "check") & (rows.kind == "new")]
        choice = Choice(tuple(line.nodes(plan.valve_chainage_m)), tuple(line.nodes(new_checks)))
        assert not line.faults(choice)
        assert (plan.loss_usd, plan.valve_cost_usd) == approx((line.loss_of(choice), line.spend(choice)), rel=1e-9)
        assert plan.total_usd == approx(line.total_of(best), rel=1e-9)
        if line.objective == "worst-spill":
            assert line.worst_of(choice) == approx(line.worst_of(best), abs=1e-5)
        ran.append(solver)
    assert ran[-2:] == ["pulse", "lp"]


def test_the_random_problems_are_a_real_mix():
    found = [solved(seed) for seed in solvable(SEEDS)]
    assert 100 < len(found) < 230
    for forward in (True, False):
        with_checks = [line for line, best in found if best.checks and line.forward == forward]
        assert {line.objective for line in with_checks} == {"paper", "rupture-cost", "risk", "worst-spill"}
        assert sum(line.max_spill is not None and line.budget is not None for line in with_checks) > 1
    assert sum(bool(set(best.remote) & set(line.manual)) for line, best in found) > 10


@pytest.mark.parametrize("seed", solvable(range(60)))
def test_mirroring_the_line_and_the_flow_mirrors_the_plan(seed):
    line, _ = solved(seed)
    price = {"valve_cost": 250_000}  # A default price is that of the segment after the node, which mirroring changes.
    try:
        plan = vp.plan(line.pipeline(), **line.options() | price)
    except vp.InfeasibleError:
        with pytest.raises(vp.InfeasibleError):
            vp.plan(line.mirrored().pipeline(), **line.mirrored().options() | price)
        return
    other = line.mirrored()
    turned = plan.valves[["chainage_m", "closure"]].assign(chainage_m=lambda rows: line.x[-1] - rows.chainage_m)
    again = vp.evaluate(other.pipeline(), turned, **other.options() | price)
    assert again.violations == []
    assert again.total_usd == approx(plan.total_usd, rel=1e-9)
    assert vp.plan(other.pipeline(), **other.options() | price).total_usd == approx(plan.total_usd, rel=1e-9)


@pytest.mark.parametrize("seed", range(300, 380))
def test_evaluate_prices_any_choice_and_lists_exactly_its_faults(seed):
    line = random_closures(seed)
    choice = random.Random(seed).choice(list(line.choices()))
    given = line.table(choice.remote, [*choice.checks, *line.old_checks], set(line.manual) - set(choice.remote))
    result = vp.evaluate(line.pipeline(), given, **line.options())
    assert {violation["rule"] for violation in result.violations} == line.faults(choice)
    assert result.total_usd == approx(line.total_of(choice))
    assert result.summary["plan"]["spill_bbl"]["max"] == approx(line.worst_of(choice))
    if line.objective == "rupture-cost" and line.max_valves is None and line.budget is None:
        line.budget = line.spend(choice)
    best, expected = result.summary["best"], line.optimum()
    assert (best and best["total_usd"]) == (expected and approx(line.total_of(expected)))


@pytest.mark.parametrize("seed", range(400, 450))
def test_the_baseline_adds_no_check_valve_and_goes_as_far_as_it_may(seed):
    line = random_closures(seed)
    ignored = {"min_spacing", "max_spill", "max_valves", "budget"}
    expected = max((c for c in line.choices() if not c.checks and line.faults(c) <= ignored), default=None)
    baseline = vp.evaluate(line.pipeline(), line.table([0], [], []), **line.options()).summary["baseline"]
    assert (baseline and line.choice_in(baseline)) == expected


@pytest.mark.parametrize("seed", solvable(range(500, 550), limits=False))
def test_regrets_and_the_alternative(seed):
    line, _ = solved(seed, limits=False)
    totals = {choice: line.total_of(choice) for choice in line.lawful()}
    through = [min((t for c, t in totals.items() if k in c.remote), default=np.nan) for k in range(line.n + 1)]
    plan = vp.plan(line.pipeline(), **line.options())
    assert list(plan.profile.regret_usd) == approx([t - min(totals.values()) for t in through], abs=0.1, nan_ok=True)
    if line.objective == "paper":
        other = replace(line, objective="rupture-cost", budget=plan.valve_cost_usd)
        assert plan.summary["alternative"]["total_usd"] == approx(other.total_of(other.optimum()))
    else:
        assert "alternative" not in plan.summary


@pytest.mark.parametrize("seed", solvable(range(130)))
def test_windows_equal_moving_each_valve_while_all_others_stay(seed):
    line = random_closures(seed)
    plan = vp.plan(line.pipeline(), **line.options())
    choice = line.choice_in(plan.summary["plan"])
    measure = line.loss_of if line.objective == "rupture-cost" else line.total_of
    if line.objective == "worst-spill":
        line.max_spill = line.worst_of(choice)
    if line.objective == "rupture-cost" and line.max_valves is None and line.budget is None:
        paper = replace(line, objective="paper")
        line.budget = paper.spend(paper.optimum())

    def edge(part, start, step):
        node = start
        while node + step not in (*choice.remote, *choice.checks, *(line.old_checks if part == "checks" else ())):
            moved = choice._replace(**{part: tuple(node + step if k == start else k for k in getattr(choice, part))})
            if line.faults(moved) or measure(moved) > 1.01 * measure(choice):
                break
            node += step
        return line.x[node]

    for row in plan.valves.itertuples():
        (node,) = line.nodes([row.chainage_m])
        part = "checks" if row.closure == "check" else "remote"
        expected = [edge(part, node, -1), edge(part, node, 1)] if row.kind == "new" else [np.nan] * 2
        assert [row.window_from_m, row.window_to_m] == approx(expected, nan_ok=True)


@pytest.mark.parametrize("seed", solvable(range(130, 190)))
def test_the_frontier_has_the_best_choice_for_each_number_of_remote_valves(seed):
    line, best = solved(seed)
    choices, most = line.lawful(), line.max_valves or 2 * len(best.remote)
    sizes = sorted({len(choice.remote) for choice in choices if len(choice.remote) <= most})
    expected = [line.total_of(line.best_of([c for c in choices if len(c.remote) == size])) for size in sizes]
    table = vp.frontier(line.pipeline(), **line.options()).table
    assert (list(table.valves), list(table.total_usd)) == (sizes, approx(expected))


@pytest.mark.parametrize("seed", solvable(range(190, 250)))
def test_each_arc_is_priced_as_the_best_section_with_so_many_check_valves(seed):
    line, best = solved(seed)
    graph = vp.arc_graph(line.pipeline(), **line.options())
    cap = line.worst_of(best) if line.objective == "worst-spill" else line.max_spill or np.inf
    for arc in graph.to_pandas().itertuples():
        i, j = arc.from_node, arc.to_node
        sections = [
            choice
            for choice in line.choices()
            if set(choice.remote) == {0, i, j, line.n}
            and len(choice.checks) == arc.checks
            and all(i < k < j and not any(a <= line.x[k] <= b for a, b in line.no_go) for k in choice.checks)
            and max(max(line.ends(s, choice)) for s in range(i, j)) <= cap + 1e-5
        ]
        least = min(line.section_loss(i, j, choice) for choice in sections)
        means = [line.section_mean(i, j, c) for c in sections if line.section_loss(i, j, c) == approx(least)]
        assert arc.loss_usd == approx(least, rel=1e-7, abs=1e-6)
        assert approx(arc.mean_spill_bbl, abs=1e-6) in means
        assert arc.cost_usd == approx(least + line.remote_price(j) + arc.checks * (line.check_price or 0))
    found = vp.pulse(graph.to_networkx(), graph.source, graph.target, limits=graph.limits)
    edges = graph.to_networkx().edges
    assert sum(edges[edge]["cost_usd"] for edge in found.edges) + graph.start_cost_usd == approx(line.total_of(best))
    assert vp.compare(line.pipeline(), **line.options()).agree


@pytest.mark.parametrize("seed", solvable(range(600, 650), limits=False))
def test_the_least_budget_and_cap_that_a_refusal_names_are_the_least_that_work(seed):
    line, _ = solved(seed, limits=False)
    choices, pipeline, options = line.lawful(), line.pipeline(), line.options()
    for name, least, step in (
        ("budget", min(map(line.spend, choices)), 1),
        ("max_spill", min(map(line.worst_of, choices)), 0.01),
    ):
        if least - step > (line.dynamic if name == "max_spill" else 0):
            with pytest.raises(vp.InfeasibleError) as refusal:
                vp.plan(pipeline, **options | {name: least - step})
            named = float(re.findall(rf"--{name.replace('_', '-')} (\d+(?:\.\d+)?)", str(refusal.value))[-1])
            assert least - 0.005 <= named < least + step
