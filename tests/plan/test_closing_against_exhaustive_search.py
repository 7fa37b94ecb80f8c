"""Random small lines with closing times and the owner's decisions, against every choice at every node."""

import random
from functools import cache

import numpy as np
import pytest
from pytest import approx

import valveplan as vp
from support.closures import Choice
from support.timed import random_timed

SEEDS = range(220)


@cache
def solved(seed):
    line = random_timed(seed)
    return line, line.optimum()


@cache
def planned(seed):
    line, _ = solved(seed)
    return vp.plan(line.pipeline(), **line.options())


def solvable(seeds):
    return [seed for seed in seeds if solved(seed)[1]]


def with_its_budget(line):
    """The line with the budget that a rupture-cost plan takes by default."""
    if line.objective != "rupture-cost" or line.max_valves is not None or line.budget is not None:
        return line
    paper = line.changed(objective="paper")
    return line.changed(budget=paper.spend(paper.optimum()))


@pytest.mark.parametrize("seed", SEEDS)
def test_the_plan_is_the_optimum(seed, monkeypatch):
    line, best = solved(seed)
    if best is None:
        with pytest.raises(vp.InfeasibleError, match=r"No layout keeps .* km"):
            vp.plan(line.pipeline(), **line.options())
        return
    plans = [planned(seed), vp.plan(line.pipeline(), solver="lp", **line.options())]
    monkeypatch.setattr("valveplan._plan.solving.MANY_ARCS", 0)  # The pulse then sees only the promising arcs.
    for plan in (*plans, vp.plan(line.pipeline(), solver="pulse", **line.options())):
        choice = line.choice_of(plan)
        assert not line.faults(choice)
        assert plan.total_usd == approx(line.total_of(best), rel=1e-9)
        assert plan.summary["plan"]["spill_bbl"]["max"] == approx(line.worst_of(choice))
        assert plan.summary["plan"]["rupture_cost_usd"]["mean"] == approx(line.mean_cost(choice))
        if line.objective == "worst-spill":
            assert line.worst_of(choice) == approx(line.worst_of(best), abs=1e-5)


def test_the_random_problems_are_a_real_mix():
    found = [solved(seed) for seed in solvable(SEEDS)]
    assert 80 < len(found) < 200
    capped = [line for line, best in found if best.checks and (line.max_spill or line.objective == "worst-spill")]
    assert {line.forward for line in capped} == {True, False}
    assert len(capped) > 8
    for name in ("remote_minutes", "manual_minutes", "upgrade", "upgrade_prices", "required"):
        assert sum(bool(getattr(line, name)) for line, _ in found) > 3, name
    assert sum(line.worst_of(best) > 1.01 * line.changed(closing=0).worst_of(best) for line, best in found) > 30


