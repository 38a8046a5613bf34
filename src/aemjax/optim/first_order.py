"""Adam and L-BFGS, through optax, projected onto the bounds.

They know nothing of the problem's structure and need hundreds of steps, so an iteration is many.
"""

from typing import Any

import jax
import jax.numpy as jnp
import optax
from jax import Array

from aemjax.optim.iteration import Move, Optimiser, Point, State, choose
from aemjax.optim.problem import Problem, Unknowns

STEPS = 50  # to an iteration


class FirstOrder(Optimiser):
    """With `search`, each step is halved until it lowers the cost."""

    transformation: Any = None
    search: bool = False

    def first_memory(self, start: Unknowns) -> Any:
        return self.transformation.init(start)

    def move(self, problem: Problem, state: State) -> Move:
        def point(unknowns: Unknowns) -> tuple[Array, Point]:
            cost, data = problem.cost(unknowns, state.trade_off.value)
            return cost, Point(unknowns, cost, data.values)

        def step(
            carried: tuple[Unknowns, Any], _: None
        ) -> tuple[tuple[Unknowns, Any], tuple[Point, Unknowns]]:
            slope, here = jax.grad(point, has_aux=True)(carried[0])
            free = problem.free(here.unknowns, slope)
            slope = slope.times(free)
            uphill, memory = self.transformation.update(slope, carried[1], here.unknowns)

            def along(length: Any) -> Unknowns:
                return problem.clip(here.unknowns.plus(uphill.times(free), -length))

            length = jnp.ones_like(here.cost)
            if self.search:
                length = jax.lax.while_loop(
                    lambda t: (t > 1e-6) & ~(point(along(t))[0] < here.cost), lambda t: t / 2, length
                )
                # Where no length helps, the curvature that it remembers is wrong.
                length, memory = choose(
                    length > 1e-6, (length, memory), (0.0, self.first_memory(here.unknowns))
                )
            return (along(length), memory), (here, slope)

        def keep_ends(carried: Any, number: Array) -> tuple[Any, None]:
            inner, (here, slope) = step(carried[0], None)
            return (inner, choose(number == 0, here, carried[1]), here, slope), None

        blank = Point(state.unknowns, state.cost, state.residuals)
        start = (state.unknowns, state.memory), blank, blank, state.unknowns
        ((_, memory), before, after, slope), _ = jax.lax.scan(keep_ends, start, jnp.arange(STEPS))
        return Move(before, after, memory, slope, True)


def adam(iterations: int, **settings: Any) -> FirstOrder:
    rate = optax.scale_by_schedule(optax.cosine_decay_schedule(0.03, iterations * STEPS, 0.01))
    return FirstOrder(iterations, **settings, transformation=optax.chain(optax.scale_by_adam(), rate))


def lbfgs(iterations: int, **settings: Any) -> FirstOrder:
    return FirstOrder(iterations, **settings, transformation=optax.scale_by_lbfgs(), search=True)
