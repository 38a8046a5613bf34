"""A user's regulariser, made fit for the optimiser."""

import copy
import functools
import hashlib
import inspect
import secrets
from collections.abc import Callable
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp

from aemjax._compile import is_tracing
from aemjax._errors import InputError
from aemjax.methods.shared.model import Geometry, Model
from aemjax.optim.norms import Penalty, Residuals, as_terms


def as_regularisers(functions: Any) -> tuple["UserRegulariser", ...]:
    return tuple(map(UserRegulariser, [functions] if callable(functions) else functions))


class UserRegulariser(eqx.Module):
    """A function of `(model)` or `(model, geometry)` that gives residuals, a scalar penalty, or several."""

    function: Callable[..., Any]
    label: str = eqx.field(static=True)
    wants_geometry: bool = eqx.field(static=True)
    # Compiled code is reused for equal static fields, and a function is equal to itself whatever has become
    # of the weights that it closes over. So `checked` adds a digest of what it computes.
    digest: str = eqx.field(static=True, default="")
    has_scalar: bool = eqx.field(static=True, default=False)

    def __init__(self, function: Callable[..., Any]) -> None:
        named = getattr(function, "func", function)
        self.function, self.label = function, getattr(named, "__name__", type(named).__name__)
        if not callable(function):
            raise InputError(
                f"the regulariser {function!r} is not a function. Give one of (model, geometry)."
            )
        if not _is_hashable(function):
            self.function = functools.partial(function)
        signature = inspect.signature(function)
        required = [
            p for p in signature.parameters.values() if p.default is p.empty and p.kind != p.VAR_KEYWORD
        ]
        self.wants_geometry = len(required) != 1 or required[0].kind == required[0].VAR_POSITIONAL
        self.wants_geometry |= "geometry" in signature.parameters
        try:
            signature.bind(*[None] * (1 + self.wants_geometry))
        except TypeError:
            raise InputError(
                f"the regulariser {self.label}{signature} should take (model) or (model, geometry). "
                "Bind its other arguments with functools.partial."
            ) from None

    def __call__(self, model: Model, geometry: Geometry) -> list[Residuals]:
        returned = self.function(model, geometry) if self.wants_geometry else self.function(model)
        parts = as_terms(returned)
        if not parts:
            raise InputError(f"the regulariser {self.label} returned nothing. Return residuals or a scalar.")
        return [self._as_term(part, model.resistivity.dtype) for part in parts]

    def _as_term(self, part: Any, dtype: Any) -> Residuals:
        if isinstance(part, Residuals):
            return part
        if not eqx.is_array_like(part) or jnp.result_type(part).kind not in "fiu":
            raise InputError(
                f"the regulariser {self.label} returned {getattr(part, 'dtype', type(part).__name__)}. "
                "Return real residuals or a scalar."
            )
        values = jnp.asarray(part, dtype)
        return Residuals(values) if values.ndim else Penalty(values)

    def checked(self, model: Model, geometry: Geometry) -> "UserRegulariser":
        """As it is now. It is named if it cannot be evaluated or differentiated at the starting model."""

        def cost(model: Model, geometry: Geometry) -> Any:
            return sum(term.costs().sum() for term in self(model, geometry))

        try:
            value, gradient = jax.jit(jax.value_and_grad(cost))(model, geometry)
        except InputError:
            raise
        except Exception as error:
            shapes = ", ".join(
                f"{name} {values.shape}" if hasattr(values, "shape") else name
                for name, values in vars(model).items()
                if values is not None
            )
            raise InputError(
                f"the regulariser {self.label} failed: {str(error).partition(chr(10))[0]} "
                f"Write it with jax.numpy, for a model of {shapes}."
            ) from error
        if not jnp.isfinite(value):
            raise InputError(
                f"the regulariser {self.label} gives NaN or infinity at the starting model. Look for "
                "a division by zero or the logarithm of zero; susceptibility starts at zero."
            )
        if not all(jnp.isfinite(leaf).all() for leaf in jax.tree.leaves(gradient)):
            raise InputError(
                f"the regulariser {self.label} has a NaN derivative at the starting model. The square root "
                "or norm of zero does that: add a small number under the root."
            )
        return self.as_it_is_now(model, geometry)

    def as_it_is_now(self, model: Model, geometry: Geometry) -> "UserRegulariser":
        """With its digest. Arrays that are bound to it in a pytree may change without a new compilation."""
        arrays, rest = eqx.partition(self, eqx.is_array)
        traced = jax.jit(lambda arrays, *given: eqx.combine(arrays, rest)(*given)).trace(
            arrays, model, geometry
        )
        if is_tracing():  # it may close over a value that is being differentiated, which has no digest
            digest = secrets.token_hex()
        else:
            digest = hashlib.sha256(traced.lower().as_text().encode()).hexdigest()
        now = copy.copy(self)
        vars(now).update(digest=digest, has_scalar=any(isinstance(t, Penalty) for t in traced.out_info))
        return now


def _is_hashable(function: Any) -> bool:
    leaves, structure = jax.tree.flatten(function)
    try:
        hash((getattr(function, "func", None), structure, *(x for x in leaves if not eqx.is_array(x))))
    except TypeError:
        return False
    return True
