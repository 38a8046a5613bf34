"""The complex depth of the perfect conductor that would give a response.

Its real part is Sengpiel's (1988) centroid of the induced currents. He takes the response of coils far
closer to each other than to the ground; the exact image serves wing-tip coils too.
"""

import jax
import jax.numpy as jnp
from jax import Array

from aemjax._compile import compiled
from aemjax.physics.hankel import Coils, image_response


@compiled
def image_depth(coils: Coils, response: Array, guess: Array) -> Array:
    """Below the coils, m, `[..., pair]`, by Newton's method from `guess`. NaN where that fails."""

    def mismatch(log_depth: Array) -> Array:
        # Far from the coils this is linear, so one step all but finds the root.
        return jnp.log(-image_response(coils, jnp.exp(log_depth)) / response)

    def refine(_: int, log_depth: Array) -> Array:
        value, slope = jax.jvp(mismatch, (log_depth,), (jnp.ones_like(log_depth),))
        step = value / slope
        return log_depth - step / jnp.maximum(1, 2 * jnp.abs(step))

    root = jax.lax.fori_loop(0, 20, refine, jnp.log(guess))
    return jnp.where(jnp.abs(mismatch(root)) < 1e-4, jnp.exp(root), jnp.nan)
