"""Inputs are the layers as QGIS shows them. Each total is that of the command line, on a file that holds just that."""

import pytest
import shapely

from support import gis


def same_total(ran, expected):
    assert "refusal" not in ran, ran["refusal"]
    return ran["TOTAL_USD"] == pytest.approx(expected["plan"]["total_usd"], rel=1e-9)


@pytest.fixture(scope="module")
def with_town(folder, typed):
    """Beside the town, towns.gpkg has a village that changes the total."""
    gis.layer(gis.town().geometry.translate(*-gis.ORIGIN)[0], shapely.box(500, -200, 1500, 600)).assign(
        name=["Town", "Village"]
    ).to_file(folder / "towns.gpkg")
    expected = typed("plan", "--hca", "town.gpkg")
    assert expected["plan"]["total_usd"] != typed("plan", "--hca", "towns.gpkg")["plan"]["total_usd"]
    return expected


def test_a_selection(in_qgis, with_town):
    def act(desk):
        pipes, towns = desk.add("pipes.gpkg", "Pipes"), desk.add("towns.gpkg")
        empty = desk.run("plan", LINE=desk.selected(pipes))
        pipes.selectByExpression("name = 'Main'")
        towns.selectByExpression("name = 'Town'")
        return empty, desk.run("plan", LINE=desk.selected(pipes), HCA=[towns.id()], SELECTED_ONLY=True)

    empty, ran = in_qgis(act)
    assert empty["refusal"].startswith("Nothing is selected in Pipes.")
    assert same_total(ran, with_town)
    assert "Pipes: 1 selected feature." in ran["info"]


def test_a_filter(in_qgis, with_town):
    def act(desk):
        pipes, towns = desk.add("pipes.gpkg"), desk.add("towns.gpkg")
        pipes.setSubsetString("name = 'Main'")
        towns.setSubsetString("name = 'Town'")
        return desk.run("plan", LINE=pipes.id(), HCA=[towns.id()])

    assert same_total(in_qgis(act), with_town)


def test_a_scratch_layer_with_an_unsaved_feature_and_a_database_layer(in_qgis, with_town, folder):
    gis.town().to_file(folder / "town.sqlite", driver="SQLite", layer="town", SPATIALITE="YES")

    def act(desk, wkt, database):
        line = desk.add("LineString?crs=EPSG:32619&field=bore:double&field=laid:date", "Línea 1/2", "memory")
        feature = desk.core.QgsFeature(line.fields())
        feature.setGeometry(desk.core.QgsGeometry.fromWkt(wkt))
        feature["bore"] = 12
        line.startEditing()
        line.addFeature(feature)
        town = desk.add(f"dbname='{database}' table=\"town\" (geometry)", "Town", "spatialite")
        return desk.run("plan", LINE=line.id(), HCA=[town.id()], DIAMETER="", DIAMETER_FIELD="bore")

    wkt = shapely.to_wkt(gis.route().geometry[0], rounding_precision=-1)
    assert same_total(in_qgis(act, wkt, folder / "town.sqlite"), with_town)


def test_a_crs_assigned_in_the_project(in_qgis, with_town, folder):
    """The route's file names the wrong zone, and the DEM's names none."""
    gis.route().set_crs(32618, allow_override=True).to_file(folder / "wrong zone.shp")
    gis.write_dem(folder / "bare.tif", crs=None)

    def act(desk):
        line, dem = desk.add("wrong zone.shp"), desk.add("bare.tif", "Relieve", "gdal")
        for layer in (line, dem):
            layer.setCrs(desk.core.QgsCoordinateReferenceSystem("EPSG:32619"))
        return desk.run("plan", LINE=line.id(), DEM=[dem.id()], HCA=["town.gpkg"])

    assert same_total(in_qgis(act), with_town)


def test_one_layer_of_several_and_a_code_that_stands_for_a_bore(in_qgis, with_town, folder):
    gis.layer([(0, 0), (900, 0)], bore=[7]).to_file(folder / "both.gpkg", layer="first")
    gis.route().assign(bore=7).to_file(folder / "both.gpkg", layer="second")
    shapes = gis.layer(shapely.box(500, -200, 1500, 600))
    shapes.to_file(folder / "both.gpkg", layer="village")
    gis.town().to_file(folder / "both.gpkg", layer="old town")

    def act(desk):
        unnamed = desk.run("plan", LINE="both.gpkg")
        line, town = desk.add("both.gpkg|layername=second"), desk.add("both.gpkg|layername=old town")
        shown = desk.core.QgsEditorWidgetSetup("ValueMap", {"map": [{"12 in": "7"}]})
        line.setEditorWidgetSetup(line.fields().indexOf("bore"), shown)
        return unnamed, desk.run("plan", LINE=line.id(), HCA=[town.id()], DIAMETER="", DIAMETER_FIELD="bore")

    unnamed, ran = in_qgis(act)
    assert "first" in unnamed["refusal"]
    assert "second" in unnamed["refusal"]
    assert same_total(ran, with_town)


