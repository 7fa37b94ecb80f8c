"""What a vector file holds is read, or is said to be missing."""

import json
import shutil
import sqlite3
from contextlib import closing

import numpy as np
import pytest
import shapely
from pytest import approx
from scipy.special import ellipe

import valveplan as vp
from support import gis
from support import vector_files as files
from support.gis import assert_same_plan, read, warned
from support.vector_files import folder, kml_line, kml_point, kml_polygon, log_of, polyline, write_esri, write_kml

ROUTE = files.xy(gis.route())
STRAIGHT = gis.layer([(0, 0), (4000, 0)])
SCALE = gis.ground_length_m([(0, 0), (4000, 0)]) / 4000  # Ground metres to one of the grid.


def at(x, y):
    return (gis.ORIGIN + np.array([x, y])).tolist()


def box(from_x, to_x):
    return np.array([at(from_x, -300), at(to_x, -300), at(to_x, 300), at(from_x, 300), at(from_x, -300)])


def stretches(pipeline):
    """Of the HCAs along STRAIGHT, in grid metres."""
    rows = vp.plan(pipeline).hcas[["from_m", "to_m"]].to_numpy() / SCALE
    return sorted(set(map(tuple, rows.round().tolist())))


@pytest.mark.parametrize(
    ("curve", "length_m"),
    [
        ({"c": [at(2000, 0), at(1000, 1000)]}, 1000 * np.pi),
        ({"c": [at(1000, 1000), at(1000 - 500 * 2**0.5, 500 * 2**0.5)]}, 500 * np.pi),
        ({"c": [at(2000, 0), at(500, 0)]}, 2000),
        ({"a": [at(1000, 1000), at(1000, 0), 1, 1]}, 500 * np.pi),
        ({"a": [at(0, 1000), at(0, 500), 0, 0]}, 500 * np.pi),
        ({"a": [at(2000, 0), at(1000, 0), 0, 1, 0, 1000, 0.5]}, 2000 * ellipe(0.75)),
        ({"a": [at(0, 2000), at(0, 1000), 0, 0, np.pi / 2, 1000, 0.5]}, 2000 * ellipe(0.75)),
        ({"b": [at(1000, 0), at(0, 1000), at(1000, 1000)]}, 2000),  # Its speed is 3000 (1 - 2t + 2t²).
    ],
)
def test_esri_curves(curve, length_m, tmp_path, dem):
    geometries = [{"paths": [[at(-500, 0), at(0, 0)]]}, {"curvePaths": [[at(0, 0), curve]]}]
    pipeline = read(write_esri(tmp_path / "r.json", "Polyline", geometries), dem)
    assert pipeline.length_m == approx(SCALE * (500 + length_m), rel=5e-5)


def test_a_round_town_in_zipped_esri_json(tmp_path, dem):
    circle = {"curveRings": [[at(1000, 0), {"a": [at(1000, 0), at(1400, 0), 0, 1]}]]}
    disc = {"curveRings": [[at(3000, 0), {"c": [at(3000, 0), at(3500, 0)]}]]}
    archive = files.zipped(tmp_path / "h.zip", [write_esri(tmp_path / "h.json", "Polygon", [circle, disc])])
    assert stretches(read(STRAIGHT, dem, hca=archive)) == [(1000, 1800), (3000, 3500)]


@pytest.mark.parametrize(
    "geometry", [None, {"type": "CircularString", "coordinates": []}, {"type": "LineString", "coordinates": [[0, 0]]}]
)
def test_features_with_no_geometry_are_named(geometry, tmp_path, dem, clean):
    for name, frame in (("r", gis.route()), ("h", gis.town())):
        document = json.loads(frame.to_crs(4326).to_json(drop_id=True))
        document["features"].append({"type": "Feature", "properties": {}, "geometry": geometry})
        (tmp_path / f"{name}.geojson").write_text(json.dumps(document))
    pipeline = read(tmp_path / "r.geojson", dem, hca=tmp_path / "h.geojson")
    assert_same_plan(pipeline, clean)
    assert warned(pipeline, "r.geojson has 1 feature with no geometry")
    assert warned(pipeline, "h.geojson has 1 feature with no geometry")
    assert log_of(pipeline).features == {("route", "r.geojson"): (1, 1), ("hca", "h.geojson"): (1, 1)}


