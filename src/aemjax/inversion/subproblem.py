"""The part of an inverse problem that one solve takes, as arrays from which its least squares is built."""

import dataclasses
from collections.abc import Callable
from functools import partial
from typing import Any, Self

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array

from aemjax.executor.executor import Batch
from aemjax.inversion.forward import Calibration, DataMisfit
from aemjax.inversion.magnetics.misfit import MagneticMisfit
from aemjax.inversion.model import Geometry, Model
from aemjax.inversion.parameterisation import Parameterisation
from aemjax.inversion.partition import Groups
from aemjax.inversion.regulariser import NEIGHBOURS, Regulariser
from aemjax.optim.least_squares import Chain, LeastSquares, RowData, Unknowns
from aemjax.optim.norms import OUTLIER, Penalty, Pooled, Residuals, as_terms, blocky, cauchy, smooth

MISFIT_NORMS: dict[str, Callable[[Array], Residuals]] = {
    "squares": smooth,
    "huber": partial(blocky, threshold=OUTLIER),
    "cauchy": partial(cauchy, threshold=OUTLIER),
    "percent": partial(blocky, threshold=1.0),
}


class Subproblem(eqx.Module):
    """One solve's objective function: its data misfits and its regularisation.

    Its shared unknowns are the lines' calibrations, a user's parameters, and those of the magnetics.
    """

    # Alike for all the solves of a survey.
    forward: Any
    misfits: tuple[DataMisfit, ...]  # the user's, whose channels follow the EM's
    misfit_norm: str
    calibration: Calibration
    parameterisation: Any
    mapping: Parameterisation | None  # the user's
    regularisers: tuple[Regulariser, ...]
    colours: int  # as in Chain
    tridiagonal: bool
    # Of each solve. In a batch these have a leading axis more.
    geometry: Geometry
    start: Unknowns
    lower: Unknowns
    upper: Unknowns
    observed: Any  # [sounding, channel]
    error: Any
    calibrations: Any  # [sounding, unknown]: its line's, among the shared unknowns
    linked: Any  # [sounding], as in Chain
    colour: Any
    groups: Groups
    magnetics: MagneticMisfit | None = None
    mapped_bounds: Any = None  # of what the mapping gives, which is no longer among the free unknowns
    real: Any = None  # [sounding]: not padding; None if there can be none
    trade_off: Any = None  # [sounding], where it is already known
    seed: Any = None  # of the noise on all regularisers and priors, for a member of an ensemble

    def as_batch(self, function: Callable[..., Any], *arguments: Any) -> Batch:
        """For `function(subproblem, *arguments)` of each solve. The arguments are `[solve, ...]` too."""
        arrays = {key: value for key, value in vars(self).items() if key not in _ALIKE}
        alike = {key: getattr(self, key) for key in _ALIKE}
        per_call = 1
        if self.forward:
            solves, soundings, layers = self.geometry.start.resistivity.shape
            together = max(1, self.forward.chunk(layers) // soundings)
            # Lines alone compile sooner and need no padding, so only many short ones go together.
            per_call = together if soundings == 1 or solves >= 4 * together else 1
            # A call costs as much in Python as a tenth of such a chunk, which outweighs some lost cache.
            per_call *= 2 if soundings == 1 else 1
        return Batch(eqx.Partial(_of_solve, function, alike), (arrays, *arguments), per_call)

    def map_solves(self, function: Callable[[Any], Any]) -> Self:
        """With `function` applied to each array that has the axis of the solves."""
        arrays = {key: value for key, value in vars(self).items() if key not in _ALIKE}
        return dataclasses.replace(self, **jax.tree.map(function, arrays))

    def model(self, unknowns: Unknowns) -> Any:
        return self.parameterisation.unpack(self.mapped(unknowns).local, self.geometry.start)

    def mapped(self, unknowns: Unknowns) -> Unknowns:
        """With what the user's parameterisation gives in place of the unknowns that it stands for."""
        if self.mapping is None:
            return unknowns
        properties = self.mapping._evaluate(unknowns.shared[self.parameters], self.geometry)
        model = self.parameterisation.unpack(unknowns.local, self.geometry.start)
        local = self.parameterisation.pack(dataclasses.replace(model, **properties))
        return unknowns._replace(local=jnp.clip(local, *self.mapped_bounds))

    @property
    def parameters(self) -> slice:
        """Where the user's lie among the shared unknowns."""
        end = self.start.shared.shape[-1] - (0 if self.magnetics is None else self.magnetics.start.shape[-1])
        return slice(end - (0 if self.mapping is None else self.mapping._count), end)

    def of_magnetics(self, unknowns: Unknowns) -> Any:
        return unknowns.shared[..., self.parameters.stop :]

    def least_squares(self, data: RowData | None = None) -> LeastSquares:
        """`data` stand in for a forward operator that cannot be traced."""
        if data is None:
            start, norm = self.geometry.start, MISFIT_NORMS[self.misfit_norm]
            chunk, mapping = (
                self.forward.chunk(start.resistivity.shape[1]),
                self.mapped if self.mapping else None,
            )
            predict, single = (
                partial(self._predict, forward)
                for forward in (self.forward, self.forward.in_single_precision)
            )
            data = RowData(predict, start, self.observed, self.error, self.calibrations, norm, chunk, mapping)
            data = dataclasses.replace(
                data,
                single=single if self.forward.suits_single_precision(start) else None,
                logarithmic=self.forward.logarithmic,
            )
        chain = Chain(self.linked, self.colour, self.colours, self.real, self.tridiagonal)
        return LeastSquares(
            self.start, self.lower, self.upper, data, chain, self._coupled, self._regularisers
        )

    def regularisation(self, unknowns: Unknowns, trade_off: Array) -> list[tuple[str, list[Residuals]]]:
        """The terms of each regulariser, with its name."""
        model, geometry = self.model(unknowns), self._geometry_at(trade_off)
        terms = [(each.name, self._terms_of(each, model, geometry)) for each in self.regularisers]
        if self.calibration.per_line:
            terms.append(("calibration", [Residuals(unknowns.shared[: self.parameters.start])]))
        return terms

    def other_terms(self, unknowns: Unknowns, trade_off: Array) -> list[Residuals]:
        """All but the soundings' data."""
        return [*self._coupled(unknowns, trade_off), *self._regularisers(unknowns, trade_off)]

    def _predict(
        self, forward: Callable[[Model], Array], local: Array, calibration: Array, known: Model
    ) -> Array:
        """One sounding's channels."""
        model, (bias, gain) = (
            self.parameterisation.unpack(local, known),
            self.calibration.bias_and_gain(calibration),
        )
        return jnp.concatenate([gain * forward(model) + bias, *(m._predict(model) for m in self.misfits)])

    def _terms_of(self, regulariser: Regulariser, model: Model, geometry: Geometry) -> list[Residuals]:
        """Without the cost of the padding. Its links have none, and a user's function never sees it."""
        terms = regulariser._evaluate(model, geometry, self.groups)
        if self.real is None or regulariser.scope != NEIGHBOURS:
            return terms
        return [
            dataclasses.replace(term, values=jnp.where(self.real, term.values.T, 0).T)
            if term.values.shape[:1] == self.real.shape
            else term
            for term in terms
        ]

    def _geometry_at(self, trade_off: Array) -> Geometry:
        return dataclasses.replace(
            self.geometry, trade_off=trade_off if self.trade_off is None else self.trade_off
        )

    def _regularisers(self, unknowns: Unknowns, trade_off: Array) -> list[Residuals]:
        return _perturbed(
            as_terms([terms for _, terms in self.regularisation(unknowns, trade_off)]), self.seed, 1
        )

    def _coupled(self, unknowns: Unknowns, trade_off: Array) -> list[Residuals]:
        if (magnetics := self.magnetics) is None or not magnetics.is_fitted:
            return []

        def terms_at(at: Unknowns) -> list[Residuals]:
            return magnetics.terms(self.model(at), self._geometry_at(trade_off), self.of_magnetics(at))

        if self.seed is None:
            return terms_at(unknowns)
        # A member's noise would pass for deep sources, so it keeps the solution's variances.
        terms = [
            Residuals(term.values * solved.weights() ** 0.5) if isinstance(term, Pooled) else term
            for term, solved in zip(terms_at(unknowns), terms_at(self.start), strict=True)
        ]
        return _perturbed(terms, self.seed, 0)


_FIELDS = [field.name for field in dataclasses.fields(Subproblem)]
_ALIKE = _FIELDS[: _FIELDS.index("geometry")]


def _of_solve(function: Callable[..., Any], alike: dict[str, Any], row: tuple[Any, ...]) -> Any:
    return function(Subproblem(**alike, **row[0]), *row[1:])


def _perturbed(terms: list[Residuals], seed: Any, stream: int) -> list[Residuals]:
    """With unit noise on each residual, the minimum is a draw from the posterior (Oliver et al. 1996)."""
    if seed is None or not terms:
        return terms
    keys = jax.random.split(jax.random.fold_in(jax.random.key(seed), stream), len(terms))
    return [
        term
        if isinstance(term, Penalty)
        else dataclasses.replace(
            term, values=term.values + jax.random.normal(key, term.values.shape, term.values.dtype)
        )
        for term, key in zip(terms, keys, strict=True)
    ]
