"""A whole layer as trunks, laterals and loops."""

import pickle

import numpy as np
import pytest
from pytest import approx

import valveplan as vp
from support.gis import layer, lonlat, slope, write_dem
from support.needs import shared
from valveplan._assemble.line.centreline import read_centreline, read_dem
from valveplan._assemble.line.network_lines import OFF_THE_PIPE, ON_LEFT_OUT_PIPE, read_network_lines
from valveplan._log import Log
from valveplan._options.line import LineSettings

TRUNK = [(0, 0), (6000, 0)]
RING = [(2000, 0), (3000, 1000), (2000, 2000), (1000, 1000), (2000, 0)]  # 5,657 m.


def split(source, by=None, product_field=None, log=None, **options):
    settings = LineSettings.parse(options if "diameter_field" in options else {"diameter": 12, **options})
    found = read_network_lines(source, settings, by, product_field, log or Log())
    planned_m = sum(line.length_m for line in found.lines)
    assert found.in_file_m + found.bridged_m == approx(planned_m + found.left_out_m, abs=1e-3)
    return found


def lengths(found):
    return {line.name: line.length_m for line in found.lines}


@pytest.mark.parametrize(
    ("parts", "expected", "left_out_m"),
    [
        ([TRUNK, [(2000, 0), (2000, 900)], [(4000, 0), (4000, 499)]], {"trunk 1": 6000, "lateral 1": 900}, 499),
        ([TRUNK, [(2000, 0), (2000, 900), (3000, 900), (3000, 4)]], {"trunk 1": 6000, "loop 1": 2796}, 0),
        ([TRUNK, [(2000, -700), (2000, 900)]], {"trunk 1": 6000, "trunk 2": 1600}, 0),
        (
            [TRUNK, [(2000, -700), (2000, -2)], [(2001, 2), (2001, 900)]],
            {"trunk 1": 6000, "lateral 1": 898, "lateral 2": 698},
            0,
        ),
        ([TRUNK, RING], {"trunk 1": 6000, "loop 1": 5657}, 0),
        ([RING], {"trunk 1": 5657}, 0),
        ([RING[:3], RING[2:], [(2000, -900), (2000, 0)]], {"trunk 1": 6557}, 0),
        ([TRUNK, [(0, 4), (5999, 4)]], {"trunk 1": 5999, "loop 1": 6000}, 0),
        ([TRUNK, TRUNK[::-1], [(1000, 0.5), (3000, 0.5)]], {"trunk 1": 6000}, 8000),
        ([[(0, 0), (4000, 0)], [(3000, 0.5), (6000, 0.5)]], {"trunk 1": 6000}, 1000),
        ([[(0, 0), (2000, 0), (2000, 900), (2000, 0), (6000, 0)]], {"trunk 1": 6000, "lateral 1": 900}, 900),
        ([TRUNK, [(0, 2000), (300, 2000)]], {"trunk 1": 6000}, 300),
    ],
)
def test_shapes_of_network(parts, expected, left_out_m):
    found = split(layer(*parts))
    assert lengths(found) == approx(expected, abs=2)
    assert [line.role for line in found.lines] == [name.split()[0] for name in expected]
    assert found.left_out_m == approx(left_out_m, abs=2)


def test_a_loop_does_not_hide_the_farthest_ends():
    # From either end of the through line the other is farthest, yet the two side branches are farther apart.
    ring = [(0, 0), (1000, 1000), (2000, 0), (1000, -1000), (0, 0)]
    stems = [(-1500, 0), (0, 0)], [(2000, 0), (3500, 0)], [(1000, 1000), (1000, 2700)], [(1000, -1000), (1000, -2700)]
    assert split(layer(*stems, ring)).lines[0].length_m == approx(3400 + 2 * 1000 * 2**0.5, abs=1)


def test_a_ring_starts_at_its_first_vertex_and_a_line_runs_as_mostly_digitised():
    (ring,) = split(layer(RING[:3], RING[2:])).lines
    assert ring.parts.track.lonlat[[0, -1]] == approx(np.array([lonlat(2000, 0)] * 2))
    lateral = split(layer(TRUNK, [(2000, 0), (2000, 200)], [(2000, 900), (2000, 200)])).lines[1]
    assert lateral.parts.track.lonlat[0] == approx(lonlat(2000, 900))


def test_a_gap_that_a_line_runs_across_is_bridged_and_named():
    log = Log()
    found = split(layer([(0, 0), (2000, 0)], [(2008, 0), (6000, 0)], [(10, 900), (20, 900)]), log=log)
    assert (found.in_file_m, found.bridged_m, found.left_out_m) == approx((6002, 8, 10), rel=2e-4)
    assert "the widest is 8.0 m" in log.warnings[0]
    assert list(log.features.values()) == [(2, 1)]


