"""What 3D structure adds to the coupling between two coils, with derivatives by the adjoint."""

from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from aemjax.physics.finite_volume.background import Background, Medium
from aemjax.physics.finite_volume.grid import AXES, Grid, along, component, shifted

MOST_ITERATIONS = 2000


class Equations(NamedTuple):
    ground: Medium
    layers: Medium
    sources: Array  # [coil, 3, up, north, east]: the currents that give each coil's field in free space


class _Search(NamedTuple):
    solution: Array
    residual: Array
    direction: Array
    size: Array  # [source]
    error: Array
    steps: Array


@partial(jax.custom_jvp, nondiff_argnums=(3,))
def coupling(equations: Equations, grid: Grid, tolerance: Array, most: int) -> tuple[Array, Array]:
    """The field at the receiver less that over the layers, and the iterations taken, or inf if `most` fail.

    `tolerance` is in the unit of the field.
    """
    *fields, steps = _fields(equations, grid, tolerance, most)
    return _stationary(equations, grid, *fields), steps


@coupling.defjvp
def _coupling_jvp(most: int, primals: Any, tangents: Any) -> Any:
    """By reciprocity the receiver's own field is the adjoint, so a derivative needs no further solve."""
    equations, grid, tolerance = primals
    *fields, steps = _fields(equations, grid, tolerance, most)
    value, change = jax.jvp(lambda given: _stationary(given, grid, *fields), (equations,), tangents[:1])
    return (value, steps), (change, jnp.zeros_like(steps))


def _stationary(equations: Equations, grid: Grid, total: Array, layered: Array) -> Array:
    """A form of the coupling whose error is the product of the two fields' errors."""

    def energy(medium: Medium, potential: Array) -> Array:
        flux = grid.curl(potential)
        return (medium.reluctance * flux[0] * flux[1] + medium.admittance * potential[0] * potential[1]).sum()

    driven = (equations.sources[::-1] * (total - layered)).sum()
    return driven - energy(equations.ground, total) + energy(equations.layers, layered)


def _fields(equations: Equations, grid: Grid, tolerance: Array, most: int) -> tuple[Array, Array, Array]:
    ground, layers, sources = equations
    background, sources = Background(grid, layers), sources.astype(ground.admittance.dtype)
    layered = background.solve(sources)
    rescaling = jnp.sqrt(_at_nodes(grid, layers.admittance) / _at_nodes(grid, ground.admittance))
    share = tolerance / abs(_dot(sources, layered))

    def solve(product: Any, right: Array) -> tuple[Array, Array]:
        start = background.solve(right)
        goal = share * abs(_dot(right.conj(), start))
        return _conjugate_orthogonal(
            product, partial(background.solve, rescaling=rescaling), right, start, goal, most
        )

    total, steps = jax.lax.custom_linear_solve(
        partial(ground.apply, grid), sources, solve, symmetric=True, has_aux=True
    )
    return total, layered, steps


def _at_nodes(grid: Grid, admittance: Array) -> Array:
    """The diagonal of the operator on potentials."""
    total = jnp.zeros(())
    for axis in AXES:
        cell, node = (along(root, axis) for root in grid.roots(axis))
        link = abs(component(admittance, axis)) * cell**2
        total += node**2 * (link + shifted(link, axis, -1))
    return total + 1e-300


def _dot(one: Array, other: Array) -> Array:
    return (one * other).sum(axis=(1, 2, 3, 4), keepdims=True)


def _conjugate_orthogonal(
    product: Any, precondition: Any, right: Array, start: Array, goal: Array, most: int
) -> tuple[Array, Array]:
    """Conjugate gradients for complex symmetric systems (van der Vorst and Melissen 1990), side by side."""

    def refine(search: _Search) -> _Search:
        smoothed = precondition(search.residual)
        size, error = _dot(search.residual, smoothed), abs(_dot(search.residual.conj(), smoothed))
        running = error > goal
        direction = smoothed + jnp.where(running, size / search.size, 0) * search.direction
        image = product(direction)
        length = jnp.where(running, size / _dot(direction, image), 0)
        return _Search(
            search.solution + length * direction,
            search.residual - length * image,
            direction,
            size,
            error,
            search.steps + 1,
        )

    ones = jnp.ones_like(goal)
    first = _Search(
        start, right - product(start), jnp.zeros_like(start), ones + 0j, jnp.inf * ones, jnp.int32(0)
    )
    last = jax.lax.while_loop(
        lambda search: (search.error > goal).any() & (search.steps < most), refine, first
    )
    return last.solution, jnp.where((last.error <= goal).all(), last.steps.astype(goal.dtype), jnp.inf)
