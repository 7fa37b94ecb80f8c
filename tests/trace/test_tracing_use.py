"""Traced lines in plans and tables, on real routes, and with bad input."""

import pickle
import sys

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from shapely import Point, box

import valveplan as vp
from support import gis, terrain
from support.gis import layer, warned
from support.needs import shared
from support.terrain import ROUTE, TOWN, WEST, trace, verdicts, wet
from valveplan._assemble.features.overlay_files import OverlayFiles
from valveplan._assemble.line.centreline import read_centreline
from valveplan._assemble.pipeline import Pipeline, finish_reading
from valveplan._log import Log
from valveplan._options.line import LineSettings
from valveplan._trace import library, windows

TABLE = pd.DataFrame({"chainage_m": [0, 100, 200, 300], "elevation_m": 5, "diameter_in": 12})


@pytest.fixture(scope="module")
def valleys(tmp_path_factory):
    return terrain.dem(tmp_path_factory.mktemp("valleys"))


@pytest.fixture(scope="module")
def mixed(valleys):
    """Direct, traced and unknown pipe."""
    return trace(valleys, layer(TOWN, box(420, -50, 480, 50), name=["Town", "Farm"]), response_hours=6)


def test_the_rules_hold_on_traced_pipe(valleys):
    valves_m = np.array(vp.plan(trace(valleys), max_spacing_hca=1000, valve_cost=1e9).valve_chainage_m)
    assert np.diff(valves_m)[valves_m[:-1] < 3100].max() <= 1000
    assert len(valves_m) == 6


@pytest.mark.parametrize("options", [{}, {"trace": True}])
def test_the_profile_fed_back_gives_the_same_plan(options, mixed, tmp_path, monkeypatch):
    rules = {"max_spacing_hca": 1000, "existing": pd.DataFrame({"chainage_m": [3030.0]})}
    plan = vp.plan(mixed, **rules)
    plan.profile.to_csv(tmp_path / "profile.csv", index=False)
    monkeypatch.setitem(sys.modules, "pyflwdir", None)
    again = vp.plan(vp.read_pipeline(tmp_path / "profile.csv", **options), **rules)
    assert (again.valve_chainage_m, again.total_usd) == (plan.valve_chainage_m, approx(plan.total_usd))
    columns = ["area", "water", "exposure"]
    pd.testing.assert_frame_equal(again.profile[columns], plan.profile[columns])
    assert set(again.profile.exposure) == {"direct", "traced", "unknown"}
    assert warned(again, "unknown whether 2.850 km")


@pytest.mark.parametrize("tracing", [True, False])
def test_a_traced_table_keeps_its_verdicts_and_its_water(tracing, valleys):
    first = trace(valleys)
    table, east = gis.nodes(first).drop(columns="geometry"), layer(box(4300, -3300, 4900, -2700))
    again = vp.read_pipeline(table, dem=valleys, hca=east, water=east, trace=tracing)
    assert (verdicts(again), terrain.wet(again)) == (WEST, terrain.wet(first))
    assert terrain.wet(first)
    assert warned(again, "not traced again")


def test_other_nodes_take_the_verdicts_of_the_first(mixed):
    survey = mixed._reading.survey
    line = survey.line_at_spacing(50, Log())
    assert "".join("dtun"[code] for code in line.exposure) == "t" * 8 + "dd" + "t" * 52 + "u" * 57
    assert list(np.flatnonzero(line.water)) == [*range(24, 38), *range(84, 98)]


def test_columns_that_hold_other_things_are_ignored():
    pipeline = vp.read_pipeline(TABLE.assign(water=["Ammonoosuc", "", "", ""], exposure=[3, 4, 5, 6]))
    assert {"water", "exposure"}.isdisjoint(gis.nodes(pipeline).columns)
    assert warned(pipeline, "column water is ignored")
    assert warned(pipeline, "column exposure is ignored")
    assert wet(vp.read_pipeline(TABLE.assign(Water=["No", "YES", "n", "y"]), reverse=True)) == [1]
    assert wet(vp.read_pipeline(TABLE.assign(water=["yes", "no", "no", "no"]), reverse=True)) == [2]


def test_water_without_tracing(valleys):
    water = [layer([(1050, -900), (1050, 900)]), layer(box(3010, 215, 3090, 900))]
    pipeline = gis.read(layer(ROUTE), valleys, water=water)
    # The lake is 200 m off, so it is within 300 m for 224 m on either side.
    assert wet(pipeline) == [*range(7, 14), *range(27, 34)]
    assert "exposure" not in gis.nodes(pipeline)
    assert wet(gis.read(layer(ROUTE), valleys, water=water, water_distance=0)) == [10]


