"""Random small lines with random rules, objectives and limits, against every layout that they have."""

import random
import re

import numpy as np
import pytest
from pytest import approx

import valveplan as vp
from support.lines import options_of, pipeline_of, random_problem, valves_at


def able(line):
    if line.budget is not None:
        return ["auto", "pulse", "lp"]
    return ["sweep", "pulse", "lp", *([] if line.max_valves else ["igraph", "networkx"])]


@pytest.mark.parametrize("seed", range(250))
def test_each_able_solver_finds_the_optimum_or_says_there_is_none(seed):
    line = random_problem(seed)
    pipeline, options, best = pipeline_of(line), options_of(line), line.best(line.feasible())
    for solver in able(line):
        if best is None:
            with pytest.raises(vp.InfeasibleError, match=r"No layout keeps .* km"):
                vp.plan(pipeline, solver=solver, **options)
            continue
        plan = vp.plan(pipeline, solver=solver, **options)
        valves = line.nodes(plan.valve_chainage_m)
        assert not line.broken(valves)
        assert plan.total_usd == approx(line.total(valves), rel=1e-9)
        assert plan.total_usd == approx(line.total(best), rel=1e-9)
        if line.objective == "worst-spill":
            assert line.worst(valves) == approx(line.worst(best), abs=1e-5)


def test_the_random_problems_are_a_real_mix():
    lines = [random_problem(seed) for seed in range(250)]
    solvable = [line for line in lines if line.feasible()]
    assert 100 < len(solvable) < 200
    assert {line.objective for line in solvable} == {"paper", "risk", "worst-spill"}


@pytest.mark.parametrize("seed", range(300, 380))
def test_evaluate_lists_exactly_the_broken_rules(seed):
    line = random_problem(seed)
    valves = random.Random(seed).choice(line.layouts())
    result = vp.evaluate(pipeline_of(line), valves_at(*(line.x[k] for k in valves)), **options_of(line))
    assert {violation["rule"] for violation in result.violations} == line.broken(valves)
    assert result.total_usd == approx(line.total(valves))
    assert (result.summary["best"] is None) == (not line.feasible())


@pytest.mark.parametrize("seed", range(400, 460))
def test_the_baseline_always_goes_to_the_farthest_node_that_the_rules_allow(seed):
    line = random_problem(seed)
    ignored = {"min_spacing", "max_spill", "max_valves", "budget"}
    expected = max((valves for valves in line.layouts() if line.broken(valves) <= ignored), default=None)
    baseline = vp.evaluate(pipeline_of(line), valves_at(0), **options_of(line)).summary["baseline"]
    assert (baseline and line.nodes(baseline["valve_chainage_m"])) == expected


def solvable(seeds, **kind):
    return [seed for seed in seeds if random_problem(seed, **kind).feasible()]


@pytest.mark.parametrize("seed", solvable(range(500, 560), limits=False))
def test_regret_equals_solving_again_with_a_valve_at_each_node(seed):
    line = random_problem(seed, limits=False)
    totals = {tuple(valves): line.total(valves) for valves in line.feasible()}
    through = [min((t for valves, t in totals.items() if k in valves), default=np.nan) for k in range(line.n + 1)]
    regret = vp.plan(pipeline_of(line), **options_of(line)).profile.regret_usd
    assert list(regret) == approx([total - min(totals.values()) for total in through], abs=0.1, nan_ok=True)


@pytest.mark.parametrize("seed", solvable(range(600, 700)))
def test_windows_equal_moving_each_valve_node_by_node(seed):
    line = random_problem(seed)
    plan = vp.plan(pipeline_of(line), **options_of(line))
    valves = line.nodes(plan.valve_chainage_m)
    if line.objective == "worst-spill":
        line.max_spill = line.worst(valves)

    def edge(index, step):
        node = valves[index]
        while (moved := [*valves[:index], node + step, *valves[index + 1 :]]) == sorted(set(moved)):
            if line.broken(moved) or line.total(moved) > 1.01 * line.total(valves):
                break
            node += step
        return line.x[node]

    for index, row in enumerate(plan.valves.itertuples()):
        expected = [edge(index, -1), edge(index, 1)] if row.kind == "new" else [np.nan] * 2
        assert [row.window_from_m, row.window_to_m] == approx(expected, nan_ok=True)


@pytest.mark.parametrize("seed", solvable(range(700, 760)))
def test_the_frontier_has_the_best_layout_of_each_size(seed):
    line = random_problem(seed)
    layouts = line.feasible()
    most = line.max_valves or 2 * len(line.best(layouts))
    sizes = sorted({len(valves) for valves in layouts if len(valves) <= most})
    expected = [line.total(line.best([valves for valves in layouts if len(valves) == size])) for size in sizes]
    for solver in ("auto", "pulse", "lp"):
        table = vp.frontier(pipeline_of(line), solver=solver, **options_of(line)).table
        assert list(table.valves) == sizes
        assert list(table.total_usd) == approx(expected)


@pytest.mark.parametrize("seed", solvable(range(800, 840), limits=False))
def test_the_least_value_that_a_refusal_names_is_the_least_that_works(seed):
    line = random_problem(seed, limits=False)
    layouts = line.feasible()
    least = {
        "max_valves": min(map(len, layouts)),
        "budget": min(map(line.valve_cost, layouts)),
        "max_spill": min(map(line.worst, layouts)),
    }
    pipeline, options = pipeline_of(line), options_of(line)
    for name, step in (("max_valves", 1), ("budget", 1), ("max_spill", 0.01)):
        if least[name] - step > (line.dynamic if name == "max_spill" else 0):
            with pytest.raises(vp.InfeasibleError) as refusal:
                vp.plan(pipeline, **options | {name: least[name] - step})
            named = float(re.findall(rf"--{name.replace('_', '-')} (\d+(?:\.\d+)?)", str(refusal.value))[-1])
            assert least[name] - 0.005 <= named < least[name] + step
            assert vp.plan(pipeline, **options | {name: named}).total_usd > 0
