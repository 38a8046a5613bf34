"""The damped Gauss-Newton (Levenberg-Marquardt) iteration, which drives every inversion.

An iteration proposes a step, shortens it until it lowers the cost, and adjusts the damping. Each row has
its own damping: in a long chain a few rows are always far from linear, and would hold back the rest.
"""

import dataclasses
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from aemjax._compile import compiled
from aemjax.optim.least_squares import LeastSquares, Unknowns
from aemjax.optim.norms import Residuals
from aemjax.optim.optimiser import Move, Optimiser, Outcome, Point, State, choose
from aemjax.optim.quadratic import Quadratic
from aemjax.optim.steps import banded_step

_LEAST_DAMPING, _MOST_DAMPING = 1e-4, 1e9
_TRIALS = 4
_STALL = 0.1  # of the cost: a gain that was forecast, and that no step could make


class Linearisation(NamedTuple):
    """A problem about one point."""

    build: Callable[[], LeastSquares]  # with `LinearData`; a pytree, which is called inside compiled code
    residuals: Any  # to report as the misfit, since those of the problem may be on another scale


class _Proposal(NamedTuple):
    before: Point
    gradient: Unknowns
    step: Unknowns
    gain: Array  # that is forecast for the full step
    forecast: Array  # [row]: the cost of its data after that step
    row_gain: Array  # [row]: its share of the gain
    penalty: Array  # the scalar penalties' part in the cost before
    is_tiny: Array


class _Trial(NamedTuple):
    number: Array  # of those made so far
    point: Point
    gain_ratio: Array  # [row]: gain over forecast gain, at full length
    next: Unknowns  # where to try if this one is no better


class GaussNewton(Optimiser):
    """Levenberg and Marquardt's. Its memory is each row's damping λ, which is not the trade-off β."""

    step: Callable[[Quadratic, Unknowns, Unknowns], Unknowns] = banded_step
    first_damping: Any = 1.0
    longest_step: float = 2.0  # of any one unknown

    def first_memory(self, start: Unknowns) -> Array:
        return jnp.full(len(start.local), self.first_damping, start.local.dtype)

    def move(self, problem: LeastSquares, state: State) -> Move:
        proposal, trial = self._propose(problem, state)
        trial = jax.lax.while_loop(
            lambda trial: _is_undecided(proposal, trial),
            lambda trial: self._try(problem, state, proposal, trial),
            trial,
        )
        return _conclude(state, proposal, trial)

    def minimise_from_host(
        self, here: Linearisation, about: Callable[[State, Unknowns], Linearisation]
    ) -> State:
        """The same iteration from the start `here`, for data that are predicted outside compiled code."""
        state = _call(GaussNewton.start, self, here.build)
        while state.outcome == Outcome.RUNNING:
            proposal, trial = _call(GaussNewton._propose, self, here.build, state)
            size, there = abs(proposal.before.cost - proposal.penalty), here
            # A gain that is lost in the forward operator's own error is worth one try.
            while _is_undecided(proposal, trial) and not (trial.number and proposal.gain < 1e-4 * size):
                there = about(state, trial.next)
                trial = _call(GaussNewton._try, self, there.build, state, proposal, trial)
            proposal = proposal._replace(before=proposal.before._replace(residuals=here.residuals))
            trial = trial._replace(point=trial.point._replace(residuals=there.residuals))
            state = _call(_record, self, here.build, state, proposal, trial)
            here = about(state, state.unknowns)
        return state

    def _propose(self, problem: LeastSquares, state: State) -> tuple[_Proposal, _Trial]:
        residuals = jnp.where(state.iteration > 0, state.residuals, jnp.nan)
        quadratic = Quadratic(problem, state.unknowns, state.trade_off.value, residuals)
        shares = problem.chain.shares(state.memory)
        shared_damping = jnp.full_like(state.unknowns.shared, jnp.exp((jnp.log(state.memory) * shares).sum()))
        free = problem.free(state.unknowns, quadratic.gradient)
        step = self.step(quadratic, free, Unknowns(state.memory[:, None], shared_damping))
        is_tiny = _is_tiny(step, quadratic)
        longest = jnp.abs(step.local).max(-1, keepdims=True)
        step = step._replace(local=step.local * (self.longest_step / jnp.maximum(longest, self.longest_step)))

        # Each row is given its share of the gain, and later blamed for the error in its data's forecast.
        gain, first = -step.dot(quadratic.gradient), problem.clip(state.unknowns.plus(step))
        moved = first.plus(state.unknowns, -1.0)
        forecast, row_gain = quadratic.row_forecast(moved)
        row_gain += state.memory * (moved.local**2).sum(-1)
        row_gain += jnp.maximum(gain - row_gain.sum(), 0) * shares
        before = Point(state.unknowns, quadratic.cost, quadratic.rows.residuals.values)
        penalty = quadratic.regularisers.penalty
        proposal = _Proposal(before, quadratic.gradient, step, gain, forecast, row_gain, penalty, is_tiny)
        return proposal, _Trial(jnp.int32(0), before, jnp.zeros_like(row_gain), first)

    def _try(self, problem: LeastSquares, state: State, proposal: _Proposal, trial: _Trial) -> _Trial:
        cost, data = problem.cost(trial.next, state.trade_off.value)
        forecast_error = problem.data.by_row(data.costs(), len(proposal.forecast)) - proposal.forecast
        unexplained = cost - (proposal.before.cost - proposal.gain) - forecast_error.sum()
        forecast_error += jnp.maximum(unexplained, 0) * problem.chain.shares(forecast_error)
        gain_ratio = jnp.nan_to_num(1 - forecast_error / proposal.row_gain, nan=0.5, posinf=1, neginf=-1)
        gain_ratio = jnp.where(trial.number == 0, jnp.clip(gain_ratio, -1, 1), trial.gain_ratio)
        shorter = state.unknowns.plus(proposal.step, (1 / 3) ** (trial.number + 1).astype(cost.dtype))
        return _Trial(
            trial.number + 1, Point(trial.next, cost, data.values), gain_ratio, problem.clip(shorter)
        )


