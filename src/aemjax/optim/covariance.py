"""The linearised posterior covariance of each row's unknowns, given all the rest's uncertainty."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from aemjax.optim.elimination import factorise
from aemjax.optim.least_squares import LeastSquares, Unknowns
from aemjax.optim.quadratic import Quadratic
from aemjax.optim.steps import banded_solver

_WIDEST = 1e-2  # a precision of 1/10² keeps what nothing constrains finite
DRAWS = 32
_NODES = np.cosh(1.5 * (np.arange(9) + 0.5))  # for penalties up to 1e9 times as stiff as the rest


def row_covariances(problem: LeastSquares, at: Unknowns, trade_off: Array, chained: bool) -> Array:
    """`[row, parameter, parameter]`; zero for fixed unknowns.

    Exact if the problem is `chained`, with nothing outside the band. Otherwise from random draws of the
    linearised posterior, which leaves each deviation uncertain by about 1/sqrt(2 DRAWS) of itself.
    """
    quadratic = Quadratic(problem, at, trade_off)
    free = _free(problem)
    if chained:
        band = quadratic.band()[0].restricted(free.local, jnp.asarray(_WIDEST))
        blocks = factorise(band).band_of_inverse(len(at.local)).diagonal
        return blocks * free.local[:, :, None] * free.local[:, None, :]
    floor = jax.tree.map(lambda leaf: jnp.full_like(leaf, _WIDEST), at)
    keys = jax.random.split(jax.random.key(0), DRAWS)

    def draws(curvature: Quadratic) -> Array:
        solve = banded_solver(curvature, free, floor, tolerance=1e-2, most=500)
        return jax.lax.map(
            lambda key: quadratic.rows.mapped(solve(quadratic.noise(key, _WIDEST))).local, keys
        )

    def add_node(total: Array, cosh: Array) -> tuple[Array, None]:
        return total + draws(quadratic.with_penalties_times(cosh**-2)) / cosh, None

    if quadratic.regularisers.hessian_product is None:
        drawn = draws(quadratic)
    else:
        # A scalar penalty has no residuals to add noise to. With noise u of covariance A and the penalty's
        # Hessian H, the integral of (A + H / cosh²s)⁻¹ u / cosh s has the covariance (A + H)⁻¹ all the same.
        nodes = jnp.asarray(_NODES, at.local.dtype)
        total = jax.lax.scan(add_node, jnp.zeros((DRAWS, *at.local.shape), nodes.dtype), nodes)[0]
        drawn = total / (1 / nodes).sum()
    return jnp.einsum("dra,drb->rab", drawn, drawn) / DRAWS


def covariances_with_offsets(problem: LeastSquares, at: Unknowns, deviation: Array) -> Array:
    """Those of a chained problem whose data also have offsets that it does not solve for.

    All rows share the offsets, whose deviations are `[datum]`. Each adds the shift that it would cause.
    """
    quadratic, free = Quadratic(problem, at, jnp.ones(len(at.local), at.local.dtype)), _free(problem).local
    band = quadratic.band()[0].restricted(free, jnp.asarray(_WIDEST))
    gradients = quadratic.rows.local * (deviation / problem.data.error)[..., None] * free[:, None]
    factors = factorise(band)
    shifts = jax.vmap(factors.solve, 1, 1)(jnp.nan_to_num(gradients))
    blocks = factors.band_of_inverse(len(free)).diagonal + shifts.mT @ shifts
    return blocks * free[:, :, None] * free[:, None, :]


def _free(problem: LeastSquares) -> Unknowns:
    return jax.tree.map(
        lambda lower, upper: (lower < upper).astype(lower.dtype), problem.lower, problem.upper
    )
