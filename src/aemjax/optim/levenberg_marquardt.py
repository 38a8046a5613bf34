"""The Levenberg-Marquardt iteration.

Each row has its own damping. In a long chain a few rows are always far from linear, and one damping
for all would let them hold back the rest.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from aemjax.optim.iteration import Move, Optimiser, Point, State, choose
from aemjax.optim.problem import Problem, Unknowns
from aemjax.optim.quadratic import Quadratic
from aemjax.optim.steps import banded_step

_FIRST_DAMPING, _LEAST_DAMPING, _MOST_DAMPING = 1.0, 1e-4, 1e9
_LONGEST_STEP = 2.0
_TRIALS = 4


class _Trial(NamedTuple):
    number: Array
    unknowns: Unknowns
    cost: Array
    residuals: Array
    agreement: Array  # [row]: gain over forecast gain, at full length


class LevenbergMarquardt(Optimiser):
    """Its memory is each row's damping."""

    step: Callable[[Quadratic, Unknowns, Unknowns], Unknowns] = banded_step

    def first_memory(self, start: Unknowns) -> Array:
        return jnp.full(len(start.local), _FIRST_DAMPING, start.local.dtype)

    def move(self, problem: Problem, state: State) -> Move:
        quadratic = Quadratic(problem, state.unknowns, state.trade_off.value)
        shared_damping = jnp.full_like(state.unknowns.shared, jnp.exp(jnp.log(state.memory).mean()))
        free = problem.free(state.unknowns, quadratic.gradient)
        step = self.step(quadratic, free, Unknowns(state.memory[:, None], shared_damping))
        trial = _search_along(step, quadratic, state)

        before = Point(state.unknowns, quadratic.cost, quadratic.data.values)
        better = trial.cost < quadratic.cost
        after = choose(better, Point(trial.unknowns, trial.cost, trial.residuals), before)
        # Nielsen's (1999) rule, and more damping for all after a step that had to be shortened.
        factor = jnp.clip(1 - (2 * trial.agreement - 1) ** 3, 1 / 3, 8)
        factor *= 2.0 ** (trial.number - 1).astype(factor.dtype)
        damping = jnp.clip(state.memory * factor, _LEAST_DAMPING, _MOST_DAMPING)
        # A step that failed outright says nothing about convergence, until damping has made it tiny.
        conclusive = better | _is_tiny(step, quadratic)
        return Move(before, after, damping, quadratic.gradient, conclusive, quadratic.regularisers.penalty)


def _is_tiny(step: Unknowns, quadratic: Quadratic) -> Array:
    """Whether even the gain that the slope promises is lost in rounding, or as good as."""
    precision = jnp.finfo(step.local.dtype).eps
    penalty = quadratic.regularisers.penalty
    rounding = jnp.sqrt(precision) * jnp.abs(quadratic.cost - penalty) + precision * (1 + 8 * abs(penalty))
    return -step.dot(quadratic.gradient) <= rounding


def _search_along(step: Unknowns, quadratic: Quadratic, state: State) -> _Trial:
    """Shorten the step until it lowers the cost."""
    problem = quadratic.problem
    longest = jnp.abs(step.local).max(-1, keepdims=True)
    step = step._replace(local=step.local * (_LONGEST_STEP / jnp.maximum(longest, _LONGEST_STEP)))

    # Each row is promised its own share of the gain, and blamed for its own data's surprise.
    gain = -step.dot(quadratic.gradient)
    moved = problem.clip(quadratic.at.plus(step)).plus(quadratic.at, -1.0)
    forecast, own = quadratic.row_forecast(moved)
    own += state.memory * (moved.local**2).sum(-1)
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
