"""Ordinary files, under any name and in any archive, give the same plan."""

import geopandas as gpd
import numpy as np
import pytest
import shapely
from pytest import approx

import valveplan as vp
from support import gis
from support import vector_files as files
from support.gis import assert_same_plan, read, warned
from support.vector_files import folder, kml_line, kml_point, write_kml, zipped
from valveplan._geo.gdal_paths import write_with_gdal
from valveplan._read.vectors import opened

ROUTE = files.xy(gis.route())


def test_a_route_across_kml_folders(tmp_path, dem, clean):
    spreads = [folder(f"Spread {n}", kml_line(part)) for n, part in enumerate(files.thirds(ROUTE))]
    path = write_kml(tmp_path / "r.kml", *spreads, folder("Valves", kml_point(ROUTE[0])))
    pipeline = read(path, dem, hca=gis.town())
    assert_same_plan(pipeline, clean)
    assert warned(pipeline, "Spread 0, Spread 1, Spread 2 are read together")
    path = write_kml(tmp_path / "r.kml", folder("Pipe", *spreads), folder("Road", kml_line(ROUTE + np.array([0, 900]))))
    with pytest.raises(vp.InputError, match="--where.*folder.*Road"):
        read(path, dem)
    assert_same_plan(read(path, dem, where="folder <> 'Road'", hca=gis.town()), clean)
    assert_same_plan(read(f"{path}:Pipe", dem, hca=gis.town()), clean)


def test_kml_keeps_its_fields(tmp_path, dem):
    contents = []
    for n, part in enumerate(files.thirds(ROUTE)):
        bore = f'<SchemaData schemaUrl="#s{n}"><SimpleData name="bore">{10 + n}</SimpleData></SchemaData>'
        fields = f"<Placemark><name>Línea &amp; &lt;co&gt;</name><ExtendedData>{bore}</ExtendedData>"
        contents.append(f'<Schema name="s{n}" id="s{n}"><SimpleField name="bore" type="int"/></Schema>')
        contents.append(folder(n, kml_line(part).replace("<Placemark>", fields)))
    path = write_kml(tmp_path / "r.kml", *contents)
    pipeline = vp.read_pipeline(path, dem=dem, diameter_field="bore", where="Name = 'Línea & <co>'")
    assert set(gis.nodes(pipeline).diameter_in) == {10, 11, 12}


@pytest.mark.parametrize(("line", "vertex"), [("<trk><trkseg>{}</trkseg></trk>", "trkpt"), ("<rte>{}</rte>", "rtept")])
def test_gpx(line, vertex, tmp_path, dem, clean):
    places = [f'lon="{lon}" lat="{lat}"' for lon, lat in zip(*gis.TO_LONLAT.transform(*ROUTE.T), strict=True)]
    vertices = "".join(f"<{vertex} {at}><ele>{200 + n % 7}</ele></{vertex}>" for n, at in enumerate(places))
    path = tmp_path / "r.gpx"
    path.write_text(f'<?xml version="1.0"?><gpx version="1.1"><wpt {places[20]}/>{line.format(vertices)}</gpx>')
    assert_same_plan(read(zipped(tmp_path / "r.zip", [path]), dem, hca=gis.town()), clean)
    plan = vp.plan(read(path, None), existing=path)
    assert list(plan.profile.elevation_m.iloc[[0, -1]]) == [200, 200 + (len(ROUTE) - 1) % 7]
    existing_m = plan.valves.chainage_m[plan.valves.kind == "existing"]
    assert list(existing_m) == approx([gis.ground_length_m(ROUTE[:21] - gis.ORIGIN)], abs=0.01)


@pytest.mark.parametrize("suffix", ["parquet", "feather"])
def test_geoparquet(suffix, tmp_path, dem, clean):
    pytest.importorskip("pyarrow")
    main = shapely.LineString(ROUTE - gis.ORIGIN)
    lines = gis.layer(main, [(0, 900), (9, 900)], name=["Main", "Other"], fid=[5, 5], tags=[["a"], []])
    for name, frame in (("r", lines.assign(middle=lines.centroid)), ("h", gis.town())):
        getattr(frame, f"to_{suffix}")(tmp_path / f"{name}.{suffix}")
    town = zipped(tmp_path / "h.zip", [tmp_path / f"h.{suffix}"])
    assert_same_plan(read(tmp_path / f"r.{suffix}", dem, where="name = 'Main'", hca=town), clean)
    lines.to_wkb().to_parquet(tmp_path / "plain.parquet")
    with pytest.raises(vp.InputError, match="cannot be read as GeoParquet"):
        read(tmp_path / "plain.parquet", dem)


