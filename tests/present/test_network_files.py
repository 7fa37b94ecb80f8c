"""`valveplan network`: its terminal, its files and its page."""

import contextlib
import json
import shlex
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pyogrio
import pytest
import shapely
from pytest import approx

import valveplan as vp
from support.gis import ORIGIN, UTM, layer
from support.needs import shared
from support.pages import MARKUP, cells, drawn

STORED = Path(__file__).parent / "format_2/network"
PARTS = [
    [(0, 0, 100), (2000, 0, 180), (4000, 0, 90), (6000, 0, 200)],
    [(2000, 0, 180), (2000, 1500, 120)],
    [(0, 2500, 100), (3000, 2500, 150)],
]
PIPES = gpd.GeoDataFrame(
    {"name": ["Main", "Main", MARKUP], "bore": ["12", "8", "unknown"], "rate": [1e-4, 1e-1, 1e-4]},
    geometry=gpd.GeoSeries(map(shapely.LineString, PARTS), crs=UTM).translate(*ORIGIN),
)
READING = {"by": "name", "diameter_field": "bore", "failure_rate_field": "rate", "spacing": 500}
RULES = {"objective": "rupture-cost", "max_spacing": 3100, "valve_cost": "100k", "budget": "700k"}


@pytest.fixture(scope="module")
def words(tmp_path_factory):
    path = tmp_path_factory.mktemp("pipes") / "pipes.gpkg"
    PIPES.to_file(path)
    return ["network", path, *(f"--{name.replace('_', '-')}={value}" for name, value in (READING | RULES).items())]


@pytest.fixture(scope="module")
def out(tmp_path_factory, cli, words):
    folder = tmp_path_factory.mktemp("out")
    cli(*words, "--out", folder, code=4)
    return folder


def test_the_first_lines_say_what_to_buy_and_what_it_buys(cli, words, out):
    said, lines = cli(*words, code=4), pd.read_csv(out / "lines.csv").dropna(subset="valves")
    first, second, _, _, fifth = said.stdout.splitlines()[:5]
    assert first == "Buy 3 remote valves and 4 end valves, for $700,000."
    weights = [1e-4 * 6, 1e-1 * 1.5]
    assert float(second.split("$")[1].split(". ")[0].replace(",", "")) == approx(
        lines.mean_rupture_cost_usd @ weights / sum(weights), rel=1e-3
    )
    assert fifth == "That leaves out 1 skipped line of 3, 3.00 km."
    assert "Skipped. pipes.gpkg, feature 3, bore: cannot read 'unknown'" in said.stderr


def test_exit_codes_and_progress(cli, words, out, monkeypatch):
    monkeypatch.setenv("VALVEPLAN_PROGRESS", "lines")
    done = cli(*words, "--where", "name = 'Main'", "--json")
    assert [line["role"] for line in json.loads(done.stdout)["lines"]] == ["trunk", "lateral"]
    assert "Progress: 1.00 Planning lines" in done.stderr
    assert "Give --max-valves 5 or more" in cli(*words, "--max-valves", 4, code=3).stderr
    assert "exists already" in cli(*words, "--out", out, code=2).stderr
    assert "--start" in cli(*words, "--start", "0,0", code=2).stderr


def test_every_table_and_layer_names_its_line_and_adds_up(out):
    summary, path = json.loads((out / "summary.json").read_text()), out / "plan.gpkg"
    layers = {name: gpd.read_file(path, layer=name) for name, kind in pyogrio.list_layers(path) if kind}
    tables = [*map(pd.read_csv, out.glob("*.csv")), gpd.read_file(out / "valves.geojson")]
    assert {"lines", "profile", "sections", "baseline_valves", "valves"} <= set(layers)
    assert [each.columns[0] for each in (*layers.values(), *tables)] == ["line"] * (len(layers) + 4)
    assert set(pyogrio.read_dataframe(path, layer="layer_styles").f_table_name) == set(layers)
    assert all(each.crs == UTM for each in layers.values())
    assert list(layers["lines"].length) == approx([3000, 6000, 1500])
    assert layers["valves"].distance(PIPES.union_all()).max() < 1e-3
    assert layers["sections"].loss_usd.sum() == approx(summary["loss_usd"])
    assert layers["valves"].price_usd.sum() == summary["valve_cost_usd"] == 700_000
    assert layers["lines"].total_usd.sum() == approx(summary["total_usd"])