@pytest.mark.parametrize("more", [True, False])
def test_one_page_of_a_query(more, tmp_path, dem):
    route = write_esri(tmp_path / "r.json", "Polyline", [{"paths": [ROUTE.tolist()]}], exceededTransferLimit=more)
    town = json.loads(gis.town().to_crs(4326).to_json()) | {"properties": {"exceededTransferLimit": more}}
    (tmp_path / "h.geojson").write_text(json.dumps(town))
    pipeline = read(route, dem, hca=files.zipped(tmp_path / "h.zip", [tmp_path / "h.geojson"]))
    assert [warned(pipeline, f"{name} is incomplete") for name in ("r.json", "h.geojson")] == [more, more]


@pytest.mark.parametrize("relation", ["next", "self"])
def test_one_page_of_ogc_api_features(relation, tmp_path, dem):
    page = json.loads(gis.town().to_crs(4326).to_json()) | {"links": [{"rel": relation, "href": "items?offset=1"}]}
    (tmp_path / "h.geojson").write_text(json.dumps(page))
    assert warned(read(gis.route(), dem, hca=tmp_path / "h.geojson"), "links to a next page") == (relation == "next")


def many_towns(far):
    """Two on STRAIGHT, one with no geometry, and others far off."""
    others = [shapely.box(10 * n, 50_000, 10 * n + 5, 50_005) for n in range(far)]
    return gis.layer(shapely.box(500, -9, 900, 9), *others, None, shapely.box(2000, -9, 3000, 9))


@pytest.mark.parametrize("far", [1, 1100])
@pytest.mark.parametrize("stale", ["qix", "header", "rtree"])
def test_a_stale_index_loses_nothing(stale, far, tmp_path, dem):
    path = tmp_path / ("h.gpkg" if stale == "rtree" else "h.shp")
    many_towns(far).to_file(path)
    if stale == "rtree":
        with closing(sqlite3.connect(path)) as database, database:
            database.execute("DELETE FROM rtree_h_geom WHERE id > 1")
    else:
        many_towns(far).iloc[0 if stale == "qix" else 1 : -1].to_file(tmp_path / "old.shp", SPATIAL_INDEX="YES")
    if stale == "qix":
        shutil.copy(tmp_path / "old.qix", tmp_path / "h.qix")
    for suffix in (".shp", ".shx") if stale == "header" else ():
        new, old = (tmp_path / f"{stem}{suffix}" for stem in ("h", "old"))
        new.write_bytes(new.read_bytes()[:36] + old.read_bytes()[36:68] + new.read_bytes()[68:])
    pipeline = read(STRAIGHT, dem, hca=path)
    assert stretches(pipeline) == [(500, 900), (2000, 3000)]
    assert warned(pipeline, "1 feature with no geometry")
    assert log_of(pipeline).features["hca", path.name] == (2, far + 1)


@pytest.mark.parametrize("given", ["file", "folder", "zip"])
@pytest.mark.parametrize("fault", ["old.dbf", "cut.dbf", "cut.shp", "cut.shx", "old.shx"])
def test_the_parts_of_a_shapefile_disagree(fault, given, tmp_path, dem):
    frame = gis.layer(*(shapely.LineString(part - gis.ORIGIN) for part in files.thirds(ROUTE)), name=list("abc"))
    (tmp_path / "d").mkdir()
    frame.to_file(tmp_path / "d" / "r.shp")
    frame[:2].to_file(tmp_path / "old.shp")
    part = tmp_path / "d" / f"r{fault[3:]}"
    part.write_bytes((tmp_path / fault).read_bytes() if "old" in fault else part.read_bytes()[:-8])
    archive = files.zipped(tmp_path / "r.zip", list(part.parent.iterdir()))
    source = {"file": part.with_suffix(".shp"), "folder": part.parent, "zip": archive}[given]
    if fault == "old.shx":
        assert warned(read(source, dem), "r.shp is incomplete: its .shx lists 2 shapes")
    else:
        causes = {"old.dbf": "3 shapes.*only 2 rows", "cut.shx": "3 records in .shx"}
        with pytest.raises(vp.InputError, match=causes.get(fault, f"{part.name} is cut")):
            read(source, dem)


