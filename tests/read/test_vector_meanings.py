"""The unit of a bore, and what Z stands for, are read from the file and not guessed."""

import sqlite3
from contextlib import closing

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from pytest import approx

import valveplan as vp
from support import gis
from support import vector_files as files
from support.gis import read, warned
from support.vector_files import kml_line, kml_point, log_of, write_esri, write_kml
from valveplan._assemble.pipeline import reading_of
from valveplan._read.vectors import domains

ALONG_M = np.linspace(0, 3000, 31)
XY = gis.ORIGIN + np.column_stack([ALONG_M, 0 * ALONG_M])
HEIGHTS = 300 + 40 * np.sin(ALONG_M / 500)


def line_of(pipeline):
    return reading_of(pipeline).line


def with_z(z, crs=gis.UTM):
    return gpd.GeoDataFrame(geometry=[shapely.LineString(np.column_stack([XY, z + 0 * ALONG_M]))], crs=crs)


def bore_in(source, field):
    (bore,) = set(line_of(vp.read_pipeline(source, diameter_field=field)).diameter_in)
    return bore


@pytest.mark.parametrize(
    ("field", "cell", "inches"),
    [
        ("diameter_m", 0.6096, 24),
        ("Diameter (metres)", 0.6096, 24),
        ("DiameterM", "0.6096", 24),
        ("diam_cm", 60.96, 24),
        ("DIAMCM", 60.96, 24),
        ("diam_mm_od", 609.6, 24),
        ("diameter_ft", 2, 24),
        ("diameter_mm", "24 in", 24),
        ("DN", 600, 24),
        ("dn", 80, 3),
        ("DN", 24, 24),
        ("DN_mm", 508, 20),
        ("diam", 24, 24),
        ("m_diam", 24, 24),
        ("size", "DN 600", 24),
        ("size", "NPS 24", 24),
        ("size", "24-inch", 24),
        ("size", '12 3/4"', 12.75),
    ],
)
def test_a_bore_in_its_own_unit(field, cell, inches):
    assert bore_in(with_z(HEIGHTS).assign(**{field: [cell]}), field) == approx(inches)


def test_a_named_column_has_its_unit_too():
    table = pd.DataFrame({"chainage_m": ALONG_M, "elevation_m": HEIGHTS, "size_m": 0.6096})
    assert bore_in(table, "size_m") == approx(24)


def test_bores_that_are_in_doubt():
    assert warned(vp.read_pipeline(with_z(HEIGHTS).assign(DN=[20]), diameter_field="DN"), "DN 20 is read as 20 in")
    with pytest.raises(vp.InputError, match="diameter_m is 610m"):  # As a shapefile cuts diameter_mm.
        bore_in(with_z(HEIGHTS).assign(diameter_m=[610]), "diameter_m")
    assert bore_in(with_z(HEIGHTS).assign(diameter_m=[508]), "diameter_mm") == approx(20)


@pytest.mark.parametrize(("bore", "is_odd"), [(0.61, True), (1, False), (64, False), (100, True)])
def test_an_odd_bore_from_any_source(bore, is_odd):
    table = pd.DataFrame({"chainage_m": ALONG_M, "elevation_m": HEIGHTS, "diameter_in": bore})
    sources = {
        "--diameter": vp.read_pipeline(with_z(HEIGHTS), diameter=bore),
        "size": vp.read_pipeline(with_z(HEIGHTS).assign(size=bore), diameter_field="size"),
        "The table": vp.read_pipeline(table),
    }
    for name, pipeline in sources.items():
        assert warned(pipeline, f"{name} gives a bore of {bore} in") == is_odd


def with_domain(path, frame, field, code, words):
    frame.assign(**{field: [code]}).to_file(path, layer="a")
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("CREATE TABLE gpkg_data_columns (table_name TEXT, column_name TEXT, constraint_name TEXT)")
        columns = "constraint_name TEXT, constraint_type TEXT, value TEXT, description TEXT"
        database.execute(f"CREATE TABLE gpkg_data_column_constraints ({columns})")
        database.execute("INSERT INTO gpkg_data_columns VALUES ('a', ?, 'd')", [field])
        rows = [("99", "36 in"), (str(code), words)]
        database.executemany("INSERT INTO gpkg_data_column_constraints VALUES ('d', 'enum', ?, ?)", rows)
    return path


