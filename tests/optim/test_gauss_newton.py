"""A chain of exponential decays, whose optimum SciPy finds with dense algebra."""

import dataclasses

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import pytest
import scipy.optimize
from numpy.testing import assert_allclose

from aemjax.optim.covariance import row_covariances
from aemjax.optim.first_order import adam, lbfgs
from aemjax.optim.gauss_newton import GaussNewton
from aemjax.optim.implicit import differentiable_minimum
from aemjax.optim.least_squares import Chain, LeastSquares, RowData, Unknowns
from aemjax.optim.norms import Penalty, Residuals, blocky, cauchy, sharp
from aemjax.optim.optimiser import Outcome
from aemjax.optim.steps import banded_step, svd_step
from aemjax.optim.trade_off import TradeOff

pytestmark = pytest.mark.usefixtures("float64")

ROWS, TIMES, ERROR = 12, np.linspace(0, 2, 6), 0.05
TRUE = np.c_[np.linspace(0, 1, ROWS), np.sin(np.arange(ROWS) / 3)]


def decay(local, shared, inputs=None):
    return jnp.exp(local[0] - jnp.exp(local[1]) * TIMES) + shared[0]


CLEAN = np.exp(TRUE[:, :1] - np.exp(TRUE[:, 1:]) * TIMES) + 0.3
OBSERVED = np.random.default_rng(0).normal(CLEAN, ERROR)


def roughness(unknowns, trade_off):
    return [Residuals(3 * jnp.diff(unknowns.local, axis=0)).scaled(trade_off[1:, None])]


def problem(observed=OBSERVED, lower=-9.0, upper=9.0, norm=Residuals, **terms):
    def full(local, shared):
        return Unknowns(jnp.broadcast_to(local, (ROWS, 2)), jnp.full(1, shared))

    data = RowData(decay, None, observed, jnp.full(observed.shape, ERROR), jnp.zeros((ROWS, 1), int), norm)
    chain = Chain(jnp.arange(ROWS) > 0, jnp.arange(ROWS) % 3, 3)
    terms.setdefault("regularisers", roughness)
    return LeastSquares(full(0.0, 0.0), full(lower, -9.0), full(upper, 9.0), data, chain, **terms)


def solve(problem, **options):
    optimiser = GaussNewton(**{"iterations": 200, "tolerance": 1e-11} | options)
    return optimiser.minimise(problem)


def scipy_optimum(problem):
    start, unravel = jax.flatten_util.ravel_pytree(problem.clip(problem.start))
    cost = jax.jit(jax.value_and_grad(lambda flat: problem.cost(unravel(flat), jnp.ones(ROWS))[0]))
    bounds = np.c_[tuple(jax.flatten_util.ravel_pytree(side)[0] for side in (problem.lower, problem.upper))]
    options = {"ftol": 1e-15, "gtol": 1e-9}
    return unravel(scipy.optimize.minimize(cost, start, jac=True, bounds=bounds, options=options).x)


def far_coupling(unknowns, trade_off):
    return [Residuals(5 * (unknowns.local - unknowns.local[::-1])), Residuals(9 * unknowns.local.mean(0))]


CASES = {
    "plain": {},
    "bounded and fixed": {
        "lower": np.array([0.3, -0.2]),
        "upper": np.where(np.eye(ROWS, 2), [0.3, -0.2], 0.8),
    },
    "missing data": {"observed": np.where(np.arange(ROWS)[:, None] % 4 == 1, np.nan, OBSERVED)},
    "distant coupling": {"regularisers": far_coupling},
    "coupled data": {
        "coupled_data": lambda u, _: [Residuals(20 * (jnp.cumsum(u.local[:, 0]) + u.shared[0] - 2))]
    },
    "scalar penalty": {"regularisers": lambda u, _: [Penalty(40 * (u.local[:, 0] ** 4).sum() - 1e3)]},
    "blocky": {"regularisers": lambda u, _: [blocky(30 * jnp.diff(u.local, axis=0))]},
}


@pytest.mark.parametrize("case", CASES)
def test_finds_the_optimum_that_scipy_finds(case):
    built = problem(**CASES[case])
    state, expected = solve(built), scipy_optimum(built)
    assert state.outcome == Outcome.CONVERGED
    assert_allclose(state.unknowns.local, expected.local, atol=2e-4)
    assert_allclose(state.unknowns.shared, expected.shared, atol=2e-4)
    history = state.cost_history[: state.iteration + 1]
    assert (np.diff(history) <= 0).all()
    assert np.isnan(state.cost_history[state.iteration + 1 :]).all()


