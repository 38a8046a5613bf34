"""Symmetric block-tridiagonal matrices, found by probing an operator."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from aemjax.optim.least_squares import Chain


class Band(NamedTuple):
    diagonal: Array  # [row, parameter, parameter]
    below: Array  # the same shape: each row's coupling to the one before

    def restricted(self, free: Array, damping: Array) -> "Band":
        """With damping added, and the identity's rows and columns for unknowns that are not `free`."""
        eye = jnp.eye(free.shape[1], dtype=free.dtype)
        diagonal = self.diagonal * free[:, :, None] * free[:, None, :]
        diagonal += (free * damping + 1 - free)[:, :, None] * eye
        return Band(diagonal, self.below * free[:, :, None] * jnp.roll(free, 1, axis=0)[:, None, :])


def probe_band(product: Callable[[Array], Array], like: Array, chain: Chain) -> Band:
    """The blocks of a linear map on `[row, parameter]`. Rows of one colour are probed at once."""
    rows, size = like.shape
    before, index = jnp.roll(chain.colour, 1), np.arange(size)
    # Within tridiagonal blocks, every third parameter can be probed at once too.
    probes = min(3, size) if chain.tridiagonal else size
    units = jnp.asarray(index % probes == np.arange(probes)[:, None], like.dtype)

    def probe(colour: Array, band: Band) -> Band:
        chosen = chain.colour == colour
        columns = jax.vmap(lambda unit: product(jnp.where(chosen[:, None], unit, 0)), out_axes=-1)(units)
        return Band(
            jnp.where(chosen[:, None, None], columns, band.diagonal),
            jnp.where((chain.linked & (before == colour))[:, None, None], columns, band.below),
        )

    def tridiagonal(columns: Array) -> Array:
        is_near = abs(index[:, None] - index) <= 1
        return sum(columns[..., n, None] * (is_near * units[n]) for n in range(probes))  # type: ignore[return-value]

    blank = jnp.zeros((rows, size, probes), like.dtype)
    band = jax.lax.fori_loop(0, chain.colours, probe, Band(blank, blank))
    if chain.tridiagonal:
        return Band._make(map(tridiagonal, band))
    return band._replace(diagonal=(band.diagonal + band.diagonal.mT) / 2)
