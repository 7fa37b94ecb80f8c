"""Where the pixels of the map's relief lie."""

import numpy as np
import pytest

from valveplan._geo.crs import Plane, distances_m
from valveplan._present.report.hillshade import grid_lonlat


@pytest.mark.parametrize(
    ("centre", "half_m", "rows"),
    [((-78, 0), 1e5, 200), ((179.9, -17), 1e5, 200), ((-149, 70), 6e5, 200), ((6, 45), 2e3, 3)],
    ids=["equator", "antimeridian", "arctic", "strip"],
)
def test_each_pixel_is_within_a_tenth_of_its_width_of_where_proj_puts_it(centre, half_m, rows):
    plane = Plane(np.array([centre], dtype=float))
    x, y = np.linspace(-half_m, half_m, 301), np.linspace(half_m, -half_m / 2, rows)
    exact = plane.inverse(np.array([(east, north) for north in y for east in x]))
    found = grid_lonlat(plane, x, y)
    assert distances_m(exact, found).max() < 0.1 * (x[1] - x[0])
    assert np.abs(found[:, 0]).max() <= 180
