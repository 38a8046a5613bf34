"""The layered-earth response and its Jacobian, for batches of soundings."""

import math
from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from aemjax._batching import in_precision_of, map_in_chunks
from aemjax._compile import compiled, is_traced
from aemjax._errors import InputError
from aemjax._settings import suggest
from aemjax.physics.coils import System
from aemjax.physics.hankel import AIRBORNE, Coils, as_coils
from aemjax.physics.recursion import Earth, sounding_jacobian, sounding_response


def layered_response(
    system: System, height: Any, resistivity: Any, thickness: Any, susceptibility: Any = None
) -> Array:
    """The quasi-static response of a layered earth, under any JAX transformation.

    Leading axes are batch axes and broadcast against each other. The precision is that of the inputs.

    Args:
        system: The coil pairs.
        height: Of the coils above the ground, m, `[...]`. Zero is on the ground.
        resistivity: Ωm, `[..., layer]`, from the top, the half-space last.
        thickness: m, `[..., layer - 1]`.
        susceptibility: SI, `[..., layer]`; none by default.

    Returns:
        Secondary over primary field times each pair's scale, in ppm, `[..., pair]`: in-phase as the
        real part and quadrature as the imaginary part, for time dependence exp(+iωt). A sounding with
        a negative height, thickness or resistivity gives NaN.
    """
    return _evaluate(system, (height, resistivity, thickness, susceptibility), None)


def layered_jacobian(
    system: System,
    height: Any,
    resistivity: Any,
    thickness: Any,
    susceptibility: Any = None,
    wrt: Sequence[str] = ("resistivity",),
) -> tuple[Array, dict[str, Array]]:
    """`layered_response` with its exact derivatives, at about three times its cost.

    Args:
        wrt: Any of "resistivity", "thickness", "susceptibility" and "height".

    Returns:
        The response, and a dict of derivatives in ppm per unit of the argument itself (not of its
        logarithm): `[..., pair, layer]`, with one layer fewer for thickness, and `[..., pair]` for height.
    """
    names = (wrt,) if isinstance(wrt, str) else tuple(dict.fromkeys(wrt))
    for name in names:
        if name not in Earth._fields:
            raise InputError(f"wrt: there is no argument {name!r}. {suggest(name, Earth._fields)}")
    return _evaluate(system, (height, resistivity, thickness, susceptibility), names)


def soundings_per_chunk(pairs: int, layers: int) -> int:
    """So many keep the sweep's stored steps within a CPU core's cache."""
    return max(1, 3840 // (pairs * (layers + 2)))


def is_airborne(system: System, height: Any) -> bool:
    """Whether every height is known to be clear of the ground."""
    lowest = AIRBORNE * max(pair.separation for pair in system.pairs)
    # The margin leaves heights that round either way to the kernel's own choice.
    return not is_traced(height) and not (np.asarray(height) < 1.001 * lowest).any()


def _evaluate(system: System, arguments: tuple[Any, ...], wrt: tuple[str, ...] | None) -> Any:
    if not isinstance(system, System):
        raise InputError(f"system is {system!r}. Give a System, such as System.preset('aem-05').")
    if any(np.iscomplexobj(leaf) for leaf in jax.tree.leaves(arguments)):
        raise InputError("height, resistivity, thickness and susceptibility must be real.")

    def evaluate(dtype: np.dtype) -> Any:
        earth = Earth(*(None if value is None else jnp.asarray(value, dtype) for value in arguments))
        return _batch(as_coils(system, dtype), earth, wrt, is_airborne(system, arguments[0]))

    return in_precision_of(arguments, evaluate)


@compiled
def _batch(coils: Coils, earth: Earth, wrt: tuple[str, ...] | None, airborne: bool) -> Any:
    if earth.susceptibility is None and "susceptibility" in (wrt or ()):
        earth = earth._replace(susceptibility=jnp.zeros_like(earth.resistivity))
    shape, earth = _flatten(earth)

    def one(earth: Earth) -> Any:
        possible = (earth.height >= 0) & (earth.resistivity > 0).all() & (earth.thickness >= 0).all()
        if wrt is None:
            values = sounding_response(coils, earth, airborne)
        else:
            values = sounding_jacobian(coils, earth, wrt, airborne)  # type: ignore[assignment]
        return jax.tree.map(lambda value: jnp.where(possible, value, complex(math.nan, math.nan)), values)

    values = map_in_chunks(one, earth, soundings_per_chunk(len(coils.frequency), earth.resistivity.shape[-1]))
    return jax.tree.map(lambda value: value.reshape(*shape, *value.shape[1:]), values)


def _flatten(earth: Earth) -> tuple[tuple[int, ...], Earth]:
    """The common batch shape, and the earth with that as one axis."""
    height = earth.height
    resistivity, thickness, susceptibility = jax.tree.map(jnp.atleast_1d, earth[1:4])
    layers = resistivity.shape[-1]
    if thickness is None:
        thickness = jnp.zeros(0, height.dtype)
    for name, values, count in (
        ("thickness", thickness, layers - 1),
        ("susceptibility", susceptibility, layers),
    ):
        if values is not None and values.shape[-1] != count:
            raise InputError(
                f"{name} has {values.shape[-1]} values on its last axis, but {layers} resistivities need "
                f"{count}. Layers go on the last axis, and the half-space has no thickness."
            )
    columns = (height[..., None], resistivity, thickness, susceptibility)
    shapes = [column.shape[:-1] for column in columns if column is not None]
    try:
        shape = jnp.broadcast_shapes(*shapes)
    except ValueError:
        raise InputError(
            f"the batch axes of height, resistivity, thickness (and susceptibility), {shapes}, do not "
            "broadcast. Give each argument one row per sounding, or one row for all."
        ) from None

    def rows(column: Array) -> Array:
        width = column.shape[-1]
        return jnp.broadcast_to(column, (*shape, width)).reshape(math.prod(shape), width)

    height, *others = jax.tree.map(rows, columns)
    return shape, Earth(height[:, 0], *others)
