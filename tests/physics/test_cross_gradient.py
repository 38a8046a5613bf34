import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial import Delaunay

from aemjax.physics import cross_gradient, grid_gradient, scattered_gradient

pytestmark = pytest.mark.usefixtures("float64")
X, Y, Z = np.meshgrid(np.arange(5) * 2.0, np.arange(4) * 3.0, np.arange(3) * 0.5, indexing="ij")


def test_linear_fields_give_the_cross_product_of_their_slopes():
    first, second = (grid_gradient(values, (2, 3, 0.5)) for values in (X + 2 * Y - Z, 3 * X + Z))
    assert_allclose(
        cross_gradient(first, second), np.broadcast_to(np.cross([1, 2, -1], [3, 0, 1]), first.shape)
    )


def test_a_map_leaves_layering_alone():
    guide = grid_gradient((X + Y)[..., 0], (2, 3))[:, :, None]
    assert_allclose(cross_gradient(grid_gradient(np.exp(Z) * (X + Y), (2, 3, 0.5)), guide), 0, atol=1e-12)
    assert_allclose(cross_gradient(grid_gradient(X, (2, 3, 0.5)), guide), 1)


def test_scattered_gradients_are_exact_for_planes_and_follow_a_single_line():
    points = np.stack([X[..., 0].ravel(), Y[..., 0].ravel()], 1) + np.random.default_rng(0).uniform(
        -0.3, 0.3, (20, 2)
    )
    links = Delaunay(points).simplices[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)
    slopes = np.array([[2.0, -1.0], [0.0, 5.0]])
    gradient = jax.jit(scattered_gradient)
    found = gradient(points @ slopes.T, links, points[links[:, 1]] - points[links[:, 0]])
    assert_allclose(found, np.broadcast_to(slopes, found.shape), atol=1e-12)
    along = gradient(np.array([0.0, 5, 10, 7]), [[0, 1], [1, 2]], [[3.0, 4.0]] * 2)
    assert_allclose(along, [[0.6, 0.8]] * 3 + [[0, 0]], atol=1e-12)
