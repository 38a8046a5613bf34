"""Each row's weight of the regularisers against the data, and how it moves between iterations."""

from typing import Any, NamedTuple

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array


class Weight(NamedTuple):
    """`[row]`."""

    value: Array
    stride: Array  # the most that its logarithm may move in one iteration
    direction: Array  # of its last move


class TradeOff(eqx.Module):
    """Starts at `first` and falls to `least`, which keeps early steps smooth and out of local minima.

    With a `target`, it instead settles between `least` and `most` where the misfit of the rows within
    `reach` meets the target (the discrepancy principle). One weight for a whole chain would not do: the
    stretches that any model fits would decide how the others are smoothed.
    """

    first: Any = 1.0
    least: Any = 1.0
    target: Any = None
    reach: Any = 0
    most: Any = np.inf

    def start(self, rows: int, dtype: Any) -> Weight:
        stride = np.log(3)
        return Weight._make(jnp.full(rows, value, dtype) for value in (self.first, stride, -1))

    def update(self, weight: Weight, residuals: Array, known: Array) -> tuple[Weight, Array]:
        """The next weights, and whether they have all but stopped moving."""
        if self.target is None:
            value = jnp.maximum(weight.value / 2, self.least)
            return weight._replace(value=value), (value == weight.value).all()
        # Capped, so that a few data that no model fits do not roughen their neighbours.
        squares = jnp.minimum(residuals**2, (3 * self.target) ** 2).sum(-1)
        misfit = jnp.sqrt(self._mean(squares) / self._mean(known.sum(-1).astype(squares.dtype)))
        slack = jnp.nan_to_num(jnp.log(self.target / misfit))
        wish = jnp.where(jnp.abs(slack) < 0.02, 0, 6 * slack)
        # Each reversal shortens the stride, so the search closes in like a bisection.
        stride = jnp.where(wish * weight.direction < 0, weight.stride / 2, weight.stride)
        # Averaged, or neighbours drift to opposite extremes whose misfits cancel.
        value = jnp.exp(self._mean(jnp.log(weight.value) + jnp.clip(wish, -stride, stride)))
        value = jnp.clip(value, self.least, self.most)
        moved = jnp.abs(jnp.log(value / weight.value))
        stride, direction = jnp.where(
            moved * wish == 0, jnp.stack(weight[1:]), jnp.stack([stride, jnp.sign(wish)])
        )
        return Weight(value, stride, direction), moved.mean() < 0.05

    def _mean(self, values: Array) -> Array:
        rows, totals = jnp.arange(len(values)), jnp.cumulative_sum(values, include_initial=True)
        first, end = jnp.maximum(rows - self.reach, 0), jnp.minimum(rows + self.reach + 1, len(rows))
        return (totals[end] - totals[first]) / (end - first).astype(values.dtype)
