import random
import re
from itertools import pairwise

import numpy as np
import pytest
import shapely
from pytest import approx
from shapely.ops import substring

import valveplan as vp
from support import gis
from support.gis import CORNERS, assert_same_plan, ground_length_m, layer, lonlat, read, warned

STRAIGHT = [(0, 0), (5000, 0)]
LOOPING = [(0, 0), (3000, 0), (3000, 1000), (2000, 1000), (2000, -800), (5000, -800)]  # Crosses itself at 2000, 0.
HAIRPIN = [(0, 500), (1000, 0), (4000, 0), (4000, 6), (2000, 6), (2000, 2000)]  # 6 m beside itself.


def drawn(pipeline):
    return shapely.LineString(shapely.get_coordinates(vp.plan(pipeline).sections.geometry) - gis.ORIGIN)


@pytest.mark.parametrize("seed", range(90))
def test_a_route_cut_shuffled_reversed_and_nudged_comes_back(seed, dem):
    rng = random.Random(seed)
    whole = shapely.segmentize(shapely.LineString([CORNERS, LOOPING, HAIRPIN][seed % 3]), 150)
    cuts = sorted([0, whole.length, *(rng.uniform(0, whole.length) for _ in range(rng.randint(1, 12)))])
    nudge_m = rng.choice([0, 0.5, 1.4] if seed % 3 == 2 else [0, 0.5, 3])
    pieces = []
    for start, end in pairwise(cuts):
        xy = shapely.get_coordinates(substring(whole, start, end))
        xy[[0, -1]] += [[rng.uniform(-nudge_m, nudge_m) for _ in "xy"] for _ in "ab"]
        pieces.append(shapely.LineString(xy[:: rng.choice([1, -1])]))
    rng.shuffle(pieces)
    line = drawn(read(layer(*pieces), dem))
    assert line.length == approx(whole.length, abs=0.01 + 3 * nudge_m * len(pieces))
    assert shapely.hausdorff_distance(line, whole) <= 0.01 + 3 * nudge_m


def test_each_part_keeps_its_attributes_and_most_of_the_route_sets_the_direction(dem):
    parts = layer(
        [(5000, 0), (4000, 0)],
        [(0, 0), (4000, 0)],
        bore=["10 in", "12"],
        laid=["Above Ground", "buried"],
        rate=[2e-4, 1e-4],
    )
    fields = {"diameter_field": "BORE", "burial_field": "laid", "failure_rate_field": "rate"}
    nodes = gis.nodes(vp.read_pipeline(parts, dem=dem, **fields))
    assert list(nodes.diameter_in) == [12] * 40 + [10] * 11
    assert list(nodes.burial) == ["underground"] * 40 + ["aboveground"] * 11
    assert list(nodes.failure_rate) == [1e-4] * 40 + [2e-4] * 11
    assert (
        list(gis.nodes(vp.read_pipeline(parts, dem=dem, reverse=True, **fields)).diameter_in) == [10] * 10 + [12] * 41
    )
    with pytest.raises(vp.InputError, match="feature 0, BORE: cannot read"):
        vp.read_pipeline(parts.assign(bore=[None, 12]), dem=dem, **fields)


@pytest.mark.parametrize("second_start", [2008, 1992])
def test_a_gap_or_an_overshoot_is_closed_with_a_warning(second_start, dem):
    pipeline = read(layer([(0, 0), (2000, 0)], [(second_start, 0), (5000, 0)]), dem)
    assert pipeline.length_m == approx(ground_length_m(STRAIGHT), abs=1e-3)
    assert warned(pipeline, "the widest is 8.0 m")


@pytest.mark.parametrize("over_m", [5, 8])
def test_an_overshoot_at_a_corner_is_cut_off(over_m, dem):
    pipeline = read(layer([(0, 0), (2000 + over_m, 0)], [(2000, -over_m), (2000, 2000)]), dem)
    assert pipeline.length_m == approx(ground_length_m([(0, 0), (2000, 0), (2000, 2000)]), abs=1e-3)


