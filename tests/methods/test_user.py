import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from surveys import over_layers

import aemjax

METHOD = aemjax.Layers(layers=1, constraints="none", deviations=False)
SURVEY = over_layers(np.repeat([[20.0], [50.0], [80.0]], 3, axis=0), [], count=3, lines=3)


def test_a_scalar_penalty_couples_the_first_line_to_the_last():
    def ends_alike(model):
        return 1e9 * jnp.log(model["resistivity"][0, 0] / model["resistivity"][-1, 0]) ** 2

    found = aemjax.invert(SURVEY, METHOD, regularisers=[ends_alike]).resistivity[:, 0]
    assert found[0] == pytest.approx(found[-1], rel=1e-4)
    assert_allclose(found[1:-1], [20, 20, 50, 50, 50, 80, 80], rtol=1e-3)


def gives_nan(model):
    return jnp.log(-model.resistivity)


def has_no_slope(model):
    return jnp.sqrt(model.resistivity - model.resistivity)


def misshapen(model, geometry):
    return model.resistivity[:, 0] - geometry.distance


def complex_valued(model):
    return 1j * model.resistivity


def forgets(model):
    pass


def greedy(model, geometry, weight):
    return weight


@pytest.mark.parametrize("function", [gives_nan, has_no_slope, misshapen, complex_valued, forgets, greedy])
def test_a_faulty_regulariser_is_named(function):
    with pytest.raises(aemjax.InputError, match=f"regulariser {function.__name__}"):
        aemjax.invert(SURVEY, METHOD, regularisers=[function])
