from dataclasses import replace

import pytest
from pytest import approx

import valveplan as vp
from support.lines import options_of, pipeline_of, random_line, valves_at


def assert_arcs_match(line):
    arcs = vp.arc_graph(pipeline_of(line), **options_of(line)).to_pandas()
    pairs = list(zip(arcs.from_node, arcs.to_node, strict=True))
    every = [(i, j) for j in range(line.n + 1) for i in range(j) if line.x[j] - line.x[i] <= line.max_spacing]
    assert pairs == every
    assert list(arcs.mean_spill_bbl) == approx([line.mean_spill(*pair) for pair in pairs], rel=1e-9, abs=1e-7)
    assert list(arcs.cost_usd) == approx([line.loss(i, j) + line.price(j) for i, j in pairs], rel=1e-9)


@pytest.mark.parametrize("seed", range(80))
def test_arc_costs_equal_the_definitions(seed):
    assert_arcs_match(random_line(seed))


@pytest.mark.parametrize(("seed", "max_spacing"), [(1, 2000), (2, 9000), (3, 28_000), (4, 5000), (5, 28_000)])
def test_sums_carry_from_block_to_block(seed, max_spacing):
    line = random_line(seed, segments=75)
    line.max_spacing = max_spacing
    assert_arcs_match(line)


@pytest.mark.parametrize("seed", range(20))
def test_mirroring_a_line_mirrors_its_spills(seed):
    line = random_line(seed, segments=12)
    flipped = {name: getattr(line, name)[::-1] for name in ("z", "diameter", "burial", "area", "rate")}
    mirror = replace(line, x=[line.x[-1] - x for x in line.x[::-1]], **flipped)
    one = vp.evaluate(pipeline_of(line), valves_at(line.x[5]), **options_of(line))
    other = vp.evaluate(pipeline_of(mirror), valves_at(mirror.x[7]), **options_of(mirror))
    assert list(other.profile.spill_bbl)[::-1] == approx(list(one.profile.spill_bbl), abs=1e-7)
    assert other.loss_usd == approx(one.loss_usd)
