"""Residuals that keep shapes possible where bounds cannot.

Each is zero while a gap is wide, grows as it closes, and is not finite beyond, so that the step is shortened.
"""

import jax.numpy as jnp
import numpy as np
from jax import Array

from aemjax.methods.bodies.parameterisation import Shapes
from aemjax.physics.shapes import Sphere


def barriers(shapes: Shapes, start: Shapes) -> Array:
    shares = [jnp.ones(0, shapes.resistivity.dtype)]
    for sphere, first in zip(shapes.spheres, start.spheres, strict=True):
        shares.append(_cover(sphere) / jnp.minimum(_cover(first), 0.1 * first.radius))
    for body, given in zip(shapes.bodies, start.bodies, strict=True):
        shares.append(2 * _gaps(body.polygon) / _gaps(given.polygon))
        shares.append(10 * _area(body.polygon) / _area(given.polygon))
        shares.append(10 * jnp.diff(body.north) / jnp.diff(given.north))
    return jnp.log(jnp.minimum(jnp.hstack(shares), 1))


def _cover(sphere: Sphere) -> Array:
    """With a hair to spare, for one that starts by touching the surface."""
    return sphere.centre[2] - (1 - 1e-6) * sphere.radius


def _area(polygon: Array) -> Array:
    east, depth = (polygon - polygon[0]).T
    return (east * jnp.roll(depth, -1) - depth * jnp.roll(east, -1)).sum()


def _gaps(polygon: Array) -> Array:
    """From each corner to each edge that does not end there. They are negative if any edges cross."""
    count = len(polygon)
    edges, offsets = jnp.roll(polygon, -1, axis=0) - polygon, polygon[:, None] - polygon  # [corner, edge, 2]
    along = jnp.clip((offsets * edges).sum(-1) / (edges**2).sum(-1), 0, 1)
    ahead = (np.arange(count)[:, None] - np.arange(count)) % count
    gaps = jnp.linalg.norm((offsets - along[..., None] * edges)[ahead > 1], axis=-1)
    side = offsets[..., 0] * edges[:, 1] - offsets[..., 1] * edges[:, 0]
    straddles = side * jnp.roll(side, -1, axis=0) < 0
    return jnp.where((straddles & straddles.T & (ahead > 1) & (ahead < count - 1)).any(), -gaps, gaps)
