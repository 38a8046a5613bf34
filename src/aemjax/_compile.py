"""Compilation with the options that aemjax's kernels are tuned for, set per function and never globally."""

from collections.abc import Callable
from typing import Any

import equinox as eqx
import jax


def is_traced(*values: Any) -> bool:
    return any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(values))


def is_tracing(*values: Any) -> bool:
    """Whether a transformation is under way: inside `jit`, even a new constant is traced."""
    return is_traced(values, jax.device_put(False))


def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    """`jit`, with arrays traced and all else static."""

    def rejoined(arrays: list[Any], static: Any) -> Any:
        structure, others = static
        return function(*jax.tree.unflatten(structure, eqx.combine(arrays, list(others))))

    rejoined.__name__ = function.__name__
    # XLA leaves half of an AVX-512 register idle unless told. Only an outermost jit may carry options.
    tuned = jax.jit(rejoined, static_argnums=1, compiler_options={"xla_cpu_prefer_vector_width": 512})
    nested = jax.jit(rejoined, static_argnums=1)

    def call(*arguments: Any) -> Any:
        leaves, structure = jax.tree.flatten(arguments)
        arrays, others = eqx.partition(leaves, eqx.is_array)
        return (nested if is_tracing(arrays) else tuned)(arrays, (structure, tuple(others)))

    return call
