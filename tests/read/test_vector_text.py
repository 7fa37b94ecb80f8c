"""Synthetic vector files whose text, tables or datum are easily misread."""

import json

import geopandas as gpd
import pytest
import shapely
from pytest import approx

import valveplan as vp
from support import gis
from support import vector_files as files
from support.gis import layer, read, warned

MAIN, SPUR = [(0, 0), (3000, 0)], [(0, 900), (1000, 900)]
NAMES = [
    ("gbk", "原油干线", "支线"),
    ("cp1251", "Магистраль", "Отвод"),
    ("cp932", "原油パイプライン", "支線"),
    ("cp1250", "Přátelství", "Odbočka"),
    ("cp1252", "Bogotá", "Ramal"),
]


def undeclared(path, frame, encoding):
    frame.to_file(path, encoding=encoding)
    path.with_suffix(".cpg").unlink(missing_ok=True)
    dbf = path.with_suffix(".dbf").read_bytes()
    path.with_suffix(".dbf").write_bytes(dbf[:29] + b"\0" + dbf[30:])
    return path


@pytest.mark.parametrize(("encoding", "main", "spur"), NAMES)
def test_a_shapefile_with_no_code_page_is_selected_by_name(encoding, main, spur, dem, tmp_path):
    path = undeclared(tmp_path / "route.shp", layer(MAIN, SPUR, name=[main, spur]), encoding)
    pipeline = read(path, dem, where=f"name = '{main}'")
    assert pipeline.length_m == approx(3000, abs=2)
    assert warned(pipeline, ".cpg") == (encoding != "cp1252")


@pytest.mark.parametrize(("encoding", "name"), [("cp1251", "Нижний Новгород"), ("gbk", "乌鲁木齐市天山区")])
def test_the_encoding_of_names_is_guessed_and_said(encoding, name, dem, tmp_path):
    plan = vp.plan(read(gis.route(), dem, hca=undeclared(tmp_path / "t.shp", gis.town().assign(name=name), encoding)))
    assert list(plan.hcas.name) == [name]
    assert warned(plan, "t.shp does not declare the true encoding")


@pytest.mark.parametrize(("encoding", "field"), [("cp1251", "Диаметр"), ("gbk", "管径")])
def test_a_field_with_a_name_in_an_undeclared_encoding(encoding, field, dem, tmp_path):
    path = undeclared(tmp_path / "route.shp", layer(MAIN, **{field: [16]}), encoding)
    assert set(gis.nodes(vp.read_pipeline(path, dem=dem, diameter_field=field)).diameter_in) == {16}


def test_an_exact_field_name_wins_over_one_with_the_same_ascii_part(dem):
    frame = layer(MAIN, **{"Диаметр по плану 2024": [20], "Диаметр 2024": [16]})
    for wanted in ("Диаметр 2024", "диаметр_2024"):
        assert set(gis.nodes(vp.read_pipeline(frame, dem=dem, diameter_field=wanted)).diameter_in) == {16}


@pytest.mark.parametrize("cpg", [True, False])
def test_a_letter_that_is_cut_in_two_is_the_only_one_lost(cpg, dem, tmp_path):
    path, word = tmp_path / "towns.shp", "Посёлок".encode()
    gis.town().assign(name="Посёлок").to_file(path, encoding="utf-8")
    path.with_suffix(".dbf").write_bytes(path.with_suffix(".dbf").read_bytes().replace(word, word[:-1] + b" "))
    if not cpg:
        path.with_suffix(".cpg").unlink()
    assert list(vp.plan(read(gis.route(), dem, hca=path)).hcas.name) == ["Посёло"]


def test_geojson_and_kml_in_a_code_page(dem, tmp_path):
    document = json.loads(layer(MAIN, SPUR, name=["Магистраль", "Отвод"]).to_crs(4326).to_json())
    (tmp_path / "r.geojson").write_bytes(json.dumps(document, ensure_ascii=False).encode("cp1251"))
    pipeline = read(tmp_path / "r.geojson", dem, where="name = 'Отвод'")
    assert (pipeline.length_m, warned(pipeline, "cp1251")) == (approx(1000, abs=1), True)

    lines = (files.kml_line(files.xy(layer(each))) for each in (MAIN, SPUR))
    kml = files.write_kml(tmp_path / "r.kml", *map(files.folder, ("原油干线", "支线"), lines))
    kml.write_bytes(kml.read_text(encoding="utf-8").replace("UTF-8", "GBK").encode("gbk"))
    assert read(f"{kml}:支线", dem).length_m == approx(1000, abs=1)


