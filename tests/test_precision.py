"""Left to itself, a GPU multiplies float32 matrices in TF32, which has three digits."""

import re

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import aemjax
from aemjax import physics

SYSTEM = aemjax.System.preset("twin-otter")
FIELD = {"intensity": 52000, "inclination": 75, "declination": 7}
X = np.float32([0, 20, 40])
LINKS = np.array([[0, 1], [1, 2]])
SQUARE = np.float32([[0, 10], [20, 10], [20, 30], [0, 30]])

TRANSIENT = aemjax.TransientSystem(
    [{"waveform": [(0, 1), (0, 0)], "gates": [(1e-4, 2e-4)], "base_frequency": None}]
)
KERNELS = {
    "layers": lambda v: physics.layered_response(SYSTEM, X, v * np.float32([9, 90]), np.float32([5])),
    "gates": lambda v: physics.transient_response(
        TRANSIENT, 30 * v, v * np.float32([9, 90]), np.float32([5])
    ),
    "prisms": lambda v: physics.prism_anomaly(X, X, 30, physics.Prisms(X, X, v, 9, 9, 50), 0.1, **FIELD),
    "body": lambda v: physics.body_anomaly(
        X, X, 30, physics.Earth([100], bodies=(physics.Body(v * SQUARE, (0, 50), 10, 0.1),)), **FIELD
    ),
    "sphere": lambda v: physics.sphere_response(SYSTEM, X, X, 30, physics.Sphere((0, 0, 50), 9 * v, 1)),
    "plates": lambda v: physics.plate_response(
        SYSTEM, X, X, 30, [physics.Plate((east, 0, 9 * v), 0, 80, 90, 50, 5) for east in (0, 90)]
    ),
    "scattered gradient": lambda v: physics.scattered_gradient(v * X, LINKS, SQUARE[:2]),
}


def products(function, at):
    """Those of a function and its gradient, as they are lowered for CUDA."""

    def total(at):
        return sum(abs(leaf).sum() for leaf in jax.tree.leaves(function(at)))

    module = jax.jit(jax.value_and_grad(total)).trace(at).lower(lowering_platforms=("cuda",)).as_text()
    assert "f32>" in module
    return re.findall(r"stablehlo\.(?:dot_general|convolution).*", module)


def vague(products):
    return [product for product in products if product.count("HIGHEST") != 2]


@pytest.fixture(scope="module")
def objective():
    """Joint, with a product in a regulariser of the user's."""
    x = 12.5 * np.arange(8)
    data = {"in_phase": 900 + x, "quadrature": 1200 - x, "magnetics": 52000 + x}
    survey = aemjax.Survey(system=SYSTEM, x=x, y=0 * x, height=35, **data, noise={"floor": 10}, field=FIELD)
    return aemjax.Objective(
        survey, aemjax.Joint(strike=0), regularisers=[lambda model: jnp.log(model.resistivity) @ jnp.ones(2)]
    )


@pytest.mark.parametrize("name", KERNELS)
def test_a_kernels_products_state_their_precision(name):
    found = products(KERNELS[name], np.float32(1))
    assert vague(found) == []
    assert found or name not in ("plates", "scattered gradient")


def test_an_objectives_products_state_their_precision(objective):
    found = products(
        lambda at: (objective(at), objective.residuals(at), objective.model(at)), objective.start
    )
    assert found
    assert vague(found) == []


@pytest.mark.slow
def test_the_products_of_a_solve_and_its_derivative_state_their_precision(objective):
    found = products(lambda data: objective.solve(in_phase=data), np.full((8, 1), 900, np.float32))
    assert found
    assert vague(found) == []
