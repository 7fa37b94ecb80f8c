"""The way through a network, and the advice where a layer is not one line."""

import random
import re
import shlex

import networkx as nx
import numpy as np
import pytest
import shapely
from pytest import approx

import valveplan as vp
from support import gis, networks
from support.gis import ground_length_m, layer, lonlat, warned
from support.needs import shared
from valveplan._assemble.line.centreline import read_centreline
from valveplan._assemble.line.network_lines import read_network_lines
from valveplan._log import Log
from valveplan._options.line import LineSettings

STRAIGHT = [(0, 0), (5000, 0)]


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    """The length and the log of a route. The DEM is opened, but never sampled."""
    dem = gis.write_dem(tmp_path_factory.mktemp("dem") / "dem.tif", cell=500)

    def length_and_log(source, **options):
        log = Log()
        return read_centreline(source, LineSettings.parse({"dem": dem, "diameter": 12, **options}), log).ends_m[1], log

    return length_and_log


def refusal(read, source, **options):
    with pytest.raises(vp.InputError) as caught:
        read(source, **options)
    return str(caught.value)


def pasted(message):
    """Each set of options that a message says to give, as a shell would split it."""
    found = re.findall(r"(?:give|such as) ((?:--(?:snap|start|end) \S+ ?)+)", message)
    return [dict(zip((flag[2:] for flag in words[::2]), words[1::2], strict=True)) for words in map(shlex.split, found)]


def real(name):
    return shared("routes", "networks", f"{name}.geojson")


@pytest.mark.parametrize("seed", range(60))
def test_random_networks_give_the_shortest_way_and_lines_that_cover_the_pipe_once(seed, read):
    rng = random.Random(seed)
    graph, places = networks.true_network(rng)
    nudge_m = rng.choice([0, 0.5, 3])
    source = networks.drawn(graph, rng, nudge_m)
    for _ in range(3):
        start, end = rng.sample(sorted(graph), 2)
        length_m, _ = read(source, start=lonlat(*places[start]), end=lonlat(*places[end]))
        # UTM's scale is within 1e-4 of true here.
        assert length_m == approx(nx.dijkstra_path_length(graph, start, end), rel=2e-4, abs=1 + 15 * nudge_m)

    found = read_network_lines(source, LineSettings.parse({"diameter": 12}), None, None, Log())
    planned_m = sum(line.length_m for line in found.lines)
    assert found.in_file_m + found.bridged_m == approx(planned_m + found.left_out_m, abs=1e-3)
    assert planned_m == approx(graph.size("weight"), rel=2e-4, abs=3 * nudge_m * len(source))
    shapes = [shapely.LineString(line.parts.track.xyz[:, :2] - gis.ORIGIN) for line in found.lines]
    for _, _, xy in graph.edges(data="xy"):
        for probe in shapely.line_interpolate_point(shapely.LineString(xy), [0.1, 0.25, 0.75, 0.9], normalized=True):
            assert (shapely.distance(probe, shapes) < 6).sum() == 1
    assert [line.role for line in found.lines].count("trunk") == 1
    if nx.is_tree(graph):
        assert found.lines[0].length_m == approx(nx.diameter(graph, weight="weight"), rel=2e-4, abs=1 + 15 * nudge_m)


@pytest.mark.parametrize("gap_m", [0, 3])
def test_two_parts_that_end_on_the_middle_of_a_third_are_joined_to_it(gap_m, read):
    parts = layer([(0, 0), (0, 5000)], [(gap_m, 1000), (1000, 1000)], [(0, 1000), (-900, 1000), (0, 5000)])
    length_m, log = read(parts, start=lonlat(0, 0), end=lonlat(1000, 1000))
    assert length_m == approx(2000, abs=0.3)
    assert warned(log, "planned 2.000 km of 1")


def test_a_line_that_ends_on_its_own_side_is_joined_there(read):
    lasso = layer([(0, 0), (3000, 0), (3000, 1000), (1000, 1000), (1000, 0)])
    assert read(lasso, start=lonlat(0, 0), end=lonlat(1000, 500))[0] == approx(1500, abs=0.3)
    assert read(lasso)[0] == approx(7000, abs=1)


@pytest.mark.parametrize("cut_at", [(2000, 0), (1995, 0), (2100, 0)])
def test_only_an_end_makes_a_crossing_a_joint(cut_at, read):
    parts = layer([(0, 0), cut_at], [cut_at, (5000, 0)], [(2000, -900), (2000, 2000)])
    stops = {"start": lonlat(0, 0), "end": lonlat(2000, 2000)}
    if cut_at == (2000, 0):
        assert read(parts, **stops)[0] == approx(4000, abs=0.5)
    else:
        assert "cross at {:.5f},{:.5f}, with no joint".format(*lonlat(2000, 0)) in refusal(read, parts, **stops)


def test_twin_pipes_that_are_cut_side_by_side_are_not_joined_there(read):
    cuts = [(0, 0), (2000, 0)], [(2003, 0), (5000, 0)], [(0, 6), (2000, 6)], [(2003, 6), (5000, 6)]
    assert read(layer(*cuts), start=lonlat(1900, 0), end=lonlat(1900, 6))[0] == approx(3806, abs=0.5)
    assert read(layer(*cuts), start=lonlat(4000, 0), end=lonlat(4000, 6))[0] == approx(2006, abs=0.5)


