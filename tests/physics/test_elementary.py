import numpy as np
import pytest
from numpy.testing import assert_allclose

from aemjax.physics.magnetic import elementary

pytestmark = pytest.mark.usefixtures("float64")


def test_log_and_arctan2_match_numpy_to_rounding():
    random = np.random.default_rng(0)
    x = np.r_[10 ** random.uniform(-200, 200, 999), 1 + 10 ** random.uniform(-15, 0, 999), 1, np.nan]
    assert_allclose(elementary.log(x), np.log(x), rtol=1e-15)
    y, x = np.c_[
        random.normal(size=(2, 2000)) * 10 ** random.uniform(-4, 4, (2, 2000)), [[0, 0, 1, -1], [1, -1, 0, 0]]
    ]
    assert_allclose(elementary.arctan2(y, x), np.arctan2(y, x), rtol=2e-15)