def test_clicks_on_the_map_layers_that_take_a_prefix_and_a_word_for_a_file(in_qgis, typed, folder):
    gis.layer([(0, 2500), (6000, 2500)]).to_file(folder / "road.gpkg")

    def act(desk, start, end):
        layers = {"HCA_OTHER_HCA": ["town.gpkg"], "ACCESS": ["road.gpkg"], "ACCESS_RATE": "50k"}
        return desk.run("plan", START=start, END=end, COST_MODEL="pooled", **layers)

    places = gis.CORNERS[3], gis.CORNERS[1]
    ran = in_qgis(act, *("{},{} [EPSG:32619]".format(*gis.ORIGIN + place) for place in places))
    start, end = ("{:.8f},{:.8f}".format(*gis.lonlat(*place)) for place in places)
    words = f"--start={start}", f"--end={end}", "--hca=other_hca=town.gpkg", "--access=50k=road.gpkg"
    assert same_total(ran, typed("plan", *words, "--cost-model=pooled"))


def test_a_raster_that_is_no_file(in_qgis):
    def act(desk, folder):
        tiles = desk.add(f"type=xyz&url=file://{folder}/{{z}}/{{x}}/{{y}}.png", "Terrain tiles", "wms")
        return desk.run("plan", DEM=[tiles.id()])

    refusal = in_qgis(act, "tiles")["refusal"]
    assert refusal.startswith("Terrain tiles is not a file on this computer")
    assert "Export > Save As" in refusal


def test_layers_are_read_before_the_worker_thread_starts(in_qgis, with_town):
    """QGIS prepares an algorithm in the main thread, and runs it in another. The layers are deleted in between."""

    def act(desk):
        pipes, towns = desk.add("pipes.gpkg"), desk.add("towns.gpkg")
        pipes.setSubsetString("name = 'Main'")
        towns.selectByExpression("name = 'Town'")
        values = {**desk.usual, "LINE": pipes.id(), "HCA": [towns.id()], "SELECTED_ONLY": True, "OUT": "prepared"}
        context, feedback = desk.core.QgsProcessingContext(), desk.core.QgsProcessingFeedback()
        context.setProject(desk.project)
        algorithm = desk.core.QgsApplication.processingRegistry().createAlgorithmById("valveplan:plan")
        assert algorithm.prepare(values, context, feedback)
        desk.project.removeAllMapLayers()
        return algorithm.runPrepared(values, context, feedback)

    assert same_total(in_qgis(act), with_town)


def test_every_field_is_picked_from_its_layers_list(in_qgis, folder):
    points = map(shapely.Point, gis.CORNERS[1:3])
    gis.layer(*points, drive=["Manual", "MOV"]).to_file(folder / "standing.gpkg")

    def act(desk):
        import processing
        from qgis.gui import QgsFieldComboBox
        from qgis.PyQt import sip

        given = {"LINE": desk.add("pipes.gpkg").id(), "HCA": [desk.add("town.gpkg").id()]}
        given |= {"VALVES": desk.add("valves.gpkg").id(), "EXISTING": [desk.add("standing.gpkg").id()]}
        dialog = processing.createAlgorithmDialog("valveplan:evaluate", given)
        offered = {}
        for name, wrapper in dialog.mainWidget().wrappers.items():
            if name.endswith("_FIELD"):
                widget = wrapper.wrappedWidget()
                box = widget.findChild(QgsFieldComboBox) or sip.cast(widget, QgsFieldComboBox)
                offered[name] = box.fields().names() if box.inherits("QgsFieldComboBox") else None
        fields = {"CLOSURE_FIELD": "closure", "EXISTING_CLOSURE_FIELD": "drive"}
        return offered, desk.run("evaluate", **{**given, "LINE": "route.gpkg"}, **fields)

    offered, ran = in_qgis(act)
    assert None not in offered.values()
    assert offered["DIAMETER_FIELD"] == offered["HCA_FIELD"] == ["fid", "name"]
    assert (offered["CLOSURE_FIELD"], offered["EXISTING_CLOSURE_FIELD"]) == (["fid"], ["fid", "drive"])
    assert ran["refusal"].endswith("differ. Give only one.")