@pytest.mark.parametrize("seed", range(300, 360))
def test_a_cap_with_check_valves_keeps_exactly_the_sections_that_can_meet_it(seed):
    line = random_timed(seed, limits=False, decisions=False)
    line = line.changed(check_price=1e4, objective="risk", max_spacing=1e6, max_spacing_hca=None, min_spacing=0)
    line = line.changed(crossings=[], hca_distance=None, max_spill=None)
    spills = sorted(map(line.worst_of, line.lawful()))
    line.max_spill = spills[len(spills) // 6] + 0.001
    plan = vp.plan(line.pipeline(), **line.options())
    assert plan.total_usd == approx(line.total_of(line.optimum()), rel=1e-9)
    least = min(map(line.spend, line.lawful()))
    assert vp.plan(line.pipeline(), **line.options() | {"budget": least}).valve_cost_usd == approx(least)


@pytest.mark.parametrize("seed", range(400, 450))
def test_evaluate_prices_any_choice_that_keeps_the_existing_valves(seed):
    line = random_timed(seed)
    choice = random.Random(seed).choice([each for each in line.choices() if {*line.existing} <= {*each.remote}])
    result = vp.evaluate(line.pipeline(), line.table(choice.remote, choice.checks, []), **line.options())
    assert {violation["rule"] for violation in result.violations} == line.faults(choice)
    assert result.total_usd == approx(line.total_of(choice))
    ends = [line.ends(s, choice) for s in range(line.n)]
    nodes = np.maximum([*(start for start, _ in ends), 0], [0, *(end for _, end in ends)])
    assert list(result.profile.spill_bbl) == approx(list(nodes), abs=1e-6)


@pytest.mark.parametrize("seed", solvable(range(130)))
def test_the_even_layout_payback_and_closing_times(seed):
    line, summary = solved(seed)[0], planned(seed).summary
    choice, even, baseline = (line.choice_in(summary[key]) for key in ("plan", "even", "baseline"))
    free = line.changed(max_spill=None, budget=line.spend(choice))
    lawful = [each for each in free.lawful() if not each.checks]
    assert even in lawful
    assert line.squares(even) == approx(min(map(line.squares, lawful)))
    assert summary["even_saving_pct"] == approx(100 * (1 - line.mean_cost(choice) / line.mean_cost(even)), abs=1e-7)

    extra, avoided = line.spend(choice) - line.spend(baseline), line.risk_of(baseline) - line.risk_of(choice)
    factor = 0 if extra < 0.005 else extra / avoided if avoided > 0.005 else None
    expected = {"extra_spend_usd": extra, "avoided_loss_usd": avoided, "break_even_factor": factor}
    assert summary["payback"] == approx(expected, abs=1e-5)

    assert [row["closing_minutes"] for row in summary["closing_times"]] == sorted({0, 10, 30, line.closing})
    for row in summary["closing_times"]:
        slower = line.changed(closing=row["closing_minutes"])
        figures = [row["plan_usd"], row["even_usd"], row["baseline_usd"]]
        assert figures == approx([slower.mean_cost(each) for each in (choice, even, baseline)])


@pytest.mark.parametrize("seed", solvable(SEEDS))
def test_each_valves_worth_and_window(seed):
    line, plan = with_its_budget(solved(seed)[0]), planned(seed)
    choice, rules = line.choice_of(plan), line.changed(max_valves=None, budget=None)
    measure = line.loss_of if line.objective == "rupture-cost" else line.total_of
    if line.objective == "worst-spill":
        line = line.changed(max_spill=line.worst_of(choice))

    def edge(part, start, step):
        node = start
        while node + step not in (*choice.remote, *choice.checks, *(line.old_checks if part == "checks" else ())):
            moved = choice._replace(**{part: tuple(node + step if k == start else k for k in getattr(choice, part))})
            if line.faults(moved) or measure(moved) > 1.01 * measure(choice):
                break
            node += step
        return line.x[node]

    for row in plan.valves.itertuples():
        (node,), part = line.nodes([row.chainage_m]), "checks" if row.closure == "check" else "remote"
        moves = row.kind == "new" and node not in line.required
        window = [edge(part, node, -1), edge(part, node, 1)] if moves else [np.nan] * 2
        assert [row.window_from_m, row.window_to_m] == approx(window, nan_ok=True)
        if row.kind in ("end", "existing"):
            assert np.isnan(row.avoided_loss_usd)
            continue
        without = choice._replace(**{part: tuple(k for k in getattr(choice, part) if k != node)})
        assert row.avoided_loss_usd == approx(max(0, line.risk_of(without) - line.risk_of(choice)), abs=1e-5)
        assert row.needed_by in (rules.faults(without) or {None})


@pytest.mark.parametrize("seed", solvable(range(130, 180)))
def test_each_budgets_layout(seed):
    line = solved(seed)[0].changed(budget=None)
    spends = sorted(map(line.spend, line.lawful()))
    budgets = sorted({max(0, spends[0] - 1), spends[0], spends[len(spends) // 3], spends[-1]})
    rows = vp.frontier(line.pipeline(), budgets=budgets, **line.options()).summary["frontier"]
    assert [row["budget_usd"] for row in rows] == budgets
    for row in rows:
        best = line.changed(budget=row["budget_usd"]).optimum()
        assert row["total_usd"] == (best and approx(line.total_of(best)))
        assert ("infeasible" in row) == (best is None)
    auto = vp.frontier(line.pipeline(), budgets="auto", **line.options()).table
    assert auto.budget_usd[0] == approx(spends[0], abs=1)
    assert auto.valves.notna().all()


@pytest.mark.parametrize("seed", solvable(range(60)))
def test_a_plans_own_valve_table_gives_the_same_figures(seed):
    line, plan = solved(seed)[0], planned(seed)
    again = vp.evaluate(line.pipeline(), plan.valves.drop(columns="geometry"), **line.options())
    assert again.violations == []
    assert list(again.profile.spill_bbl) == approx(list(plan.profile.spill_bbl))


@pytest.mark.parametrize("seed", range(500, 530))
def test_a_given_valve_closes_after_its_own_time(seed):
    line, rng = random_timed(seed, limits=False, decisions=False), random.Random(seed)
    added = {
        k: rng.random() * line.closing * 2 for k in range(1, line.n) if k not in line.existing and rng.random() < 0.5
    }
    choice = Choice(tuple(sorted({0, line.n, *line.existing, *added})))
    given = line.table(choice.remote, [], []).assign(closing_minutes=[added.get(k) for k in choice.remote])
    result = vp.evaluate(line.pipeline(), given, **line.options())
    expected = line.changed(remote_minutes=line.remote_minutes | added).mean_cost(choice)
    assert result.summary["plan"]["rupture_cost_usd"]["mean"] == approx(expected)
