"""Symmetric block-tridiagonal matrices: found by probing an operator, then factored and solved."""

import math
from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from aemjax.optim.least_squares import Chain

_LONGEST_RUN = 256  # longer chains are cut into runs that are eliminated side by side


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
    before = jnp.roll(chain.colour, 1)

    def probe(colour: Array, band: Band) -> Band:
        chosen = chain.colour == colour
        columns = jax.vmap(lambda unit: product(jnp.where(chosen[:, None], unit, 0)), out_axes=-1)(
            jnp.eye(size, dtype=like.dtype)
        )
        return Band(
            jnp.where(chosen[:, None, None], columns, band.diagonal),
            jnp.where((chain.linked & (before == colour))[:, None, None], columns, band.below),
        )

    blank = jnp.zeros((rows, size, size), like.dtype)
    band = jax.lax.fori_loop(0, chain.colours, probe, Band(blank, blank))
    return band._replace(diagonal=(band.diagonal + band.diagonal.mT) / 2)


def invert(matrices: Array) -> tuple[Array, Array]:
    """Inverses of small symmetric matrices by Gauss-Jordan sweeps, and whether each is positive definite.

    Plain array operations vectorise across the batch, where LAPACK would be called once per matrix.
    """
    size = matrices.shape[-1]
    index = jnp.arange(size)

    def sweep(k: Array, state: tuple[Array, Array]) -> tuple[Array, Array]:
        swept, positive = state
        row = jax.lax.dynamic_index_in_dim(swept, k, axis=-2, keepdims=False)
        pivot = jax.lax.dynamic_index_in_dim(row, k, axis=-1)
        scaled = jnp.where(index == k, -1, row) / pivot
        swept = swept - row[..., :, None] * scaled[..., None, :]
        swept = jnp.where(index == k, scaled[..., :, None], swept)
        return jnp.where(index[:, None] == k, scaled[..., None, :], swept), positive & (pivot[..., 0] > 0)

    swept, positive = jax.lax.fori_loop(0, size, sweep, (matrices, jnp.ones(matrices.shape[:-2], bool)))
    return -swept, positive


class Factors(NamedTuple):
    """A block LDLᵀ factorisation, `[step, run, parameter, parameter]`."""

    inverse: Array  # of D
    gain: Array  # the block of L below the diagonal

    def solve(self, right: Array) -> Array:
        def forward(before: Array, step: tuple[Array, Array]) -> tuple[Array, Array]:
            gain, value = step
            value -= (gain * before[..., None, :]).sum(-1)
            return value, value

        def backward(after: Array, step: tuple[Array, Array, Array]) -> tuple[Array, Array]:
            inverse, gain, value = step
            value = (inverse * value[..., None, :]).sum(-1) - after
            return (gain * value[..., None]).sum(-2), value

        runs = _as_runs(right, self.gain.shape[1])
        _, halfway = jax.lax.scan(forward, jnp.zeros_like(runs[0]), (self.gain, runs))
        _, solution = jax.lax.scan(backward, jnp.zeros_like(runs[0]), (*self, halfway), reverse=True)
        return _as_rows(solution, len(right))


def factorise(band: Band, longest_run: int = _LONGEST_RUN) -> Factors:
    """Exact for one run. Couplings across the cuts between runs are dropped."""
    eye = jnp.eye(band.diagonal.shape[-1], dtype=band.diagonal.dtype)
    runs = math.ceil(len(band.diagonal) / longest_run)

    def eliminate(before: Array, step: tuple[Array, Array]) -> tuple[Array, Factors]:
        diagonal, below = step
        gain = below @ before
        inverse, positive = invert(diagonal - gain @ below.mT)
        # Probing is fooled by couplings outside the chain. A diagonal pivot keeps the factors definite.
        fallback = eye / jnp.maximum(jnp.abs(diagonal).sum(-1, keepdims=True), 1e-12)
        positive = positive[:, None, None]
        inverse = jnp.where(positive, inverse, fallback)
        return jnp.where(positive, inverse, 0), Factors(inverse, jnp.where(positive, gain, 0))

    diagonal, below = _as_runs(band.diagonal, runs), _as_runs(band.below, runs)
    return jax.lax.scan(eliminate, jnp.zeros_like(diagonal[0]), (diagonal, below))[1]


def diagonal_of_inverse(band: Band) -> Array:
    """Its blocks `[row, parameter, parameter]`, by Takahashi's recursion."""

    def back(after: Array, step: Factors) -> tuple[Array, Array]:
        block = step.inverse + after
        return step.gain.mT @ block @ step.gain, block

    factors = factorise(band, len(band.diagonal))
    return jax.lax.scan(back, jnp.zeros_like(factors.gain[0]), factors, reverse=True)[1][:, 0]


def _as_runs(rows: Array, runs: int) -> Array:
    padding = [(0, -len(rows) % runs)] + [(0, 0)] * (rows.ndim - 1)
    return jnp.pad(rows, padding).reshape(runs, -1, *rows.shape[1:]).swapaxes(0, 1)


def _as_rows(runs: Array, count: int) -> Array:
    return runs.swapaxes(0, 1).reshape(-1, *runs.shape[2:])[:count]
