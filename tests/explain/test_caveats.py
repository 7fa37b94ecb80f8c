import numpy as np
import pandas as pd
import pytest
from pytest import approx

import valveplan as vp
from support.gis import warned
from support.lines import across, profile, valves_at, worked_example


def test_an_ordinary_plan_has_no_warning_but_states_its_assumptions():
    plan = vp.plan(profile([100, 200, 300, 400]), max_spacing=2000)
    assert plan.warnings == []
    stated = " ".join(plan.summary["assumptions"])
    assert all(words in stated for words in ("not an expected loss", "inferred", "2016"))


def test_a_nearly_level_line_never_passes_a_cap_in_silence():
    noisy = 50 + np.random.default_rng(0).normal(0, 0.002, 151).round(4)
    plan = vp.plan(profile(noisy, 100), max_spill=2000)
    assert plan.valve_chainage_m == [0, 15_000]
    assert plan.summary["plan"]["cautious_spill_bbl"]["max"] == approx(6884.13, abs=0.01)  # The whole pipe.
    assert warned(plan, "cautious worst spill is 6,884 bbl")
    assert warned(plan, "cautious mean is 6,884 bbl")
    # 6,884 bbl in pieces of at most 2,000 takes four sections.
    careful = vp.plan(profile(noisy, 100), max_spill=2000, crest_tolerance="2m")
    assert len(careful.valve_chainage_m) == 5
    assert not warned(careful, "cautious")


def test_removing_valves_never_shows_as_a_saving():
    for rule in ({"max_spacing": 2000}, {"existing": valves_at(3000)}, {"crossings": across((2500, 2500))}):
        result = vp.evaluate(worked_example(), valves_at(0), **rule)
        assert result.total_usd < result.summary["baseline"]["total_usd"] or "existing" in rule
        assert result.saving_pct is None
        assert warned(result, "No saving is given")


def test_a_spill_above_the_baselines_is_warned_of():
    result = vp.evaluate(worked_example(), valves_at(0), max_spacing=2000)
    assert warned(result, "worst spill, 1,378 bbl, is above the baseline's")
    assert warned(result, "mean spill, 877 bbl, is above the baseline's")


def test_odd_published_prices_are_warned_of():
    def plan(area, **options):
        return vp.plan(worked_example(area="none", hca={area: across((1200, 1800))}, **options))

    assert warned(plan("high_population", product="refined", burial="aboveground"), "730 $/bbl, below the 1,903")
    assert not warned(plan("high_population"), "$/bbl")
    assert warned(plan("other_populated"), "Kalamazoo")
    assert warned(plan("other_hca"), "priced as high_population")


def test_half_a_dynamic_volume_is_warned_of():
    assert warned(vp.plan(worked_example(), flow_rate=1000), "needs both")


def test_a_valve_marked_existing_is_not_silently_priced_as_new():
    layout = pd.DataFrame({"chainage_m": [2000], "kind": ["existing"]})
    assert warned(vp.evaluate(worked_example(), layout), "--existing")
    assert not warned(vp.evaluate(worked_example(), layout, existing=layout), "--existing")


def test_a_model_that_prices_water_warns_of_a_line_that_says_nothing_of_it():
    assert warned(vp.plan(worked_example(), cost_model="pooled"), "Give --trace, or rivers and lakes with --water")
    assert not warned(vp.plan(worked_example(water=across((2500, 2500))), cost_model="pooled"), "--trace")
    assert not warned(vp.plan(worked_example()), "--trace")


def test_a_valve_that_just_misses_an_end_is_pointed_out():
    line = profile([100, 200, 300, 400])
    missed, listed = (vp.plan(line, existing=valves_at(0, last), valve_cost=1000) for last in (2995, 3000))
    assert warned(missed, "stands 5 m from the end at 3.000 km")
    assert not warned(listed, "from the end")
    assert (missed.summary["today"]["valve_cost_usd"], listed.summary["today"]["valve_cost_usd"]) == (1000, 0)
    with pytest.raises(vp.InputError, match="It is 4 m past an end.* put it at 3.000 km"):
        vp.plan(line, existing=valves_at(0, 3004))


@pytest.mark.parametrize("post", [{"Milepost": [1.87]}, {"Milepost": [1.867]}, {"KP": [3.0]}])
def test_an_ends_rounded_post_means_that_end(post):
    line = profile([100, 200, 300, 400], 1001.5)  # 3,004.5 m, or 1.86691 mi.
    plan = vp.plan(line, existing=pd.DataFrame(post))
    assert list(plan.valves.price_usd > 0) == [True, False]


def test_what_would_change_nothing_or_flatter_a_plan_is_said():
    line = profile([100, 200, 300, 400])
    unsaid = vp.plan(line, existing=valves_at(1000, 2000).assign(closure=["manual", None]))
    assert warned(unsaid, "remote is assumed")
    assert warned(vp.plan(profile([100, 200, 300, 400], water=across((500, 600)))), "--water changes no price")
    manual = {"objective": "rupture-cost", "existing": valves_at(1000).assign(closure="manual")}
    counted = vp.frontier(line, **manual)
    assert (warned(counted, "whatever they cost"), warned(counted, "may spend")) == (True, False)
    assert warned(vp.plan(line, **manual), "that small sum is this plan's budget")
    assert not warned(vp.evaluate(line, valves_at(2000), **manual), "may spend")
