"""Binding limits and "How sure is this layout?", against exhaustive search."""

import itertools
from dataclasses import replace

import pandas as pd
import pytest
from pytest import approx

import valveplan as vp
from support.closures import Closures, random_closures
from support.lines import worked_example
from support.needs import ROOT

SEEDS = [seed for seed in range(700, 760) if random_closures(seed).optimum()]


class Pooled(Closures):
    """The published factors, to their four digits."""

    def rupture_cost(self, s, barrels):
        factors = (
            self.water and self.water[s],
            self.area[s] != "none",
            self.product == "refined",
            self.burial[s] == "underground",
        )
        slope = 1.960 * 418.36
        for applies, factor in zip(factors, (2.832, 2.095, 1.824, 2.452), strict=True):
            slope *= factor if applies else 1
        return slope * barrels


@pytest.mark.parametrize("seed", SEEDS)
def test_the_excess_under_another_assumption_is_over_the_best_for_the_same_money(seed):
    line = replace(random_closures(seed), max_spill=None)
    plan = vp.plan(line.pipeline(), **line.options())
    choice = line.choice_in(plan.summary["plan"])
    same_money = replace(line, objective="rupture-cost", budget=line.spend(choice), _ends={})
    others = {
        "The pooled cost model": Pooled(**vars(same_money)),
        "Cautious terrain": replace(same_money, tolerance=max(2, line.tolerance), _ends={}),
    }
    found = {doubt.assumption: doubt for doubt in plan._outcome.assumption_tests}
    assert set(found) == {*others, *(["The paper cost model"] if line.water else [])}
    for name, other in others.items():
        excess = 100 * (other.loss_of(choice) / other.loss_of(other.optimum()) - 1)
        assert found[name].excess_pct == approx(excess, rel=2e-3, abs=0.02)
        assert found[name].chosen == len({*choice.remote} - {0, line.n, *line.existing}) + len(choice.checks)


@pytest.mark.parametrize("seed", [seed for seed in SEEDS if random_closures(seed).objective in ("paper", "risk")])
def test_a_limit_is_said_to_bind_exactly_where_it_raises_the_total(seed):
    line = random_closures(seed)
    effect = vp.plan(line.pipeline(), **line.options())._findings.limit
    free = replace(line, max_valves=None, budget=None)
    binds = free.total_of(free.optimum()) < line.total_of(line.optimum()) - 1
    assert bool(effect and effect.binding) == binds


def test_one_more_valve_is_the_best_plan_with_that_much_room():
    effect = vp.plan(worked_example(), objective="rupture-cost", max_valves=3)._findings.limit
    line = Closures(
        [1000 * k for k in range(7)],
        [100, 140, 120, 160, 160, 90, 130],
        [12] * 6,
        ["underground"] * 6,
        ["high_population"] * 6,
        [1e-4] * 6,
        objective="rupture-cost",
        max_valves=4,
    )
    assert effect.binding == ["max_valves"]
    assert effect.one_more.loss_usd == approx(line.loss_of(line.optimum()))


@pytest.mark.parametrize("seed", [seed for seed in SEEDS if random_closures(seed).objective == "rupture-cost"])
def test_one_more_valve_is_never_said_to_gain_nothing_where_it_would(seed):
    line = random_closures(seed)
    findings = vp.plan(line.pipeline(), **line.options())._findings
    best, effect = line.choice_in(findings.summary["plan"]), findings.limit
    free = replace(line, max_valves=None, budget=None, _ends={})
    gains = [
        free.loss_of(other) < free.loss_of(best) * (1 - 1e-6)
        for other in free.lawful()
        if {*best.remote} <= {*other.remote}
        and len(other.remote) == len(best.remote) + 1
        and other.checks == best.checks
    ]
    assert bool(effect.one_more) >= any(gains)
    assert not effect.one_more or effect.one_more.loss_usd < free.loss_of(best)


def test_a_budget_binds_where_no_upgrade_helps_but_a_new_valve_would():
    manual = pd.DataFrame({"chainage_m": [1000], "closure": ["manual"]})
    options = {"objective": "rupture-cost", "existing": manual, "valve_cost": "300k", "upgrade_cost": "100k"}
    effect = vp.plan(worked_example(), budget="900k", **options)._findings.limit
    assert (effect.binding, effect.one_more.valve_cost_usd) == (["budget"], 1_200_000)


def test_a_what_if_with_no_lawful_layout_does_not_end_the_run(tmp_path):
    data = ROOT / "data"
    line = vp.read_pipeline(data / "route.shp", dem=data / "dem.tif", diameter_field="bore_in", spacing=500)
    options = {"objective": "rupture-cost", "flow_direction": "forward", "max_spill": 2500, "max_valves": 14}
    plan = vp.plan(line, check_valve_cost="50k", **options)
    assert (plan.valves.closure == "check").any()
    result = vp.evaluate(line, plan.valves, **options)
    assert result.violations == []
    assert tmp_path / "report.html" in result.write(tmp_path)


def test_a_figure_that_is_too_large_is_null_and_listed_whatever_the_clock_says(monkeypatch):
    line = vp.read_pipeline(ROOT / "data/route.shp", dem=ROOT / "data/dem.tif", diameter_field="bore_in", spacing=1000)
    whole = vp.plan(line).summary
    assert whole["left_out"] == {}
    ticks = itertools.count(step=3600)
    monkeypatch.setattr("time.perf_counter", lambda: next(ticks))
    assert vp.plan(line).summary == whole
    for module in ("what_if", "even"):
        monkeypatch.setattr(f"valveplan._explain.{module}.MOST_ARCS", 10)
    summary = vp.plan(line).summary
    assert [summary[key] for key in ("even", "even_saving_pct", "alternative")] == [None] * 3
    assert set(summary["left_out"]) == {"even", "alternative"}
    assert "Give a wider --spacing" in summary["left_out"]["even"]
