import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose

from aemjax.optim.band import Band, probe_band
from aemjax.optim.elimination import factorise, invert, preconditioner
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
        return preconditioner(probe_band(lambda v: (matrix @ v.ravel()).reshape(v.shape), right, chain))(
            right
        )

    assert_allclose(solve(right).ravel(), np.linalg.solve(matrix, right.ravel()), rtol=1e-9)


def band_of(matrix, rows):
    blocks, row = matrix.reshape(rows, -1, rows, len(matrix) // rows), np.arange(rows)
    return Band(blocks[row, :, row], blocks[row, :, row - 1] * (row > 0)[:, None, None])


@pytest.mark.parametrize(("rows", "size", "levels"), [(9, 2, 1), (23, 5, 2), (50, 2, 3)])
def test_nested_dissection_gives_the_solution_and_the_band_of_the_inverse(rows, size, levels):
    matrix, right = chained_matrix(rows, size), np.random.default_rng(1).normal(size=(rows, size))

    @jax.jit
    def both(band):
        factors = factorise(band, levels)
        assert len(factors.levels) == levels
        return factors.solve(right), factors.band_of_inverse(rows)

    solution, inverse = both(band_of(matrix, rows))
    assert_allclose(solution.ravel(), np.linalg.solve(matrix, right.ravel()), rtol=1e-9)
    assert_allclose(inverse, band_of(np.linalg.inv(matrix), rows), atol=1e-10)


def test_three_probes_of_each_colour_find_tridiagonal_blocks():
    rows, size = 5, 7
    matrix = chained_matrix(rows, size) * np.tile(
        abs(np.subtract.outer(*[range(size)] * 2)) <= 1, (rows, rows)
    )
    chain = Chain(jnp.arange(rows) > 0, jnp.arange(rows) % 3, 3, tridiagonal=True)
    band = probe_band(lambda v: (matrix @ v.ravel()).reshape(v.shape), jnp.ones((rows, size)), chain)
    assert_allclose(band, band_of(matrix, rows), atol=1e-12)


@pytest.mark.parametrize("size", [2, 3])
def test_small_inverses_and_their_definiteness(size):
    matrices = np.stack([chained_matrix(2, size), np.diag([1.0, 2, -1, 3, 5, 6][: 2 * size])])
    inverse, positive = jax.jit(invert)(matrices)
    assert_allclose(inverse[0], np.linalg.inv(matrices[0]), atol=1e-10)
    assert positive.tolist() == [True, False]


def test_a_lone_indefinite_block_still_gives_a_descent_direction():
    block = np.diag([1.0, 2, -1, 3, 5, 6])[None]
    assert_allclose(
        preconditioner(Band(block, 0 * block))(jnp.ones((1, 6))), 1 / abs(block[0].diagonal())[None]
    )


def test_factors_of_an_indefinite_band_still_make_a_definite_preconditioner():
    factors = factorise(Band(jnp.ones((600, 1, 1)), -jnp.ones((600, 1, 1)) * 0.9))
    matrix = jax.vmap(factors.solve)(jnp.eye(600)[..., None])[..., 0]
    assert_allclose(matrix, matrix.T, atol=1e-9)
    assert np.linalg.eigvalsh(matrix).min() > 0
