"""The same pipeline, however it is saved, gives the same plan."""

import json

import geopandas as gpd
import numpy as np
import pytest
import shapely
from pytest import approx

import valveplan as vp
from support import gis
from support.gis import assert_same_plan, read, warned
from support.lines import DEGREE_M
from support.vector_files import write_wkb, zipped


def save_route(path):
    drivers = {".shp": "ESRI Shapefile", ".gpkg": "GPKG", ".geojson": "GeoJSON", ".kml": "KML", ".gdb": "OpenFileGDB"}
    gis.route().to_crs(4326).to_file(path, driver=drivers[path.suffix])


def test_chainage_is_measured_on_the_ellipsoid(clean):
    assert clean.length_m == approx(gis.ground_length_m(gis.CORNERS), abs=1e-3)
    assert clean.warnings == []


@pytest.mark.parametrize("name", ["r.shp", "r.gpkg", "r.geojson", "r.kml", "r.gdb", "año 1/a b.shp"])
def test_formats(name, tmp_path, dem, clean):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    save_route(tmp_path / name)
    assert_same_plan(read(tmp_path / name, dem, hca=gis.town()), clean)


@pytest.mark.parametrize(
    ("inner", "outer", "folder"), [("shp", "zip", ""), ("shp", "zip", "export/gis/"), ("kml", "kmz", "")]
)
def test_archives(inner, outer, folder, tmp_path, dem, clean):
    save_route(tmp_path / f"doc.{inner}")
    archive = zipped(tmp_path / f"route.{outer}", list(tmp_path.glob("doc.*")), folder)
    assert_same_plan(read(archive, dem, hca=gis.town()), clean)


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:3437", "EPSG:3857", "EPSG:32619+5703", "EPSG:4269"])
def test_route_dem_and_polygons_each_in_another_crs(crs, tmp_path, dem, clean):
    gis.route().to_crs(crs).to_file(tmp_path / "route.gpkg")
    gis.town().to_crs(5070).to_file(tmp_path / "town.shp")
    assert_same_plan(read(tmp_path / "route.gpkg", dem, hca=tmp_path / "town.shp"), clean)


def test_no_crs_is_refused_until_it_is_given(tmp_path, dem, clean):
    gis.route().to_file(tmp_path / "route.shp")
    (tmp_path / "route.prj").unlink()
    with pytest.raises(vp.InputError, match="route.shp has no CRS.*--crs"):
        read(tmp_path / "route.shp", dem)
    assert_same_plan(read(tmp_path / "route.shp", dem, crs=gis.UTM, hca=gis.town()), clean)


def test_projected_geojson_without_a_crs_member(tmp_path, dem, clean):
    (tmp_path / "route.geojson").write_text(shapely.to_geojson(gis.route().geometry[0]))
    with pytest.raises(vp.InputError, match="probably projected.*--crs"):
        read(tmp_path / "route.geojson", dem)
    assert_same_plan(read(tmp_path / "route.geojson", dem, crs=gis.UTM, hca=gis.town()), clean)


def test_coordinates_that_cannot_be_in_the_declared_crs(dem):
    degrees = gis.route().to_crs(4326)
    swapped = degrees.set_geometry(shapely.transform(degrees.geometry.values, lambda xy: xy[:, ::-1]), crs=4326)
    cases = {
        "probably degrees": degrees.set_crs(gis.UTM, allow_override=True),
        "far outside its area": gis.route().set_crs(27700, allow_override=True),
        "off the DEM.*probably swapped": swapped,
        "cannot be in.*probably swapped": gpd.GeoSeries([shapely.LineString([(40, -105), (41, -105)])], crs=4326),
    }
    for message, route in cases.items():
        with pytest.raises(vp.InputError, match=message):
            read(route, dem)


def test_layers(tmp_path, dem, clean):
    path = tmp_path / "all.gpkg"
    gis.town().to_file(path, layer="towns")
    gis.route().to_file(path, layer="pipe")
    assert_same_plan(read(path, dem, hca=path), clean)
    gis.route().to_file(path, layer="roads")
    with pytest.raises(vp.InputError, match="several layers of lines.*pipe.*roads.*all.gpkg:LAYER"):
        read(path, dem)
    with pytest.raises(vp.InputError, match="no layer 'pipes'.*pipe "):
        read(f"{path}:pipes", dem)
    assert_same_plan(read(f"{path}:PIPE", dem, hca=f"{path}:towns"), clean)


