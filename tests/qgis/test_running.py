"""The separate process, its messages, and what comes back to the map."""

import json
import os
import sqlite3
import venv
from contextlib import closing
from pathlib import Path

import geopandas as gpd
import pytest
import shapely

import valveplan
from support import gis


def test_plan_move_a_valve_and_evaluate(in_qgis, typed, folder):
    def act(desk, x, y):
        line, dem = desk.add("route.gpkg"), desk.add("dem.tif", "DEM", "gdal")
        given = {"LINE": line.id(), "DEM": [dem.id()], "DIAMETER": "12", "MAX_SPACING": "2km", "PRODUCT": "refined"}
        planned = desk.run("plan", desk.dialog("plan"), **given, OUT="first")
        valves = desk.named("Valves (plan 1)")
        valves.startEditing()
        valves.changeGeometry(2, desk.core.QgsGeometry.fromWkt(f"POINT({x} {y})"))
        carried = {name: desk.dialog("plan")[name] for name in ("DIAMETER", "PRODUCT")}
        evaluated = desk.run("evaluate", desk.dialog("evaluate"))
        groups = [group.name() for group in desk.project.layerTreeRoot().findGroups()]
        on_disk = next(desk.add("first/plan.gpkg|layername=valves").getFeatures("valve = 2")).geometry().asWkt()
        valves.commitChanges()  # To SQLite's log, and not yet to the file itself.
        return planned, evaluated, groups, carried, on_disk, desk.run("evaluate", desk.dialog("evaluate"))

    place = gis.placed(shapely.Point(200, 30))
    planned, evaluated, groups, carried, on_disk, saved = in_qgis(act, place.x, place.y)
    moved = gpd.read_file(folder / "first/plan.gpkg", layer="valves")[["geometry"]]
    assert shapely.from_wkt(on_disk).distance(place) > 500  # The edit was not saved at first.
    moved.loc[1, "geometry"] = place
    moved.to_file(folder / "moved.gpkg")
    before = typed("plan", "--product=refined")["plan"]
    after = typed("evaluate", "--product=refined", "--valves=moved.gpkg")
    assert planned["TOTAL_USD"] == pytest.approx(before["total_usd"], rel=1e-9)
    assert evaluated["TOTAL_USD"] == pytest.approx(after["plan"]["total_usd"], rel=1e-9)
    assert saved["TOTAL_USD"] == pytest.approx(after["plan"]["total_usd"], rel=1e-9)
    assert evaluated["TOTAL_USD"] != pytest.approx(planned["TOTAL_USD"], rel=1e-6)

    def costs(layout):
        return f"mean rupture ${layout['rupture_cost_usd']['mean']:,.0f}, valves ${layout['valve_cost_usd']:,.0f}"

    assert groups == [f"evaluate 1: breaks a rule, {costs(after['plan'])}", f"plan 1: {costs(before)}"]
    assert f"The best plan: {costs(after['best'])}." in evaluated["info"]
    (broken,) = after["violations"]
    where = f"km 0.20 to {broken['to_m'] / 1000:.2f}"
    assert f'It breaks the rule "Longest section" at {where}: {broken["detail"]}.' in evaluated["warnings"]
    assert carried == {"DIAMETER": "12", "PRODUCT": None}  # An advanced one goes only to evaluate.


def test_every_layer_loads_with_its_style_and_warnings_reach_the_log(in_qgis, typed, folder):
    def act(desk):
        ran = desk.run("plan", OUT="styled", OBJECTIVE="paper", HCA_OTHER_POPULATED=["town.gpkg"], NO_REPORT=False)
        (group,) = desk.project.layerTreeRoot().children()
        layers = {
            node.layer().source().partition("layername=")[2]: node.layer().renderer().dump()
            for node in group.children()
        }
        stored = {name: desk.add(f"styled/plan.gpkg|layername={name}").renderer().dump() for name in layers}
        return ran, list(layers), layers == stored, desk.run("plan", OUT="styled", OVERWRITE=True)

    ran, layers, as_stored, again = in_qgis(act)
    with closing(sqlite3.connect(folder / "styled/plan.gpkg")) as database:
        assert set(layers) == {name for (name,) in database.execute("SELECT f_table_name FROM layer_styles")}
    assert as_stored  # Without a style, each would have a random colour.
    assert layers[0] == "valves"
    assert ran["REPORT"] == str(folder / "styled/report.html")
    warnings = typed("plan", "--objective=paper", "--hca=other_populated=town.gpkg")["warnings"]
    assert len(ran["warnings"]) == len(warnings)
    assert f"Warning: {next(each for each in warnings if 'Kalamazoo' in each)}" in ran["warnings"]
    assert any(0 < share < 100 for share in ran["progress"])
    assert "which this run would replace" in again["refusal"]


def test_a_network_loads_and_says_that_a_line_was_skipped(in_qgis, folder):
    gis.layer(gis.CORNERS, [(0, 20_000), (3000, 20_000)]).to_file(folder / "one off the dem.gpkg")

    def act(desk):
        ran = desk.run("network", LINE="one off the dem.gpkg")
        (group,) = desk.project.layerTreeRoot().children()
        return ran, group.name(), [layer.name() for layer in group.checkedLayers()]

    ran, title, shown = in_qgis(act)
    assert title.startswith(f"network 1: some pipe skipped, total ${ran['TOTAL_USD']:,.0f}")
    assert ran["warnings"][-1].startswith("Some lines were skipped")
    assert (shown[0], shown[-1]) == ("Valves (network 1)", "Lines (network 1)")


