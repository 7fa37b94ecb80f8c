"""The algorithms that show one rupture and run a project file, and an operator's tables as layers."""

import json

import pandas as pd
import pyogrio
import pytest

from support import gis

PROJECT = """
line = "route.gpkg"
dem = "dem.tif"
diameter = 12
max_spacing = "2km"
objective = "rupture-cost"
max_valves = 7
robust = ["base", "slow valves"]

[scenario.base]

[scenario."slow valves"]
closing_minutes = 30
"""


def test_a_click_on_the_map_ruptures_the_last_plan(in_qgis, typed):
    def act(desk, click):
        layers = {"LINE": desk.add("route.gpkg").id(), "DEM": [desk.add("dem.tif", "DEM", "gdal").id()]}
        desk.run(
            "plan", desk.dialog("plan"), **layers, DIAMETER="12", MAX_SPACING="2km", MAX_VALVES="8", NO_REPORT=True
        )
        values = desk.dialog("rupture")
        runs = desk.run("rupture", values, AT=click), desk.run("rupture", values)
        both = desk.run("rupture", values, AT=click, AT_CHAINAGE="1km")
        return (
            runs,
            both,
            desk.project.layerTreeRoot().findGroups()[1].name(),
            desk.named("Release (rupture 1)").isValid(),
        )

    (clicked, worst), both, title, has_table = in_qgis(act, "{},{} [EPSG:32619]".format(*gis.ORIGIN + gis.CORNERS[2]))
    expected = typed("rupture", "--max-valves=8", "--at={:.8f},{:.8f}".format(*gis.lonlat(*gis.CORNERS[2])))
    assert expected["chainage_m"] == pytest.approx(gis.ground_length_m(gis.CORNERS[:3]), abs=50)
    assert clicked["SPILL_BBL"] == pytest.approx(expected["spill_bbl"], rel=1e-9)
    assert worst["SPILL_BBL"] == pytest.approx(typed("plan", "--max-valves=8")["plan"]["spill_bbl"]["max"], rel=1e-9)
    assert title == f"rupture 1: {expected['spill_bbl']:,.0f} bbl at km {expected['chainage_m'] / 1000:.2f}"
    assert has_table
    assert both["refusal"].endswith("differ. Give only one.")


def test_a_plan_is_repeated_from_its_project_file(in_qgis):
    def act(desk):
        first = desk.run("plan", OUT="to repeat")
        again = desk.run("run", {"PROJECT": "to repeat/repeat.toml"})
        return first, again, desk.named("Valves (run 1)").featureCount(), desk.named("Valves (plan 1)").featureCount()

    first, again, valves, first_valves = in_qgis(act)
    assert again.get("TOTAL_USD") == first["TOTAL_USD"], again
    assert valves == first_valves


def test_each_scenario_loads_as_a_group(in_qgis, folder):
    (folder / "study.toml").write_text(PROJECT)

    def act(desk):
        ran = desk.run("run", {"PROJECT": "study.toml"}, OUT="study")
        groups = {group.name(): group.itemVisibilityChecked() for group in desk.project.layerTreeRoot().findGroups()}
        return ran, groups, desk.run("run", {"PROJECT": "study.toml"}, OUT="study", OVERWRITE=True)

    ran, groups, again = in_qgis(act)
    assert ran.get("REPORT") == str(folder / "study/scenarios.html"), ran
    shown = {title.partition(":")[0]: is_shown for title, is_shown in groups.items()}
    assert shown == {"run 1": True, "run 1, robust": True, "run 1, base": False, "run 1, slow valves": False}
    slow = json.loads((folder / "study/scenarios.json").read_text(encoding="utf-8"))["scenarios"]["slow valves"]
    assert any(f"slow valves: mean rupture ${slow['plan']['rupture_cost_usd']['mean']:,.0f}" in each for each in groups)
    assert "which this run would replace" in again["refusal"]


def test_event_tables_and_stations(in_qgis, typed, folder):
    """One table is a layer of a GeoPackage, and the other is filtered in QGIS."""
    sizes = pd.DataFrame({"from_m": [10_000.0], "to_m": [12_000.0], "diameter_in": [20.0]})
    pyogrio.write_dataframe(sizes, folder / "events.gpkg", layer="sizes")
    sizes.to_csv(folder / "sizes.csv", index=False)
    (folder / "town.csv").write_text("from_m,to_m,area\n13000,14000,HPA\n")
    (folder / "towns.csv").write_text("from_m,to_m,area\n13000,14000,HPA\n11000,12000,OPA\n")

    def act(desk):
        sizes, towns = desk.add("events.gpkg|layername=sizes"), desk.add("towns.csv")
        towns.setSubsetString("area = 'HPA'")
        return desk.run("plan", EVENTS=[sizes.id(), towns.id()], START_STATION="10km", WALL="0.25")

    ran = in_qgis(act)
    expected = typed("plan", "--events=sizes.csv", "--events=town.csv", "--start-station=10km", "--wall=0.25")
    assert ran.get("TOTAL_USD") == pytest.approx(expected["plan"]["total_usd"], rel=1e-9), ran
