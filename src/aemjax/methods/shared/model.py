"""The named model that regularisers see, and its place among the optimiser's unknowns."""

import dataclasses
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array


class Model(eqx.Module):
    """Layered models, in physical units. `model["resistivity"]` works as well as `model.resistivity`.

    Attributes:
        resistivity: Ωm, `[sounding, layer]`, from the top, the half-space last.
        thickness: m, `[sounding, layer - 1]`.
        susceptibility: SI, `[sounding, layer]`.
        height: Of the coils above the ground, m, `[sounding]`.
        remanence: Of the half-space, A/m, `[sounding]`; None unless the method solves for it.
    """

    resistivity: Any
    thickness: Any
    susceptibility: Any
    height: Any
    remanence: Any = None

    @property
    def depth_top(self) -> Array:
        """Depth to the top of each layer, m, `[sounding, layer]`."""
        return jnp.cumulative_sum(self.thickness, axis=-1, include_initial=True)

    def __getitem__(self, name: str) -> Any:
        return getattr(self, name)


def conductance(model: Model, layers: int | None) -> Any:
    """Of so many layers from the top, or of all above the half-space, S."""
    return (model.thickness / model.resistivity[..., :-1])[..., :layers].sum(axis=-1)


class Geometry(eqx.Module):
    """Where a model's soundings are. They come line by line, each line in flight order.

    Attributes:
        x, y: East and north, m, `[sounding]`.
        ground: Elevation, m, `[sounding]`; zero if the survey has none.
        index: Each sounding's row in the survey, `[sounding]`.
        profile: Which unbroken run of a line it is on, `[sounding]`.
        neighbours: Pairs of soundings that constrain each other, `[link, 2]`.
        offset: East and north from the first of each pair to the second, m, `[link, 2]`.
        start: The starting model.
        extra: The survey's further columns by name, each `[sounding]`.
        trade_off: The present weight of the method's own smoothing, `[sounding]`.
    """

    x: Any
    y: Any
    ground: Any
    index: Any
    profile: Any
    neighbours: Any
    offset: Any
    start: Model
    extra: dict[str, Any]
    trade_off: Any = None
    _prepared: dict[str, Any] = eqx.field(default_factory=dict)  # arrays for the built-in regularisers

    @property
    def distance(self) -> Array:
        """Between the two of each pair of neighbours, m, `[link]`."""
        return jnp.hypot(self.offset[..., 0], self.offset[..., 1])


MOST_MAGNETIC = 3.0  # SI

# The change that counts as one unit of an unknown. Resistivity and thickness go by their logarithms.
_UNITS = {"susceptibility": 0.03, "height": 10.0, "remanence": 3.0}
_WITHOUT_LAYERS = ("height", "remanence")


class Unknown(NamedTuple):
    """A property that is solved for, in a run of layers."""

    name: str
    first: int = 0
    layers: int = 1


def encode(name: str, values: Any) -> Any:
    log = np.log if isinstance(values, np.ndarray) else jnp.log
    return values / _UNITS[name] if name in _UNITS else log(values)


def decode(name: str, values: Any) -> Any:
    exp = np.exp if isinstance(values, np.ndarray) else jnp.exp
    return values * _UNITS[name] if name in _UNITS else exp(values)


class Parameterisation(eqx.Module):
    """Turns models into rows of unknowns and back, for any leading axes, in NumPy or JAX."""

    unknowns: tuple[Unknown, ...] = eqx.field(static=True)

    def __contains__(self, name: str) -> bool:
        return any(unknown.name == name for unknown in self.unknowns)

    def solved(self, like: Model) -> Model:
        """True where a model's values are unknowns."""
        mask = jax.tree.map(lambda leaf: np.zeros(leaf.shape, bool), like)
        for name, first, count in self.unknowns:
            as_layers(mask, name)[..., first : first + count] = True
        return mask

    def split(self, local: Any) -> dict[str, Any]:
        ends = np.cumsum([unknown.layers for unknown in self.unknowns])
        return {u.name: local[..., end - u.layers : end] for u, end in zip(self.unknowns, ends, strict=True)}

    def pack(self, model: Model) -> Any:
        parts = [
            encode(u.name, as_layers(model, u.name)[..., u.first : u.first + u.layers]) for u in self.unknowns
        ]
        return parts[0].__array_namespace__().concat(parts, axis=-1)

    def unpack(self, local: Any, held: Model) -> Model:
        """The model with these unknowns, and all else as in `held`."""
        column = 0
        for name, first, count in self.unknowns:
            old, new = as_layers(held, name), decode(name, local[..., column : column + count])
            values = new.__array_namespace__().concat(
                [old[..., :first], new, old[..., first + count :]], axis=-1
            )
            held = dataclasses.replace(held, **{name: values[..., 0] if name in _WITHOUT_LAYERS else values})
            column += count
        return held


def as_layers(model: Model, name: str) -> Any:
    """A property with a layer axis, which some lack."""
    return model[name][..., None] if name in _WITHOUT_LAYERS else model[name]
