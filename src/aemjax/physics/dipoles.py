"""Coil pairs as magnetic dipoles in space, for models that have shape. Axes are east, north and up."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from aemjax.physics.hankel import Coils


class Dipoles(NamedTuple):
    """One station's. The transmitter comes first on the `coil` axis."""

    position: Array  # [pair, coil, 3], m; the ground is at zero
    axis: Array  # [pair, coil, 3], unit vectors
    per_field: Array  # [pair]: ppm for each A/m along the receiver's axis, from a transmitter of 1 A m²


def place_dipoles(coils: Coils, x: Array, y: Array, height: Array, heading: Array) -> Dipoles:
    """In level flight towards `heading`, in degrees from north, with the pairs' midpoints at the station."""
    sine, cosine = jnp.sin(jnp.radians(heading)), jnp.cos(jnp.radians(heading))
    ahead, left, up = jnp.moveaxis(jnp.asarray(coils.directions), -1, 0)
    turned = jnp.stack([ahead * sine - left * cosine, ahead * cosine + left * sine, up], axis=-1)
    half = turned[:, :1] * coils.separation[:, None, None] / 2
    position = jnp.stack([x, y, height]) + jnp.concatenate([-half, half], axis=1)
    # The primary field is taken along the transmitter's axis, since a perpendicular receiver has none.
    primary = (3 * (turned[:, 0] * turned[:, 1]).sum(-1) ** 2 - 1) / (4 * jnp.pi * coils.separation**3)
    return Dipoles(position, turned[:, 1:], 1e6 * coils.scale / primary)