def test_geoparquet_without_pyarrow(tmp_path, dem, monkeypatch):
    monkeypatch.setattr(opened, "find_spec", lambda _: None)
    (tmp_path / "r.parquet").write_bytes(b"PAR1")
    with pytest.raises(vp.InputError, match="GeoParquet needs pyarrow"):
        read(tmp_path / "r.parquet", dem)


def test_archives_in_archives(tmp_path, dem, clean):
    kmz = zipped(tmp_path / "r.kmz", [write_kml(tmp_path / "doc.kml", kml_line(ROUTE))])
    gis.route().to_file(tmp_path / "s.shp")
    parts = list(tmp_path.glob("s.*"))
    for members in ([kmz], [zipped(tmp_path / "inner.zip", parts)], [kmz, *parts]):
        assert_same_plan(read(zipped(tmp_path / "a.zip", members, "gis/"), dem, hca=gis.town()), clean)


@pytest.mark.parametrize("name", ["New! line/r.gpkg", "a;b/r;1.shp", "r!.geojson", "a!/r!.gdb", "a}!/r.zip"])
def test_odd_characters_in_a_path(name, tmp_path, dem, clean):
    path, plain = tmp_path / name, tmp_path / "plain"
    plain.mkdir()
    path.parent.mkdir(exist_ok=True)
    suffix = ".shp" if path.suffix == ".zip" else path.suffix
    gis.route().to_file(plain / f"r{suffix}", driver="OpenFileGDB" if suffix == ".gdb" else None)
    if path.suffix == ".zip":
        zipped(path, list(plain.iterdir()))
    else:
        for file in list(plain.iterdir()):
            file.rename(path.with_suffix(file.suffix))
    if path.suffix == ".shp":
        assert read(f"{path.parent}:{path.stem}", dem).length_m == approx(clean.length_m)
    assert_same_plan(read(path, dem, hca=gis.town()), clean)


@pytest.mark.parametrize("name", ["plain", "out!new", "a;b"])
def test_gdal_writes_only_into_the_folder_asked_for(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for each in (name, "new"):
        (tmp_path / each).mkdir()
    for file in ("r.gpkg", "r.shp"):
        write_with_gdal(tmp_path / name / file, gis.route().to_file)
    written = {file.relative_to(tmp_path).as_posix() for file in tmp_path.rglob("*") if file.is_file()}
    assert written == {f"{name}/r.{suffix}" for suffix in ("gpkg", "shp", "shx", "dbf", "prj", "cpg")}
    assert list(gpd.read_file((tmp_path / name / "r.gpkg").rename("moved.gpkg")).name) == ["Main"]


@pytest.mark.parametrize(
    ("encoding", "cpg", "name"),
    [
        ("cp1252", "ANSI 1252", "Línea"),
        ("cp1251", "ANSI 1251", "Дружба"),
        ("cp866", "OEM 866", "Дружба"),
        ("ISO-8859-5", "88595", "Дружба"),
        ("ISO-8859-5", "28595", "Дружба"),
        ("utf-8", "65001", "Дружба"),
        ("utf-8", "\ufeffUTF-8\r\n", "Дружба"),
        ("utf-8", "System", "Дружба"),
    ],
)
def test_code_pages(encoding, cpg, name, tmp_path, dem):
    gis.layer(gis.CORNERS, [(0, 900), (9, 900)], name=[name, "b"]).to_file(tmp_path / "r.shp", encoding=encoding)
    (tmp_path / "r.cpg").unlink()
    (tmp_path / "r.CPG").write_text(cpg, encoding="utf-8")
    for source in (tmp_path / "r.shp", tmp_path, zipped(tmp_path / "a.zip", list(tmp_path.glob("r.*")))):
        assert read(source, dem, where=f"name = '{name}'").length_m == approx(gis.ground_length_m(gis.CORNERS))


def test_results_in_a_folder_with_odd_characters(tmp_path, clean):
    out = tmp_path / "New! a;b"
    assert out / "plan.gpkg" in vp.plan(clean).write(out)
    assert list(tmp_path.iterdir()) == [out]
    assert len(gpd.read_file((out / "plan.gpkg").rename(tmp_path / "moved.gpkg"), layer="valves")) >= 2


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_json_as_windows_saves_it(encoding, tmp_path, dem, clean):
    route = files.write_esri(tmp_path / "r.json", "Polyline", [{"paths": [ROUTE.tolist()]}], exceededTransferLimit=True)
    route.write_text(route.read_text(), encoding=encoding)
    (town := tmp_path / "h.geojson").write_text(gis.town().to_crs(4326).to_json(), encoding=encoding)
    for source in (route, zipped(tmp_path / "r.zip", [route])):
        pipeline = read(source, dem, hca=town)
        assert_same_plan(pipeline, clean)
        assert warned(pipeline, "r.json is incomplete")
