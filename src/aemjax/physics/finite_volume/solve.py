"""What 3D structure adds to the coupling between two coils, with derivatives by the adjoint."""

from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from aemjax.physics.finite_volume.background import Background, Medium
from aemjax.physics.finite_volume.grid import Grid, as_parts, times
from aemjax.physics.finite_volume.mesh import Cells
from aemjax.physics.finite_volume.preconditioner import preconditioner

MOST_ITERATIONS = 2000


class Equations(NamedTuple):
    ground: Medium
    layers: Medium
    sources: Array  # [coil, 3, up, north, east]: the currents that give each coil's field in free space


class _Search(NamedTuple):
    solution: Array
    residual: Array
    direction: Array
    size: Array
    error: Array
    steps: Array


@partial(jax.custom_jvp, nondiff_argnums=(3,))
def coupling(equations: Equations, grid: Grid, tolerance: Array, cells: Cells) -> tuple[Array, Array]:
    """The field at the receiver less that over the layers, and the iterations taken, or inf if they fail.

    `tolerance` is in the unit of the field.
    """
    *fields, steps = _fields(equations, grid, tolerance, cells)
    return _stationary(equations, grid, *fields), steps


@coupling.defjvp
def _coupling_jvp(cells: Cells, primals: Any, tangents: Any) -> Any:
    """By reciprocity the receiver's own field is the adjoint, so a derivative needs no further solve."""
    equations, grid, tolerance = primals
    *fields, steps = _fields(equations, grid, tolerance, cells)
    value, change = jax.jvp(lambda given: _stationary(given, grid, *fields), (equations,), tangents[:1])
    return (value, steps), (change, jnp.zeros_like(steps))


def _stationary(equations: Equations, grid: Grid, scattered: Array, layered: Array) -> Array:
    """A form of the coupling whose error is the product of the two fields' errors.

    The layers' own energy, which dwarfs the answer, cancels before anything is summed.
    """
    ground, layers, sources = equations

    def energy(actual: Array, base: Array, change: Array, field: Array) -> Array:
        crossed = change[0] * (field[1] + change[1]) + field[0] * change[1]
        return (actual * crossed + (actual - base) * field[0] * field[1]).sum()

    magnetic = energy(ground.reluctance, layers.reluctance, grid.curl(scattered), grid.curl(layered))
    electric = energy(ground.admittance, layers.admittance, scattered, layered)
    return (sources[::-1] * scattered).sum() - magnetic - electric


def _fields(equations: Equations, grid: Grid, tolerance: Array, cells: Cells) -> tuple[Array, Array, Array]:
    """Both coils' scattered and layered vector potentials, and the iterations taken."""
    ground, layers, sources = equations
    background, sources = Background(grid, layers), as_parts(sources)
    layered = background.solve(sources)
    precondition = preconditioner(grid, cells, ground, layers, background)
    product = partial(ground.apply, grid)

    def solve(_: Any, right: Array) -> tuple[Array, Array]:
        change, steps = _conjugate_orthogonal(product, precondition, as_parts(right), tolerance)
        return jax.lax.complex(*change), steps

    # Stated as a linear solve, so that higher derivatives are implicit too.
    scattered, steps = jax.lax.custom_linear_solve(
        lambda potential: jax.lax.complex(*product(as_parts(potential))),
        jax.lax.complex(*(sources - product(layered))),
        solve,
        symmetric=True,
        has_aux=True,
    )
    return scattered, jax.lax.complex(*layered), steps


def _dots(one: Array, other: Array) -> tuple[Array, Array]:
    """Each source's product without conjugation, and the size of the one with it."""
    same, crossed = ((one * parts).sum(axis=(2, 3, 4, 5), keepdims=True) for parts in (other, other[::-1]))
    return jax.lax.complex(same[0] - same[1], crossed.sum(0)), jnp.hypot(same.sum(0), crossed[0] - crossed[1])


def _conjugate_orthogonal(product: Any, precondition: Any, right: Array, goal: Array) -> tuple[Array, Array]:
    """Conjugate gradients for complex symmetric systems (van der Vorst and Melissen 1990), side by side."""

    def refine(search: _Search) -> _Search:
        smoothed = precondition(search.residual)
        size, error = _dots(search.residual, smoothed)
        running = error > 1e-6 * goal
        direction = smoothed + times(as_parts(jnp.where(running, size / search.size, 0)), search.direction)
        image = product(direction)
        length = as_parts(jnp.where(running, size / _dots(direction, image)[0], 0))
        solution = search.solution + times(length, direction)
        residual = search.residual - times(length, image)
        return _Search(solution, residual, direction, size, error, search.steps + 1)

    zero, one = jnp.zeros_like(right), jnp.ones((right.shape[1], 1, 1, 1, 1))
    last = jax.lax.while_loop(
        lambda search: (search.error > goal).any() & (search.steps < MOST_ITERATIONS),
        refine,
        _Search(zero, right, zero, one + 0j, jnp.inf * one, jnp.int32(0)),
    )
    return last.solution, jnp.where((last.error <= goal).all(), last.steps.astype(goal.dtype), jnp.inf)
