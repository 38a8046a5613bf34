"""Each row's weight of the regularisers against the data, and how it moves between iterations."""

from typing import Any, NamedTuple

import equinox as eqx
import jax.numpy as jnp
from jax import Array


class Weight(NamedTuple):
    """`[row]`."""

    value: Array
    stride: Array  # the most that its logarithm may move in one iteration
    direction: Array  # of its last move


class TradeOff(eqx.Module):
    """Starts at `first` and falls to `least`, which keeps early steps smooth and out of local minima.

    With a `target`, it instead settles between the two where the misfit of the rows within `reach` meets
    the target (the discrepancy principle). One weight for a whole chain would not do: the stretches that
    any model fits would decide how the others are smoothed.
    """

    first: Any = 1.0
    least: Any = 1.0
    target: Any = None
    reach: Any = 0

    def start(self, rows: int, dtype: Any) -> Weight:
        stride = jnp.log(2 if self.target is None else 3)
        return Weight._make(jnp.full(rows, value, dtype) for value in (self.first, stride, -1))

    def update(self, weight: Weight, residuals: Array, known: Array) -> tuple[Weight, Array]:
        """The next weights, and whether they have all but stopped moving."""
        wish = -weight.stride
        if self.target is not None:
            slack = jnp.nan_to_num(jnp.log(self.target / self._local_misfit(residuals, known)))
            wish = jnp.where(jnp.abs(slack) < 0.03, 0, 6 * slack)
        # Each reversal shortens the stride, so the search closes in like a bisection.
        stride = jnp.where(wish * weight.direction < 0, weight.stride / 2, weight.stride)
        value = jnp.clip(weight.value * jnp.exp(jnp.clip(wish, -stride, stride)), self.least, self.first)
        move = jnp.log(value / weight.value)
        stride, direction = jnp.where(move == 0, jnp.stack(weight[1:]), jnp.stack([stride, jnp.sign(move)]))
        return Weight(value, stride, direction), jnp.abs(move).mean() < 0.03

    def _local_misfit(self, residuals: Array, known: Array) -> Array:
        # Capped, so that a few data that no model fits do not roughen their neighbours.
        squares = jnp.minimum(residuals**2, (3 * self.target) ** 2).sum(-1)
        totals = jnp.cumulative_sum(
            jnp.stack([squares, known.sum(-1).astype(squares.dtype)]), axis=1, include_initial=True
        )
        rows = jnp.arange(len(squares))
        total, count = (
            totals[:, jnp.minimum(rows + self.reach + 1, len(rows))]
            - totals[:, jnp.maximum(rows - self.reach, 0)]
        )
        return jnp.sqrt(jnp.maximum(total, 0) / count)