def test_the_damped_svd_step_reaches_the_same_model():
    assert_allclose(
        *(solve(problem(), step=step).unknowns.local for step in (svd_step, banded_step)), atol=1e-4
    )


def test_a_batch_has_one_outcome_each_and_nan_stays_in_its_own():
    def one(weight):
        return solve(problem(regularisers=lambda u, _: [Residuals(weight * jnp.diff(u.local, axis=0))]))

    states = jax.jit(jax.vmap(one))(jnp.array([3.0, jnp.nan]))
    assert states.outcome.tolist() == [Outcome.CONVERGED, Outcome.NOT_FINITE]
    assert_allclose(states.unknowns.local[0], scipy_optimum(problem()).local, atol=2e-4)
    assert np.isfinite(states.unknowns.local).all()


def test_running_out_of_iterations_is_said():
    assert solve(problem(), iterations=2).outcome == Outcome.OUT_OF_ITERATIONS


def test_a_robust_norm_ignores_an_outlier():
    spoilt = OBSERVED + 30 * np.eye(ROWS, 6, -9) * (np.arange(6) == 2)
    state = solve(problem(spoilt, norm=lambda residuals: cauchy(residuals, 3.0)))
    assert abs(state.unknowns.local - TRUE).max() < 0.2


def test_the_trade_off_settles_at_the_target_misfit():
    state = solve(problem(), trade_off=TradeOff(1e2, 1e-2, target=1.5, reach=ROWS), tolerance=1e-4)
    assert state.outcome == Outcome.CONVERGED
    assert np.sqrt((state.residuals**2).mean()) == pytest.approx(1.5, rel=0.04)


@pytest.mark.parametrize("norm", [blocky, cauchy, sharp])
def test_norms_start_as_squares_and_their_weights_give_their_slope(norm):
    values = jnp.array([0.0, 1e-3, 0.7, -40.0])
    term = norm(values, 2.0)
    assert term.costs()[1] == pytest.approx(1e-6, rel=1e-5)
    assert_allclose(jax.grad(lambda v: norm(v, 2.0).costs().sum())(values), 2 * term.weights() * values)


@pytest.mark.parametrize(("chained", "tolerance"), [(True, 1e-3), (False, 0.35)])
def test_posterior_deviations_are_those_of_the_dense_inverse(chained, tolerance):
    built, ones = problem(), jnp.ones(ROWS)
    if chained:
        fixed = (
            built.lower._replace(shared=built.upper.shared * 0),
            built.upper._replace(shared=built.upper.shared * 0),
        )
        built = dataclasses.replace(built, lower=fixed[0], upper=fixed[1])
    at = solve(built).unknowns
    flat, unravel = jax.flatten_util.ravel_pytree(at)

    def residuals(flat):
        terms = [built.data.residuals(unravel(flat)), *roughness(unravel(flat), ones)]
        return jnp.concatenate([term.values.ravel() for term in terms])

    jacobian = jax.jacfwd(residuals)(flat)[:, : 2 * ROWS + (not chained)]
    exact = np.diag(np.linalg.inv(jacobian.T @ jacobian))[: 2 * ROWS]
    variances = np.einsum("raa->ra", row_covariances(built, at, ones, chained)).ravel()
    assert_allclose(np.sqrt(variances), np.sqrt(exact), rtol=tolerance)


@pytest.mark.parametrize("optimiser", [adam, lbfgs])
def test_first_order_optimisers_reach_the_same_bounded_optimum(optimiser):
    built = problem(**CASES["bounded and fixed"])
    state = optimiser(60, tolerance=1e-9).minimise(built)
    assert_allclose(state.unknowns.local, scipy_optimum(built).local, atol=2e-3)


def test_implicit_derivatives_match_differences_of_whole_solves():
    def built(weight, observed):
        return problem(
            observed, upper=0.8, regularisers=lambda u, _: [blocky(weight * jnp.diff(u.local, axis=0))]
        )

    def score(weight, shift):
        build = eqx.Partial(built, weight, OBSERVED + shift * TIMES)
        return ((differentiable_minimum(build, GaussNewton(300, 1e-15)).local - TRUE) ** 2).sum()

    both = jax.jit(jax.value_and_grad(lambda values: score(*values)))
    at = jnp.array([8.0, 0.0])
    differences = [
        (both(at + move)[0] - both(at - move)[0]) / (2 * move.sum()) for move in np.diag([1e-2, 1e-4])
    ]
    assert_allclose(both(at)[1], differences, rtol=1e-3)
