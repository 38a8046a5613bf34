"""A recursion up through the layers, with its derivatives for every layer in one sweep.

On the way up, autodiff differentiates each step alone. On the way down, a running product of the
links between steps chains them. That costs about two forward passes for any number of layers.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from aemjax.physics.layered.split_complex import Split

Arrays = dict[str, Array]


class Recursion(NamedTuple):
    """Steps on a state that has one complex value per node. Each is holomorphic in the state."""

    half_space: Callable[[Arrays], Split]
    cross_layer: Callable[[Split, Arrays], Split]
    surface: Callable[[Split], Split]
    weight: Split | Array  # of each node
    total: Callable[[Split], Array]  # the sum over each pair's nodes


def partials(function: Callable[[Arrays], Any], at: Arrays, names: tuple[str, ...]) -> dict[str, Any]:
    """The derivatives of an elementwise function for those of its scalar arguments that are named."""

    def along(name: str) -> Any:
        return jax.jvp(lambda value: function(at | {name: value}), (at[name],), (jnp.ones_like(at[name]),))[1]

    return {name: along(name) for name in names if name in at}


def holomorphic(function: Callable[[Split], Split], at: Split) -> tuple[Split, Split]:
    """The value and derivative of an elementwise holomorphic function: one real tangent tells all."""
    return jax.jvp(lambda real: function(Split(real, at.imag)), (at.real,), (jnp.ones_like(at.real),))


def sweep(
    recursion: Recursion, layers: Arrays, bottom: Arrays, names: tuple[str, ...]
) -> tuple[Array, Arrays, Split]:
    """The response `[pair]`, its derivatives `[layer, pair]` by name, and the state under the surface."""
    half_space, cross_layer, surface, weight, total = recursion

    def up(below: Split, layer: Arrays) -> tuple[Split, Any]:
        if not names:
            return cross_layer(below, layer), None
        # One linearisation for all the arguments, so that they share the step's own arithmetic.
        varied = {name: layer[name] for name in names if name in layer}
        above, jvp = jax.linearize(lambda state, varied: cross_layer(state, layer | varied), below, varied)
        # Differentiating that drops the products with the other arguments' zeros, which XLA would keep.
        still, zeros = jax.tree.map(jnp.zeros_like, (below, varied))
        link = holomorphic(lambda state: jvp(state, zeros), still)[1]
        return above, (link, partials(lambda change: jvp(still, change), zeros, names))

    def down(chain: Split, step: tuple[Split, dict[str, Split]]) -> tuple[Split, Arrays]:
        link, changes = step
        return chain * link, {name: total(change * chain) for name, change in changes.items()}

    top, steps = jax.lax.scan(up, half_space(bottom), layers, reverse=True)
    reflection, link = holomorphic(surface, top)
    response = total(reflection * weight)
    if not names:
        return response, {}, top

    chain, derivatives = jax.lax.scan(down, link * weight, steps)
    for name, change in partials(half_space, bottom, names).items():
        derivatives[name] = jnp.concatenate([derivatives[name], total(change * chain)[None]])
    return response, derivatives, top