def test_wide_gaps_are_refused_each_with_its_size_and_place(dem):
    parts = layer([(0, 0), (2000, 0)], [(2040, 0), (4000, 0)], [(4800, 0), (5000, 0)])
    with pytest.raises(vp.InputError, match="--snap") as refusal:
        read(parts, dem)
    gaps = re.findall(r"([\d.]+) m at (-[\d.]+),", str(refusal.value))
    assert [float(size) for size, _ in gaps] == approx([800, 40], abs=0.2)
    assert float(gaps[1][1]) == approx(lonlat(2020, 0)[0], abs=3e-4)
    assert read(parts, dem, snap="1km").length_m == approx(ground_length_m(STRAIGHT), abs=0.01)


def test_a_short_last_piece_past_a_gap_is_not_dropped(dem):
    with pytest.raises(vp.InputError, match="50.0 m at"):
        read(layer([(0, 0), (4700, 0)], [(4750, 0), (5000, 0)]), dem)


def test_twins_repeats_and_empty_geometries_are_ignored(dem, clean):
    doubled = [corner for corner in CORNERS for _ in range(2)]
    parts = layer(doubled, None, shapely.LineString(), CORNERS[::-1], [(7, 7), (7, 7)])
    pipeline = read(parts, dem, hca=gis.town())
    assert_same_plan(pipeline, clean)
    (warning,) = pipeline.warnings
    assert "2 features with no geometry" in warning
    assert_same_plan(read(layer(CORNERS, CORNERS[1:4]), dem, hca=gis.town()), clean)
    with pytest.raises(vp.InputError, match="twice, with bore 12 and 10"):
        vp.read_pipeline(layer(CORNERS, CORNERS, bore=[12, 10]), dem=dem, diameter_field="bore")


def test_station_piping_is_left_out_with_a_warning(dem):
    stub, bypass = [(1000, 0), (1000, 300)], [(2000, 0), (2000, 50), (2200, 50), (2200, 0)]
    loop, loose = [(3000, 0), (3050, 60), (2950, 60), (3000, 0)], [(4000, 30), (4100, 30)]
    pipeline = read(layer(stub, bypass, STRAIGHT, loop, loose), dem)
    assert pipeline.length_m == approx(ground_length_m(STRAIGHT), abs=1e-3)
    assert warned(pipeline, "left out stubs, loops or parallel pieces at 4 places: 300 m")


def test_of_two_ways_through_a_station_the_shorter_is_kept(dem):
    detour = [(0, 0), (2000, 0), (2000, 100), (2200, 100), (2200, 0), (5000, 0)]
    assert read(layer(detour, [(2000, 0), (2200, 0)]), dem).length_m == approx(ground_length_m(STRAIGHT), abs=1e-3)


def test_a_long_branch_is_refused_with_options_that_work(dem):
    parts = layer(STRAIGHT, [(2000, 3), (2000, 900)])
    with pytest.raises(
        vp.InputError, match=r"branch of 0.900 km, which forks at {:.5f},{:.5f}".format(*lonlat(2000, 0))
    ) as refusal:
        read(parts, dem)
    start, end = re.search(r"--start (\S+) --end (\S+\d)", str(refusal.value)).groups()
    assert read(parts, dem, start=start, end=end).length_m == approx(ground_length_m(STRAIGHT), abs=2)
    up_the_branch = read(parts, dem, start=lonlat(5000, 0), end=lonlat(2000, 900))
    assert up_the_branch.length_m == approx(ground_length_m([(5000, 0), (2000, 0), (2000, 900)]), abs=0.01)


@pytest.mark.parametrize("cut", [False, True])
def test_a_ring_is_refused_until_two_places_are_given(cut, dem):
    ring = [(0, 0), (2000, 0), (2000, 2000), (0, 2000), (0, 0)]
    parts = layer(ring[:3], [*ring[2:4], (0, 4)]) if cut else layer(ring)
    with pytest.raises(vp.InputError, match="ring.*--start"):
        read(parts, dem)
    shorter_way = read(parts, dem, start=lonlat(0, 500), end=lonlat(500, 0))
    assert shorter_way.length_m == approx(1000, abs=0.2)