def test_us_units_add_mileposts(cli, words, tmp_path):
    assert "1 skipped line of 3, 1.86 mi" in cli(*words, "--units", "us", "--out", tmp_path, code=4).stdout
    for valves in (pd.read_csv(tmp_path / "valves.csv"), gpd.read_file(tmp_path / "plan.gpkg", layer="valves")):
        assert valves.milepost.max() == approx(6000 / 1609.344, rel=1e-3)


def test_the_page_maps_ranks_and_accounts_and_its_command_repeats_the_run(visit, out, cli):
    page = visit(out / "report.html")
    assert drawn(page) == ["network", "profile", "closing_times"]
    assert [row[:3] for row in cells(page, "lines")] == [
        ["1", "Main lateral 1", "lateral"],
        ["2", "Main trunk 1", "trunk"],
    ]
    assert [row[:2] for row in cells(page, "skipped")] == [[MARKUP, "3.00"]]
    assert [row[1] for row in cells(page, "pipe")] == ["10.50", "0.00", "0.00", "3.00", "7.50"]
    assert len(cells(page, "valves")) == 7
    with contextlib.chdir(out):
        again = cli(*shlex.split(page.inner_text("#command"))[1:], "--json", code=4)
    assert json.loads(again.stdout) == json.loads((out / "summary.json").read_text())


def test_the_page_of_many_valves_leaves_them_to_the_files(visit, tmp_path, dem):
    town = layer(shapely.box(1000, -200, 3000, 900))
    network = vp.read_network(PIPES, by="name", dem=dem, hca=town, diameter=12, spacing=10)
    vp.plan_network(network, max_spacing=15).write(tmp_path)
    page = visit(tmp_path / "report.html")
    assert (drawn(page), cells(page, "valves")) == (["network", "profile", "closing_times"], [])
    assert page.locator("#network image").count() == 1
    assert MARKUP in [row[1] for row in cells(page, "lines")]


def test_stored_files_still_open_and_keep_their_fields(out):
    """This module's network, as it was first stored. Never regenerate these files."""
    stored, now = (json.loads((folder / "summary.json").read_text()) for folder in (STORED, out))
    network = vp.read_network(PIPES, **READING)
    again = vp.plan_network(network, **RULES | {"budget": 0}, existing=STORED / "plan.gpkg")
    assert again.summary["loss_usd"] == approx(stored["loss_usd"])
    for old, new in [
        (stored, now),
        (stored["pipe_m"], now["pipe_m"]),
        *zip(stored["lines"], now["lines"], strict=True),
    ]:
        assert set(old) <= set(new)
    for name, _ in pyogrio.list_layers(STORED / "plan.gpkg"):
        old, new = (pyogrio.read_info(folder / "plan.gpkg", layer=name)["fields"] for folder in (STORED, out))
        assert set(old) <= set(new)


def test_three_real_pipelines_on_their_dem(cli, tmp_path):
    folder = shared("routes", "ecuador")
    options = "--by=name", "--snap=100", "--diameter-field=diameter_in", "--product-field=product", "--spacing=500"
    cli("network", folder / "three_pipelines.gpkg", "--dem", folder / "dem", *options, "--out", tmp_path)
    profile = pd.read_csv(tmp_path / "profile.csv").groupby("line")
    assert dict(profile.chainage_m.max()) == approx(
        {"OCP": 217_700, "Shushufindi-Quito": 153_170, "SOTE": 232_990}, rel=2e-3
    )
    pipes = gpd.read_file(folder / "three_pipelines.gpkg").groupby("name")
    assert dict(profile["product"].first()) == dict(pipes["product"].first())
