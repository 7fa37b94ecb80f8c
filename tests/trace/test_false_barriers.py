"""Synthetic DEMs with faults that would stop or dam a spill path, and so clear pipe that could affect a town."""

import numpy as np
import pytest
import rasterio
from shapely import box

import valveplan as vp
from support import gis, terrain
from support.gis import layer, warned
from support.terrain import WEST, trace, two_valleys, verdicts

NORTH, SOUTH = (-1500, -1200, 7500, 1500), (-1500, -4500, 7500, -1200)
TOWN_BELOW = box(-1500, -3300, 7500, -2700)
RUN = {"overland_limit": 4000, "stream_area": 100}


def hillside(top_m):
    return lambda x, y: top_m + 0.02 * y


@pytest.mark.parametrize("top_m", [10, 24, 50])
def test_the_contour_at_0_m_is_not_the_sea(top_m, tmp_path):
    dem = terrain.dem(tmp_path, lambda x, y: np.round(hillside(top_m)(x, y)), dtype="int16")
    assert verdicts(trace(dem, TOWN_BELOW, **RUN)) == "t" * 60


def test_a_few_cells_below_0_m_on_a_shore_leave_the_sea_as_it_is(tmp_path):
    def ground(x, y):
        return np.where(np.hypot(x - 3000, y + 1170) < 50, -1, np.maximum(np.round(hillside(24)(x, y)), 0))

    assert verdicts(trace(terrain.dem(tmp_path, ground), TOWN_BELOW, **RUN)) == "n" * 60


@pytest.mark.parametrize("top_m", [80, 600, -60])
def test_zeros_outside_the_data_leave_the_exposure_unknown(top_m, tmp_path):
    dem = terrain.dem(tmp_path, lambda x, y: np.where(y < -1200, 0, hillside(top_m)(x, y)))
    pipeline = trace(dem, TOWN_BELOW, **RUN)
    assert verdicts(pipeline) == "u" * 60
    assert warned(pipeline, "unknown whether 5.950 km")


@pytest.mark.parametrize("filler", [-9999, 0])
@pytest.mark.parametrize("cells", [1, 3])
def test_a_strip_with_no_data_is_filled(filler, cells, tmp_path):
    def ground(x, y):
        across, along = (y < -1200) & (y > -1200 - 30 * cells), (x > 900) & (x < 930)
        return np.where(across | along, filler, two_valleys(x, y))

    assert verdicts(trace(terrain.dem(tmp_path, ground, nodata=-9999))) == WEST


@pytest.mark.parametrize(("gap_m", "expected"), [(30, WEST), (90, WEST), (300, "u" * 60)])
def test_a_narrow_gap_between_tiles_is_filled(gap_m, expected, tmp_path):
    terrain.dem(tmp_path, name="north.tif", bounds=NORTH)
    terrain.dem(tmp_path, name="south.tif", bounds=(-1500, -4500, 7500, -1200 - gap_m))
    pipeline = trace(tmp_path)
    assert verdicts(pipeline) == expected
    assert not warned(pipeline, "higher than")


def test_a_route_may_cross_a_narrow_gap_between_tiles(tmp_path):
    terrain.dem(tmp_path, name="west.tif", bounds=(-1500, -4500, 960, 1500))
    terrain.dem(tmp_path, name="east.tif", bounds=(1020, -4500, 7500, 1500))
    pipeline = trace(tmp_path)
    assert verdicts(pipeline) == WEST
    assert gis.nodes(pipeline).elevation_m[10] == pytest.approx(two_valleys(1000, 15), abs=0.1)


@pytest.mark.parametrize(
    ("change", "said"),
    [
        (lambda z: z + 30, "south.tif is about 30 m higher than north.tif"),
        (lambda z: z - 12, "north.tif is about 12 m higher than south.tif"),
        (lambda z: z / 0.3048, "m higher than north.tif"),
    ],
)
def test_a_step_between_tiles_names_them(change, said, tmp_path):
    terrain.dem(tmp_path, name="north.tif", bounds=NORTH)
    terrain.dem(tmp_path, lambda x, y: change(two_valleys(x, y)), "south.tif", SOUTH)
    assert warned(trace(tmp_path), said)