def test_groups_are_kept_apart_with_names_that_are_unique_in_any_order():
    parts = [TRUNK, [(2000, 0), (2000, 900)], [(4000, 0), (4000, 800)], [(5000, 0), (5000, 700)]]
    source = layer(*parts, name=["Main", " Main ", "Main lateral 1", None])
    expected = {"Main trunk 1": 6000, "Main lateral 1": 900, "Main lateral 1 (2)": 800, "unnamed": 700}
    for order in (1, -1):
        assert lengths(split(source[::order], "NAME")) == approx(expected, abs=1)
    assert list(lengths(split(source.assign(id=[7, 7, 7, None]), "id")))[:1] == ["7 trunk 1"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"by": "owner"}, "no field 'owner'. Give --by one of: fluid"),
        ({"product_field": "cargo"}, "Give --product-field one of"),
        ({"product_field": "fluid", "product": "crude"}, "not both"),
        ({"diameter_field": "bore"}, "Give --diameter-field one of"),
        ({"diameter": None}, "no diameter"),
    ],
)
def test_what_would_fail_on_every_line_is_refused_at_once(options, message):
    with pytest.raises(vp.InputError, match=message):
        split(layer(TRUNK, fluid=["crude"]), **options)


def test_a_layer_of_stubs_is_refused():
    with pytest.raises(vp.InputError, match="no line of 500 m or more"):
        split(layer([(0, 0), (300, 0)]))


def test_each_line_has_its_own_survey_and_its_own_faults(tmp_path):
    options = {"dem": write_dem(tmp_path / "dem.tif", slope), "diameter_field": "bore"}
    source = layer(
        [(4000, 0), (4000, 800)],
        [(0, 0), (3000, 0)],
        [(3000, 0), (6000, 0)],
        [(2000, 0), (2000, 900)],
        [(1000, 0), (1000, 300)],
        [(1000, 300), (1000, 700)],
        bore=["wide", 12, 10, 6, 6, 6],
        fluid=["crude", "Crude oil", "crude", "refined", "crude", "refined"],
    )
    trunk, lateral, unreadable, mixed = pickle.loads(pickle.dumps(split(source, None, "fluid", **options).lines))
    settings, log = LineSettings.parse(options), Log()
    dem = read_dem(settings, log)
    with pytest.raises(vp.InputError, match="feature 0, bore: cannot read"):
        unreadable.survey(settings, dem, log)
    with pytest.raises(vp.InputError, match="both crude and refined.*--by fluid"):
        mixed.survey(settings, dem, log)
    survey = trunk.survey(settings, dem, log)
    assert (survey.product, list(survey.size.bore_in(np.array([100, 5000])))) == ("crude", [12, 10])
    survey = lateral.survey(settings, dem, log)
    assert survey.product == "refined"
    assert survey.elevations_m(np.array([0, 500.0]), log) == approx([slope(2000, 0), slope(2000, 500)], abs=0.01)


def test_a_point_goes_to_the_one_line_that_it_stands_on():
    found = split(layer(TRUNK, [(2000, 0), (2000, 900)], [(4000, 0), (4000, 400)]))
    points = {
        (1000, 60): 0,
        (1990, 0): 0,
        (2000, 0): 1,
        (2000, -0.5): 1,
        (2000, 30): 1,
        (2000, 950): 1,
        (4000, 0): 0,
        (4010, 30): 0,
        (4000, 30): ON_LEFT_OUT_PIPE,
        (4050, 300): ON_LEFT_OUT_PIPE,
        (1000, 101): OFF_THE_PIPE,
    }
    assert list(found.lines_under(np.array([lonlat(*point) for point in points]))) == list(points.values())
    assert len(found.lines_under(np.zeros((0, 2)))) == 0


@pytest.mark.parametrize(
    ("name", "roles"),
    [
        ("cross_with_loop", "trunk loop"),
        ("P0668", "trunk trunk lateral lateral loop"),
        ("P0086", "trunk lateral"),
        ("P6471", "trunk trunk loop"),
        ("P6492", "trunk trunk trunk trunk lateral lateral"),
        ("P5133", "trunk trunk"),
        ("P0036", "trunk trunk trunk trunk"),
        ("P0824", "trunk trunk"),
        ("P6479", "trunk lateral"),
        ("P2678", "trunk trunk"),
    ],
)
def test_real_networks(name, roles):
    found = split(shared("routes", "networks", f"{name}.geojson"))
    assert [line.role for line in found.lines] == roles.split()


@pytest.mark.parametrize(("country", "dem"), [("ecuador", "dem"), ("france", "dem.tif")])
def test_a_network_of_one_line_is_the_route_that_plan_reads(country, dem):
    source = shared("routes", country, "pipeline.geojson")
    settings = LineSettings.parse({"dem": shared("routes", country, dem), "diameter": 12})
    (line,) = split(source).lines
    assert np.array_equal(
        line.parts.track.xyz, read_centreline(source, settings, Log()).route.track.xyz, equal_nan=True
    )
