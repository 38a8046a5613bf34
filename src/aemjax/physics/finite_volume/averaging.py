"""Subcells averaged onto edges and faces: in parallel across each direction, then in series along it.

That is Suppala's (2015) rule. A node takes from the cells on both sides with weights that fall linearly, so a
thin sheet moves smoothly from one node to the next.
"""

import jax.numpy as jnp
from jax import Array

from aemjax.physics.finite_volume.grid import AXES, Grid


def subdivided(nodes: Array, subcells: int) -> Array:
    steps = jnp.diff(nodes)[:, None] * jnp.arange(subcells) / subcells
    return jnp.append((nodes[:-1, None] + steps).ravel(), nodes[-1])


def on_edges(grid: Grid, conductivity: Array) -> Array:
    return _series_of_parallels(grid, conductivity, edges=True)


def on_faces(grid: Grid, permeability: Array) -> Array:
    return _series_of_parallels(grid, permeability, edges=False)


def _series_of_parallels(grid: Grid, values: Array, edges: bool) -> Array:
    parts = []
    for axis in AXES:
        parallel = values
        for other in AXES:
            if other != axis:
                parallel = _mean(grid, parallel, other, at_nodes=edges)
        parts.append(1 / _mean(grid, 1 / parallel, axis, at_nodes=not edges))
    return jnp.stack(parts)


def _mean(grid: Grid, values: Array, axis: int, at_nodes: bool) -> Array:
    if values.shape[axis] == 1:  # layers, along a level axis
        return values
    width = grid.width(axis)
    subcells = values.shape[axis] // len(width)
    weights = jnp.repeat(jnp.eye(len(width)), subcells, axis=1)
    if at_nodes:
        position = jnp.tile((jnp.arange(subcells) + 0.5) / subcells, len(width))
        weights = weights * width[:, None]
        weights = weights * (1 - position) + jnp.pad(weights[:-1], ((1, 0), (0, 0))) * position
    weights /= weights.sum(axis=1, keepdims=True)
    return jnp.moveaxis(jnp.tensordot(weights, values, (1, axis)), 0, axis)
