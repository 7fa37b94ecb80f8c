"""Our filling of depressions against pyflwdir's plain priority flood, on seeded synthetic ground."""

import numpy as np
import pyflwdir
import pytest
from scipy import ndimage

from valveplan._trace.drainage import _filled


@pytest.mark.parametrize("seed", range(60))
def test_the_filled_surface_equals_pyflwdirs(seed):
    """Rounding makes flats and ties. Voids make outlets inside the grid."""
    random = np.random.default_rng(seed)
    ground_m = 30 * ndimage.gaussian_filter(random.normal(size=random.integers(1, 70, 2)), random.uniform(0, 3))
    ground_m = ground_m.round(random.choice([0, 3])).astype(np.float32).astype(float)
    ground_m[random.random(ground_m.shape) < random.choice([0, 0.003, 0.2])] = np.nan
    expected_m = pyflwdir.fill_depressions(ground_m, nodata=np.nan)[0].astype(np.float32)
    np.testing.assert_array_equal(_filled(ground_m), expected_m)