@pytest.mark.parametrize("name", ["lines.shp", "lines.gpkg", "lines.geojson"])
def test_several_pipelines_in_one_layer(name, tmp_path, dem, clean):
    path = tmp_path / name
    gis.layer(gis.CORNERS, [(0, 2500), (3000, 2600)], name=["Main", "O'Neill"]).to_file(path)
    with pytest.raises(vp.InputError, match="""--where "name = 'Main'".*O'Neill"""):
        read(path, dem)
    assert_same_plan(read(path, dem, where="name = 'Main'", hca=gis.town()), clean)
    with pytest.raises(vp.InputError, match="No feature.*Main"):
        read(path, dem, where="name = 'Other'")
    with pytest.raises(vp.InputError, match="--where"):
        read(path, dem, where="nome = 'Main'")


def with_z(z, crs=gis.UTM):
    route = gis.layer([(0, 0), (3000, 0)]).to_crs(crs)
    xy = shapely.get_coordinates(route.geometry)
    return route.set_geometry([shapely.LineString(np.column_stack([xy, z]))], crs=crs)


def test_z_values_serve_where_no_dem_is_given(dem):
    nodes = gis.nodes(read(with_z([100, 400]), None))
    assert list(nodes.elevation_m) == approx(list(100 + 300 * nodes.chainage_m / nodes.chainage_m.max()), abs=1e-3)
    assert gis.nodes(read(with_z([100, 400]), dem)).elevation_m[0] == approx(gis.hills(0, 0), abs=0.1)
    for route in (with_z([0, 0]), gis.route()):
        with pytest.raises(vp.InputError, match="no elevations.*--dem"):
            read(route, None)


def test_z_values_in_feet():
    assert gis.nodes(read(with_z([1000, 2000], "EPSG:3437+6360"), None)).elevation_m[0] == 304.801  # US survey feet.
    with pytest.raises(vp.InputError, match="--dem-unit"):
        read(with_z([1000, 2000], 3437), None)
    assert gis.nodes(read(with_z([1000, 2000], 3437), None, dem_unit="ft")).elevation_m[0] == 304.8


def test_a_part_without_heights_is_a_void_and_not_sea_level():
    parts = [[(0, 0, 100), (1000, 0, 100)], [(1000, 0, 0), (1500, 0, 0)], [(1500, 0, 100), (3000, 0, 100)]]
    route = gpd.GeoSeries([shapely.LineString(np.add(part, [*gis.ORIGIN, 0])) for part in parts], crs=gis.UTM)
    pipeline = read(route, None)
    assert set(gis.nodes(pipeline).elevation_m) == {100}
    assert warned(pipeline, "voids")


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_measures_and_curves(tmp_path, dem, clean):
    measured = write_wkb(tmp_path / "m.gpkg", 2002, [(*(gis.ORIGIN + xy), 7e5) for xy in gis.CORNERS])
    assert_same_plan(read(measured, dem, hca=gis.town()), clean)
    with pytest.raises(vp.InputError, match="no elevations"):
        read(measured, None)
    half_circle = write_wkb(tmp_path / "arc.gpkg", 8, gis.ORIGIN + np.array([(0, 0), (1000, 1000), (2000, 0)]))
    assert read(half_circle, dem).length_m == approx(np.pi / 2 * gis.ground_length_m([(0, 0), (2000, 0)]), rel=1e-5)


@pytest.mark.parametrize("crs", [4326, 3857])
@pytest.mark.parametrize("parts", [[[179.98, -179.97]], [[179.98, 180], [-180, -179.97]]])
def test_across_the_antimeridian(parts, crs, tmp_path):
    route = gpd.GeoSeries([shapely.LineString([(lon, 0, 50) for lon in part]) for part in parts], crs=4326)
    town = gpd.GeoSeries([shapely.box(-179.9905, -0.01, -179.9805, 0.01)], crs=4326)
    town.to_file(tmp_path / "town.gpkg")
    plan = vp.plan(read(route.to_crs(crs), None, hca=tmp_path / "town.gpkg"))
    assert plan.summary["length_m"] == approx(0.05 * DEGREE_M)
    assert [plan.hcas.from_m[0], plan.hcas.to_m[0]] == approx([0.0295 * DEGREE_M, 0.0395 * DEGREE_M], abs=0.01)
    plan.write(tmp_path / "out")
    features = json.loads((tmp_path / "out" / "valves.geojson").read_text())["features"]
    assert features[-1]["geometry"]["coordinates"] == approx([-179.97, 0])