@pytest.mark.parametrize("way_back", [[], [(2000, 130)]])
def test_a_spur_traced_out_and_back_counts_once(way_back, read):
    def spur(tip):
        return layer([(0, 0), (2000, 0), (2000, tip), *way_back, (2000, 0), (5000, 0)])

    length_m, log = read(spur(300))
    assert (length_m, log.in_file_m) == approx((5000, 5300), abs=0.6)
    assert warned(log, "0.300 km of it is drawn over other pipe")
    assert "a branch of 0.900 km" in refusal(read, spur(900))


def test_a_branch_drawn_from_the_trunks_start_forks_where_it_leaves(read):
    parts = layer(STRAIGHT, [(0, 0), (2000, 0), (2000, 900)])
    length_m, log = read(parts, start=lonlat(5000, 0), end=lonlat(2000, 900))
    assert (length_m, log.in_file_m) == approx((3900, 5900), abs=0.6)


def test_what_start_and_end_leave_out_is_counted(read):
    parts = layer([(0, 0), (3000, 0)], [(3030, 0), (5000, 0)], [(0, 900), (1000, 900)])
    _, log = read(parts, start=lonlat(0, 0), end=lonlat(3000, 0))
    assert warned(log, "planned 3.000 km of 5.97")
    assert log.in_file_m == approx(5970, abs=0.6)
    assert list(log.features.values()) == [(1, 2)]
    stops = {"start": lonlat(0, 0), "end": lonlat(5000, 0)}
    advice = pasted(refusal(read, parts, **stops))
    assert advice[-1] == {"snap": "31"}  # Not the 900 m that would reach the third piece.
    assert read(parts, **stops, **advice[-1])[0] == approx(ground_length_m(STRAIGHT), abs=0.01)


@pytest.mark.parametrize(("place", "said"), [((2000, 40), True), ((2000, 0), False), ((2500, 40), False)])
def test_a_valve_at_the_foot_of_a_branch_is_not_counted_on_the_trunk_unseen(place, said, dem):
    line = gis.read(layer(STRAIGHT, [(2000, 0), (2000, 900)]), dem, start=lonlat(0, 0), end=lonlat(5000, 0))
    assert warned(vp.plan(line, existing=layer(shapely.Point(place))), "closes only a branch") == said


def test_a_stretch_of_a_single_line_is_counted_with_no_warning(read):
    _, log = read(layer(STRAIGHT), start=lonlat(1000, 0), end=lonlat(3000, 0))
    assert (log.in_file_m, log.warnings) == (approx(ground_length_m(STRAIGHT)), [])


def test_a_wide_gap_is_measured_between_the_sides_and_gets_no_snap(read):
    message = refusal(read, layer([(0, 0), (9000, 0)], [(0, 9000), (4000, 1500), (9000, 9000)]))
    assert "no closer than 1.500 km" in message
    assert "--snap" not in message
    assert "valveplan network" in message


@pytest.mark.parametrize(
    ("parts", "lengths_m"),
    [
        ([[(0, 0), (5000, 0)], [(0, 4), (5000, 4)]], [5000]),
        ([[(0, 0), (5000, 0)], [(0, 30), (5000, 80)]], [5000, 5030]),  # Closing the 30 m must not lead out and back.
        ([[(0, 0), (5000, 0)], [(0, 0), (5000, 80)]], [5000]),
        ([[(0, 0), (3000, 0), (3000, 1000), (0, 1000), (0, 0)]], [4000]),
        ([[(0, 0), (3000, 0)], [(3040, 0), (5000, 0)]], [3000, 5000]),
        ([STRAIGHT, [(2000, 40), (2000, 2500)]], [5000, 5500]),
    ],
)
def test_advice_works_when_it_is_pasted(parts, lengths_m, read):
    source = layer(*parts)
    assert [read(source, **options)[0] for options in pasted(refusal(read, source))] == approx(lengths_m, abs=6)


@pytest.mark.parametrize(
    ("name", "lengths_km"),
    [
        ("P5133", [224.1, 291.65]),
        ("P0036", [220.3, 383.4]),
        ("P6471", [107.3, 160.5]),  # One twin, and then the pipe past the gap too.
        ("P6479", [259]),
        ("P0824", [31.6]),
        ("P2678", [408.0]),
    ],
)
def test_advice_on_real_networks_works_when_it_is_pasted(name, lengths_km, read):
    message = refusal(read, real(name))
    lengths_m = [read(real(name), **options)[0] for options in pasted(message)]
    assert np.array(lengths_m) / 1000 == approx(lengths_km, rel=1e-3)
    (snap,) = re.findall(r"use valveplan network(?:, with --snap (\S+))?", message)
    whole = read_network_lines(
        real(name), LineSettings.parse({"diameter": 12, "snap": snap or None}), None, None, Log()
    )
    assert [line.role for line in whole.lines].count("trunk") == (2 if name in ("P0824", "P2678") else 1)
    assert ("cross at" in message) == (name == "P2678")


@pytest.mark.parametrize(
    ("name", "start", "end", "length_km", "in_file_km"),
    [
        ("cross_with_loop", "0,0", "0.1,0.1", 22.2, 123.16),
        ("P0668", "-1.32019,50.85924", "0.71432,51.45654", 190.1, 1158.95),
        ("P0086", "-105.06831,47.64383", "-102.94149,47.80447", 181.2, 473.62),
        ("P6479", "-88.17313,30.39018", "-90.42333,30.05848", 259, 268.14),
    ],
)
def test_known_ways_through_real_networks(name, start, end, length_km, in_file_km, read):
    length_m, log = read(real(name), start=start, end=end)
    assert (length_m / 1000, log.in_file_m / 1000) == approx((length_km, in_file_km), rel=1e-3)
    assert warned(log, f"planned {length_m / 1000:.1f}"[:-2])
