"""Closing times against hand-worked values, a closed form, and a slow evaluation on longer lines."""

import math
import random
from dataclasses import fields

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import valveplan as vp
from support.closures import Choice
from support.lines import random_line, valves_at
from support.needs import ROOT
from support.reference import Reference
from support.timed import BARREL, Timed

EXAMPLE = ROOT / "data/worked_example.csv"


@pytest.mark.parametrize(("minutes", "spill_bbl"), [(0, 459.309), (5, 770.612), (10, 1111.730), (20, 1147.904)])
def test_the_worked_examples_first_node(minutes, spill_bbl):
    result = vp.evaluate(vp.read_pipeline(EXAMPLE), valves_at(2000), closing_minutes=minutes)
    assert result.profile.spill_bbl[0] == approx(spill_bbl, abs=1e-3)


@pytest.mark.parametrize(("minutes", "mean_bbl"), [(0, 590.425), (5, 722.407), (10, 830.576)])
def test_the_worked_examples_mean(minutes, mean_bbl):
    result = vp.evaluate(vp.read_pipeline(EXAMPLE), valves_at(2000), closing_minutes=minutes)
    assert result.summary["plan"]["spill_bbl"]["mean"] == approx(mean_bbl, abs=1e-3)


@pytest.mark.parametrize("left_m", [0, 400])
def test_a_level_pipe_drains_as_the_closed_form_says(left_m):
    bore, friction, length = 12 * 0.0254, 0.02, 1000.0

    def seconds(length):
        return 2 * bore / (3 * friction * math.sqrt(9.80665 * bore)) * ((1 + friction * length / bore) ** 1.5 - 1)

    line = vp.read_pipeline(pd.DataFrame({"chainage_m": np.arange(1001.0), "elevation_m": 5.0}), diameter=12)
    minutes = (seconds(length) - seconds(left_m)) / 60 * 0.999
    spill_bbl = vp.evaluate(line, valves_at(1), closing_minutes=minutes).profile.spill_bbl[0]
    still_full_m = length - (spill_bbl * BARREL / (math.pi * bore**2 / 4) - 1)
    assert seconds(length) - seconds(still_full_m) == approx(minutes * 60, rel=1e-4)


def longer_line(seed, segments):
    base, rng = random_line(seed, segments=segments), random.Random(seed)
    line = Timed(**{each.name: getattr(base, each.name) for each in fields(Reference)})
    if seed % 2:  # A long climb, so that hundreds of segments drain to one hole.
        line.z = [z / 10 + 3 * k for k, z in enumerate(line.z)]
    line.manual, line.old_checks, line.existing = ([k] for k in rng.sample(range(1, segments), 3))
    return line.changed(closing=rng.uniform(1, 30), crew=rng.uniform(30, 9000), forward=rng.random() < 0.5)


def layout_of(line, seed):
    return Choice(tuple(sorted({0, line.n, *line.existing, *random.Random(seed).sample(range(line.n), 4)})))


def spills(line, choice):
    return vp.evaluate(line.pipeline(), line.table(choice.remote, [], []), **line.options()).profile.spill_bbl


@pytest.mark.parametrize("seed", range(4))
def test_a_long_line_equals_the_slow_evaluation(seed):
    line = longer_line(seed, 450)
    choice = layout_of(line, seed)
    found = spills(line, choice)
    for k in set(range(0, 450, 7)) - {*choice.remote, *line.manual, *line.old_checks}:
        assert found[k] == approx(line.ends(k, choice)[0])


@pytest.mark.parametrize("seed", range(6))
def test_each_arc_of_a_longer_line_costs_what_its_section_does(seed):
    line = longer_line(seed, 80).changed(objective="risk", max_spacing=1e9)
    line.remote_minutes = {line.existing[0]: line.closing * (3 if seed % 3 else 0.3)}
    arcs = vp.arc_graph(line.pipeline(), **line.options()).to_pandas()
    for arc in arcs.sample(25, random_state=seed).itertuples():
        choice = Choice(tuple(sorted({0, arc.from_node, arc.to_node, line.n})))
        assert arc.loss_usd == approx(line.section_loss(arc.from_node, arc.to_node, choice), rel=1e-7)


@pytest.mark.parametrize("seed", range(10))
def test_a_slower_valve_never_lowers_a_spill_and_reversing_mirrors_it(seed):
    line = longer_line(seed, 60)
    choice = layout_of(line, seed)
    own = spills(line, choice)
    for slower in (
        line.changed(closing=2 * line.closing),
        line.changed(crew=None),
        line.changed(remote_minutes={line.existing[0]: 3 * line.closing}),
    ):
        assert (spills(slower, choice) >= own - 1e-9).all()
    turned = spills(line.mirrored(), Choice(tuple(line.n - k for k in choice.remote[::-1])))
    assert list(turned[::-1]) == approx(list(own))


@pytest.mark.parametrize("option", ["closing_minutes", "crew_minutes"])
@pytest.mark.parametrize("value", [-1, "soon", "nan"])
def test_a_wrong_time_is_refused_with_its_option(option, value):
    with pytest.raises(vp.InputError, match=option.replace("_", "-")):
        vp.plan(vp.read_pipeline(EXAMPLE), **{option: value})


def test_valves_that_close_before_the_pumps_stop_get_a_warning():
    def warned(minutes):
        plan = vp.plan(vp.read_pipeline(EXAMPLE), flow_rate=900, shutdown_minutes=5, closing_minutes=minutes)
        return any("sooner than the pumps stop" in warning for warning in plan.warnings)

    assert [warned(minutes) for minutes in (0, 4, 5, 10)] == [True, True, False, False]


@pytest.mark.parametrize("seed", range(6))
def test_check_valves_placed_by_tiles_equal_those_placed_one_tail_at_a_time(seed):
    """A spill cap that never binds makes the product take the plain dynamic program."""
    line = longer_line(seed, 150).changed(objective="risk", check_price=1.0, budget=1e12)
    line.max_spacing, line.no_go = line.x[-1] / (1 + seed % 3), [(line.x[40], line.x[60])]
    line.remote_minutes = {line.existing[0]: line.closing * (3 if seed % 2 else 0.3)}
    tables = [
        vp.arc_graph(line.pipeline(), **line.options() | {"max_spill": cap})._arcs.table() for cap in (None, 1e12)
    ]
    least = [pd.Series(costs).groupby([tails, heads]).agg(["min", "max"]) for tails, heads, costs in tables]
    pd.testing.assert_frame_equal(*least, rtol=1e-9)


@pytest.mark.parametrize(("minutes", "warned"), [(2, True), (9, True), (45, False)])
def test_a_manual_valves_stroke_time_gets_a_warning(minutes, warned):
    existing = pd.DataFrame({"chainage_m": [2000], "closure": "manual", "closing_minutes": minutes})
    plan = vp.plan(vp.read_pipeline(EXAMPLE), existing=existing, closing_minutes=10)
    assert any("stroke time" in warning for warning in plan.warnings) == warned
