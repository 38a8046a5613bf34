"""What every optimiser shares: its state, the trade-off's progress, the history, and when to stop."""

import abc
import enum
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array

from aemjax.optim.least_squares import LeastSquares, Unknowns
from aemjax.optim.trade_off import TradeOff, TradeOffState

_EXACT_FIT = 1e-14  # a cost that leaves nothing to gain, though each step still removes most of it


class Outcome(enum.IntEnum):
    RUNNING = 0
    CONVERGED = 1
    OUT_OF_ITERATIONS = 2
    NOT_FINITE = 3


class Point(NamedTuple):
    unknowns: Unknowns
    cost: Any
    residuals: Any  # [row, datum], of the row data


class State(NamedTuple):
    unknowns: Unknowns
    cost: Any
    residuals: Any
    memory: Any  # what the optimiser keeps between iterations
    trade_off: TradeOffState
    iteration: Any
    quiet: Any  # iterations in a row that gained nothing
    outcome: Any
    cost_history: Any  # [iteration], from the start; NaN beyond the last
    misfit_history: Any
    penalty: Any  # the scalar penalties' part in the first cost


class Move(NamedTuple):
    """One iteration. Both costs are at the same trade-off."""

    before: Point
    after: Point
    memory: Any
    slope: Unknowns
    conclusive: Any  # whether a small gain means that there is no more to be had
    penalty: Any  # the scalar penalties' part in the cost before


class Optimiser(eqx.Module):
    """For one problem; `vmap` makes it a batch.

    It stops after two iterations in a row that each lower the cost by less than `tolerance` of it,
    leaving out scalar penalties.
    """

    iterations: int = 50
    tolerance: float = 1e-3
    trade_off: TradeOff = TradeOff()

    @abc.abstractmethod
    def first_memory(self, start: Unknowns) -> Any: ...

    @abc.abstractmethod
    def move(self, problem: LeastSquares, state: State) -> Move: ...

    def start(self, problem: LeastSquares) -> State:
        unknowns = problem.clip(problem.start)
        dtype, zero = unknowns.local.dtype, jnp.int32(0)
        history = jnp.full(self.iterations + 1, jnp.nan, dtype)
        weight = self.trade_off.start(len(unknowns.local), dtype)
        residuals = jnp.zeros_like(problem.data.observed)
        return State(
            unknowns,
            history[0],
            residuals,
            self.first_memory(unknowns),
            weight,
            zero,
            zero,
            zero,
            history,
            history,
            jnp.zeros((), dtype),
        )

    def advance(self, problem: LeastSquares, state: State, count: Any) -> State:
        """Up to `count` more iterations."""
        last = state.iteration + count
        return jax.lax.while_loop(
            lambda state: (state.outcome == Outcome.RUNNING.value) & (state.iteration < last),
            lambda state: self.record(problem, state, self.move(problem, state)),
            state,
        )

    def minimise(self, problem: LeastSquares) -> State:
        return self.advance(problem, self.start(problem), self.iterations)

    def record(self, problem: LeastSquares, state: State, move: Move) -> State:
        """The state after a move, with the next trade-off and whether to go on."""
        before, after, memory, slope, conclusive, penalty = move
        known, iteration = problem.data.known(), state.iteration + 1
        trade_off, settled, met = self.trade_off.update(
            state.trade_off,
            before.residuals,
            after.residuals,
            known,
            problem.chain.shares(state.trade_off.value),
        )
        idle = jnp.abs(before.cost - after.cost) <= self.tolerance * jnp.abs(after.cost - penalty)
        quiet = jnp.where(idle & conclusive & settled, state.quiet + 1, 0)
        met |= settled & (jnp.abs(after.cost) + jnp.abs(penalty) < _EXACT_FIT)
        outcome = jnp.select(
            [~jnp.isfinite(before.cost + slope.dot(slope)), (quiet >= 2) | met, iteration >= self.iterations],
            [jnp.int32(end) for end in (Outcome.NOT_FINITE, Outcome.CONVERGED, Outcome.OUT_OF_ITERATIONS)],
        )
        trade_off = choose(outcome == Outcome.RUNNING.value, trade_off, state.trade_off)

        def recorded(history: Array, first: Array, latest: Array) -> Array:
            return history.at[0].set(jnp.where(iteration == 1, first, history[0])).at[iteration].set(latest)

        def misfit(point: Point) -> Array:
            return jnp.sqrt((point.residuals**2).sum() / jnp.maximum(known.sum(), 1).astype(point.cost.dtype))

        costs = recorded(state.cost_history, before.cost, after.cost)
        misfits = recorded(state.misfit_history, misfit(before), misfit(after))
        penalty = jnp.where(iteration == 1, penalty, state.penalty).astype(state.penalty.dtype)
        return State(*after, memory, trade_off, iteration, quiet, outcome, costs, misfits, penalty)


def choose(condition: Array, if_true: Any, if_false: Any) -> Any:
    return jax.tree.map(lambda one, other: jnp.where(condition, one, other), if_true, if_false)
