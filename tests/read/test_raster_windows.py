import pickle
import tracemalloc

import numpy as np
import rasterio
from numpy.testing import assert_allclose

from support import gis
from valveplan._assemble.line.dem import Dem
from valveplan._log import Log


def test_a_window_is_in_metres_with_voids_and_is_averaged_by_steps(tmp_path):
    feet = np.array([[1, 3, 5, 7, 9], [3, -9999, 7, 9, 11], [-9999, -9999, 2, 4, 6]], "float32")
    with rasterio.open(
        tmp_path / "a.tif", "w", "GTiff", 5, 3, 1, gis.UTM, rasterio.Affine(30, 0, 3e5, 0, -30, 49e5), "float32"
    ) as file:
        file.write(feet, 1)
        file.units = ("ft",)
    (raster,) = pickle.loads(pickle.dumps(Dem(tmp_path / "a.tif", None, Log()))).rasters
    nan = np.nan
    assert_allclose(raster.window_m(1, 0, 2, 2) / 0.3048, [[3, 5], [nan, 7]])
    assert_allclose(raster.window_m(0, 0, 5, 3, 2) / 0.3048, [[7 / 3, 7, 10], [nan, 3, 6]])
    assert_allclose(raster.window_m(-1, -1, 8, 4, 2) / 0.3048, [[1, 4, 8, nan], [3, 4.5, 7.5, nan]])


def test_the_memory_of_a_window_follows_its_result(tmp_path):
    profile = {"dtype": "int16", "tiled": True, "sparse_ok": True, "nodata": 0}
    with rasterio.open(
        tmp_path / "a.tif", "w", "GTiff", 4000, 3000, 1, gis.UTM, rasterio.Affine(1, 0, 3e5, 0, -1, 49e5), **profile
    ) as file:
        file.write(np.full((100, 200), 77, "int16"), 1, window=rasterio.windows.Window(900, 2000, 200, 100))
    (raster,) = Dem(tmp_path / "a.tif", None, Log()).rasters
    tracemalloc.start()
    window_m = raster.window_m(0, 0, 4000, 3000, 100)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 50e6  # The cells alone would take 96 MB.
    assert np.argwhere(np.isfinite(window_m)).tolist() == [[20, 9], [20, 10]]
    assert np.nanmax(window_m) == 77
