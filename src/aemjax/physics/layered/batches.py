"""The arguments of many soundings over layers, checked and laid out with one row each."""

import math
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from aemjax._batching import map_over_cores
from aemjax._compile import is_tracing
from aemjax._errors import InputError
from aemjax.physics.layered.earth import GEOMETRY, VECTORS


def require_real(given: dict[str, Any]) -> None:
    for name, values in given.items():
        if any(np.iscomplexobj(leaf) for leaf in jax.tree.leaves(values)):
            raise InputError(
                f"{name} must be real. For a complex resistivity, give a permittivity or a Cole-Cole model."
            )


def as_rows(given: dict[str, Array]) -> tuple[tuple[int, ...], dict[str, Array]]:
    """The common batch shape, and the arguments with that as one axis."""
    columns = {
        name: value[..., None] if name in GEOMETRY else jnp.atleast_1d(value) for name, value in given.items()
    }
    columns.setdefault("thickness", jnp.zeros(0, given["height"].dtype))
    layers = columns["resistivity"].shape[-1]
    for name, column in columns.items():
        if name in VECTORS and column.shape[-1] != 3:
            raise InputError(f"{name} has {column.shape[-1]} values on its last axis. Give three there.")
        count = layers - 1 if name == "thickness" else layers
        if name not in (*GEOMETRY, *VECTORS) and column.shape[-1] != count:
            raise InputError(
                f"{name} has {column.shape[-1]} values on its last axis, but {layers} resistivities need "
                f"{count}. Layers go on the last axis, and the half-space has no thickness."
            )
    shapes = {name: column.shape[:-1] for name, column in columns.items()}
    try:
        shape = jnp.broadcast_shapes(*shapes.values())
    except ValueError:
        raise InputError(
            f"the batch axes, {shapes}, do not broadcast. "
            "Give each argument one row per sounding, or one row for all."
        ) from None

    def rows(name: str, column: Array) -> Array:
        width = column.shape[-1]
        flat = jnp.broadcast_to(column, (*shape, width)).reshape(math.prod(shape), width)
        return flat[:, 0] if name in GEOMETRY else flat

    return shape, {name: rows(name, column) for name, column in columns.items()}


def over_cores(function: Callable[[dict[str, Array]], Any], rows: dict[str, Array], piece: int) -> Any:
    """A compiled function of the rows, on all of a CPU's cores where there are enough to share out."""
    if is_tracing(rows) or jax.default_backend() != "cpu" or len(rows["height"]) <= 4 * piece:
        return function(rows)
    return map_over_cores(function, rows, piece)