def test_a_refusal_is_its_message_in_the_dialogs_words(in_qgis, folder):
    def act(desk):
        return desk.run("plan", MAX_VALVES="2", OUT="refused"), len(desk.project.mapLayers())

    ran, loaded = in_qgis(act)
    assert ran["refusal"].startswith("No layout")
    assert '"Limit on the number of valves" 5' in ran["refusal"]
    assert "--" not in ran["refusal"]
    assert "Traceback" not in json.dumps(ran)
    assert not loaded
    assert not (folder / "refused").exists()


def test_cancel_ends_the_process_and_leaves_nothing(in_qgis, installation, folder):
    """The process is held as it comes to the report, when the other files are written."""

    def act(desk, held):
        import pathlib
        import threading
        import time

        written = []

        def cancel():
            while not pathlib.Path(held).exists():
                time.sleep(0.02)
            written.extend(path.name for path in pathlib.Path("cancelled").rglob("*"))
            desk.log.cancel()

        threading.Thread(target=cancel, daemon=True).start()
        return desk.run("plan", OUT="cancelled", NO_REPORT=False), written, len(desk.project.mapLayers())

    (installation / "hold").touch()
    try:
        ran, written, loaded = in_qgis(act, installation / "held")
    finally:
        (installation / "hold").unlink()
    assert ran["refusal"] == "Cancelled."
    assert "summary.json" in written
    assert not (folder / "cancelled").exists()
    assert not loaded
    with pytest.raises(ProcessLookupError):
        os.kill(json.loads((installation / "seen.json").read_text())["pid"], 0)


def test_the_setting_names_a_missing_installation_or_another_version(in_qgis, installation, folder):
    other = folder / "valveplan"
    other.write_text("#!/bin/sh\necho valveplan, version 0.0.1\n")
    broken = folder / "broken"
    broken.write_text("#!/bin/sh\necho Traceback >&2\necho ImportError: no GDAL >&2\nexit 1\n")
    for program in (other, broken):
        program.chmod(0o755)
    (folder / "emptied").mkdir()
    venv.create(folder / "bare", symlinks=True)

    def act(desk, *places):
        from processing.core.ProcessingConfig import ProcessingConfig

        runs = []
        for place in places:
            ProcessingConfig.setSettingValue("VALVEPLAN_INSTALLATION", place)
            runs.append(desk.run("plan", DIAMETER="wide"))
        ProcessingConfig.setSettingValue("VALVEPLAN_INSTALLATION", "")
        return [ran["refusal"] for ran in runs]

    places = folder / "emptied", folder / "bare", broken, other, installation
    nowhere, lacking, crashed, older, found = in_qgis(act, *places)
    assert crashed.startswith(f'valveplan could not start at {broken}. It said: "ImportError: no GDAL".')
    assert nowhere.startswith(f"valveplan is not installed at {folder}/emptied. Install valveplan")
    assert lacking.startswith(f"valveplan is not installed at {folder}/bare/bin/python.")
    assert "Settings > Options > Processing" in nowhere
    assert older.startswith(f"This plugin is for valveplan {valveplan.__version__}, and {other} has 0.0.1.")
    assert "valveplan qgis-plugin" in older
    assert "wide" in found  # valveplan itself refused that bore.


def test_none_of_qgiss_paths_reach_the_process(in_qgis, installation):
    def act(desk, names):
        import os
        from unittest import mock

        with mock.patch.dict(os.environ, {name: f"/of-qgis:{os.environ.get(name, '')}" for name in names}):
            return desk.run("plan")

    names = "PATH PYTHONPATH PYTHONHOME LD_LIBRARY_PATH GDAL_DATA GDAL_DRIVER_PATH PROJ_LIB PROJ_DATA QGIS_PREFIX_PATH"
    assert in_qgis(act, names.split())["TOTAL_USD"] > 0
    seen = json.loads((installation / "seen.json").read_text())
    assert "of-qgis" not in json.dumps(seen)
    assert [name for name in seen["environment"] if name.startswith(("QGIS", "QT_"))] == []


def test_closing_times_a_required_valve_in_a_table_and_the_even_layout(in_qgis, typed, folder):
    (folder / "required.csv").write_text("name,chainage_m\nRiver,2500\n")

    def act(desk):
        table = desk.add("required.csv")
        ran = desk.run(
            "plan", CLOSING_MINUTES="10", REQUIRE=[table.id()], TITLE="Línea 7", NO_REPORT=False, VERBOSE=True
        )
        node = desk.project.layerTreeRoot().findLayer(desk.named("Evenly spaced valves (plan 1)"))
        return ran, node.itemVisibilityChecked()

    ran, even_is_shown = in_qgis(act)
    expected = typed("plan", "--closing-minutes=10", "--require=required.csv")["plan"]
    assert 2500 in expected["valve_chainage_m"]
    assert ran["TOTAL_USD"] == pytest.approx(expected["total_usd"], rel=1e-9)
    assert "Línea 7" in Path(ran["REPORT"]).read_text(encoding="utf-8")
    assert not even_is_shown


def test_a_frontier_of_budgets_of_which_one_is_too_small(in_qgis, typed):
    def act(desk):
        return desk.run("frontier", BUDGETS="1,3M")

    too_small, enough = typed("frontier", "--budgets=1,3M")["frontier"]
    assert too_small["infeasible"]
    assert in_qgis(act)["TOTAL_USD"] == pytest.approx(enough["total_usd"], rel=1e-9)
