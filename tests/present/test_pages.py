"""The first page of a report, and the pages of one rupture, of scenarios and of a network's lines."""

import json
import shutil

import geopandas as gpd
import pytest
from pytest import approx
from shapely.ops import substring

import valveplan as vp
from support.needs import ROOT
from support.pages import MARKUP, cells, drawn

DATA = ROOT / "data"
READING = {"dem": DATA / "dem.tif", "hca": DATA / "towns.gpkg", "diameter_field": "bore_in", "spacing": 500}
RETROFIT = {"existing": DATA / "manual_valves.csv", "upgrade_cost": "150k", "check_valve_cost": "90k", "budget": "2M"}


def dollars(text):
    return float(text.strip("$ M").replace(",", "")) * (1e6 if text.endswith("M") else 1)


@pytest.mark.parametrize("more", [{}, RETROFIT | {"flow_direction": "forward"}], ids=["new line", "retrofit"])
def test_the_first_page_holds_the_decision_and_prints_on_one_sheet(more, visit, tmp_path, monkeypatch):
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "86400")
    options = {"objective": "rupture-cost", "closing_minutes": 10, "title": MARKUP, "author": "The integrity team"}
    plan = vp.plan(vp.read_pipeline(DATA / "route.shp", **READING), **options, **more)
    plan.write(tmp_path)
    page, summary = visit(tmp_path / "report.html"), plan.summary
    assert page.inner_text("h1") == MARKUP
    assert page.inner_text("#byline").startswith("The integrity team · 1970-01-02")
    for row, key in zip(cells(page, "comparisons"), ("plan", "even", "baseline"), strict=False):
        expected = [
            summary[key]["valve_cost_usd"],
            summary[key]["rupture_cost_usd"]["mean"],
            summary["closing_times"][2][f"{key}_usd"],
        ]
        assert [dollars(row[at]) for at in (1, 2, 4)] == approx(expected, abs=5000)
    assert f"{summary['even_saving_pct']:.1f} % below the $" in page.inner_text("#answer")
    assert "one rupture a year in 10,000 km" in page.inner_text("#payback")
    worth = [dollars(row[4]) for row in cells(page, "worth")]
    assert worth == approx(sorted(plan.valves.avoided_loss_usd.dropna(), reverse=True), abs=5000)
    assert ("keep the spacing rules however late" in page.inner_text("#inputs")) == bool(more)
    assert plan.figures()["frontier"].layout.xaxis.title.text.startswith("Spend on valves")

    page.evaluate("document.body.classList.add('printing')")
    letter_px = (279.4 - 2 * 14) / 25.4 * 96  # Letter paper is shorter than A4.
    assert page.evaluate("document.getElementById('result').getBoundingClientRect().bottom + scrollY") < letter_px


def test_a_traced_rupture_has_three_figures_and_its_arrival_times(visit, tmp_path):
    towns = gpd.read_file(DATA / "towns.gpkg").assign(name=MARKUP)
    line = vp.read_pipeline(DATA / "route.shp", **READING | {"hca": towns}, trace=True, stream_speed=0.25)
    (plan := vp.plan(line)).write(tmp_path, report=False)
    nodes = plan.profile
    start = nodes[(nodes.exposure == "traced") & (nodes.exposure.shift() == "traced")].iloc[0]
    result = vp.rupture(line, start.chainage_m, closing_minutes=10)
    result.write(tmp_path)
    (arrival,) = result.summary["arrivals"]
    assert arrival["minutes"] == approx(arrival["distance_m"] / 0.25 / 60)
    paths = gpd.read_file(tmp_path / "plan.gpkg", layer="spill_paths")
    path = paths.geometry[paths.chainage_m == start.chainage_m].item()
    reached = [towns.intersects(substring(path, 0, share * arrival["distance_m"])).any() for share in (0.998, 1.002)]
    assert reached == [False, True]
    page = visit(tmp_path / "rupture.html")
    assert drawn(page) == ["profile", "release", "path"]
    assert cells(page, "table2")[0][0] == MARKUP
    assert page.locator("img").count() == 0


def test_the_scenarios_page_shows_names_as_text_and_links_to_each_report(visit, tmp_path):
    shutil.copy(DATA / "worked_example.csv", tmp_path)
    top = 'line = "worked_example.csv"\nmax_spacing = "4km"\nobjective = "rupture-cost"\n'
    top += f'robust = ["a", {json.dumps(MARKUP)}]'
    (tmp_path / "project.toml").write_text(f"{top}\n[scenario.a]\n[scenario.{json.dumps(MARKUP)}]\nclosing_minutes = 9")
    result = vp.run(tmp_path / "project.toml")
    result.write(tmp_path / "out")
    page = visit(tmp_path / "out/scenarios.html")
    assert (drawn(page), page.locator("img").count()) == (["sites"], 0)
    assert [row[0] for row in cells(page, "table2")] == ["a", MARKUP, "robust"]
    assert list(result.figures()) == ["sites"]
    assert "at km 2.00" in page.inner_text("#agreed")
    page.locator("#reports a").nth(1).click()
    assert "after 9 minutes" in page.inner_text("#closing")


def test_a_networks_page_draws_the_chosen_line_and_its_flow(visit, tmp_path):
    pipes = gpd.read_file(DATA / "network.geojson").assign(flow="backward")
    network = vp.read_network(pipes, flow_field="flow", **READING)
    plan = vp.plan_network(network, objective="rupture-cost", closing_minutes=10, check_valve_cost="90k", budget="6M")
    plan.write(tmp_path)
    page, lines = visit(tmp_path / "report.html"), plan.lines.set_index("line")
    assert "Flow" in page.evaluate("document.getElementById('network').data.map(t => t.name)")
    for name in lines.index:
        page.select_option("#line-choice", name)
        axis = page.evaluate("document.getElementById('profile').layout.xaxis")
        assert axis["range"][1] == approx(lines.length_m[name] / 1000, abs=1e-3)
    avoided = [dollars(row[2]) for row in cells(page, "avoided")]
    assert avoided == approx(sorted(lines.avoided_loss_usd[lines.extra_spend_usd > 0], reverse=True), abs=5000)
    assert {row[1] for row in cells(page, "hcas")} == set(gpd.read_file(DATA / "towns.gpkg")["name"])