def converged_step(quadratic: Quadratic, free: Unknowns, damping: Unknowns) -> Unknowns:
    """To the damped minimum, with the bounds and the other terms exact. It saves expensive iterations."""
    problem, at, trade_off = quadratic.problem, quadratic.at, quadratic.trade_off

    def regularisers(unknowns: Unknowns, _: Array) -> list[Residuals]:
        damped = Residuals((unknowns.local - at.local) * damping.local**0.5)
        return [*problem.regularisers(unknowns, trade_off), damped]

    linear = dataclasses.replace(
        problem,
        start=at,
        coupled_data=lambda unknowns, _: problem.coupled_data(unknowns, trade_off),
        regularisers=regularisers,
    )
    return QUICK.minimise(linear).unknowns.plus(at, -1.0)


QUICK = GaussNewton(30, 1e-4)
"""For small preliminary fits, to which the user's choice of solver does not apply."""


def _is_tiny(step: Unknowns, quadratic: Quadratic) -> Array:
    """Whether even the gain that the slope promises is lost in rounding, or as good as."""
    precision = jnp.finfo(step.local.dtype).eps
    penalty = quadratic.regularisers.penalty
    rounding = jnp.sqrt(precision) * jnp.abs(quadratic.cost - penalty) + precision * (1 + 8 * abs(penalty))
    return -step.dot(quadratic.gradient) <= rounding


def _is_undecided(proposal: _Proposal, trial: _Trial) -> Array:
    return (trial.number < _TRIALS) & ~(trial.point.cost < proposal.before.cost)


def _conclude(state: State, proposal: _Proposal, trial: _Trial) -> Move:
    better = trial.point.cost < proposal.before.cost
    # Nielsen's (1999) rule, and more damping for all after a step that had to be shortened.
    factor = jnp.clip(1 - (2 * trial.gain_ratio - 1) ** 3, 1 / 3, 8)
    factor *= 2.0 ** (trial.number - 1).astype(factor.dtype)
    damping = jnp.clip(state.memory * factor, _LEAST_DAMPING, _MOST_DAMPING)
    # A step that failed outright says nothing about convergence, until damping has made it tiny.
    after, conclusive = choose(better, trial.point, proposal.before), better | proposal.is_tiny
    return Move(proposal.before, after, damping, proposal.gradient, conclusive, proposal.penalty)


def _record(
    optimiser: GaussNewton, problem: LeastSquares, state: State, proposal: _Proposal, trial: _Trial
) -> State:
    """For expensive data, which leave no iterations to spare for finding out that a step is tiny."""
    move, size = _conclude(state, proposal, trial), abs(proposal.before.cost - proposal.penalty)
    gain, searching = move.before.cost - move.after.cost, optimiser.trade_off.target is not None
    damped = (state.memory[:, None] * proposal.step.local**2).sum()
    forecast = proposal.gain + damped
    # A step that went as forecast, and that only the damping kept short, is no sign of a minimum.
    held_back = (4 * damped > forecast) & (trial.gain_ratio.mean() > 0.7) & (gain > 1e-6 * size)
    stalled = ~jnp.isfinite(trial.point.cost) | (
        forecast > _STALL * jnp.maximum(size, problem.data.known().sum())
    )
    state = optimiser.record(problem, state, move._replace(conclusive=searching | ~(held_back | stalled)))
    end = jnp.where(stalled, Outcome.OUT_OF_ITERATIONS.value, Outcome.CONVERGED.value).astype(jnp.int32)
    return state._replace(outcome=jnp.where((gain == 0) & (not searching), end, state.outcome))


@compiled
def _call(
    function: Callable[..., Any], optimiser: GaussNewton, build: Callable[[], LeastSquares], *arguments: Any
) -> Any:
    return function(optimiser, build(), *arguments)