def test_the_hcas_that_are_used_are_counted(valleys):
    hcas = layer(TOWN, box(420, -50, 480, 50), box(1200, 300, 1800, 900))
    for pipeline, counts in ((gis.read(layer(ROUTE), valleys, hca=hcas), (1, 2)), (trace(valleys, hcas), (2, 1))):
        assert pipeline._reading.log.features["hca", "The hca GeoDataFrame"] == counts


def test_files_that_are_loaded_once_serve_many_routes(valleys, tmp_path):
    layer(TOWN, box(90_000, 0, 91_000, 900)).to_file(tmp_path / "towns.gpkg")
    layer([(2015, -900), (2015, 900)]).to_file(tmp_path / "ditch.gpkg")
    given = {"dem": valleys, "diameter": 12, "hca": tmp_path / "towns.gpkg", "water": tmp_path / "ditch.gpkg"}
    settings = LineSettings.parse(given | {"trace": True, **terrain.SHORT})
    files = pickle.loads(pickle.dumps(OverlayFiles.of(settings).loaded(Log())))
    for file in tmp_path.iterdir():
        file.unlink()
    for route, expected in (([(0, 15), (450, 15)], "ttttt"), ([(5000, 15), (5250, 15)], "nnn")):
        survey = read_centreline(layer(route), settings, log := Log())
        assert verdicts(Pipeline(finish_reading(None, given, settings, survey, log, files=files))) == expected


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"trace": True}, "--trace needs the line's place on the map"),
        ({"water": layer(ROUTE)}, "--water needs the line's place on the map"),
        ({"stream_speed": 1}, "--stream-speed applies to spill paths"),
        ({"overland_limit": 0}, "--overland-limit applies to spill paths"),
        ({"water_distance": 50}, "Add --water or --trace"),
        ({"trace": True, "stream_area": 0}, "--stream-area is 0"),
        ({"trace": True, "response_hours": 21_600}, "Give metres a second, and hours"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(vp.InputError, match=message):
        vp.read_pipeline(TABLE, **options)


def test_bad_input(valleys, cli, tmp_path, monkeypatch):
    with pytest.raises(vp.InputError, match="holds points. For --water, give lines or polygons"):
        trace(valleys, water=layer(Point(100, 0)))
    assert warned(trace(valleys, None), "With no --hca")

    gis.nodes(gis.read(layer(ROUTE), valleys)).to_csv(table := tmp_path / "profile.csv", index=False)
    assert "needs a DEM" in cli("plan", table, "--trace", code=2).stderr
    monkeypatch.setitem(sys.modules, "pyflwdir", None)
    assert "valveplan[trace]" in cli("plan", table, "--dem", valleys, "--trace", code=2).stderr
    cli("plan", table, "--dem", valleys)


def test_a_first_run_is_known_by_an_empty_cache(mixed, tmp_path, monkeypatch):
    assert not library.must_compile()
    fill = library.compiled().raise_to_spill_levels
    monkeypatch.setattr(fill, "overloads", {})  # As in a new process.
    assert not library.must_compile()
    monkeypatch.setattr(type(fill), "stats", fill.stats._replace(cache_path=tmp_path))
    assert library.must_compile()


@pytest.mark.parametrize(
    ("name", "files", "affected_km"),
    [  # From a separate trial on each whole DEM, with two flow libraries.
        ("ecuador", ("pipeline.geojson", "dem", "populated_parishes.geojson"), 36.6),
        ("france", ("pipeline.geojson", "dem.tif", "populated_communes.gpkg"), 154.3),
        ("us", ("pipeline.shp", "N44W072.hgt", "places.geojson"), 27.9),
    ],
)
def test_real_routes_whole_and_in_windows(name, files, affected_km, monkeypatch):
    route, dem, hca = (shared("routes", name, file) for file in files)

    def line(**settings):
        with monkeypatch.context() as patch:
            for setting, value in settings.items():
                patch.setattr(windows, setting, value)
            return gis.read(route, dem, hca=hca, trace=True)._reading.line

    whole = line(MARGIN_M=300_000, _CORE_M=(1e6, 1e6))
    pieces = line(_MOST_CELLS=0, _CORE_M=(30_000, 30_000))
    for each in (whole, pieces):
        assert np.diff(each.chainage_m)[each.area == 0].sum() / 1000 == approx(affected_km, rel=0.1)
    assert np.mean((whole.exposure == pieces.exposure) & (whole.water == pieces.water)) >= 0.98
