"""The built-in regularisers: plain JAX functions of the model and its geometry that return residuals."""

from collections.abc import Callable
from typing import Any

import jax.numpy as jnp
from jax import Array

from aemjax.methods.model import Geometry, Model
from aemjax.optim.norms import Residuals, robust, smooth

Regulariser = Callable[[Model, Geometry], Any]
Norm = Callable[[Array], Residuals]

_BARREN = 0.01  # SI: below this, susceptibilities are compared by difference and above it by ratio


def comparable(name: str, values: Array) -> Array:
    """A property `[sounding, layer]` on the scale where equal steps matter equally."""
    if name == "susceptibility":
        return jnp.arcsinh(values / _BARREN)
    return jnp.log(values)


def step_scale(geometry: Geometry) -> Array:
    """How far neighbours are expected to differ, `[link, 1]`, as a multiple of those 100 m apart.

    The square root is that of a random walk, whose cost for a given profile is the same at any spacing.
    """
    return jnp.sqrt(jnp.maximum(geometry.distance, 0.5) / 100)[:, None]


def lateral(
    model: Model,
    geometry: Geometry,
    *,
    name: str,
    variation: Any,
    layer: int | None = None,
    norm: Norm = smooth,
) -> Residuals:
    """Neighbours 100 m apart differ by about `variation` in the logarithm of a property."""
    values = comparable(name, model[name])
    values = values if layer is None else values[:, layer, None]
    first, second = geometry.neighbours.T
    return norm((values[first] - values[second]) / (variation * step_scale(geometry)))


def near(model: Model, geometry: Geometry, *, name: str, value: Any, deviation: Any) -> Residuals:
    """A property stays within about `deviation` of `value`, in its logarithm."""
    return smooth((comparable(name, model[name]) - comparable(name, value)) / deviation)


def near_measured_height(model: Model, geometry: Geometry, *, deviation: Any) -> Residuals:
    """Mostly the altimeter is right to `deviation` metres; over trees and roofs it is far out."""
    return robust((model.height - geometry.start.height) / deviation)