@pytest.mark.parametrize(
    ("code", "words", "inches"),
    [(7, "24 in", 24), ("G", "DN600", 24), (12.75, '12"', 12.75), (24, "24 inch steel", 24), (7, "Large", None)],
)
def test_a_coded_bore(code, words, inches, tmp_path):
    path = with_domain(tmp_path / "r.gpkg", with_z(HEIGHTS), "size", code, words)
    if inches:
        assert bore_in(path, "size") == inches
    else:
        with pytest.raises(vp.InputError, match="code 7 of its domain"):
            bore_in(path, "size")


def test_codes_in_other_fields_and_formats(tmp_path, dem):
    route = with_domain(tmp_path / "r.gpkg", gis.route(), "laid", 2, "Aboveground")
    town = with_domain(tmp_path / "h.gpkg", gis.town(), "type", 3, "Drinking water")
    plan = vp.plan(read(route, dem, burial_field="laid", hca=town, hca_field="type"))
    assert (set(plan.profile.burial), list(plan.hcas.area)) == ({"aboveground"}, ["other_hca"])
    field = {"name": "size", "type": "esriFieldTypeInteger", "domain": {"codedValues": [{"code": 7, "name": '24"'}]}}
    geometry = {"paths": [np.column_stack([XY, HEIGHTS]).tolist()]}
    path = write_esri(tmp_path / "r.json", "Polyline", [geometry], {"size": 7}, fields=[field], hasZ=True)
    assert bore_in(path, "size") == 24


def test_a_coded_closure(tmp_path, clean):
    valves = with_domain(tmp_path / "v.gpkg", gis.layer(shapely.Point(2000, 300)), "closure", 3, "Hand wheel")
    assert vp.plan(clean, existing=valves).summary["read"]["existing"]["manual"] == 1


def test_codes_in_a_geodatabase(tmp_path):
    """pyogrio writes no domains, so the catalogue's table is written alone, with the same XML."""
    layer = "<I><GPFieldInfoEx><Name>size</Name><DomainName>sizes</DomainName></GPFieldInfoEx></I>"
    sizes = "<GPCodedValueDomain2><CodedValue><Name>24 in</Name><Code>7</Code></CodedValue></GPCodedValueDomain2>"
    items = {"Name": ["pipe", "sizes", "road"], "Definition": [layer, sizes, layer.replace("size<", "width<")]}
    gis.layer(*[shapely.Point(0, 0)] * 3, **items).to_file(tmp_path / "a.gpkg", layer="GDB_Items")
    assert domains.of_geodatabase(str(tmp_path / "a.gpkg"), "pipe") == {"size": {"7": "24 in"}}


@pytest.mark.filterwarnings("ignore")
def test_fields_that_could_each_be_meant(tmp_path):
    with_z(HEIGHTS).assign(pipe_diameter_outer=26, pipe_diameter_inner=24).to_file(tmp_path / "r.shp")
    with pytest.raises(vp.InputError, match="pipe_diame and pipe_dia_1"):
        bore_in(tmp_path / "r.shp", "pipe_diameter_inner")
    assert [bore_in(tmp_path / "r.shp", name) for name in ("pipe_diame", "PIPE_DIA_1")] == [26, 24]
    with pytest.raises(vp.InputError, match="Bore and BORE"):
        bore_in(with_z(HEIGHTS).assign(Bore=26, BORE=24), "bore")
    assert bore_in(with_z(HEIGHTS).assign(pipe_diame=26, PIPE_DIAMETER=24), "pipe_diameter") == 24