def test_start_and_end_pick_a_stretch_and_its_direction(dem):
    line = drawn(read(layer(STRAIGHT), dem, start=lonlat(4000, 20), end=lonlat(1000, 0)))
    assert [*line.coords[0], *line.coords[-1]] == approx([4000, 0, 1000, 0], abs=0.01)
    assert drawn(read(layer(STRAIGHT), dem, start=lonlat(4970, 0))).coords[-1] == approx((0, 0), abs=0.01)
    assert read(layer(STRAIGHT), dem, end=lonlat(1000, 0)).length_m == approx(1000, abs=0.2)
    for start, message in ((lonlat(0, 0)[::-1], "from the route.*longitude first"), ("north", "Give longitude")):
        with pytest.raises(vp.InputError, match=message):
            read(layer(STRAIGHT), dem, start=start)


def test_a_route_split_where_it_crosses_itself_takes_no_short_cut(dem):
    parts = layer([(0, 0), (2000, 0)], [(2000, 0), *LOOPING[1:4], (2000, 0)], [(2000, 0), *LOOPING[4:]])
    pipeline = read(parts, dem)
    assert pipeline.length_m == approx(ground_length_m(LOOPING), abs=1e-3)
    assert drawn(pipeline).interpolate(2500).coords[0] == approx((2500, 0), abs=0.01)


def test_both_passes_cut_at_one_place_are_joined_straight_on(dem):
    # The gaps along each pass, 8 m, are wider than the 6 m between the passes.
    parts = layer([*HAIRPIN[:2], (3000, 0)], [(3008, 0), *HAIRPIN[2:4], (3008, 6)], [(3000, 6), *HAIRPIN[4:]])
    assert np.isclose(read(parts, dem).length_m, ground_length_m(HAIRPIN), rtol=0, atol=1e-3)


@pytest.mark.parametrize(
    "extra",
    [
        [(3000.03, 0.03), (5000.03, 0.03)],  # The last part again, with rounded coordinates.
        [(3000, 0), (5000, 0.4)],
        [(4700, 5), (5000, 5)],  # Short parallel pieces that end beside an end.
        [(0, 5), (300, 5)],
        [(5000, 0), (4700, 6)],
    ],
)
def test_a_piece_beside_an_end_does_not_turn_the_route_back(extra, dem):
    line = drawn(read(layer([(0, 0), (3000, 0)], [(3000, 0), (5000, 0)], extra), dem))
    assert line.length == approx(5000, abs=5.1)
    assert line.coords[0][0] == approx(0, abs=0.1)


def test_a_long_parallel_piece_beside_an_end_is_refused(dem):
    with pytest.raises(vp.InputError, match="--start"):
        read(layer(STRAIGHT, [(2000, 5), (5000, 5)]), dem)


@pytest.mark.parametrize("order", [1, -1])
def test_overlapping_copies_that_differ_are_refused_in_either_order(order, dem):
    with pytest.raises(vp.InputError, match="twice, with bore 12 and 24"):
        vp.read_pipeline(
            layer(STRAIGHT, [(3000, 0), (5000, 0)], bore=[12, 24])[::order], dem=dem, diameter_field="bore"
        )


def test_start_and_end_in_a_network_take_no_short_cut(dem):
    doubling, branch = [(0, 0), (3000, 0), (3000, 8), (500, 8)], [(1500, 0), (1500, -900)]
    through = read(layer(doubling[:2], doubling[1:], branch), dem, start=lonlat(0, 0), end=lonlat(500, 8))
    assert through.length_m == approx(ground_length_m(doubling), abs=0.01)
    noded = [(0, 0), (2000, 0)], [(2000, 0), *LOOPING[1:4], (2000, 0)], [(2000, 0), *LOOPING[4:]]
    beside_another = read(layer(*noded, [(0, 2500), (4000, 2500)]), dem, start=lonlat(0, 0), end=lonlat(5000, -800))
    assert beside_another.length_m == approx(ground_length_m(LOOPING), abs=0.01)


def test_a_tee_with_a_gap_closes_a_loop_of_a_network(dem):
    parts = layer([(0, 0), (5000, 0), (5000, 1000), (1000, 1000)], [(1000, 1000), (1000, 6)], [(3000, 0), (3000, -900)])
    assert read(parts, dem, start=lonlat(0, 0), end=lonlat(1000, 1000)).length_m == approx(2000, abs=0.3)
