"""An earth's properties in the subcells of a local mesh, smoothly in every length."""

from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from aemjax.physics.finite_volume.grid import AXES, along
from aemjax.physics.shapes import Body, Earth, Sphere, Topography


def elevation_at(topography: Topography | None, east: Any, north: Any) -> Array:
    """At the crossings of lines `[north, east]`, or at one point."""
    if topography is None:
        return jnp.zeros((1,) * (jnp.ndim(north) + jnp.ndim(east)))
    rows = jax.vmap(lambda row: jnp.interp(east, topography.east, row))(topography.elevation)
    return jnp.apply_along_axis(lambda column: jnp.interp(north, topography.north, column), 0, rows)


def sample(earth: Earth, edges: Sequence[Array], values: Array, shapes: Sequence[Array], air: Array) -> Array:
    """Properties `[property, up, north, east]` between `edges` in elevation, north and east.

    `values` `[property, north, east, layer]` are those of the voxels, `shapes` of each body and sphere.
    """
    up, north, east = edges
    if values.shape[1:3] != (1, 1):
        values = jnp.einsum(
            "pyxl,ny,ex->pnel", values, _shares(north, earth.north), _shares(east, earth.east)
        )
    surface = elevation_at(earth.topography, _middles(east), _middles(north))
    depth = jnp.maximum(surface - along(up, 0), 0)
    height = along(jnp.diff(up), 0)
    buried = -jnp.diff(depth, axis=0) / height
    found = _layer_integrals(values, earth.thickness, depth) / height

    free, kept = buried, found / jnp.maximum(buried, 1e-12)
    for shape, inside in reversed(list(zip((*earth.bodies, *earth.spheres), shapes, strict=True))):
        share = _body_share if isinstance(shape, Body) else _sphere_share
        taken = jnp.minimum(share(shape, earth.topography, edges), free)
        found, free = found + taken * (inside[:, None, None, None] - kept), free - taken
    found += (1 - buried) * air[:, None, None, None]
    return jnp.broadcast_to(found, (len(found), *(len(axis) - 1 for axis in edges)))


def _layer_integrals(values: Array, thickness: Array, depth: Array) -> Array:
    """Integrals `[property, up, north, east]` of layers `[property, north, east, layer]` between depths."""
    tops, thickness = jnp.cumulative_sum(thickness, include_initial=True), jnp.append(thickness, 1e9)
    reached = jnp.clip(depth[..., None] - tops, 0, thickness)
    return (values[:, None] * -jnp.diff(reached, axis=0)).sum(-1)


def _middles(edges: Array) -> Array:
    return (edges[1:] + edges[:-1]) / 2


def _shares(edges: Array, boundaries: Array) -> Array:
    """Of each interval between `edges` in each of those that the boundaries part, `[interval, part]`."""
    before = jnp.clip((boundaries - edges[:-1, None]) / jnp.diff(edges)[:, None], 0, 1)
    return jnp.diff(before, prepend=0.0, append=1.0)


def _body_share(body: Body, topography: Topography | None, edges: Sequence[Array]) -> Array:
    up, north, east = edges
    corner_east, corner_depth = body.polygon.T
    level = elevation_at(topography, corner_east.mean(), body.north.mean())
    section = polygon_shares(corner_east, level - corner_depth, east, up)
    return section[:, None] * along(_shares(north, body.north)[:, 1], 1)


def polygon_shares(x: Array, z: Array, columns: Array, rows: Array) -> Array:
    """The exact share of each rectangle `[row, column]` that lies inside a polygon.

    Each side adds or takes away the area between itself and the floor of every rectangle that it spans.
    """
    run, rise = jnp.roll(x, -1) - x, jnp.roll(z, -1) - z
    # An upright side is taken to lean a little, so that moving one of its ends has the right derivative.
    run = run + jax.lax.stop_gradient(jnp.where(abs(run) < 1e-6, 1e-6 - run, 0))
    passed = jnp.clip((columns[:, None] - x) / run, 0, 1)  # [column edge, side]
    heights = z + passed * rise - rows[:, None, None]
    start, end = heights[:, :-1], heights[:, 1:]
    crosses = start * end < 0
    mean_above = jnp.where(
        crosses,
        jnp.maximum(start, end) ** 2 / (2 * jnp.where(crosses, abs(end - start), 1)),
        jnp.maximum(start + end, 0) / 2,
    )
    above = (mean_above * jnp.diff(passed, axis=0) * abs(run)).sum(-1)
    winding = jnp.sign((run * (2 * z + rise)).sum())
    return winding * -jnp.diff(above, axis=0) / (jnp.diff(rows)[:, None] * jnp.diff(columns))


def _sphere_share(sphere: Sphere, topography: Topography | None, edges: Sequence[Array]) -> Array:
    east, north, depth = sphere.centre
    centre = elevation_at(topography, east, north) - depth, north, east
    offsets = [along(_middles(edges[axis]) - centre[axis], axis) for axis in AXES]
    squares = [offset**2 + 1e-9 for offset in offsets]
    square = squares[0] + squares[1] + squares[2]
    across = sum(part * along(jnp.diff(edges[axis]), axis) ** 2 for axis, part in enumerate(squares)) / square
    return jnp.clip(0.5 + (sphere.radius - jnp.sqrt(square)) / jnp.sqrt(across), 0, 1)
