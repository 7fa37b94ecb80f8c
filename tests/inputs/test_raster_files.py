"""Which raster is read, in what unit, and where its voids are. Every file is synthetic."""

import gzip
import struct
import tarfile
import zipfile

import numpy as np
import pytest
import rasterio
import rasterio.shutil
from pyproj import CRS
from pytest import approx
from rasterio.vrt import WarpedVRT

import valveplan as vp
from support import gis
from support.gis import layer, read, slope, warned, write_dem
from valveplan._inputs.line.dem import Dem
from valveplan._inputs.pipeline import reading_of
from valveplan._inputs.provenance import Log

WEST, EAST = (-990, -990, 3000, 3000), (3000, -990, 7020, 3000)
X, Y = np.meshgrid(-975.0 + 30 * np.arange(267), 2985.0 - 30 * np.arange(133))  # The cells of write_dem.
ARC_INFO = "Projection UTM\nZone 19\nDatum WGS84\nZunits {}\nUnits METERS\nSpheroid WGS84\nParameters\n"


def on_slope(dem, surface=slope, **options):
    """Read a line due east, and hold its elevations to the surface."""
    pipeline = read(layer([(0, 0), (5000, 0)]), dem, **options)
    line = reading_of(pipeline).line
    assert line.elevation_m == approx(surface(line.chainage_m * 5000 / pipeline.length_m, 0), abs=0.01)
    return pipeline


def sources(pipeline):
    return reading_of(pipeline).log.elevations_from


def feet(x, y):
    return slope(x, y) / 0.3048


def depth(x, y):
    return -slope(x, y)


def ones(x, y):
    return 1 + 0 * x


def holed(value, surface=slope):
    return lambda x, y: np.where((x > 2100) & (x < 2850), value, surface(x, y))  # Too wide for a seam.


def declare(**properties):
    return lambda file: [setattr(file, name, value) for name, value in properties.items()]


def bands(path, *surfaces, edit=None, dtype="float32", **profile):
    write_dem(path, count=len(surfaces), edit=edit, dtype=dtype, **profile)
    with rasterio.open(path, "r+") as file:
        file.write(np.array([surface(X, Y) for surface in surfaces], dtype))
    return path


def folder(path, **surfaces):
    for name, surface in surfaces.items():
        (file := path / f"{name.replace('__', '/')}.tif").parent.mkdir(parents=True, exist_ok=True)
        write_dem(file, surface)
    return path


def zipped(path, root):
    with zipfile.ZipFile(path, "w") as archive:
        for file in root.rglob("*"):
            archive.write(file, file.relative_to(root))
    return path


def vrt(path, *tiles, band=""):
    """Each tile is a file, its first column and width, and more XML."""
    elements = "".join(
        f'<{tag}><SourceFilename relativeToVRT="1">{name}</SourceFilename><SourceBand>1</SourceBand>'
        f'<SrcRect xOff="0" yOff="0" xSize="{width}" ySize="133"/>'
        f'<DstRect xOff="{first}" yOff="0" xSize="{width}" ySize="133"/>{more}</{tag}>'
        for name, first, width, more in ((each, 0, 267, "") if isinstance(each, str) else each for each in tiles)
        for tag in ["ComplexSource" if more else "SimpleSource"]
    )
    path.write_text(
        f'<VRTDataset rasterXSize="267" rasterYSize="133"><SRS>{gis.UTM}</SRS><GeoTransform>299010,30,0,4903000,0,-30'
        f'</GeoTransform><VRTRasterBand dataType="Float64" band="1">{band}{elements}</VRTRasterBand></VRTDataset>'
    )
    return path