@pytest.mark.parametrize(
    ("encoding", "cpg"), [("ISO-8859-1", "ISO-8859-1"), ("ISO-8859-1", None), ("utf-8", None), ("ISO-8859-1", "UTF-8")]
)
@pytest.mark.filterwarnings("ignore")
def test_shapefile_field_names_and_text(encoding, cpg, tmp_path, dem):
    gis.route().assign(DIAMETER_INCHES=20, nombre="Ñuble").to_file(tmp_path / "route.shp", encoding=encoding)
    gis.town().assign(name="Alangasí").to_file(tmp_path / "town.shp", encoding=encoding)
    for file in tmp_path.glob("*.cpg"):
        file.write_text(cpg) if cpg else file.unlink()
    where = None if cpg == "UTF-8" else "nombre = 'Ñuble'"
    plan = vp.plan(
        vp.read_pipeline(
            tmp_path / "route.shp", dem=dem, hca=tmp_path / "town.shp", diameter_field="diameter_inches", where=where
        )
    )
    assert (set(plan.profile.diameter_in), plan.hcas.name[0]) == ({20}, "Alangasí")


def test_missing_and_damaged_files(tmp_path, dem):
    gis.layer(gis.CORNERS[:3], gis.CORNERS[2:]).to_file(tmp_path / "cut.shp")
    (tmp_path / "cut.shp").write_bytes((tmp_path / "cut.shp").read_bytes()[:-30])
    (tmp_path / "text.gpkg").write_text("hello")
    (tmp_path / "text.zip").write_text("hello")
    gis.town().to_file(tmp_path / "town.shp")
    cases = {
        "absent.shp": "no file",
        "cut.shp": "cut short",
        "text.gpkg": "cannot be read",
        "text.zip": "cannot be read",
        "town.shp": "holds polygons",
    }
    for name, message in cases.items():
        with pytest.raises(vp.InputError, match=message):
            read(tmp_path / name, dem)


def test_a_diameter_is_needed_and_checked(dem):
    cases = {
        "no diameter.*--diameter": {},
        "300mm": {"diameter": 300},
        "no field 'bore'.*name": {"diameter_field": "bore"},
    }
    for message, options in cases.items():
        with pytest.raises(vp.InputError, match=message):
            vp.read_pipeline(gis.route(), dem=dem, **options)
    assert set(gis.nodes(read(gis.route(), dem, diameter="254mm")).diameter_in.round(9)) == {10}


def test_a_schematic_route_is_warned_of(dem):
    assert warned(read(gis.layer([(0, 0), (6000, 2000)]), dem), "schematic")


def test_a_regular_node_within_a_metre_of_the_end_is_left_out():
    for length_m, expected in ((200.9, [0, 100, 200.9]), (201.1, [0, 100, 200, 201.1])):
        route = gpd.GeoSeries([shapely.LineString([(0, 0, 5), (length_m / DEGREE_M, 0, 9)])], crs=4326)
        assert list(gis.nodes(read(route, None)).chainage_m) == approx(expected)


@pytest.mark.parametrize(
    ("middle", "expected"),
    [([(1000, 0, 500), (1000, 0, 560)], [500, 560]), ([(1000, 0, 0), (1000, 0, 500)], [500, 533])],
)
def test_the_heights_of_a_repeated_vertex(middle, expected):
    xyz = np.add([(0, 0, 500), *middle, (2000, 0, 560)], [*gis.ORIGIN, 0])
    nodes = gis.nodes(read(gpd.GeoSeries([shapely.LineString(xyz)], crs=gis.UTM), None, spacing=50))
    assert list(nodes.elevation_m[[10, 31]]) == approx(expected, abs=0.1)


def test_an_overlay_whose_wrong_crs_is_corrected_still_counts(tmp_path, dem, clean):
    gis.town().to_crs(4326).set_crs(gis.UTM, allow_override=True).to_file(tmp_path / "town.gpkg")
    with pytest.raises(vp.InputError, match="probably degrees.*--crs"):
        read(gis.route(), dem, hca=tmp_path / "town.gpkg")
    assert_same_plan(read(gis.route(), dem, hca=tmp_path / "town.gpkg", crs=4326), clean)
