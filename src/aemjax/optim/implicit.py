"""The minimum of a problem as a differentiable function of everything that the problem holds."""

from functools import partial
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array
from jax.custom_derivatives import SymbolicZero
from jax.flatten_util import ravel_pytree

from aemjax._compile import in_full_precision
from aemjax.optim.least_squares import LeastSquares, Unknowns
from aemjax.optim.optimiser import Optimiser
from aemjax.optim.quadratic import Quadratic
from aemjax.optim.steps import banded_solver, conjugate_gradients


def differentiable_minimum(build: eqx.Partial, optimiser: Optimiser) -> Unknowns:
    """Minimise `build()`. First derivatives for its arrays follow from the gradient staying zero.

    That takes one solve with the exact Hessian at the minimum, however many iterations led there.
    Unknowns on a bound stay on it, and the trade-off counts as fixed.
    """
    arrays, rest = eqx.partition((build, optimiser), eqx.is_array)  # the rule may close over no tracer

    @jax.custom_jvp
    def minimum(arrays: Any) -> tuple[Unknowns, Array]:
        build, optimiser = eqx.combine(arrays, rest)
        state = optimiser.minimise(build())
        return state.unknowns, state.trade_off.value

    @partial(minimum.defjvp, symbolic_zeros=True)
    @in_full_precision
    def _(primals: Any, tangents: Any) -> Any:
        at, trade_off = minimum(*primals)
        moving = jax.tree.map(lambda tangent: not isinstance(tangent, SymbolicZero), tangents[0])
        varied, held = eqx.partition(primals[0], moving)
        _, slope_change = jax.jvp(
            lambda varied: _half_slope(eqx.combine(varied, held, rest)[0](), at, trade_off),
            (varied,),
            (eqx.filter(tangents[0], moving),),
        )
        change = _solve_with_hessian(eqx.combine(*primals, rest)[0](), at, trade_off, slope_change)
        return (at, trade_off), (jax.tree.map(jnp.negative, change), jnp.zeros_like(trade_off))

    return minimum(arrays)[0]


def _half_slope(problem: LeastSquares, at: Unknowns, trade_off: Array) -> Unknowns:
    return jax.grad(lambda unknowns: problem.cost(unknowns, trade_off)[0] / 2)(at)


def _solve_with_hessian(problem: LeastSquares, at: Unknowns, trade_off: Array, right: Unknowns) -> Unknowns:
    quadratic = Quadratic(problem, at, trade_off)
    free = problem.free(at, quadratic.gradient)
    _, hessian = jax.linearize(lambda unknowns: _half_slope(problem, unknowns, trade_off), at)
    # A product with the Hessian is expensive, so whole Gauss-Newton solves precondition it.
    tiny = jax.tree.map(lambda leaf: jnp.full_like(leaf, 1e-6), at)
    gauss_newton = banded_solver(quadratic, free, tiny, tolerance=1e-4, most=500)
    flat, unravel = ravel_pytree(right)

    def product(step: Unknowns) -> Unknowns:
        return hessian(step.times(free)).times(free)

    def solve(_: Any, right: Array) -> Array:
        return ravel_pytree(
            conjugate_gradients(product, gauss_newton, unravel(right).times(free), 1e-4, 100)
        )[0]

    return unravel(
        jax.lax.custom_linear_solve(
            lambda step: ravel_pytree(product(unravel(step)))[0], flat, solve, symmetric=True
        )
    )
