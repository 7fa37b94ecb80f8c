"""The layers, styles and traces of a traced line."""

from xml.etree import ElementTree

import numpy as np
import pyogrio
import pytest
import shapely
from pytest import approx
from shapely import box

import valveplan as vp
from support import gis, terrain
from support.gis import layer
from valveplan._explain.traced_layers import paths_by_kind, traced_layers
from valveplan._present.exposure_styles import exposure_styles
from valveplan._present.report.exposure_traces import exposure_traces, path_traces
from valveplan._units import Units


@pytest.fixture(scope="module")
def valleys(tmp_path_factory):
    return terrain.dem(tmp_path_factory.mktemp("valleys"))


@pytest.fixture(scope="module")
def traced(valleys):
    """The pipe crosses the farm, west of the ridge drains to the town, and east of it drains off the DEM."""
    hcas = layer(terrain.TOWN, box(420, -50, 480, 50), name=["Town", "Farm"])
    return terrain.trace(valleys, hcas, response_hours=6)


def layers(pipeline):
    return traced_layers(pipeline._reading.survey, pipeline._reading.line)


def rows(frame):
    return [(row.name, row.exposure, round(row.from_m), round(row.to_m)) for row in frame.fillna("").itertuples()]


def test_spill_paths(traced):
    paths = layers(traced)["spill_paths"]
    assert list(paths.columns) == ["chainage_m", "overland_m", "length_m", "hcas", "cut", "geometry"]
    assert [set(names.split("; ")) for names in paths.hcas] == [{"Town", "Farm"}] * 5 + [{"Town"}] * 26 + [{""}] * 30
    assert paths.crs == gis.UTM
    corners = shapely.get_coordinates(shapely.simplify(paths.geometry[0], 1)) - gis.ORIGIN
    assert corners == approx(np.array([(0, 15), (1515, 15), (1515, -4485)]), abs=0.01)
    assert list(paths.loc[0, ["overland_m", "length_m", "cut"]]) == [approx(1515, abs=1), approx(6015, abs=2), True]


def test_could_affect(traced):
    frame = layers(traced)["could_affect"]
    assert sorted(rows(frame)) == [
        ("", "unknown", 3100, 5950),
        ("Farm", "direct", 400, 500),
        ("Farm", "traced", 0, 400),
        ("Town", "traced", 0, 3100),
    ]
    assert list(frame.length) == approx(list(frame.to_m - frame.from_m), rel=1e-3)
    read = vp.plan(traced).summary["read"]
    assert read["exposure_m"] == approx({"direct": 100, "traced": 3000, "unknown": 2850, "none": 0}, abs=1)
    assert read["water_m"] == approx(100 * len(terrain.wet(traced)), abs=1)
    hcas = vp.plan(traced).hcas.set_index("name")
    assert hcas.could_affect_m.to_dict() == {"Town": 3100, "Farm": 500}
    assert hcas.length_m.to_dict() == approx({"Town": 0, "Farm": 60}, abs=0.1)


def test_the_geopackage_has_both_layers_with_their_styles(traced, tmp_path):
    vp.plan(traced).write(tmp_path, report=False)
    styled = set(pyogrio.read_dataframe(tmp_path / "plan.gpkg", layer="layer_styles").f_table_name)
    assert styled == set(pyogrio.list_layers(tmp_path / "plan.gpkg")[:, 0]) - {"layer_styles"}
    assert {"spill_paths", "could_affect", "alternative_valves"} < styled


def test_a_table_read_back_has_its_stretches_and_no_paths(traced):
    (frame,) = layers(vp.read_pipeline(gis.nodes(traced).drop(columns="geometry"))).values()
    expected = [("traced", 0, 400), ("direct", 400, 500), ("traced", 500, 3100), ("unknown", 3100, 5950)]
    assert [row[1:] for row in rows(frame)] == expected


def test_pipe_that_affects_nothing_or_lies_wholly_in_an_area(valleys, tmp_path):
    empty = layers(terrain.trace(valleys, None))["could_affect"]
    pyogrio.write_dataframe(empty, tmp_path / "empty.gpkg")
    assert list(pyogrio.read_info(tmp_path / "empty.gpkg")["dtypes"]) == ["object"] * 3 + ["float64"] * 2
    whole = layers(terrain.trace(valleys, None, area="other_hca"))["could_affect"]
    assert (rows(whole), list(whole["area"])) == ([("", "direct", 0, 5950)], ["other_hca"])


def test_a_line_that_was_not_traced_has_nothing_to_show(clean):
    survey, line = clean._reading.survey, clean._reading.line
    assert (layers(clean), list(path_traces([{}], 1e4)), paths_by_kind(survey)) == ({}, [], {})
    assert exposure_traces(line, [0, 1], Units.named("metric")) == []


def test_each_style_has_a_symbol_for_each_value():
    styles = {name: ElementTree.fromstring(text) for name, text in exposure_styles().items()}
    assert {each.get("value") for each in styles["could_affect"].iter("category")} == {"direct", "traced", "unknown"}
    kinds = styles["spill_paths"].find("renderer-v2").get("attr")
    assert all(f"'{each.get('value')}'" in kinds for each in styles["spill_paths"].iter("category"))
    for style in styles.values():
        assert [each.get("symbol") for each in style.iter("category")] == [s.get("name") for s in style.iter("symbol")]


def test_the_traces_of_the_report(traced):
    survey, line = traced._reading.survey, traced._reading.line
    cut, reaching = path_traces([paths_by_kind(survey)], 10_000)
    assert (cut["name"], reaching["name"]) == ("Spill path off the DEM", "Spill path to an HCA")
    assert reaching["line"]["width"] > cut["line"]["width"]
    assert np.ptp([y for y in reaching["y"] if y is not None]) == approx(4500, rel=0.02)
    strip = {trace["name"]: trace["x"] for trace in exposure_traces(line, [0, 1], Units.named("metric"))}
    assert strip == {
        "Touches an HCA": [0.4, 0.5, None],
        "Drains to an HCA": [0, 0.4, None, 0.5, 3.1, None],
        "Unknown": [3.1, approx(5.95, abs=1e-3), None],
    }
