"""A line's magnetic residuals split by scale, as by a wavelet transform.

Deep, dipping and off-line sources, which the prisms lack, leave residuals that are broad and local. Split
by scale, they gather in a few groups of wavelet coefficients, and each group finds its own variance. The
other groups still hold the prisms to the readings.
"""

from typing import Any, NamedTuple

import numpy as np
from jax import Array

from aemjax.optim.norms import Residuals, pooled

_GROUP = 8  # neighbouring coefficients of one scale that share a variance
_NEIGHBOURS = 4  # coarser readings from which each is interpolated
_SMOOTHNESS = 6.0  # the depth of the sources that the interpolation assumes, in spacings of the scale


class Scales(NamedTuple):
    """Wavelet coefficients as weighted sums of readings, `[group, coefficient, term]`, padded with zeros."""

    readings: Any
    weights: Any  # such that the readings' own errors give each coefficient unit variance

    def misfit(self, residuals: Array, threshold: Array) -> Residuals:
        """Student's t for each group. Its variance grows once its RMS is beyond `threshold` errors."""
        coefficients = (residuals[self.readings] * self.weights).sum(-1)
        count = (self.weights[..., 0] != 0).sum(-1, keepdims=True).clip(1).astype(residuals.dtype)
        return pooled(coefficients, threshold * count**0.5)


def split_by_scale(along: np.ndarray, error: np.ndarray, broadest: float = np.inf) -> Scales:
    """For the readings of one line. A coefficient is a reading less what the coarser ones predict for it.

    There are as many coefficients as readings, so nothing is lost or counted twice. Those whose
    readings lie more than about `broadest` metres apart fade out.
    """
    count, length = len(along), max(np.ptp(along), 1.0) if len(along) else 1.0
    blank = np.zeros((0, _GROUP, 1 + _NEIGHBOURS))
    readings, weights = [blank.astype(int)], [blank]
    coarser, intervals = np.zeros(0, int), 1
    while len(coarser) < count:
        chosen = np.unique(np.linspace(0, count - 1, intervals + 1).round().astype(int))
        new = np.setdiff1d(chosen, coarser)
        neighbours, shares = _interpolation(along / (_SMOOTHNESS * length / intervals), new, coarser)
        terms, factors = np.c_[new, neighbours], np.c_[np.ones(len(new)), -shares]
        readings.append(_grouped(terms))
        deviation = np.linalg.norm(factors * error[terms], axis=1, keepdims=True)
        # The two ends never fade: they hold the regional field's level and tilt.
        fading = 1 + (length / (len(chosen) - 1) / broadest) ** 4 if coarser.size else 1
        weights.append(_grouped(factors / (deviation * fading)))
        coarser, intervals = chosen, 2 * intervals
    return Scales(np.concatenate(readings), np.concatenate(weights))


def _interpolation(position: np.ndarray, new: np.ndarray, known: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The nearest `known` readings to each `new` one, and their weights by ordinary kriging.

    The covariance is that of the field of random sources, at a depth of 1/2 in the units of `position`.
    """
    if not known.size:
        return np.zeros((len(new), _NEIGHBOURS), int), np.zeros((len(new), _NEIGHBOURS))
    first = np.clip(np.searchsorted(known, new) - _NEIGHBOURS // 2, 0, max(len(known) - _NEIGHBOURS, 0))
    neighbours = known[np.minimum(first[:, None] + np.arange(_NEIGHBOURS), len(known) - 1)]
    offset = position[neighbours] - position[new, None]
    unknown_mean, nugget = 100.0, 1e-4 * np.eye(_NEIGHBOURS)
    among = 1 / (1 + (offset[:, :, None] - offset[:, None]) ** 2) + unknown_mean + nugget
    shares = np.linalg.solve(among, (1 / (1 + offset**2) + unknown_mean)[..., None])[..., 0]
    return neighbours, shares / shares.sum(axis=1, keepdims=True)


def _grouped(rows: np.ndarray) -> np.ndarray:
    """Consecutive rows in groups of nearly equal size, `[group, row, ...]`."""
    groups = -(-len(rows) // _GROUP)
    group = np.arange(len(rows)) * groups // len(rows)
    grouped = np.zeros((groups, _GROUP, *rows.shape[1:]), rows.dtype)
    grouped[group, np.arange(len(rows)) - np.searchsorted(group, group)] = rows
    return grouped
