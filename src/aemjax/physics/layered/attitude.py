"""Where a pitched and rolled system holds its coils. The axes are forward, left and up."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from aemjax.physics.hankel import Coils
from aemjax.physics.layered.earth import LayeredEarth


class Dipoles(NamedTuple):
    """Vectors, `[pair, 3]`."""

    offset: Array  # from the transmitter to the receiver, m
    transmitter: Array  # unit axis
    receiver: Array  # unit axis


def dipoles_of(coils: Coils, earth: LayeredEarth) -> Dipoles:
    """Roll lowers the right wing, about the system's own forward axis; pitch then raises the nose."""
    forward, left, up = jnp.moveaxis(coils.directions, -1, 0)
    if earth.roll is not None:
        left, up = turn(left, up, earth.roll)
    if earth.pitch is not None:
        forward, up = turn(forward, up, earth.pitch)
    boom, transmitter, receiver = jnp.moveaxis(jnp.stack([forward, left, up], axis=-1), 1, 0)
    return Dipoles(boom * coils.separation[:, None], transmitter, receiver)


def clears_ground(coils: Coils, earth: LayeredEarth) -> Array:
    """Whether no coil is under the ground. The height is that of each pair's midpoint."""
    return (jnp.abs(dipoles_of(coils, earth).offset[:, 2]) <= 2 * earth.height).all()


def turn(first: Array, second: Array, degrees: Array) -> tuple[Array, Array]:
    """Two components of a vector, after a turn of the first axis towards the second."""
    cosine, sine = jnp.cos(jnp.radians(degrees)), jnp.sin(jnp.radians(degrees))
    return cosine * first - sine * second, sine * first + cosine * second
