import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose

from aemjax.optim.sampling import DRAWS, Sampler, diagnostics

pytestmark = pytest.mark.usefixtures("float64")


def test_a_curved_posterior_has_its_known_moments():
    """x is standard normal, and y is x² with noise of 0.3."""

    def log_terms(position):
        x, y = position
        return -(((y - x * x) / 0.3) ** 2) / 2, -x * x / 2

    sampler = Sampler(chains=16, thinning=12)
    draws = jax.jit(lambda key: sampler.draw(log_terms, jnp.zeros(2), jnp.diag(jnp.array([1, 11.0])), key))(
        jax.random.key(0)
    )
    assert draws.shape == (16, DRAWS, 2)
    x, y = np.reshape(draws, (-1, 2)).T
    assert_allclose([x.mean(), x.std(), (y - x * x).std()], [0, 1, 0.3], atol=0.05)
    assert abs(np.mean(abs(x) > 1.645) - 0.1) < 0.02
    r_hat, effective = jax.jit(diagnostics)(draws)
    assert r_hat < 1.02
    assert effective > 500
    assert jax.jit(diagnostics)(draws.at[:4, :, 0].add(2))[0] > 1.1
