"""The weight of the regularisers against the data, and how it moves from one iteration to the next."""

import equinox as eqx
import jax.numpy as jnp
from jax import Array


class TradeOff(eqx.Module):
    """Starts at `first` and falls towards `least`, which keeps early steps smooth and out of local minima.

    With a `target`, it instead settles between the two where the typical row's misfit meets the target
    (the discrepancy principle). The median keeps rows that no model fits from roughening all the others.
    """

    first: float = 1.0
    least: float = 1.0
    target: float | None = None

    def update(self, value: Array, residuals: Array, known: Array) -> tuple[Array, Array]:
        """The next value, and whether it has stopped moving."""
        factor = 0.5
        if self.target is not None:
            misfits = jnp.sqrt((residuals**2).sum(-1) / known.sum(-1).astype(residuals.dtype))
            ratio = self.target / jnp.nan_to_num(jnp.nanmedian(misfits), nan=self.target)
            factor = jnp.where(jnp.abs(ratio - 1) < 0.03, 1, jnp.clip(ratio**4, 0.3, 1.5))
        moved = jnp.clip(value * factor, self.least, self.first)
        return moved, moved == value
