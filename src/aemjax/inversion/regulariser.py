"""A regulariser: a function of the model, with its name, its weight and the soundings that it couples."""

import dataclasses
import inspect
from collections.abc import Callable
from typing import Any, Literal, Self

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from aemjax._compile import compiled, is_traced
from aemjax._errors import InputError
from aemjax.inversion.model import Geometry, Model, geometry_of_rows
from aemjax.inversion.partition import Groups, group_lines
from aemjax.inversion.user_function import UserFunction
from aemjax.optim.least_squares import total_cost
from aemjax.optim.norms import Penalty, Residuals, as_terms

NEIGHBOURS = "constraints"
"""The scope of the built-in regularisers, which couple only the neighbours that the constraints link."""


class Regulariser(UserFunction):
    """A term of the objective function that depends on the model alone.

    Args:
        function: A JAX function of `(model)` or `(model, geometry)`. It returns residuals, whose squares
            are summed, or a scalar penalty, or a list of either.
        scope: What it is given at each call: one "sounding", one "line" or the whole "survey". The first
            two let the survey be solved in batches, on all cores or on a cluster.
        weight: Multiplies its cost. Another weight needs no new compilation.
        name: For `weights`, `Objective.costs` and messages. By default the function's.
        follows_trade_off: Whether the method's trade-off multiplies its cost too, as it does the smoothing.
    """

    scope: str = eqx.field(static=True, default="survey")
    weight: Any = 1.0
    follows_trade_off: bool = eqx.field(static=True, default=False)
    _takes_geometry: bool = eqx.field(static=True, default=True)
    _has_scalar: bool = eqx.field(static=True, default=False)
    _is_padded: bool = eqx.field(static=True, default=True)  # whether lines may be, to one length
    # A built-in one may have the trade-off for each row of its residuals, and a setting of the method's.
    _trade_off_by_row: Callable[[Geometry], Array] | None = None
    _setting: str | None = eqx.field(static=True, default=None)
    _variation: Any = None
    _role = "regulariser"

    def __init__(
        self,
        function: Callable[..., Any],
        *,
        scope: Literal["sounding", "line", "survey"] = "survey",
        weight: Any = 1.0,
        name: str | None = None,
        follows_trade_off: bool = False,
    ) -> None:
        if scope not in ("sounding", "line", "survey"):
            raise InputError(f'scope is {scope!r}. Give "sounding", "line" or "survey".')
        self._takes_geometry = not callable(function) or _takes_geometry(function)
        self._wrap(function, 1 + self._takes_geometry, "(model) or (model, geometry)", name)
        self.scope, self.follows_trade_off = scope, follows_trade_off
        self.weight = as_weight(weight, self.name)

    def _evaluate(self, model: Any, geometry: Geometry, groups: Groups) -> list[Residuals]:
        """Its terms over all of a model. `groups` are that model's soundings and lines."""
        if self.scope in (NEIGHBOURS, "survey"):
            terms: list[Any] = self._terms(model, geometry)
        else:
            each = jax.vmap(self._terms_of_group, (None, None, 0, 0))
            terms = [each(model, geometry, *group) for group in groups[self._grouping]]
        return [term.scaled(jnp.maximum(self.weight, 1e-30)) for term in as_terms(terms)]

    @property
    def _grouping(self) -> str:
        return self.scope if self._is_padded else "unpadded line"

    def _terms(self, model: Any, geometry: Geometry) -> list[Residuals]:
        options = {"variation": self._variation} if self._setting else {}
        parts = as_terms(self.function(*(model, geometry)[: 1 + self._takes_geometry], **options))
        if not parts:
            raise InputError(f"the regulariser {self.name} returned nothing. Return residuals or a scalar.")
        terms = [self._as_term(part, model.resistivity.dtype) for part in parts]
        if self.follows_trade_off:
            weight = (self._trade_off_by_row or _mean_trade_off)(geometry)
            terms = [term.scaled(weight) for term in terms]
        return terms

    def _terms_of_group(self, model: Model, geometry: Geometry, rows: Array, count: Array) -> list[Residuals]:
        """The first `count` of the `rows` are real. The rest repeat the last, and their residuals are cut."""
        ends = jnp.minimum(jnp.arange(1, len(rows)), count - 1)
        model, geometry = jax.tree.map(jnp.asarray, (model, geometry))
        part = geometry_of_rows(geometry, rows, jnp.stack([ends - 1, ends], -1).clip(0))
        part = dataclasses.replace(part, offset=jnp.where(count > 1, part.offset, 1))  # a divisor, often

        def unpadded(term: Residuals) -> Residuals:
            values, is_real = term.values, count > 0
            if values.ndim:
                is_real &= jnp.arange(len(values)) < len(values) - len(rows) + count
                is_real = is_real.reshape(-1, *[1] * (values.ndim - 1))
            threshold = jnp.broadcast_to(jnp.asarray(term.threshold, values.dtype), values.shape)
            return dataclasses.replace(term, values=jnp.where(is_real, values, 0), threshold=threshold)

        return list(map(unpadded, self._terms(jax.tree.map(lambda leaf: leaf[rows], model), part)))

    def _as_term(self, part: Any, dtype: Any) -> Residuals:
        if isinstance(part, Residuals):
            return part
        if not eqx.is_array_like(part) or jnp.result_type(part).kind not in "fiu":
            raise InputError(
                f"the regulariser {self.name} returned {getattr(part, 'dtype', type(part).__name__)}. "
                "Return real residuals or a scalar."
            )
        values = jnp.asarray(part, dtype)
        return Residuals(values) if values.ndim else Penalty(values)

    def _checked(self, geometry: Geometry, evaluate: bool = True) -> Self:
        """As it is now. With `evaluate`, it is named if it gives NaN at the starting model."""
        if self.scope == NEIGHBOURS:
            return self
        groups = groups_for((self,), geometry.profile[None], np.ones((1, len(geometry.x)), bool))
        arguments = geometry.start, geometry, jax.tree.map(lambda leaf: leaf[0], groups)
        now, terms = self._traced(*arguments)
        if evaluate:
            now._require_finite(*arguments)
        if self.scope == "line" and self._is_padded and not (evaluate and now._ignores_padding(geometry)):
            return self._with(_is_padded=False)._checked(geometry, evaluate)
        return now._with(_has_scalar=any(isinstance(term, Penalty) for term in terms))

    def _ignores_padding(self, geometry: Geometry) -> bool:
        """Whether short lines cost the same when padded, as they do for differences but not for a mean."""
        everything = np.ones((1, len(geometry.x)), bool)
        ((rows,), (counts,)), random = (
            group_lines(geometry.profile[None], everything)[0],
            np.random.default_rng(0),
        )
        model = jax.tree.map(
            lambda x: x * random.uniform(1, 2, x.shape) + random.uniform(0, 0.1, x.shape), geometry.start
        )
        lengths = np.unique(counts[(counts > 2) & (counts < rows.shape[1])])
        for length in {*lengths[:1], *lengths[-1:], counts.min()} - {rows.shape[1]}:
            line = rows[counts == length][:1]
            padded, exact = (
                _cost(self, model, geometry, {"line": [(each, np.array([length]))]})
                for each in (line, line[:, :length])
            )
            if not np.isclose(padded, exact, rtol=1e3 * np.finfo(exact.dtype).eps, atol=0):
                return False
        return True


