"""The regional magnetic field along a line: a cubic spline on evenly spaced knots (Pirttijärvi 2014)."""

from dataclasses import dataclass
from typing import Self

import numpy as np


@dataclass(frozen=True)
class Regional:
    """`level` plus a uniform cubic B-spline from the start of the line to its `length`."""

    length: float
    level: float  # nT
    coefficients: np.ndarray  # nT

    @classmethod
    def below(cls, along: np.ndarray, field: np.ndarray, length: float, knot_spacing: float) -> Self:
        """The paper's start, through the low readings near each knot, which leaves anomalies positive."""
        length = max(length, 1.0)
        intervals = int(np.ceil(length / knot_spacing))
        if not along.size:
            return cls(length, np.nan, np.zeros(intervals + 3))
        nearest = np.round(along / length * intervals)
        knots = np.unique(nearest)
        lows = [np.percentile(field[nearest == knot], 2) for knot in knots]  # not the least, for spikes
        level = float(np.median(lows))
        return cls(length, level, np.interp(np.arange(-1, intervals + 2), knots, lows) - level)

    def basis(self, along: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The four coefficients that act at each distance, and their weights."""
        intervals = len(self.coefficients) - 3
        position = np.clip(along / self.length, 0, 1) * intervals
        first = np.minimum(position.astype(int), intervals - 1)
        t = position - first
        weights = [(1 - t) ** 3, 3 * t**3 - 6 * t**2 + 4, -3 * t**3 + 3 * t**2 + 3 * t + 1, t**3]
        return first[..., None] + np.arange(4), np.stack(weights, axis=-1) / 6

    def __call__(self, along: np.ndarray) -> np.ndarray:
        knots, weights = self.basis(along)
        return self.level + (self.coefficients[knots] * weights).sum(axis=-1)
