"""The pages, opened from disk in headless Chromium."""

import json
import os
import re
import subprocess

import numpy as np
import pandas as pd
import pytest
import shapely
from pytest import approx

import valveplan as vp
from support import gis
from support.lines import profile, valves_at, worked_example
from support.pages import MARKUP, cells, chromium, drawn


def number(text):
    return float(text.strip("$ M").replace(",", "")) * (1e6 if text.endswith("M") else 1)


def test_every_figure_is_drawn_and_the_numbers_equal_the_summary(visit, demo):
    page, summary = visit(demo / "results/report.html"), json.loads((demo / "results/summary.json").read_text())
    assert drawn(page) == ["map", "profile", "rupture_cost", "sub_costs", "closing_times", "frontier"]
    assert page.locator("#map image").count() == 1
    table = {row[0]: row[1:] for row in cells(page, "side-by-side")}
    for column, layout in enumerate((summary["plan"], summary["even"], summary["baseline"])):
        for name, key in (("Total", "total_usd"), ("Loss", "loss_usd"), ("Valve cost", "valve_cost_usd")):
            assert number(table[name][column]) == approx(layout[key], abs=5000)
        assert number(table["Worst spill, bbl"][column]) == approx(layout["spill_bbl"]["max"], abs=0.5)
        assert number(table["Cautious mean spill, bbl"][column]) == approx(
            layout["cautious_spill_bbl"]["mean"], abs=0.5
        )
        expected = [layout["rupture_cost_usd"][key] for key in ("p10", "p50", "p90", "mean", "max")]
        assert list(map(number, cells(page, "rupture-costs")[column][1:])) == approx(expected, abs=5000)
    assert [1000 * number(row[2]) for row in cells(page, "valves")] == approx(
        summary["plan"]["valve_chainage_m"], abs=5
    )
    assert f"{summary['saving_pct']:.1f} % below" in page.inner_text("#answer")
    assert page.locator("#warnings li").all_inner_texts() == summary["warnings"]


def test_pointing_at_the_profile_marks_the_place_on_a_map_that_is_true_to_scale(visit, demo):
    page = visit(demo / "results/report.html")
    page.locator("#profile").scroll_into_view_if_needed()
    valve = page.locator("#profile .trace:has(.point)").last.locator(".point").nth(3).bounding_box()
    page.mouse.move(valve["x"] + valve["width"] / 2, valve["y"] + valve["height"] / 2)
    trace = "name => document.getElementById('map').data.find(t => t.name === name)"
    page.wait_for_function(f"({trace})('Pointer').x.length")
    pointer, valves = page.evaluate(trace, "Pointer"), page.evaluate(trace, "New remote valve")
    assert (pointer["x"][0], pointer["y"][0]) == approx((valves["x"][3], valves["y"][3]), abs=250)
    x_scale, y_scale = page.evaluate("['xaxis', 'yaxis'].map(a => document.getElementById('map')._fullLayout[a]._m)")
    assert x_scale == approx(-y_scale, rel=1e-3)


@pytest.mark.parametrize("width", [400, 1400])
def test_nothing_spills_off_the_page_and_no_valve_numbers_overlap(width, visit, demo):
    page = visit(demo / "results/report.html")
    page.set_viewport_size({"width": width, "height": 900})
    page.reload()
    assert page.evaluate("document.documentElement.scrollWidth") == width
    script = """labels => labels.filter(l => l.style.opacity !== '0')
        .map(l => l.querySelector('text').getBoundingClientRect())
        .map(r => [r.left, r.top, r.right, r.bottom])"""
    boxes = shapely.box(*np.array(page.eval_on_selector_all(".annotation", script)).T)
    assert len(boxes) > 25
    assert shapely.union_all(boxes).area == approx(shapely.area(boxes).sum())


def test_markup_in_a_name_shows_as_text(visit, dem, tmp_path):
    vp.plan(gis.read(gis.route(), dem, hca=gis.town().assign(name=MARKUP))).write(tmp_path)
    page = visit(tmp_path / "report.html")
    assert cells(page, "hcas")[0][0] == MARKUP
    page.evaluate("Plotly.Fx.hover('map', [{curveNumber: 1, pointNumber: 0}])")
    assert page.locator("#map .hovertext").text_content() == MARKUP
    assert page.locator("img").count() == 0


def test_an_evaluation_without_coordinates_in_us_units(visit, tmp_path):
    line = vp.read_pipeline(
        pd.DataFrame({"chainage_m": [0, 1609.344, 3218.688], "Z (ft)": [100, 300, 200]}), diameter=8
    )
    vp.evaluate(line, valves_at(0), max_spacing="1mi").write(tmp_path, units="us")
    page = visit(tmp_path / "report.html")
    assert drawn(page) == ["profile", "rupture_cost", "sub_costs", "closing_times", "frontier"]
    assert cells(page, "valves")[1][:4] == ["2", "end", "2.00", "200"]
    assert cells(page, "violations") == [
        ["--max-spacing", "0.00 to 2.00", "the section is 2 mi long, over the max spacing of 1 mi"]
    ]


def test_a_long_line_makes_a_small_page_that_keeps_its_peaks(visit, tmp_path):
    elevations = 500 + 100 * np.sin(np.arange(100_000) / 300)
    elevations[[31_337, 77_777]] = 2000, -50
    plan = vp.plan(profile(elevations, 10), max_spacing="1km")
    plan.write(tmp_path)
    assert (tmp_path / "report.html").stat().st_size < 12e6
    page = visit(tmp_path / "report.html")
    series = page.evaluate("Object.fromEntries(document.getElementById('profile').data.map(t => [t.name, t.y]))")
    assert (min(series["Elevation"]), max(series["Elevation"])) == (-50, 2000)
    assert max(series["Plan spill"]) == approx(plan.summary["plan"]["spill_bbl"]["max"], abs=1e-3)
    assert "valveplan frontier" in page.inner_text("#no-frontier")


