"""The Levenberg-Marquardt iteration, for one problem; `vmap` makes it a batch.

Each row has its own damping. In a long chain a few rows are always far from linear, and one damping
for all would let them hold back the rest.
"""

import enum
from collections.abc import Callable
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array

from aemjax.optim.problem import Problem, Unknowns
from aemjax.optim.quadratic import Quadratic
from aemjax.optim.steps import banded_step
from aemjax.optim.trade_off import TradeOff, Weight

_FIRST_DAMPING, _LEAST_DAMPING, _MOST_DAMPING = 1.0, 1e-4, 1e9
_LONGEST_STEP = 2.0
_TRIALS = 4


class Outcome(enum.IntEnum):
    RUNNING = 0
    CONVERGED = 1
    OUT_OF_ITERATIONS = 2
    NOT_FINITE = 3


class State(NamedTuple):
    unknowns: Unknowns
    cost: Array
    residuals: Array  # [row, datum], of the row data
    damping: Array  # [row]
    trade_off: Weight
    iteration: Array
    quiet: Array  # iterations in a row that gained nothing
    outcome: Array
    cost_history: Array  # [iteration], from the start; NaN beyond the last
    misfit_history: Array


class _Trial(NamedTuple):
    number: Array
    unknowns: Unknowns
    cost: Array
    residuals: Array
    agreement: Array  # [row]: gain over forecast gain, at full length


class LevenbergMarquardt(eqx.Module):
    """Stops after two iterations in a row that each lower the cost by less than `tolerance` of it."""

    iterations: int = 50
    tolerance: float = 1e-3
    trade_off: TradeOff = TradeOff()
    step: Callable[[Quadratic, Unknowns, Unknowns], Unknowns] = banded_step

    def start(self, problem: Problem) -> State:
        unknowns = problem.clip(problem.start)
        dtype = unknowns.local.dtype
        history = jnp.full(self.iterations + 1, jnp.nan, dtype)
        return State(
            unknowns,
            history[0],
            jnp.zeros_like(problem.data.observed),
            jnp.full(len(unknowns.local), _FIRST_DAMPING, dtype),
            self.trade_off.start(len(unknowns.local), dtype),
            jnp.int32(0),
            jnp.int32(0),
            jnp.int32(Outcome.RUNNING),
            history,
            history,
        )

    def advance(self, problem: Problem, state: State, count: Any) -> State:
        """Up to `count` more iterations."""
        last = state.iteration + count
        return jax.lax.while_loop(
            lambda state: (state.outcome == Outcome.RUNNING.value) & (state.iteration < last),
            lambda state: self._iterate(problem, state),
            state,
        )

    def _iterate(self, problem: Problem, state: State) -> State:
        quadratic = Quadratic(problem, state.unknowns, state.trade_off.value)
        shared_damping = jnp.full_like(state.unknowns.shared, jnp.exp(jnp.log(state.damping).mean()))
        damping = Unknowns(state.damping[:, None], shared_damping)
        step = self.step(quadratic, free_unknowns(quadratic), damping)
        trial = _search_along(step, quadratic, state)

        better = trial.cost < quadratic.cost
        unknowns, cost, residuals = jax.tree.map(
            lambda new, old: jnp.where(better, new, old),
            (trial.unknowns, trial.cost, trial.residuals),
            (state.unknowns, quadratic.cost, quadratic.data.values),
        )
        # Nielsen's (1999) rule, and more damping for all after a step that had to be shortened.
        factor = jnp.clip(1 - (2 * trial.agreement - 1) ** 3, 1 / 3, 8) * 2.0 ** (trial.number - 1).astype(
            cost.dtype
        )
        known = problem.data.known()
        trade_off, settled = self.trade_off.update(state.trade_off, residuals, known)
        # A step that failed outright says nothing about convergence, until damping has made it tiny.
        idle = (quadratic.cost - cost <= self.tolerance * jnp.abs(cost)) & (
            better | _is_tiny(step, quadratic)
        )
        quiet = jnp.where(idle & settled, state.quiet + 1, 0)

        iteration = state.iteration + 1
        finite = jnp.isfinite(quadratic.cost) & jnp.isfinite(quadratic.gradient.dot(quadratic.gradient))
        outcome = jnp.select(
            [~finite, quiet >= 2, iteration >= self.iterations],
            [jnp.int32(o) for o in (Outcome.NOT_FINITE, Outcome.CONVERGED, Outcome.OUT_OF_ITERATIONS)],
        )

        def recorded(history: Array, before: Array, after: Array) -> Array:
            return history.at[0].set(jnp.where(iteration == 1, before, history[0])).at[iteration].set(after)

        def misfit(values: Array) -> Array:
            return jnp.sqrt((values**2).sum() / jnp.maximum(known.sum(), 1).astype(values.dtype))

        return State(
            unknowns,
            cost,
            residuals,
            jnp.clip(state.damping * factor, _LEAST_DAMPING, _MOST_DAMPING),
            jax.tree.map(lambda new, old: jnp.where(outcome == 0, new, old), trade_off, state.trade_off),
            iteration,
            quiet,
            outcome,
            recorded(state.cost_history, quadratic.cost, cost),
            recorded(state.misfit_history, misfit(quadratic.data.values), misfit(residuals)),
        )