def test_a_kml_folder_includes_its_subfolders(tmp_path, dem):
    deep = folder("East", folder("Far east", kml_polygon(box(3000, 3500))), folder("Labels", kml_point(at(9, 9))))
    others = folder("Lots", kml_polygon(box(100, 200))), folder("HCA", kml_polygon(box(300, 400)))
    path = write_kml(tmp_path / "h.kml", folder("HCA", kml_polygon(box(1000, 2000)), deep), *others)
    pipeline = read(STRAIGHT, dem, hca=f"{path}:HCA")
    assert stretches(pipeline) == [(1000, 2000), (3000, 3500)]
    assert warned(pipeline, "HCA, Far east are read together")
    assert warned(pipeline, "left out: HCA (#2)")
    assert log_of(pipeline).features["hca", "h.kml:HCA"] == (2, 3)
    assert stretches(read(STRAIGHT, dem, hca=f"{path}:East")) == [(3000, 3500)]
    assert len(stretches(read(STRAIGHT, dem, hca=f"{path}:h"))) == 4
    with pytest.raises(vp.InputError, match="several layers of polygons.*Lots"):
        read(STRAIGHT, dem, hca=path)


def test_links_in_a_kmz(tmp_path, dem, clean):
    first, *rest = files.thirds(ROUTE)
    links = (f"<NetworkLink><Link><href>{href}</href></Link></NetworkLink>" for href in ("rest.kml", "absent.kml"))
    members = [write_kml(tmp_path / "rest.kml", *map(kml_line, rest))]
    members.append(write_kml(tmp_path / "doc.kml", kml_line(first), *links))
    pipeline = read(files.zipped(tmp_path / "r.kmz", members), dem, hca=gis.town())
    assert_same_plan(pipeline, clean)
    assert warned(pipeline, "r.kmz links to absent.kml.")


def test_a_picture_in_a_kml_file_is_no_area(tmp_path, dem):
    edges = "<north>45</north><south>44</south><east>-71</east><west>-72</west>"
    picture = f"<GroundOverlay><Icon><href>a.png</href></Icon><LatLonBox>{edges}</LatLonBox></GroundOverlay>"
    path = write_kml(tmp_path / "h.kml", picture, kml_polygon(box(1000, 2000)))
    assert stretches(read(STRAIGHT, dem, hca=path)) == [(1000, 2000)]


@pytest.mark.parametrize(
    "entities",
    [
        [polyline(box(1000, 2000)[:-1], closed=True)],
        [polyline([*box(1000, 2000)[:-1], at(1000, -299)])],
        [polyline(box(1000, 2000)[side : side + 2]) for side in range(4)],
        [[0, "CIRCLE", 8, "A", 10, at(1500, 0)[0], 20, at(1500, 0)[1], 40, 500]],
        [polyline(box(1000, 2000)), [0, "TEXT", 8, "A", 10, at(3000, 0)[0], 20, at(3000, 0)[1], 40, 5, 1, "Town"]],
    ],
    ids=["closed", "closed by eye", "exploded", "circle", "labelled"],
)
def test_cad_outlines_are_areas(entities, tmp_path, dem):
    path = files.write_dxf(tmp_path / "h.dxf", *entities)
    pipeline = read(STRAIGHT, dem, hca=path, crs=gis.UTM)
    assert (stretches(pipeline), pipeline.warnings) == ([(1000, 2000)], [])
    assert stretches(read(STRAIGHT, dem, hca=path, crs=gis.UTM, hca_buffer=10)) == [(990, 2010)]


def test_an_outline_as_a_no_go_area_and_round_the_whole_route(tmp_path, dem):
    pipeline = read(STRAIGHT, dem, crs=gis.UTM)
    path = files.write_dxf(tmp_path / "n.dxf", polyline(box(1050, 1950)))
    valves_m = np.array(vp.plan(pipeline, no_go=path, max_spacing=1050).valve_chainage_m)
    assert valves_m[(valves_m > 950) & (valves_m < 2050)] == approx([1000, 2000])
    gis.layer(shapely.LineString(shapely.box(-9000, -9000, 9000, 9000).exterior)).to_file(tmp_path / "h.shp")
    pipeline = read(STRAIGHT, dem, hca=tmp_path / "h.shp")
    assert stretches(pipeline) == [(0, 4000)]
    assert warned(pipeline, "h.shp holds closed outlines")


