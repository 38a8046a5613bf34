"""A least-squares problem: many rows with a few unknowns each, and terms that couple them."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array

from aemjax._batching import map_in_chunks
from aemjax.optim.norms import Penalty, Residuals

_KNEE = 3.0  # errors


class Unknowns(NamedTuple):
    """Scaled so that a change of 1 is large but believable; damping and step limits rely on that."""

    local: Any  # [row, parameter]
    shared: Any  # [parameter], of the problem as a whole

    def plus(self, other: "Unknowns", factor: Any = 1.0) -> "Unknowns":
        return Unknowns(self.local + factor * other.local, self.shared + factor * other.shared)

    def times(self, other: "Unknowns") -> "Unknowns":
        return Unknowns(self.local * other.local, self.shared * other.shared)

    def dot(self, other: "Unknowns") -> Array:
        return (self.local * other.local).sum() + (self.shared * other.shared).sum()


Terms = Callable[[Unknowns, Array], Sequence[Residuals]]  # of the unknowns and the trade-off


def no_terms(*arguments: Any) -> Sequence[Residuals]:
    return ()


def arcsinh_residuals(predicted: Any, observed: Any, knee: Any) -> Any:
    """Near a fit they are the plain differences.

    Above the `knee` they go by logarithms, of either sign, which are nearer to linear in the model.
    """
    xp = predicted.__array_namespace__()
    return xp.hypot(knee, observed) * (xp.asinh(predicted / knee) - xp.asinh(observed / knee))


class RowData(eqx.Module):
    """Data that each depend on one row's unknowns, and perhaps on a few shared ones.

    With a `mapping`, the rows are those of the unknowns that it gives.
    """

    predict: Callable[[Array, Array, Any], Array]  # (local, picked shared, inputs) to [datum], for one row
    inputs: Any  # arrays [row, ...]
    observed: Array  # [row, datum]; NaN where missing
    error: Array  # [row, datum]
    picks: Array  # [row, pick]: which shared unknowns the row sees
    norm: Callable[[Array], Residuals] = Residuals
    chunk: int = 256
    mapping: Callable[[Unknowns], Unknowns] | None = None
    # `predict` in single precision. Its derivatives are quicker, and good enough to choose a step by.
    single: Callable[[Array, Array, Any], Array] | None = None
    logarithmic: int = 0  # how many of the first data are compared by `arcsinh_residuals`

    def known(self) -> Array:
        return jnp.isfinite(self.observed) & (self.error > 0)

    def residuals(self, unknowns: Unknowns) -> Residuals:
        return self.norm(self._map(self._residual, unknowns))

    def jacobian(self, unknowns: Unknowns) -> tuple[Residuals, Array, Array]:
        """Also the derivatives `[row, datum, parameter]` for the local and the picked unknowns."""

        def twice(*arguments: Any) -> tuple[Array, Array]:
            return (self._residual(*arguments),) * 2

        (local, picked), values = self._map(jax.jacfwd(twice, argnums=(0, 1), has_aux=True), unknowns)
        return self.norm(values), local, picked

    def by_row(self, values: Array, rows: int) -> Array:
        """Values `[row, datum]` summed for each row of unknowns. Behind a mapping, those share alike."""
        return jnp.full(rows, values.sum() / rows) if self.mapping else values.sum(-1)

    def _residual(self, local: Array, shared: Array, inputs: Any, observed: Array, weight: Array) -> Array:
        predicted, count = self.predict(local, shared, inputs), self.logarithmic
        residuals = (predicted - observed) * weight
        if not count:
            return residuals
        return residuals.at[:count].set(
            arcsinh_residuals((predicted * weight)[:count], (observed * weight)[:count], _KNEE)
        )

    def _map(self, function: Callable[..., Any], unknowns: Unknowns) -> Any:
        known, unknowns = self.known(), unknowns if self.mapping is None else self.mapping(unknowns)
        observed, weight = jnp.where(known, self.observed, 0), known / jnp.where(known, self.error, 1)
        rows = (unknowns.local, jnp.asarray(unknowns.shared)[self.picks], self.inputs, observed, weight)
        return map_in_chunks(lambda row: function(*row), rows, self.chunk)


class LinearData(RowData):
    """Data whose prediction and Jacobian are given at one point, and are linear about it."""

    @classmethod
    def about(cls, at: Array, predicted: Array, jacobian: Array, **data: Any) -> "LinearData":
        """`at` is `[row, parameter]`, after the mapping. `data` are the other fields of `RowData`."""
        no_picks = jnp.zeros((len(at), 0), int)
        return cls(_extrapolate, (at, predicted, jacobian), picks=no_picks, chunk=len(at), **data)

    def jacobian(self, unknowns: Unknowns) -> tuple[Residuals, Array, Array]:
        local = self.inputs[2] * jnp.where(self.known(), 1 / self.error, 0)[..., None]
        return self.residuals(unknowns), local, local[..., :0]


def _extrapolate(local: Array, shared: Array, inputs: tuple[Array, Array, Array]) -> Array:
    at, predicted, jacobian = inputs
    return predicted + (jacobian * (local - at)).sum(-1)


class Chain(NamedTuple):
    """Which rows the regularisers are expected to couple. A wrong guess costs time, never accuracy."""

    linked: Any  # [row]: whether to the row before
    colour: Any  # [row]: differs among a row, the two beside it and any other that it is coupled to
    colours: int
    real: Any = None  # [row]: not padding, which must count in no mean. None if all are real
    tridiagonal: bool = False  # whether they couple only parameters that are next to each other

    def shares(self, like: Array) -> Array:
        """Of each row in a mean over the rows, in the shape and type of `like`."""
        real = jnp.ones_like(like) if self.real is None else self.real.astype(like.dtype)
        return real / real.sum()


class LeastSquares(eqx.Module):
    """Minimise `data + coupled_data + regularisers` between bounds.

    An unknown whose two bounds are equal is fixed. `coupled_data` are data that depend on many rows.
    They and the `regularisers` take the trade-off `[row]`, and weigh themselves by it as they see fit.
    """

    start: Unknowns
    lower: Unknowns
    upper: Unknowns
    data: RowData
    chain: Chain
    coupled_data: Terms = no_terms
    regularisers: Terms = no_terms

    def clip(self, unknowns: Unknowns) -> Unknowns:
        return jax.tree.map(jnp.clip, unknowns, self.lower, self.upper)

    def free(self, at: Unknowns, slope: Unknowns) -> Unknowns:
        """One where an unknown may move; zero where it is fixed, or on a bound and pressed against it."""

        def free(at: Array, lower: Array, upper: Array, slope: Array) -> Array:
            return (~(((at <= lower) & (slope >= 0)) | ((at >= upper) & (slope <= 0)))).astype(at.dtype)

        return jax.tree.map(free, at, self.lower, self.upper, slope)

    def cost(self, unknowns: Unknowns, trade_off: Array) -> tuple[Array, Residuals]:
        """The objective, and the row data's part in it."""
        data = self.data.residuals(unknowns)
        terms = [data, *self.coupled_data(unknowns, trade_off), *self.regularisers(unknowns, trade_off)]
        return total_cost(terms), data


def scalar_cost(terms: Sequence[Residuals]) -> Any:
    """That of the scalar penalties. It may hold any constant, and so says nothing of what is a small gain."""
    return total_cost([term for term in terms if isinstance(term, Penalty)])


def total_cost(terms: Sequence[Residuals]) -> Any:
    return sum((term.costs().sum() for term in terms), 0.0)