def test_a_step_inside_a_merged_dem_is_found(tmp_path):
    dem = terrain.dem(tmp_path, lambda x, y: two_valleys(x, y) + 30 * (y < -1200))
    assert warned(trace(dem), "straight step of about 30 m")
    assert not warned(trace(terrain.dem(tmp_path, name="clean.tif")), "step")


@pytest.fixture(scope="module")
def partly_unknown(tmp_path_factory):
    """West of 3,100 m the pipe drains to the town. East of it, the paths leave the DEM."""
    return trace(terrain.dem(tmp_path_factory.mktemp("valleys")), response_hours=6)


def test_the_spacing_in_hcas_holds_on_unknown_pipe(partly_unknown):
    plan = vp.plan(partly_unknown, max_spacing_hca=1000, valve_cost=1e9)
    assert len(plan.valve_chainage_m) == 7  # 5,950 m needs six sections.
    given = gis.layer(*(gis.shapely.Point(x, 15) for x in (1000, 2000, 2500, 3100)))
    broken = vp.evaluate(partly_unknown, valves=given, max_spacing_hca=1100).summary["violations"]
    assert [(each["rule"], round(each["from_m"], -1)) for each in broken] == [("max_spacing_hca", 3100)]


def test_the_distance_from_hcas_holds_around_unknown_pipe(tmp_path):
    """Only the western valley runs off the DEM, because the eastern one ends in the sea."""
    dem = terrain.dem(tmp_path, lambda x, y: np.where((x > 3050) & (y < -3000), -9999, two_valleys(x, y)), nodata=-9999)
    pipeline = trace(dem, box(0, 900, 100, 1000), water=layer(box(3050, -9000, 9000, -3000)), response_hours=6)
    assert verdicts(pipeline) == WEST.replace("t", "u")
    _, middle_m, _ = vp.plan(pipeline, hca_distance=200, valve_cost=1e9).valve_chainage_m
    assert 3100 <= middle_m <= 3300


def test_unknown_pipe_is_shown_as_unknown(partly_unknown, tmp_path):
    plan = vp.plan(partly_unknown, max_spacing_hca=1000)
    plan.write(tmp_path / "out")
    page = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert "Exposure unknown" in page
    assert ">Unknown</td>" in page
    assert ">No HCA</td>" not in page


def test_a_dem_that_is_stored_from_the_south_in_oblong_cells(tmp_path):
    x, y = np.meshgrid(np.arange(-1485, 7500, 30), np.arange(-4490, 1500, 20))
    transform = rasterio.Affine(30, 0, gis.ORIGIN[0] - 1500, 0, 20, gis.ORIGIN[1] - 4500)
    with rasterio.open(tmp_path / "up.tif", "w", "GTiff", *x.shape[::-1], 1, gis.UTM, transform, "float32") as file:
        file.write(two_valleys(x, y), 1)
    assert verdicts(trace(tmp_path / "up.tif")) == WEST


def test_a_canal_on_the_contour_does_not_carry_oil_over_a_ridge(tmp_path):
    assert (
        verdicts(trace(terrain.dem(tmp_path), water=layer([(-1400, -600), (7400, -600)]), response_hours=2.5))[:31]
        == "t" * 31
    )


def test_a_wide_catchment_in_whole_metres_still_has_its_stream(tmp_path):
    """The stream starts where 40,000 cells drain through it, which is more than a 16-bit number can count."""
    dem = terrain.dem(tmp_path, lambda x, y: np.round(900 + 0.05 * y + 0.1 * abs(x - 3015)), dtype="int16")
    pipeline = trace(dem, box(2900, -4000, 3100, -3500), stream_area=36, overland_limit=9000, response_hours=1)
    paths = pipeline._reading.survey.paths
    assert verdicts(pipeline) == "t" * 60
    # The DEM is 9 km wide, so 36 km2 drain through the valley 4 km from its top, which is 2,515 m below the pipe.
    assert paths.to_water_m[30] == pytest.approx(2515, abs=100)