def esri_grid(path, values, z_units="NO"):
    """Uncompressed floats, laid out as in GDAL's "Arc/Info Binary Grid Format"."""
    path.mkdir(parents=True)
    rows, columns = 4, values.shape[1]
    tiles = np.pad(values, ((0, -len(values) % rows), (0, 0))).astype(">f4").reshape(-1, rows * columns)
    header = bytearray(308)
    header[:8], header[16:24] = b"GRID1.2\0", struct.pack(">2i", 2, 1)
    header[256:272], header[288:308] = struct.pack(">2d", 30, 30), struct.pack(">5i", 1, 512, columns, 1, rows)
    words = 2 * rows * columns
    data = b"".join(struct.pack(">h", words) + tile.tobytes() for tile in tiles)
    index = b"".join(struct.pack(">2i", 50 + at * (words + 1), words) for at in range(len(tiles)))
    for name, body in (("w001001.adf", data), ("w001001x.adf", index)):
        start = b"\0\0\x27\x0a\xff\xff\xfc\x14" + bytes(16) + struct.pack(">i", 50 + len(body) // 2)
        (path / name).write_bytes(start.ljust(100, b"\0") + body)
    (path / "hdr.adf").write_bytes(header)
    (path / "dblbnd.adf").write_bytes(struct.pack(">4d", 299_010, 4_899_010, 307_020, 4_903_000))
    (path / "sta.adf").write_bytes(struct.pack(">4d", values.min(), values.max(), values.mean(), values.std()))
    (path / "prj.adf").write_text(ARC_INFO.format(z_units))
    return path


def test_a_band_is_chosen_by_number_or_name(tmp_path):
    path = bands(tmp_path / "a.tif", ones, slope, edit=declare(descriptions=("slope", "Elevation")))
    for choice in ("2", "elevation", "Band2"):
        pipeline = on_slope(f"{path}:{choice}")
        assert (pipeline.warnings, sources(pipeline)) == ([], ("a.tif:2",))
    assert warned(on_slope(path), "taken to be band 2 (Elevation). Left out: 1 (slope)")
    assert warned(on_slope(bands(tmp_path / "b.tif", slope, ones)), "taken to be band 1. Left out: 2")
    with pytest.raises(vp.InputError, match=r"no band or layer '3'.*1 \(slope\), 2 \(Elevation\)"):
        on_slope(f"{path}:3")


def test_a_band_has_its_own_unit_and_scale(tmp_path):
    edit = declare(units=("degree", "ft"), scales=(1, 0.5))
    on_slope(f"{bands(tmp_path / 'a.tif', ones, lambda x, y: 2 * feet(x, y), edit=edit)}:2")


def test_variables_of_a_netcdf_file(tmp_path):
    def netcdf(name, *surfaces, **tags):
        def edit(file):
            for band, variable in enumerate(tags.pop("names"), 1):
                file.update_tags(band, NETCDF_VARNAME=variable, **tags)

        rasterio.shutil.copy(bands(tmp_path / "t.tif", *surfaces, edit=edit), tmp_path / name, driver="netCDF")
        return tmp_path / name

    two = netcdf("two.nc", ones, slope, names=("a", "b"))
    assert sources(on_slope(f"{two}:B2")) == ("two.nc:b2",)  # GDAL numbers what it writes.
    for dem, message in ((two, "holds a1, b2. Name the variable"), (f"{two}:c", "no variable or table 'c'.*a1, b2")):
        with pytest.raises(vp.InputError, match=message):
            on_slope(dem)
    assert warned(on_slope(netcdf("named.nc", ones, slope, names=("z_error", "z"))), "Left out: z_error")
    one = netcdf("one.nc", lambda x, y: -feet(x, y), names=("d",), units="ft", positive="down")
    on_slope(f"{one}:d")
    with pytest.raises(vp.InputError, match="Give one of: d, 1"):
        on_slope(f"{one}:e")


def test_tables_of_a_geopackage(tmp_path):
    path, options = tmp_path / "a.gpkg", {"driver": "GPKG", "dtype": "float32"}
    write_dem(path, ones, RASTER_TABLE="first", **options)
    on_slope(f"{path}:first", ones)
    with pytest.raises(vp.InputError, match="'second'.*first"):
        on_slope(f"{path}:second")
    write_dem(path, slope, RASTER_TABLE="second", APPEND_SUBDATASET="YES", **options)
    on_slope(f"{path}:second")


def test_a_member_of_a_zip_or_a_folder(tmp_path):
    tiles = folder(tmp_path / "in", a=ones, new__b=slope)
    bands(tiles / "c.tif", ones, slope)
    archive = zipped(tmp_path / "all.zip", tiles)
    for choice in ("new/b.tif", "B.tif", "b", "new", "c.tif:2"):
        assert on_slope(f"{archive}:{choice}").warnings == on_slope(f"{tiles}:{choice}").warnings == []
    assert sources(on_slope(f"{archive}:b")) == ("all.zip:new/b.tif",)
    with pytest.raises(vp.InputError, match="no raster 'd'.*a.tif, c.tif, new/b.tif"):
        on_slope(f"{archive}:d")


@pytest.mark.parametrize(
    ("other", "dem"),
    [
        ("AUXFILES__t_DEM_HEM", "DEM__t_DEM"),
        ("ASTGTM_num", "ASTGTMv3_dem"),
        ("N044_MSK", "N44_DSM"),
        ("a_dsm", "a_dtm"),
        ("North_Slope_error", "North_Slope_x"),
        ("aspect__tile", "tile"),
        ("DemSlope", "x"),
    ],
)
def test_the_dem_of_a_download_is_used_and_the_rest_are_named(other, dem, tmp_path):
    download = folder(tmp_path / "in", **{other: ones, dem: slope})
    for source in (download, zipped(tmp_path / "in.zip", download)):
        pipeline = on_slope(source)
        assert warned(pipeline, f"Left out: {other.replace('__', '/')}.tif")
        assert [name.removeprefix("in.zip:") for name in sources(pipeline)] == [f"{dem.replace('__', '/')}.tif"]


def test_a_mask_never_fills_a_void_and_a_preview_needs_no_coordinates(tmp_path):
    folder(tmp_path, b=holed(np.nan), b_stk=ones)
    write_dem(tmp_path / "a.tif", ones, dtype="uint8")
    write_dem(tmp_path / "browse.tif", ones, crs=None)
    assert warned(on_slope(tmp_path), "Left out: a.tif, b_stk.tif, browse.tif")


def test_a_name_alone_leaves_no_tile_out(tmp_path):
    write_dem(tmp_path / "west_slope.tif", slope, WEST)
    write_dem(tmp_path / "valley.tif", slope, EAST)
    write_dem(tmp_path / "coarse.tif", lambda x, y: slope(x, y) + 9, (3500, -990, 7020, 3000), cell=90)
    pipeline = on_slope(tmp_path)
    assert sources(pipeline) == ("valley.tif", "west_slope.tif")
    assert warned(pipeline, "west_slope.tif has 'slope' in its name")


def test_two_surfaces_on_one_grid_are_warned_of(tmp_path):
    folder(tmp_path, a=slope, b=lambda x, y: slope(x, y) + 12)
    assert warned(on_slope(tmp_path), "a.tif and b.tif overlap, and mostly differ by over 0.5 m. a.tif is used")


@pytest.mark.parametrize(("dtype", "nodata"), [("float32", None), ("float32", -5), ("int32", None)])
def test_an_alpha_band_marks_voids(dtype, nodata, tmp_path):
    surfaces = holed(0, lambda x, y: 1000 * slope(x, y)), holed(0, ones)
    path = bands(tmp_path / "a.tif", *surfaces, dtype=dtype, nodata=nodata, alpha="YES", edit=declare(scales=(1e-3, 1)))
    for dem in (path, vrt(tmp_path / "a.vrt", "a.tif")):
        (warning,) = on_slope(dem).warnings
        assert "voids" in warning


def test_nodata_counts_beside_a_mask(tmp_path):
    assert warned(
        on_slope(write_dem(tmp_path / "a.tif", holed(7), nodata=7, edit=lambda f: f.write_mask(True))), "voids"
    )


def test_the_voids_of_a_vrts_sources(tmp_path):
    write_dem(tmp_path / "declared.tif", holed(7), nodata=7)
    write_dem(tmp_path / "bare.tif", holed(7))
    write_dem(tmp_path / "whole.tif", slope)
    skipping = ("bare.tif", 0, 267, "<NODATA>7</NODATA>")
    for dem in (
        vrt(tmp_path / "a.vrt", "declared.tif"),
        vrt(tmp_path / "b.vrt", skipping),
        vrt(tmp_path / "c.vrt", "declared.tif", band="<NoDataValue>-1</NoDataValue>"),
        vrt(tmp_path / "d.vrt", "b.vrt"),
        vrt(tmp_path / "e.vrt", "whole.tif", "declared.tif"),
    ):
        assert warned(on_slope(dem), "voids, bridged by straight lines along the profile: from 2.100 km to 2.800 km")
    assert on_slope(vrt(tmp_path / "f.vrt", "whole.tif", skipping)).warnings == []
    with pytest.raises(vp.InputError, match="gone.tif"):
        on_slope(vrt(tmp_path / "g.vrt", "gone.tif"))


def test_a_vrt_that_resamples_its_source(tmp_path):
    write_dem(tmp_path / "a.tif", holed(7, feet), cell=10, nodata=7, edit=declare(units=("ft",)))
    path = vrt(tmp_path / "a.vrt", "a.tif")
    path.write_text(path.read_text().replace('xSize="267" ySize="133"', 'xSize="801" ySize="399"', 1))
    assert warned(on_slope(path), "from 2.100 km to 2.800 km")


def test_the_units_of_a_vrts_sources(tmp_path):
    write_dem(tmp_path / "w.tif", feet, WEST, edit=declare(units=("ft",)))
    write_dem(tmp_path / "e.tif", lambda x, y: 10 * slope(x, y) - 50, EAST, edit=declare(scales=(0.1,), offsets=(5,)))
    on_slope(vrt(tmp_path / "mixed.vrt", ("w.tif", 0, 133, ""), ("e.tif", 133, 134, "")))
    on_slope(vrt(tmp_path / "nested.vrt", "mixed.vrt"))
    write_dem(tmp_path / "depth.tif", depth, crs="EPSG:32619+5715")
    on_slope(vrt(tmp_path / "depth.vrt", "depth.tif"))
    write_dem(tmp_path / "ft.tif", feet, edit=declare(units=("ft",)))
    on_slope(vrt(tmp_path / "converted.vrt", ("ft.tif", 0, 267, "<ScaleRatio>0.3048</ScaleRatio>")))
    with rasterio.open(tmp_path / "ft.tif") as file, WarpedVRT(file) as warped:
        rasterio.shutil.copy(warped, tmp_path / "warped.vrt", driver="VRT")
    (tmp_path / "warped.vrt").write_text((tmp_path / "warped.vrt").read_text().replace("<UnitType>ft</UnitType>", ""))
    on_slope(tmp_path / "warped.vrt")
    write_dem(tmp_path / "grey.tif", ones, dtype="uint8")
    with pytest.raises(vp.InputError, match="picture"):
        on_slope(vrt(tmp_path / "grey.vrt", "grey.tif"))


def test_a_vrt_of_more_tiles_than_stay_open(tmp_path):
    for column in range(0, 267, 3):
        write_dem(tmp_path / f"{column}.tif", slope, (-990 + 30 * column, -990, -900 + 30 * column, 3000))
    on_slope(vrt(tmp_path / "a.vrt", *((f"{column}.tif", column, 3, "") for column in range(0, 267, 3))))


def test_depths_are_turned_upward(tmp_path):
    path = write_dem(tmp_path / "m.tif", depth, crs="EPSG:32619+5715")
    on_slope(path)
    on_slope(path, dem_unit="m")
    on_slope(write_dem(tmp_path / "ft.tif", lambda x, y: -feet(x, y), crs="EPSG:32619+5715"), dem_unit="ft")
    on_slope(write_dem(tmp_path / "us.tif", lambda x, y: -feet(x, y), crs="EPSG:32619+6358"))
    on_slope(write_dem(tmp_path / "bare.tif", depth, crs=None), crs="EPSG:32619+5715")


@pytest.mark.parametrize(("z_units", "per_metre"), [("FEET", 1 / 0.3048), ("100", 100), ("METERS", 1), ("NO", 1)])
def test_zunits_of_a_projection_file(z_units, per_metre, tmp_path):
    (tmp_path / "asc").mkdir()
    text = write_dem(tmp_path / "asc/a.asc", lambda x, y: per_metre * slope(x, y), driver="AAIGrid")
    text.with_suffix(".prj").write_text(ARC_INFO.format(z_units))
    grid = esri_grid(tmp_path / "grid", per_metre * slope(X, Y), z_units)
    for dem in (text, zipped(tmp_path / "a.zip", text.parent), vrt(tmp_path / "a.vrt", "asc/a.asc"), grid):
        on_slope(dem)
    on_slope(zipped(tmp_path / "grid.zip", grid))


def test_a_vertical_crs_in_esris_wkt(tmp_path):
    path = write_dem(tmp_path / "a.asc", feet, driver="AAIGrid")
    path.with_suffix(".prj").write_text(CRS("EPSG:32619+6360").to_wkt("WKT1_ESRI"))
    on_slope(path)


def low(x, y):
    return slope(x, y) / 8  # 37 to 69 m.


@pytest.mark.parametrize(
    "zero",
    [
        lambda x, y: abs(x - 2500) < 100,
        lambda x, y: abs(x - 2505) < 10,
        lambda x, y: abs(x - 2500 - y) < 100,
        lambda x, y: (abs(x - 2500) < 100) | ((abs(y) < 100) & (abs(x - 2500) < 390)),
    ],
)
@pytest.mark.parametrize("sign", [1, -1])
def test_a_narrow_seam_of_zeros_is_a_void(zero, sign, tmp_path):
    path = write_dem(tmp_path / "a.tif", lambda x, y: np.where(zero(x, y), 0, sign * low(x, y)))
    assert warned(on_slope(path, lambda x, y: sign * low(x, y), spacing=20), "voids")


def test_crossing_seams_are_voids_in_any_window(tmp_path):
    def zero(x, y):
        return (abs(x - 2500) < 100) | (abs(y - 1000) < 100)

    (raster,) = Dem(write_dem(tmp_path / "a.tif", lambda x, y: np.where(zero(x, y), 0, low(x, y))), None, Log()).rasters
    assert (np.isnan(raster.window_m(0, 0, 267, 133)) == zero(X, Y)).all()
    assert np.isnan(raster.window_m(116, 66, 1, 1)).all()


def test_a_tiles_collar_of_zeros_falls_to_its_neighbour(tmp_path):
    write_dem(tmp_path / "a.tif", lambda x, y: np.where(x > 3000, 0, low(x, y)), (-990, -990, 3210, 3000))
    write_dem(tmp_path / "b.tif", low, EAST)
    assert on_slope(tmp_path, low).warnings == []


@pytest.mark.parametrize("height_m", [lambda x: (abs(x - 2505) - 90).clip(0), lambda x: 5 * (abs(x - 2505) > 100)])
def test_water_at_sea_level_is_no_seam(height_m, tmp_path):
    pipeline = read(layer([(0, 0), (5000, 0)]), write_dem(tmp_path / "a.tif", lambda x, y: height_m(x)))
    assert (reading_of(pipeline).line.elevation_m[25], pipeline.warnings) == (0, [])


def test_xyz_tiles(tmp_path):
    def steps(x, y):
        return (x + 975) / 30 - 20  # Whole numbers that fit a byte.

    (tiles := tmp_path / "tiles").mkdir()
    for name, part in (("w.xyz", np.s_[90:110, 20:133]), ("e.XYZ.gz", np.s_[110:90:-1, 133:])):
        np.savetxt(tiles / name, np.column_stack([v[part].ravel() for v in (X + 3e5, Y + 49e5, steps(X, Y))]), "%d")
    for dem in (tiles, zipped(tmp_path / "a.zip", tiles)):
        assert on_slope(dem, steps, crs=gis.UTM).warnings == []
    write_dem(tiles / "dem.tif", slope)
    assert warned(on_slope(tiles), "Left out: e.XYZ.gz, w.xyz")


def test_esri_grids_in_a_folder_or_a_zip(tmp_path):
    esri_grid(tmp_path / "in/elev", slope(X, Y))
    esri_grid(tmp_path / "in/aspect", ones(X, Y))
    for dem in (tmp_path / "in", zipped(tmp_path / "in.zip", tmp_path / "in")):
        assert warned(on_slope(dem), "taken to be elev. Left out: aspect")


def test_other_archives(tmp_path):
    tiles = folder(tmp_path / "in", dem=slope)
    with tarfile.open(tmp_path / "a.tar.gz", "w:gz") as archive:
        archive.add(tiles, ".")
    (tmp_path / "dem.tif.gz").write_bytes(gzip.compress((tiles / "dem.tif").read_bytes()))
    with zipfile.ZipFile(tmp_path / "outer.zip", "w") as archive:
        archive.write(zipped(tmp_path / "inner.zip", tiles), "inner.zip")
    (tmp_path / "cut.tar.gz").write_bytes((tmp_path / "a.tar.gz").read_bytes()[:300])
    before = set(tmp_path.iterdir())
    for name in ("a.tar.gz", "dem.tif.gz", "outer.zip"):
        on_slope(tmp_path / name)
    assert set(tmp_path.iterdir()) == before
    (tiles / "download.tar.gz").write_bytes(b"Never opened beside its tiles")
    assert on_slope(tiles).warnings == []
    with pytest.raises(vp.InputError, match="cut.tar.gz cannot be read"):
        on_slope(tmp_path / "cut.tar.gz")


@pytest.mark.parametrize("name", ["New! line", "a;b", "50% #1 & co", "{x}", "old.zip!", "año"])
def test_odd_characters_in_a_path(name, tmp_path):
    plain = folder(tmp_path / "plain", **{name: slope})
    rasterio.shutil.copy(bands(tmp_path / "two.tif", ones, slope), plain / "two.nc", driver="netCDF")
    zipped(tmp_path / "a.zip", folder(tmp_path / "in", **{name: slope})).rename(plain / f"{name}.zip")
    vrt(plain / "a.vrt", f"{name}.tif".replace("&", "&amp;"))
    odd = plain.rename(tmp_path / name)
    for dem in (odd, odd / f"{name}.tif", odd / f"{name}.zip", odd / "a.vrt", odd / "two.nc:Band2"):
        on_slope(dem)
