"""The patterns of current that a thin plate can carry, finest where the coils are nearest.

The current is grad(ψ) × normal, with ψ zero on the edges. ψ is a double sine series in coordinates that are
stretched along each side. Next to an edge they run as the square root of the distance, as ψ does in a
perfect conductor.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from aemjax.physics.shapes import Plate

_POINTS_PER_MODE = 2
_SAMPLES_PER_POINT = 16  # of the detail, which can be far narrower than the mean spacing of the points
_EDGE_WEIGHT = 0.5


class Frame(NamedTuple):
    """A plate's own coordinates: along the strike, down the dip and along the normal."""

    corner: Array  # [3]: east, north and up of the start of the top edge
    axes: Array  # [axis, 3]
    size: Array  # [2]

    @classmethod
    def of(cls, plate: Plate) -> "Frame":
        strike, dip = jnp.radians(plate.strike), jnp.radians(plate.dip)
        along = jnp.stack([jnp.sin(strike), jnp.cos(strike), jnp.zeros_like(strike)])
        down = jnp.stack([along[1] * jnp.cos(dip), -along[0] * jnp.cos(dip), -jnp.sin(dip)])
        corner = plate.top_centre * np.array([1, 1, -1], along.dtype) - along * plate.strike_length / 2
        size = jnp.stack([plate.strike_length, plate.depth_extent])
        return cls(corner, jnp.stack([along, down, jnp.cross(along, down)]), size)

    def locate(self, points: Array) -> Array:
        """The plate's coordinates of `[..., 3]`."""
        return (points - self.corner) @ self.axes.T


class Side(NamedTuple):
    """The sines along one side of a plate, at the points of a midpoint rule."""

    position: Array  # [point], m
    width: Array  # [point], m
    value: Array  # [point, mode], times the width
    slope: Array  # [point, mode], times the width


class Modes(NamedTuple):
    """Every product of a sine along the strike and one down the dip; the latter varies fastest."""

    frame: Frame
    along: Side
    down: Side


def detail(frame: Frame, side: int, coils: Array, samples: int) -> Array:
    """How fast the currents that `coils`, `[coil, 3]`, induce can vary along one side.

    It is sampled evenly in the angle of `_from_angle`. Its mean is about the length of the side, with each
    stretch measured in its own distance from the nearest coil.
    """
    local, length = frame.locate(coils), frame.size[side]
    beside = jnp.maximum(jnp.maximum(-local[:, 1 - side], local[:, 1 - side] - frame.size[1 - side]), 0)
    # The cube keeps two derivatives continuous where a coil passes over an edge.
    aside = local[:, 2] ** 2 + beside**3 / (beside + 1e-3 * frame.size[1 - side])
    fraction = _from_angle(_midpoints(samples, length.dtype))
    nearness = length / jnp.sqrt((length * fraction[:, None] - local[:, side]) ** 2 + aside)
    weight = (nearness / nearness.max(axis=1, keepdims=True)) ** 12
    nearest = (weight * nearness).sum(axis=1) / weight.sum(axis=1)  # a smooth maximum
    return jnp.pi * jnp.sqrt(nearest * (nearest * fraction * (1 - fraction) + _EDGE_WEIGHT))


def plate_modes(plate: Plate, coils: Array, counts: tuple[int, int]) -> Modes:
    frame = Frame.of(plate)
    along, down = (_side(frame, side, coils, count) for side, count in enumerate(counts))
    return Modes(frame, along, down)


def _side(frame: Frame, side: int, coils: Array, count: int) -> Side:
    points, length = _POINTS_PER_MODE * count, frame.size[side]
    wanted = detail(frame, side, coils, _SAMPLES_PER_POINT * points)
    stretched = jnp.pi * (jnp.cumsum(wanted) - wanted / 2) / wanted.sum()
    # The inverse map as a Fourier series, as for Kepler's equation: interpolation would not be smooth in
    # the geometry. The Gaussian taper keeps it monotonic.
    order = np.arange(1, points + 1, dtype=length.dtype)
    series = 2 * jnp.cos(order[:, None] * stretched).mean(axis=1) * np.exp(-12 * (order / points) ** 2)
    even = _midpoints(points, length.dtype)
    sine, cosine = np.sin(even[:, None] * order), np.cos(even[:, None] * order)
    angle, step = even + (sine / order) @ series, (1 + cosine @ series) * np.pi / points
    width = length * jnp.sin(angle) / 2 * step
    slope = cosine[:, :count] * order[:count] * np.pi / points
    return Side(length * _from_angle(angle), width, sine[:, :count] * width[:, None], jnp.asarray(slope))


def _midpoints(count: int, dtype: np.dtype) -> np.ndarray:
    return ((np.arange(count) + 0.5) * np.pi / count).astype(dtype)


def _from_angle(angle: Array | np.ndarray) -> Array:
    """The fraction of a side at an angle from 0 to π."""
    return jnp.sin(angle / 2) ** 2
