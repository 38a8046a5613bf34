"""The weight of the regularisers against the data, and how it moves from one iteration to the next."""

from typing import Any, NamedTuple

import equinox as eqx
import jax.numpy as jnp
from jax import Array


class Weight(NamedTuple):
    value: Array
    stride: Array  # the most that its logarithm may move in one iteration
    direction: Array  # of its last move


class TradeOff(eqx.Module):
    """Starts at `first` and falls to `least`, which keeps early steps smooth and out of local minima.

    With a `target`, it instead settles between the two where the typical row's misfit meets the target
    (the discrepancy principle). The median keeps rows that no model fits from roughening all the others.
    """

    first: Any = 1.0
    least: Any = 1.0
    target: Any = None

    def start(self, dtype: Any) -> Weight:
        return Weight(*jnp.array([self.first, jnp.log(2 if self.target is None else 3), -1], dtype))

    def update(self, weight: Weight, residuals: Array, known: Array) -> tuple[Weight, Array]:
        """The next weight, and whether it has stopped moving."""
        wish = -weight.stride
        if self.target is not None:
            misfits = jnp.sqrt((residuals**2).sum(-1) / known.sum(-1).astype(residuals.dtype))
            slack = jnp.nan_to_num(jnp.log(self.target / jnp.nanmedian(misfits)))
            wish = jnp.where(jnp.abs(slack) < 0.03, 0, 6 * slack)
        # Each reversal shortens the stride, so the search closes in like a bisection.
        stride = jnp.where(wish * weight.direction < 0, weight.stride / 2, weight.stride)
        value = jnp.clip(weight.value * jnp.exp(jnp.clip(wish, -stride, stride)), self.least, self.first)
        direction = jnp.where(value == weight.value, weight.direction, jnp.sign(wish))
        return Weight(value, jnp.where(value == weight.value, weight.stride, stride), direction), jnp.abs(
            jnp.log(value / weight.value)
        ) < 0.02
