import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose

from aemjax.optim.band import Band, factorise, invert, probe_band
from aemjax.optim.least_squares import Chain

pytestmark = pytest.mark.usefixtures("float64")


def chained_matrix(rows, size, seed=0):
    random = np.random.default_rng(seed)
    root = np.zeros((rows * size, rows * size))
    for row in range(rows):
        columns = slice(max(row - 1, 0) * size, (row + 1) * size)
        block = root[row * size : (row + 1) * size, columns]
        block[:] = random.normal(size=block.shape)
    return root.T @ root + 0.1 * np.eye(rows * size)


@pytest.mark.parametrize(("rows", "size"), [(1, 5), (2, 1), (17, 3)])
def test_probing_then_factoring_solves_a_chain_exactly(rows, size):
    matrix, right = chained_matrix(rows, size), np.random.default_rng(1).normal(size=(rows, size))
    chain = Chain(jnp.arange(rows) > 0, jnp.arange(rows) % 3, 3)

    @jax.jit
    def solve(right):
        return factorise(probe_band(lambda v: (matrix @ v.ravel()).reshape(v.shape), right, chain)).solve(
            right
        )

    assert_allclose(solve(right).ravel(), np.linalg.solve(matrix, right.ravel()), rtol=1e-9)


def test_small_inverses_and_their_definiteness():
    matrices = np.stack([chained_matrix(2, 3), np.diag([1.0, 2, 3, -1, 5, 6])])
    inverse, positive = invert(jnp.asarray(matrices))
    assert_allclose(inverse, np.linalg.inv(matrices), atol=1e-10)
    assert positive.tolist() == [True, False]


def test_factors_of_an_indefinite_band_still_make_a_definite_preconditioner():
    factors = factorise(Band(jnp.ones((600, 1, 1)), -jnp.ones((600, 1, 1)) * 0.9))
    matrix = jax.vmap(factors.solve)(jnp.eye(600)[..., None])[..., 0]
    assert_allclose(matrix, matrix.T, atol=1e-9)
    assert np.linalg.eigvalsh(matrix).min() > 0
