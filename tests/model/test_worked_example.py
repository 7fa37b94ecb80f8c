"""The example of docs/model.md: 12 in, crude, underground, high population, nodes every kilometre."""

import pytest
from pytest import approx

import valveplan as vp
from support.lines import profile, valves_at, worked_example


def test_capacities_follow_the_slope_length():
    layout = vp.evaluate(worked_example(), valves_at(*range(0, 7000, 1000)))
    assert list(layout.sections.capacity_bbl) == approx(
        [459.309, 459.033, 459.309, 458.942, 460.065, 459.309], abs=5e-4
    )


def test_spills_and_loss_with_valves_at_the_ends_only():
    layout = vp.evaluate(worked_example(), valves_at(0))
    # V_0 is all of segment 0, none of 1, half of 2, and all of level segment 3.
    expected = [459.309 + 459.309 / 2 + 458.942, 688.596, 1377.283, 458.942, 458.942, 1378.315, 656.112]
    assert list(layout.profile.spill_bbl) == approx(expected, abs=2e-3)
    assert layout.loss_usd == approx(11_571_687.98, abs=0.01)
    assert layout.valve_cost_usd == approx(2 * 284_727.27, abs=0.01)


def test_a_valve_shows_its_worse_side():
    spills = list(vp.evaluate(worked_example(), valves_at(3000)).profile.spill_bbl)
    # Node 3 spills nothing from upstream, and level segment 3 from downstream.
    assert spills[:4] == approx([688.963, 229.654, 918.342, 458.942], abs=5e-4)


@pytest.mark.parametrize("solver", ["auto", "sweep", "igraph", "networkx", "pulse", "lp"])
def test_plan_and_baseline_at_four_kilometres(solver):
    summary = vp.plan(worked_example(), max_spacing="4km", solver=solver).summary
    assert (summary["nodes"], summary["arcs"], summary["length_m"]) == (7, 18, 6000)
    assert summary["plan"]["valve_chainage_m"] == [0, 2000, 6000]
    assert summary["plan"]["total_usd"] == approx(14_049_256.06, abs=0.01)
    assert summary["baseline"]["valve_chainage_m"] == [0, 4000, 6000]
    assert summary["baseline"]["total_usd"] == approx(18_541_697.10, abs=0.01)
    assert summary["saving_pct"] == approx(100 * (1 - 14_049_256.06 / 18_541_697.10))


def test_statistics_take_the_smallest_value_that_reaches_each_share():
    figures = vp.evaluate(worked_example(), valves_at(0)).summary["plan"]
    # Six segments of equal weight spill 458.942, 918.113, 918.250, 918.629, 1017.214 and 1032.940.
    expected = {"mean": 877.348, "p10": 458.942, "p50": 918.250, "p90": 1032.940, "max": 1378.315}
    assert figures["spill_bbl"] == approx(expected, abs=2e-3)
    costs = {name: 13_189.4 * barrels for name, barrels in (expected | {"max": 1032.940}).items()}
    costs |= {"low": 0.04936 * costs["mean"], "high": 8.816 * costs["mean"]}
    assert figures["rupture_cost_usd"] == approx(costs, rel=2e-6)


def test_dynamic_volume_counts_in_spills_but_not_in_the_paper_loss():
    layout = vp.evaluate(worked_example(), valves_at(0), flow_rate=1200, shutdown_minutes=10)
    assert layout.summary["plan"]["spill_bbl"]["max"] == approx(1378.315 + 200, abs=1e-3)
    assert layout.loss_usd == approx(11_571_687.98, abs=0.01)


def test_risk_is_discounted_expected_loss():
    # 6 km at 1e-4 failures per km and year, each costing the mean rupture.
    yearly = 6e-4 * 11_571_687.98
    assert vp.evaluate(worked_example(), valves_at(0), objective="risk").loss_usd == approx(7.912 * yearly, rel=1e-4)
    undiscounted = vp.evaluate(worked_example(), valves_at(0), objective="risk", discount_rate=0, lifetime=30)
    assert undiscounted.loss_usd == approx(30 * yearly)


def test_level_pipe_drains_whole():
    # 15 km of 12 in pipe holds 15 x 458.942 bbl.
    spill = vp.evaluate(profile([50] * 151, 100), valves_at(0)).summary["plan"]["spill_bbl"]
    assert (spill["p10"], spill["max"]) == approx((6884.13, 6884.13), abs=0.01)
