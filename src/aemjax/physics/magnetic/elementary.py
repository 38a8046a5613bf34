"""A logarithm and an arctangent that XLA can vectorise.

In float64 on a CPU it calls the C library for those, one number at a time, and that stops the whole
surrounding loop from being vectorised. These are as accurate, for the arguments that they accept.
"""

import math

import jax
import jax.numpy as jnp
from jax import Array


def _odd_series(ratio: Array, square: Array, terms: int) -> Array:
    """ratio (1 + square/3 + square²/5 + ...)"""
    total = jnp.zeros_like(ratio)
    for order in reversed(range(terms)):
        total = total * square + 1 / (2 * order + 1)
    return ratio * total


@jax.custom_jvp
def log(x: Array) -> Array:
    """Of a positive, finite number."""
    if x.dtype != jnp.float64:
        return jnp.log(x)
    bits = jax.lax.bitcast_convert_type(x, jnp.int64)
    exponent = (bits - 0x3FE6A09E667F3BCD) >> 52  # leaves a mantissa between √½ and √2
    mantissa = jax.lax.bitcast_convert_type(bits - (exponent << 52), jnp.float64)
    ratio = (mantissa - 1) / (mantissa + 1)
    return 2 * _odd_series(ratio, ratio * ratio, 11) + exponent.astype(x.dtype) * math.log(2) + 0 * x


@log.defjvp
def _log_jvp(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
    return log(*primals), tangents[0] / primals[0]


@jax.custom_jvp
def arctan2(y: Array, x: Array) -> Array:
    """Of two finite numbers that are not both zero."""
    if x.dtype != jnp.float64:
        return jnp.arctan2(y, x)
    # XLA keeps this one quotient, and so does not work out x and y again for each use below.
    share = jnp.where(x < 0, jnp.where(y < 0, -2, 2) * (abs(x) + abs(y)) - y, y) / (abs(x) + abs(y))
    x = 1 - abs(share)
    y = jnp.where(x < 0, jnp.sign(share) * 2 - share, share)
    low, high = jnp.minimum(abs(x), abs(y)), jnp.maximum(abs(x), abs(y))
    # Turned back by the nearest multiple of π/8, the angle is within π/16 of zero.
    eighths = (low > math.tan(math.pi / 16) * high).astype(x.dtype) + (
        low > math.tan(3 * math.pi / 16) * high
    ).astype(x.dtype)
    slope = jnp.where(eighths == 1, math.tan(math.pi / 8), eighths / 2)
    ratio = (low - slope * high) / (high + slope * low)
    angle = _odd_series(ratio, -ratio * ratio, 11) + eighths * (math.pi / 8)
    angle = jnp.where(abs(y) > abs(x), math.pi / 2 - angle, angle)
    angle = jnp.where(x < 0, math.pi - angle, angle)
    return jnp.where(y < 0, -angle, angle)


@arctan2.defjvp
def _arctan2_jvp(primals: tuple[Array, Array], tangents: tuple[Array, Array]) -> tuple[Array, Array]:
    (y, x), (dy, dx) = primals, tangents
    return arctan2(y, x), (x * dy - y * dx) / (x * x + y * y)