@pytest.mark.parametrize(("name", "figures", "rows"), [("compare", 1, 5), ("frontier", 1, 4), ("study", 2, 12)])
def test_the_other_commands_pages(name, figures, rows, visit, tmp_path):
    getattr(vp, name)(worked_example(), max_spacing="4km").write(tmp_path)
    page = visit(tmp_path / f"{name}.html")
    assert (len(drawn(page)), len(cells(page, "table1"))) == (figures, rows)


def test_figures_for_a_notebook(clean):
    figures = vp.plan(clean).figures()
    assert list(figures) == ["map", "profile", "rupture_cost", "sub_costs", "closing_times", "frontier"]
    assert figures["profile"].layout.xaxis.title.text == "Chainage, km"


def test_the_frontier_reaches_the_optimum_however_few_valves_the_layout_has():
    # Any two neighbouring segments of a steady climb drain over 900 bbl, so the cap needs all seven valves.
    climb = profile([100, 200, 300, 400, 500, 600, 700])
    capped = vp.evaluate(climb, valves_at(0), max_spill=470).figures()["frontier"]
    assert "Least total: 7 valves" in [trace.name for trace in capped.data]


def test_the_report_prints_in_few_pages_with_chromiums_clock_stopped(demo, tmp_path):
    quiet = ["--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"]
    quiet += ["--disable-component-update", "--disable-sync", f"--user-data-dir={tmp_path / 'profile'}"]
    as_root = ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    printing = ["--headless", "--virtual-time-budget=5000", f"--print-to-pdf={tmp_path / 'report.pdf'}"]
    page = (demo / "results/report.html").as_uri()
    subprocess.run([chromium(), *quiet, *as_root, *printing, page], check=True, capture_output=True, timeout=300)
    assert 3 <= len(re.findall(rb"/Type /Page\b", (tmp_path / "report.pdf").read_bytes())) <= 8


def test_a_retrofit_shows_each_closure_the_names_and_the_flow(visit, dem, tmp_path):
    existing = pd.DataFrame(
        {"chainage_m": [1000, 3000, 5000], "closure": ["hand", "NRV", "hand"], "name": [MARKUP, "NRV-1", "MLV-2"]}
    )
    options = {"objective": "rupture-cost", "upgrade_cost": 10, "valve_cost": 100, "budget": 210}
    plan = vp.plan(gis.read(gis.route(), dem), existing=existing, flow_direction="backward", **options)
    plan.write(tmp_path)
    page = visit(tmp_path / "report.html")
    for name in ("map", "profile"):
        data = page.evaluate(f"document.getElementById('{name}').data")
        shapes = {trace["name"]: trace["marker"]["symbol"] for trace in data if len(trace["x"]) == 1}
        assert shapes.items() >= {("Upgraded to remote", "star"), ("Existing check valve", "triangle-up")}
        assert shapes["Manual valve"] == "square-open"
        assert {MARKUP, "NRV-1", "MLV-2"} < set(page.locator(f"#{name} .annotation text").all_text_contents())
    assert "← flow" in page.text_content("#profile .xtitle")
    assert page.locator("img").count() == 0
    assert [row[0] for row in cells(page, "doubts")] == ["The pooled cost model", "Cautious terrain"]


@pytest.mark.parametrize(("flow", "bearing"), [("forward", 90), ("backward", -90)])
def test_the_arrows_on_the_map_point_with_the_flow(flow, bearing, dem):
    eastward = gis.read(gis.layer(shapely.LineString([(0, 0), (5000, 0)])), dem)
    (arrows,) = (t for t in vp.plan(eastward, flow_direction=flow).figures()["map"].data if t.name == "Flow")
    assert list(arrows.marker.angle) == approx([bearing] * len(arrows.x), abs=2)


def test_a_paper_plan_draws_its_alternative(clean):
    plan = vp.plan(clean, max_spacing="2km")
    drawn = {trace.name: trace for trace in plan.figures()["profile"].data}
    alternative = plan.summary["alternative"]
    assert [1000 * x for x in drawn["Rupture-cost valve"].x] == approx(alternative["valve_chainage_m"][1:-1], abs=0.1)
    assert max(drawn["Rupture-cost spill"].y) == approx(alternative["spill_bbl"]["max"], abs=1e-3)


def test_a_comparison_shows_gaps_failures_and_time_against_arcs(visit, tmp_path):
    def every_node(graph):
        return range(graph.nodes)

    def broken(graph):
        return [0]

    line = profile([100, 200, 300, 400, 500])
    solvers = ["sweep", "igraph", every_node, broken]
    compared = vp.compare(line, solvers=solvers, repeats=2, spacings="1km,500m", valve_cost="1e9")
    compared.write(tmp_path)
    page = visit(tmp_path / "compare.html")
    assert drawn(page) == list(compared.figures()) == ["times", "scaling"]
    sweep, _, dear, failed = cells(page, "table1")
    # Nine valves against two, at a price that dwarfs the losses.
    assert (sweep[2], float(dear[2].removesuffix(" %"))) == ("0 %", approx(350, rel=0.02))
    assert (failed[1], "unproven" in dear[1], " to " in sweep[-1]) == ("failed", True, True)
    assert [row[:2] for row in cells(page, "table3")] == [["1,000", "10"], ["500", "36"]]
    assert "broken gave no lawful layout" in page.inner_text("#answer")
    assert compared.figures()["scaling"].layout.xaxis.type == "log"
