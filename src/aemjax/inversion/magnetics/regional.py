"""The regional magnetic field: cubic splines on evenly spaced knots, along each line or over the area."""

import abc
from typing import NamedTuple

import numpy as np

_STIFFNESS = 1e-6  # against one reading, in a fit: enough to settle knots that no reading reaches
KNOT_UNIT = 200.0  # nT: the change of a knot that counts as one unit of an unknown


class Places(NamedTuple):
    """Points on a survey's profiles, in arrays of one shape."""

    profile: np.ndarray
    along: np.ndarray
    position: np.ndarray  # east plus i times north

    def chosen(self, which: np.ndarray | slice) -> "Places":
        return Places._make(part[which] for part in self)


class Regional(abc.ABC):
    """The field is a profile's `level` plus a sum of splines. `start` and all values are in nT."""

    level: np.ndarray  # [profile]; NaN for one without readings
    start: np.ndarray  # [knot]: through the readings that are least anomalous
    bends: np.ndarray  # [bend, 3]: knots in a row, whose second difference is small

    @abc.abstractmethod
    def basis(self, places: Places) -> tuple[np.ndarray, np.ndarray]:
        """The knots that act at each place and their weights, both `[..., spline]`."""

    def at(self, places: Places, coefficients: np.ndarray) -> np.ndarray:
        knots, weights = self.basis(places)
        return self.level[places.profile] + (coefficients[knots] * weights).sum(axis=-1)

    def through(self, places: Places, values: np.ndarray, stiffness: float = _STIFFNESS) -> np.ndarray:
        """The coefficients that fit values best."""
        from scipy import sparse
        from scipy.sparse.linalg import spsolve

        def matrix(knots: np.ndarray, weights: np.ndarray) -> sparse.csr_array:
            rows = np.arange(len(knots) + 1) * knots.shape[1]
            return sparse.csr_array((weights.ravel(), knots.ravel(), rows), (len(knots), len(self.start)))

        design = matrix(*self.basis(places))
        bending = matrix(self.bends, np.tile([1.0, -2.0, 1.0], (len(self.bends), 1)))
        settling = bending.T @ bending + 1e-3 * sparse.eye_array(len(self.start))
        misfit = values - self.level[places.profile] - design @ self.start
        return self.start + spsolve((design.T @ design + stiffness * settling).tocsc(), design.T @ misfit)


class AlongLines(Regional):
    """Pirttijärvi's (2014): each line has a spline of its own."""

    def __init__(
        self,
        lengths: np.ndarray,
        readings: Places,
        field: np.ndarray,
        knot_spacing: float,
        quiet: float = 2.0,
    ) -> None:
        """It starts through the percentile `quiet` of the readings near each knot."""
        self._lengths = np.maximum(lengths, 1.0)
        self._intervals = np.ceil(self._lengths / knot_spacing).astype(int)
        self._first = np.cumsum([0, *(self._intervals + 3)])
        self.level, self.start = np.full(len(lengths), np.nan), np.zeros(self._first[-1])
        self.bends = np.zeros((0, 3), int)
        nearest = np.round(self._position(readings))
        numbers, starts = np.unique(readings.profile, return_index=True)
        for number, rows in zip(numbers, np.split(np.arange(len(field)), starts[1:]), strict=True):
            knots = np.unique(nearest[rows])
            lows = [np.percentile(field[rows][nearest[rows] == knot], quiet) for knot in knots]
            self.level[number] = np.median(lows)
            spline = np.interp(np.arange(-1, self._intervals[number] + 2), knots, lows)
            self.start[self._first[number] : self._first[number + 1]] = spline - self.level[number]

    def _position(self, places: Places) -> np.ndarray:
        return np.clip(places.along / self._lengths[places.profile], 0, 1) * self._intervals[places.profile]

    def basis(self, places: Places) -> tuple[np.ndarray, np.ndarray]:
        knots, weights = _cubic(self._position(places), self._intervals[places.profile])
        return self._first[places.profile][..., None] + knots, weights


class StraightOnLines(AlongLines):
    """A level and a slope for each line."""

    def __init__(self, lengths: np.ndarray, readings: Places, field: np.ndarray) -> None:
        super().__init__(lengths, readings, field, lengths.max() + 1, quiet=50)

    def basis(self, places: Places) -> tuple[np.ndarray, np.ndarray]:
        share = places.along / self._lengths[places.profile]
        return self._first[places.profile][..., None] + [1, 2], np.stack([1 - share, share], axis=-1)


class OverArea(Regional):
    """One surface, on a square grid that is turned to the `direction`. Only knots near the lines exist."""

    def __init__(
        self, soundings: Places, readings: Places, lines: Regional, direction: complex, knot_spacing: float
    ) -> None:
        self._scale = 1 / (direction * knot_spacing)
        turned = np.r_[soundings.position, readings.position] * self._scale
        low, high = (np.array([end(turned.real), end(turned.imag)]) for end in (np.min, np.max))
        self._intervals = np.floor(high - low).astype(int) + 1
        self._corner = complex(*(low + high - self._intervals) / 2)
        _, one_in_each = np.unique(
            np.floor((turned - self._corner).view(float)).view(complex), return_index=True
        )
        self._used = np.unique(self._on_grid(turned[one_in_each])[0])

        row = self._intervals[1] + 4  # one to spare, so that no bend wraps from one row to the next
        threes = np.vstack([self._used[:, None] + step * np.arange(3) for step in (1, row)])
        self.bends = np.searchsorted(self._used, threes[np.isin(threes, self._used).all(axis=1)])
        self.level, self.start = 0 * lines.level + np.nanmedian(lines.level), np.zeros(len(self._used))
        sample = readings.chosen(slice(None, None, 1 + len(readings.along) // 50_000))
        stiffness = 1e-2 * len(sample.along) / len(self._used)
        self.start = self.through(sample, lines.at(sample, lines.start), stiffness)

    def _on_grid(self, turned: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        position = turned - self._corner
        (rows, ahead), (columns, aside) = map(_cubic, (position.real, position.imag), self._intervals)
        knots = rows[..., None] * (self._intervals[1] + 4) + columns[..., None, :]
        weights = ahead[..., None] * aside[..., None, :]
        return knots.reshape(*turned.shape, 16), weights.reshape(*turned.shape, 16)

    def basis(self, places: Places) -> tuple[np.ndarray, np.ndarray]:
        knots, weights = self._on_grid(places.position * self._scale)
        return np.searchsorted(self._used, knots), weights


def _cubic(position: np.ndarray, intervals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The four uniform B-splines that act at a position from 0 to `intervals`, and their values."""
    first = np.minimum(position.astype(int), intervals - 1)
    t = position - first
    weights = [(1 - t) ** 3, 3 * t**3 - 6 * t**2 + 4, -3 * t**3 + 3 * t**2 + 3 * t + 1, t**3]
    return first[..., None] + np.arange(4), np.stack(weights, axis=-1) / 6
