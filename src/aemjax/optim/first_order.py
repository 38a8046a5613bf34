"""Adam and L-BFGS, through optax, projected onto the bounds.

They know nothing of the problem's structure and need hundreds of steps, so an iteration is many.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import optax
from jax import Array

from aemjax.optim.least_squares import LeastSquares, Unknowns, scalar_cost
from aemjax.optim.optimiser import Move, Optimiser, Point, State, choose

STEPS = 50  # to an iteration


class _Progress(NamedTuple):
    next: Unknowns
    memory: Any
    first: Point
    latest: Point
    slope: Unknowns


class FirstOrder(Optimiser):
    """With `search`, each step is halved until it lowers the cost."""

    transformation: Any = None
    search: bool = False

    def first_memory(self, start: Unknowns) -> Any:
        return self.transformation.init(start)

    def move(self, problem: LeastSquares, state: State) -> Move:
        def point(unknowns: Unknowns) -> tuple[Array, Point]:
            cost, data = problem.cost(unknowns, state.trade_off.value)
            return cost, Point(unknowns, cost, data.values)

        def step(progress: _Progress, number: Array) -> tuple[_Progress, None]:
            slope, here = jax.grad(point, has_aux=True)(progress.next)
            free = problem.free(here.unknowns, slope)
            slope = slope.times(free)
            uphill, memory = self.transformation.update(slope, progress.memory, here.unknowns)

            def along(length: Any) -> Unknowns:
                return problem.clip(here.unknowns.plus(uphill.times(free), -length))

            length = jnp.ones_like(here.cost)
            if self.search:
                # The cost belongs in the body: vmap evaluates a condition twice, and if rounding
                # makes the two disagree, the loop never ends.
                length, lower = jax.lax.while_loop(
                    lambda trial: (trial[0] > 1e-6) & ~trial[1],
                    lambda trial: (trial[0] / 2, point(along(trial[0] / 2))[0] < here.cost),
                    (2 * length, jnp.array(False)),
                )
                # Where no length helps, the curvature that it remembers is wrong.
                length, memory = choose(lower, (length, memory), (0.0, self.first_memory(here.unknowns)))
            return _Progress(
                along(length), memory, choose(number == 0, here, progress.first), here, slope
            ), None

        blank = Point(state.unknowns, state.cost, state.residuals)
        start = _Progress(state.unknowns, state.memory, blank, blank, state.unknowns)
        end, _ = jax.lax.scan(step, start, jnp.arange(STEPS))
        penalty = scalar_cost(problem.regularisers(end.first.unknowns, state.trade_off.value))
        return Move(end.first, end.latest, end.memory, end.slope, True, penalty)


def adam(iterations: int, **settings: Any) -> FirstOrder:
    rate = optax.scale_by_schedule(optax.cosine_decay_schedule(0.03, iterations * STEPS, 0.01))
    return FirstOrder(iterations, **settings, transformation=optax.chain(optax.scale_by_adam(), rate))


def lbfgs(iterations: int, **settings: Any) -> FirstOrder:
    return FirstOrder(iterations, **settings, transformation=optax.scale_by_lbfgs(), search=True)
