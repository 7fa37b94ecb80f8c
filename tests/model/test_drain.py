"""A layout's drain-down on lines long enough for crests to hide behind each other."""

import random

import pytest
from pytest import approx

import valveplan as vp
from support.lines import options_of, pipeline_of, random_line, valves_at


@pytest.mark.parametrize("seed", range(20))
def test_each_nodes_spill_equals_the_walk_from_it(seed):
    line = random_line(seed, segments=120)
    valve = random.Random(seed).randrange(1, 120)
    before, after = line.spills(0, valve), line.spills(valve, 120)
    result = vp.evaluate(pipeline_of(line), valves_at(line.x[valve]), **options_of(line))
    assert list(result.profile.spill_bbl) == approx([*before[:-1], max(before[-1], after[0]), *after[1:]], abs=1e-6)
