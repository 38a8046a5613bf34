"""Compilation with the options that aemjax's kernels are tuned for, set per function and never globally."""

import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache, wraps
from typing import Any, ParamSpec, TypeVar

import equinox as eqx
import jax

_Arguments = ParamSpec("_Arguments")
_Value = TypeVar("_Value")
IMPORTED_AT = time.time()  # a source file that is saved later may not be the code that runs


def is_traced(*values: Any) -> bool:
    return any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(values))


def is_tracing(*values: Any) -> bool:
    """Whether a transformation is under way: inside `jit`, even a new constant is traced."""
    return is_traced(values, jax.device_put(False))


_TUNING = {
    "xla_cpu_prefer_vector_width": 512,  # or half of each AVX-512 register stays idle
    "xla_cpu_experimental_ynn_fusion_type": "",  # that library is slow on small arrays, and takes other cores
    "xla_cpu_use_fusion_emitters": False,  # the older code generator is as fast, and compiles a third sooner
    "xla_backend_optimization_level": 1,  # still vectorises; as fast, and compiles a tenth to a third sooner
}


def tuned_options() -> dict[str, Any]:
    """The compiler options for an outermost `jit`."""
    options = dict(_known_options())
    if jax.config.read("jax_disable_most_optimizations"):  # which a level of ours would overrule
        options.pop("xla_backend_optimization_level", None)
    return options


@cache
def _known_options() -> dict[str, Any]:
    """Those of `_TUNING` that this version of XLA knows. An accelerator keeps its defaults."""
    if jax.default_backend() != "cpu":
        return {}
    if _are_known(_TUNING):
        return _TUNING
    return {name: value for name, value in _TUNING.items() if _are_known({name: value})}


def _are_known(options: dict[str, Any]) -> bool:
    with suppress(jax.errors.JaxRuntimeError):
        jax.jit(lambda: (), compiler_options=options).lower().compile()
        return True
    return False


def in_full_precision(function: Callable[_Arguments, _Value]) -> Callable[_Arguments, _Value]:
    """Left to itself, a GPU multiplies float32 matrices in TF32, which has three digits.

    A custom rule for derivatives is traced later than its function, so it needs this too.
    """

    @wraps(function)
    def call(*arguments: _Arguments.args, **named: _Arguments.kwargs) -> _Value:
        with jax.default_matmul_precision("highest"):
            return function(*arguments, **named)

    return call


def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    """`jit`, with arrays traced and all else static."""

    @in_full_precision
    def rejoined(arrays: list[Any], static: Any) -> Any:
        structure, others = static
        return function(*jax.tree.unflatten(structure, eqx.combine(arrays, list(others))))

    @cache
    def jitted(**options: Any) -> Any:
        return jax.jit(rejoined, static_argnums=1, compiler_options=options or None)

    def call(*arguments: Any) -> Any:
        leaves, structure = jax.tree.flatten(arguments)
        arrays, others = eqx.partition(leaves, eqx.is_array)
        options = {} if is_tracing(arrays) else tuned_options()  # only an outermost jit may carry any
        return jitted(**options)(arrays, (structure, tuple(others)))

    rejoined.__name__ = function.__name__
    return call