def test_measures_are_no_elevations(tmp_path):
    for members, geometry in (({"hasM": True}, {}), ({}, {"hasM": True})):
        geometry["paths"] = [np.column_stack([XY, HEIGHTS]).tolist()]
        with pytest.raises(vp.InputError, match="no elevations"):
            read(write_esri(tmp_path / "m.json", "Polyline", [geometry], **members), None)
    both = {"paths": [[[*xy, z, None] for xy, z in zip(XY.tolist(), HEIGHTS.tolist(), strict=True)]]}
    pipeline = read(write_esri(tmp_path / "zm.json", "Polyline", [both], hasM=True, hasZ=True), None)
    assert (line_of(pipeline).elevation_m[0], pipeline.warnings) == (300, [])
    assert log_of(pipeline).elevations_from == ("the Z values of zm.json",)
    with pytest.raises(vp.InputError, match="count the m along the line"):
        read(with_z(1 + ALONG_M), None)
    assert warned(read(with_z(40 + ALONG_M / 1609.344), None), "count the mi along the line")


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", ["r.gpkg", "r.shp", "r.json"])
@pytest.mark.parametrize(
    ("measures", "differ"),
    [(ALONG_M + 3000, True), (ALONG_M[::-1], True), (ALONG_M, False), (ALONG_M / 0.3048, False), (0 * ALONG_M, False)],
)
def test_valves_by_measure(name, measures, differ, tmp_path, dem):
    xym, path = np.column_stack([XY, measures]), tmp_path / name
    if name == "r.json":
        write_esri(path, "Polyline", [{"paths": [xym.tolist()]}], hasM=True)
    else:
        files.write_wkb(path, 2002, xym)
    plan = vp.plan(read(path, dem), existing=pd.DataFrame({"Measure (m)": [1000]}))
    assert warned(plan, "M values") == differ
    assert warned(plan, f"M values of {name} count: they are 3,000 at 0.000 km") == differ


def test_flat_z(tmp_path):
    one = files.write_dxf(tmp_path / "one.dxf", files.polyline(XY, height=300))
    assert warned(read(one, None, crs=gis.UTM), "the same all along. If they are not, give --dem")
    parts = (files.polyline(part, height=300 + n) for n, part in enumerate(files.thirds(XY)))
    assert warned(read(files.write_dxf(tmp_path / "three.dxf", *parts), None, crs=gis.UTM), "same all along each part")


@pytest.mark.parametrize("mode", ["clampToGround", "relativeToGround", "gx:clampToSeaFloor", "gx:relativeToSeaFloor"])
def test_kml_heights_count_only_where_absolute(mode, tmp_path):
    prefix, colon, mode = mode.rpartition(":")
    tag, xyz = f"<{prefix}{colon}altitudeMode>{mode}</{prefix}{colon}altitudeMode>", np.column_stack([XY, HEIGHTS])
    with pytest.raises(vp.InputError, match=f"are {mode}, not absolute. Give --dem"):
        read(write_kml(tmp_path / "r.kml", kml_line(xyz, tag)), None)
    absolute = "<altitudeMode>absolute</altitudeMode>"
    halves = (kml_line(xyz[:9], absolute) + kml_line(xyz[8:], tag)).replace("</Placemark><Placemark>", "")
    mixed = halves.replace("<Placemark>", "<Placemark><MultiGeometry>").replace("</Pl", "</MultiGeometry></Pl")
    with pytest.raises(vp.InputError, match=mode):
        read(write_kml(tmp_path / "r.kml", mixed), None)
    path = write_kml(tmp_path / "r.kml", kml_line(xyz, absolute), kml_point(XY[0], tag))
    assert line_of(read(path, None)).elevation_m[0] == 300


@pytest.mark.parametrize(("unit", "first_m"), [(None, -300), ("m", -300), ("ft", -91.44)])
def test_depths(unit, first_m):
    assert line_of(read(with_z(HEIGHTS, f"{gis.UTM}+5715"), None, dem_unit=unit)).elevation_m[0] == first_m


@pytest.mark.parametrize(("zunits", "first_m"), [("FEET", 91.44), ("METERS", 300), ("NO", 300), ("100.0", 3)])
def test_zunits(zunits, first_m, tmp_path):
    with_z(HEIGHTS).to_file(tmp_path / "r.shp")
    lines = ["Projection UTM", "Zone 19", "Datum WGS84", f"Zunits {zunits}", "Units METERS", "Parameters", ""]
    (tmp_path / "r.prj").write_text("\n".join(lines))
    for source in (tmp_path / "r.shp", files.zipped(tmp_path / "a.zip", list(tmp_path.glob("r.*")))):
        assert line_of(read(source, None)).elevation_m[0] == first_m


def test_the_vertical_crs_of_esri_json(tmp_path):
    geometry, reference = {"paths": [np.column_stack([XY, HEIGHTS]).tolist()]}, {"wkid": 32619, "vcsWkid": 6360}
    path = write_esri(tmp_path / "r.json", "Polyline", [geometry], hasZ=True, spatialReference=reference)
    assert line_of(read(path, None)).elevation_m[0] == 91.44