def built_in(
    name: str,
    function: Callable[..., Any],
    setting: tuple[str, float] | None = None,
    trade_off: Callable[[Geometry], Array] | None = None,
    /,
    **options: Any,
) -> Regulariser:
    """`setting` is the name and value of the method's key that the function takes as its `variation`."""
    key, variation = setting or (None, None)
    regulariser = Regulariser(lambda model, geometry: None, name=name, follows_trade_off=bool(trade_off))
    return regulariser._with(
        function=eqx.Partial(function, **options),
        scope=NEIGHBOURS,
        _trade_off_by_row=trade_off,
        _setting=key,
        _variation=None if key is None else np.array(variation),  # traced, as an array
    )


def as_weight(weight: Any, name: str) -> Any:
    if is_traced(weight):
        return jnp.asarray(weight, float)
    if not (eqx.is_array_like(weight) and np.ndim(weight) == 0 and 0 <= weight < np.inf):
        raise InputError(f"the weight of {name} is {weight!r}. Give one number, of 0 or more.")
    return np.array(weight, float)


def groups_for(regularisers: tuple[Regulariser, ...], profile: np.ndarray, real: np.ndarray) -> Groups:
    """Those that the regularisers need, of solves whose soundings are `[solve, place]`."""
    each = np.broadcast_to(np.arange(real.shape[1])[:, None], (*real.shape, 1))
    makers = {
        "sounding": lambda: [(each, real.astype(int))],
        "line": lambda: group_lines(profile, real),
        "unpadded line": lambda: group_lines(profile, real, padded=False),
    }
    return {key: make() for key, make in makers.items() if any(r._grouping == key for r in regularisers)}


@compiled
def _cost(regulariser: Regulariser, *arguments: Any) -> Array:
    return total_cost(regulariser._evaluate(*arguments))


def _mean_trade_off(geometry: Geometry) -> Array:
    return jnp.exp(jnp.log(geometry.trade_off).mean())


def _takes_geometry(function: Callable[..., Any]) -> bool:
    parameters = inspect.signature(function).parameters
    required = [p for p in parameters.values() if p.default is p.empty and p.kind != p.VAR_KEYWORD]
    return len(required) != 1 or required[0].kind == required[0].VAR_POSITIONAL or "geometry" in parameters