@pytest.mark.parametrize("kind", ["Drinking Water USA", "Ecological USA", "drinking_water_usa"])
def test_unusually_sensitive_areas(kind, dem):
    pipeline = read(gis.route(), dem, hca=gis.town().assign(kind=kind), hca_field="kind")
    assert set(gis.nodes(pipeline)["area"]) == {"none", "other_hca"}


@pytest.mark.parametrize("blank", [None, " "])
def test_a_blank_class_names_its_feature(blank, dem):
    towns = layer(shapely.box(100, -200, 300, 200), shapely.box(900, -200, 1200, 400), kind=["HPA", blank])
    with pytest.raises(vp.InputError, match="kind is blank in feature 1"):
        read(gis.route(), dem, hca=towns, hca_field="kind")


@pytest.fixture
def geodatabase(tmp_path):
    for name, frame in {"pipe": gis.route(), "Parcels": gis.town(), "HPA": gis.town()}.items():
        frame.to_file(tmp_path / "p.gdb", layer=name, driver="OpenFileGDB")
    return tmp_path / "p.gdb"


@pytest.mark.parametrize(("name", "inside"), [("p.gdb.zip", ""), ("p.zip", ""), ("p.zip", "export/")])
def test_a_geodatabase_that_is_zipped_without_its_folder(name, inside, geodatabase, dem, clean):
    path = files.zipped(geodatabase.with_name(name), geodatabase.iterdir(), inside)
    assert read(path, dem).length_m == approx(clean.length_m)


def test_a_geodatabase_whose_folder_was_renamed(geodatabase, dem, clean):
    assert read(geodatabase.rename(geodatabase.with_name("export")), dem).length_m == approx(clean.length_m)


@pytest.mark.parametrize("zipped", [False, True])
def test_compressed_tables_are_named_and_no_other_layer_stands_in(zipped, geodatabase, dem):
    """The last table is renamed as ArcGIS names a compressed one."""
    table = max(geodatabase.glob("*.gdbtable"))
    for file in geodatabase.glob(f"{table.stem}.*"):
        file.rename(f"{file}.cdf") if file == table else file.unlink()
    path = files.zipped(geodatabase.with_name("p.zip"), geodatabase.iterdir(), "p.gdb/") if zipped else geodatabase
    for source in (path, f"{path}:HPA"):
        with pytest.raises(vp.InputError, match="compressed tables"):
            read(gis.route(), dem, hca=source)
    assert len(vp.plan(read(gis.route(), dem, hca=f"{path}:Parcels")).hcas) == 1


@pytest.mark.parametrize("suffix", [".gpkg", ".shp", ".fgb", None])
def test_a_crs_with_an_ellipsoid_and_no_datum(suffix, tmp_path):
    line = shapely.LineString([(-74, 4.6, 100), (-73.99, 4.6, 150), (-73.98, 4.6, 120)])
    true = gpd.GeoDataFrame(geometry=[line], crs=4326).to_crs(21818)
    source = true.set_crs("+proj=utm +zone=18 +ellps=intl +units=m", allow_override=True)
    if suffix:
        source.to_file(source := tmp_path / f"route{suffix}")
    assert warned(read(source, None), "datum")


@pytest.mark.parametrize(("code", "lon", "lat"), [(21897, -74, 4.6), (24877, -78.5, -1), (23030, -3.7, 40)])
def test_a_local_datum_that_cannot_be_a_guess_gets_no_warning(code, lon, lat):
    line = shapely.LineString([(lon, lat, 100), (lon + 0.01, lat, 150), (lon + 0.02, lat, 120)])
    assert not warned(read(gpd.GeoSeries([line], crs=4326).to_crs(code), None), "datum")
