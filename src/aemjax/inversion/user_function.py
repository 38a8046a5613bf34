"""What a user's regulariser, forward operator and parameterisation have in common."""

import abc
import copy
import dataclasses
import functools
import hashlib
import inspect
import secrets
from collections.abc import Callable
from typing import Any, ClassVar, Self

import equinox as eqx
import jax
import jax.numpy as jnp

from aemjax._compile import compiled, is_tracing
from aemjax._errors import InputError


class UserFunction(eqx.Module):
    """A JAX function that is named in errors, and compiled again only when what it computes has changed."""

    function: Callable[..., Any]
    name: str = eqx.field(static=True)
    # Compiled code is reused for equal static fields, and a function is equal to itself whatever has become
    # of the weights that it closes over. So `_traced` adds a digest of what it computes.
    _digest: str = eqx.field(static=True, default="")
    _role: ClassVar[str]

    @abc.abstractmethod
    def _evaluate(self, variable: Any, *given: Any) -> Any: ...

    def _wrap(self, function: Callable[..., Any], arguments: int, form: str, name: str | None = None) -> None:
        if not callable(function):
            raise InputError(f"the {self._role} {function!r} is not a function. Give one of {form}.")
        for field in dataclasses.fields(self):  # equinox leaves the defaults to a generated __init__
            setattr(self, field.name, vars(self).get(field.name, field.default))
        named = getattr(function, "func", function)
        self.name = name or getattr(named, "__name__", type(named).__name__)
        self.function = function if _is_hashable(function) else functools.partial(function)
        try:
            inspect.signature(function).bind(*[None] * arguments)
        except TypeError:
            raise InputError(
                f"the {self._role} {self.name}{inspect.signature(function)} should take {form}. "
                "Bind its other arguments with functools.partial."
            ) from None

    def _with(self, **changes: Any) -> Self:
        other = copy.copy(self)
        vars(other).update(changes)
        return other

    def _traced(self, *arguments: Any, seen: Any = None) -> tuple[Self, Any]:
        """As it is now, with the shapes that it returns. Arrays bound to it in a pytree may still change.

        `seen` is a model like the one that the function itself gets, for the message if it fails.
        """
        arrays, rest = eqx.partition(self, eqx.is_array)
        try:
            call = jax.jit(lambda arrays, *given: eqx.combine(arrays, rest)._evaluate(*given))
            traced = call.trace(arrays, *arguments)
        except InputError:
            raise
        except Exception as error:
            named = vars(seen) if isinstance(seen, eqx.Module) else {}
            shapes = ", ".join(f"{key} {x.shape}" for key, x in named.items() if hasattr(x, "shape"))
            raise InputError(
                f"the {self._role} {self.name} failed: {str(error).partition(chr(10))[0]} "
                f"Write it with jax.numpy{f', for a model of {shapes}' * bool(shapes)}."
            ) from error
        if is_tracing():  # it may close over a value that is being differentiated, which has no digest
            digest = secrets.token_hex()
        else:
            digest = hashlib.sha256(traced.lower().as_text().encode()).hexdigest()
        return self._with(_digest=digest), traced.out_info

    def _require_finite(self, *arguments: Any) -> None:
        """Name it if it, or its derivative, is NaN at the start."""
        value, slope = _are_finite(self, *arguments)
        if not value:
            raise InputError(
                f"the {self._role} {self.name} gives NaN or infinity at the starting model. Look for "
                "a division by zero or the logarithm of zero; susceptibility starts at zero."
            )
        if not slope:
            raise InputError(
                f"the {self._role} {self.name} has a NaN derivative at the starting model. The square root "
                "or norm of zero does that: add a small number under the root."
            )


@compiled
def _are_finite(function: UserFunction, variable: Any, *given: Any) -> tuple[Any, Any]:
    def total(tree: Any) -> Any:
        return sum(jnp.sum(leaf) for leaf in jax.tree.leaves(tree))

    value, slope = jax.value_and_grad(lambda variable: total(function._evaluate(variable, *given)))(variable)
    return jnp.isfinite(value), jnp.isfinite(total(slope))


def _is_hashable(function: Any) -> bool:
    leaves, structure = jax.tree.flatten(function)
    try:
        hash((getattr(function, "func", None), structure, *(x for x in leaves if not eqx.is_array(x))))
    except TypeError:
        return False
    return True
