"""The built-in regularisation: plain JAX functions of the model and its geometry that return residuals.

Lateral constraints give a laterally constrained inversion (LCI; Auken and Christiansen 2004), and with
neighbours across the lines a spatially constrained one (SCI; Viezzoli et al. 2008).
"""

from collections.abc import Callable, Sequence
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from aemjax.inversion.model import Geometry, Model, as_layers
from aemjax.inversion.regulariser import Regulariser, built_in
from aemjax.optim.norms import Residuals, cauchy, smooth
from aemjax.physics.layered.earth import VECTORS

Norm = Callable[[Array], Residuals]

# Below these values a property is compared by difference, and above them by ratio.
_SLIGHT = {"susceptibility": 0.01, "chargeability": 0.1}


def comparable(name: str, values: Array) -> Array:
    """A property on the scale where equal steps matter equally."""
    if name in _SLIGHT:
        return jnp.arcsinh(values / _SLIGHT[name])
    return values if name in VECTORS else jnp.log(values)


def step_scale(geometry: Geometry, across: Any = 1.0) -> Array:
    """How far neighbours are expected to differ, `[link, 1]`, as a multiple of those 100 m apart.

    The square root is that of a random walk, whose cost for a given profile is the same at any spacing.
    Neighbours on different lines differ `across` times as much.
    """
    slack = (
        geometry._auxiliary["slack"][geometry.neighbours].mean(axis=1)
        if "slack" in geometry._auxiliary
        else 1
    )
    first, second = geometry.profile[geometry.neighbours.T]
    scale = jnp.sqrt(slack * jnp.maximum(geometry.distance, 0.5) / 100)
    return jnp.where(first == second, scale, across * scale)[:, None]


def lateral(
    model: Model,
    geometry: Geometry,
    *,
    name: str,
    variation: Any,
    layer: int | None = None,
    norm: Norm = smooth,
    across: Any = 1.0,
) -> Residuals:
    """Neighbours 100 m apart differ by about `variation` in the logarithm of a property, layer by layer."""
    values = comparable(name, as_layers(model, name) if layer is None else model[name][:, layer, None])
    first, second = geometry.neighbours.T
    return norm(
        _within_bodies(values[first] - values[second], geometry) / (variation * step_scale(geometry, across))
    )


def lateral_at_elevation(
    model: Model, geometry: Geometry, *, name: str, variation: Any, norm: Norm = smooth
) -> Residuals:
    """The same for many fixed layers, compared at equal elevation."""
    values, tops = comparable(name, model[name]), geometry.start.depth_top
    middles = tops + jnp.pad(geometry.start.thickness, ((0, 0), (0, 1)), mode="edge") / 2
    first, second = geometry.neighbours.T
    rise = (geometry.ground[first] - geometry.ground[second])[:, None] / 2

    def sampled(rows: Array, shift: Array) -> Array:
        return jax.vmap(jnp.interp)(middles[first] + shift, middles[rows], values[rows])

    return norm(
        _within_bodies(sampled(first, rise) - sampled(second, -rise), geometry)
        / (variation * step_scale(geometry))
    )


def _within_bodies(steps: Array, geometry: Geometry) -> Array:
    if "body" not in geometry._auxiliary:
        return steps
    first, second = geometry._auxiliary["body"][geometry.neighbours.T]
    return jnp.where(first == second, steps, 0)


def interfaces(
    model: Model,
    geometry: Geometry,
    *,
    variation: Any,
    follow: str,
    first: int = 1,
    end: int | None = None,
    across: Any = 1.0,
) -> Residuals:
    """Interfaces 100 m apart differ in depth, or in elevation, by about `variation` of their depth."""
    depth = model.depth_top[:, first:end] - model.depth_top[:, first - 1, None]  # below any pseudo-layer
    one, other = geometry.neighbours.T
    if follow == "depth":
        step = jnp.log(depth[one] / depth[other])
    else:
        elevation = geometry.ground[:, None] - depth
        step = 2 * (elevation[one] - elevation[other]) / (depth[one] + depth[other])
    return smooth(step / (variation * step_scale(geometry, across)))


def vertical(
    model: Model, geometry: Geometry, *, name: str, variation: Any, norm: Norm = smooth
) -> Residuals:
    """Each of 25 layers differs from the next by about `variation`, except across a known interface."""
    steps = jnp.diff(comparable(name, model[name]), axis=1)
    return norm(steps * geometry._auxiliary["continuous"] * (steps.shape[1] / 24) ** 0.5 / variation)


def near_reference(
    model: Model, geometry: Geometry, *, name: str, deviation: Any, norm: Norm = smooth
) -> Residuals:
    """A property stays within about `deviation`, in its logarithm, of the reference model (smallness)."""
    return norm((comparable(name, model[name]) - comparable(name, geometry.reference[name])) / deviation)


def near_measured_height(model: Model, geometry: Geometry, *, deviation: Any) -> Residuals:
    """Mostly the altimeter is right to `deviation` metres; over trees and roofs it is far out."""
    return cauchy((model.height - geometry.reference.height) / deviation)


def couples_adjacent_layers(regulariser: Regulariser) -> bool:
    """Whether it is known to couple no layers but a sounding's next ones, and its neighbours' same one."""
    function = getattr(regulariser.function, "func", None)
    return function in (lateral, vertical, near_reference, near_measured_height)


def on_soundings(geometry: Geometry) -> Array:
    return geometry.trade_off[:, None]


def on_links(geometry: Geometry) -> Array:
    return jnp.sqrt(geometry.trade_off[geometry.neighbours].prod(axis=1, keepdims=True))


def setting(method: Any, key: str) -> tuple[str, float]:
    return key, getattr(method, key)


def smoothing_of_grid(
    method: Any, names: Sequence[str], sideways: Callable[..., Any] = lateral, norm: Norm = smooth
) -> list[Regulariser]:
    """Of many fixed layers, downwards and sideways, weighed by the trade-off."""
    ways = ("vertical", vertical, on_soundings), ("lateral", sideways, on_links)
    return [
        built_in(f"{way}_{name}", function, setting(method, f"{way}_variation"), weight, name=name, norm=norm)
        for name in names
        for way, function, weight in ways
    ]


def low_susceptibility(trade_off: Callable[[Geometry], Array] | None = None) -> Regulariser:
    """Many layers' susceptibility stays at the reference where the data say nothing."""
    return built_in(
        "reference_susceptibility", near_reference, None, trade_off, name="susceptibility", deviation=5.0
    )