def free_unknowns(quadratic: Quadratic) -> Unknowns:
    """One where an unknown may move; zero where it is fixed, or on a bound and pushed against it."""

    def free(at: Array, lower: Array, upper: Array, slope: Array) -> Array:
        held = ((at <= lower) & (slope >= 0)) | ((at >= upper) & (slope <= 0))
        return (~held).astype(at.dtype)

    problem = quadratic.problem
    return jax.tree.map(free, quadratic.at, problem.lower, problem.upper, quadratic.gradient)


def _is_tiny(step: Unknowns, quadratic: Quadratic) -> Array:
    """Whether even the gain that the slope promises is lost in rounding, or as good as."""
    precision = jnp.finfo(step.local.dtype).eps
    return -step.dot(quadratic.gradient) <= jnp.sqrt(precision) * jnp.abs(quadratic.cost) + precision


def _search_along(step: Unknowns, quadratic: Quadratic, state: State) -> _Trial:
    """Shorten the step until it lowers the cost."""
    problem = quadratic.problem
    longest = jnp.abs(step.local).max(-1, keepdims=True)
    step = step._replace(local=step.local * (_LONGEST_STEP / jnp.maximum(longest, _LONGEST_STEP)))

    # Each row is promised its own share of the gain, and blamed for its own data's surprise.
    gain = -step.dot(quadratic.gradient)
    moved = problem.clip(quadratic.at.plus(step)).plus(quadratic.at, -1.0)
    forecast, own = quadratic.row_forecast(moved)
    own += state.damping * (moved.local**2).sum(-1)
    promised = own + jnp.maximum(gain - own.sum(), 0) / len(own)

    def attempt(trial: _Trial) -> _Trial:
        unknowns = problem.clip(quadratic.at.plus(step, (1 / 3) ** trial.number.astype(gain.dtype)))
        cost, data = problem.cost(unknowns, state.trade_off.value)
        surprise = data.costs().sum(-1) - forecast
        surprise += jnp.maximum(cost - (quadratic.cost - gain) - surprise.sum(), 0) / len(own)
        agreement = jnp.nan_to_num(1 - surprise / promised, nan=0.5, posinf=1, neginf=-1)
        agreement = jnp.where(trial.number == 0, jnp.clip(agreement, -1, 1), trial.agreement)
        return _Trial(trial.number + 1, unknowns, cost, data.values, agreement)

    first = _Trial(jnp.int32(0), quadratic.at, quadratic.cost, quadratic.data.values, jnp.zeros_like(own))
    return jax.lax.while_loop(lambda t: (t.number < _TRIALS) & ~(t.cost < quadratic.cost), attempt, first)