def test_a_ring_among_rivers_stays_a_line(dem):
    rivers = gis.layer(shapely.LineString(box(1000, 2000) - gis.ORIGIN), [(3000, -500), (3000, 500)])
    pipeline = read(STRAIGHT, dem, hca=rivers, hca_buffer=10)
    areas = gis.nodes(pipeline).set_index("chainage_m")["area"]
    assert [areas[at_m] != "none" for at_m in (1000, 1500, 2000, 3000)] == [True, False, True, True]
    assert warned(pipeline, "closed outlines among open lines")


def test_features_that_where_leaves_out_are_counted(tmp_path, dem):
    gis.layer(gis.CORNERS, [(0, 900), (9, 900)], [(0, 990), (9, 990)], name=list("abc")).to_file(tmp_path / "r.gpkg")
    gis.layer(shapely.box(0, 9000, 9, 9009)).to_file(tmp_path / "far.gpkg")
    pipeline = read(tmp_path / "r.gpkg", dem, where="name = 'a'", hca=tmp_path / "far.gpkg")
    assert log_of(pipeline).features == {("route", "r.gpkg"): (1, 2), ("hca", "far.gpkg"): (0, 1)}


@pytest.mark.parametrize("name", ["h.shp", "h.gpkg", "h.fgb", "h.gdb"])
def test_a_large_layer_with_nothing_near_the_route(name, tmp_path, dem):
    many_towns(1001)[1:-2].to_file(tmp_path / name, driver="OpenFileGDB" if name == "h.gdb" else None)
    pipeline = read(STRAIGHT, dem, hca=tmp_path / name)
    assert warned(pipeline, "nowhere meets the route")
    assert log_of(pipeline).features["hca", name] == (0, 1001)


def test_layers_with_no_features(tmp_path, dem):
    gis.town()[:0].to_crs(4267).to_file(tmp_path / "h.gpkg")
    assert warned(read(STRAIGHT, dem, hca=tmp_path / "h.gpkg"), "holds no shapes")
    path = write_kml(tmp_path / "h.kml", folder("HCA"))
    for source, message in ((path, "no layer of polygons"), (f"{path}:HCA", "holds no placemarks")):
        with pytest.raises(vp.InputError, match=message):
            read(STRAIGHT, dem, hca=source)


@pytest.mark.parametrize("name", ["r.geojsonl", "r.fgb", "r.geojson"])
def test_fewer_features_than_the_file_declares(name, tmp_path, dem):
    frame = gis.layer(*(shapely.LineString(part - gis.ORIGIN) for part in files.thirds(ROUTE))).to_crs(4326)
    path, two = tmp_path / name, tmp_path / "two" / name
    two.parent.mkdir()
    for file, rows in ((path, 3), (two, 2)):
        frame[:rows].to_file(file, **({"SPATIAL_INDEX": "NO"} if name == "r.fgb" else {}))
    assert read(path, dem).warnings == []
    if name == "r.geojson":  # One page of a WFS.
        path.write_text(json.dumps(json.loads(two.read_text()) | {"numberMatched": 3, "numberReturned": 2}))
    else:
        path.write_bytes(path.read_bytes()[: two.stat().st_size + 9 * (name == "r.geojsonl")])
    pipeline = read(path, dem)
    assert warned(pipeline, "should have 3 features, and 2 can be read")
    assert log_of(pipeline).features == {("route", name): (2, 1)}


def test_a_part_that_gdal_drops(tmp_path, dem):
    parts = [part.tolist() for part in files.thirds(files.xy(gis.route().to_crs(4326)))]
    properties = {"list": [1, None], "spatialReference": "x", "hasM": True}
    feature = {
        "type": "Feature",
        "properties": properties,
        "geometry": {"type": "MultiLineString", "coordinates": parts},
    }
    for is_broken in (False, True):
        if is_broken:
            parts[-1][1][0] = None
        (tmp_path / "r.geojson").write_text(json.dumps(feature))
        assert warned(read(tmp_path / "r.geojson", dem), "null among its coordinates") == is_broken


def test_a_braided_river_is_no_outline(dem):
    arms = [(1000, 500), (900, 0), (1000, -500)], [(1000, 500), (1500, 0), (1000, -500)], [(1000, 500), (1000, 900)]
    assert read(STRAIGHT, dem, hca=gis.layer(*arms), hca_buffer=10).warnings == []
