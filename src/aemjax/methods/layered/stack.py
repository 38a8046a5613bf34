"""The least-squares problem of a run of layered soundings, which every layered method poses."""

import dataclasses
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array

from aemjax.methods.layered.calibration import Calibration
from aemjax.methods.prisms.term import MagneticTerm, Prismatic
from aemjax.methods.shared.model import Geometry, Model, Parameterisation
from aemjax.methods.shared.regularisers import Norm, Regulariser
from aemjax.optim.norms import Penalty, Pooled, Residuals, as_terms
from aemjax.optim.problem import Chain, Problem, RowData, Unknowns
from aemjax.physics.hankel import Coils
from aemjax.physics.layered import soundings_per_chunk
from aemjax.physics.layered.earth import LayeredEarth
from aemjax.physics.layered.recursion import sounding_response


class StackInputs(NamedTuple):
    """The arrays of one solve. Its shared unknowns are the lines' calibrations, then the magnetics' own."""

    geometry: Geometry
    initial: Unknowns
    lower: Unknowns
    upper: Unknowns
    observed: Any  # [sounding, channel]
    error: Any
    physics: dict[str, Any]  # further fields of LayeredEarth, [sounding, ...]
    picks: Any  # [sounding, unknown]: its line's calibration
    linked: Any  # [sounding], as in Chain
    colour: Any
    magnetics: Prismatic | None
    trade_off: Any = None  # [sounding], where it is already known
    seed: Any = None  # of the noise on all regularisers and priors, for a member of an ensemble


class Forward(eqx.Module):
    """The EM system, with what is known of a whole survey that simplifies its kernel."""

    coils: Coils
    airborne: bool
    magnetic: bool

    def earth(self, model: Model, physics: dict[str, Any]) -> LayeredEarth:
        """One sounding's."""
        if "permittivity" in physics:
            physics = physics | {"permittivity": jnp.full_like(model.resistivity, physics["permittivity"])}
        susceptibility = model.susceptibility if self.magnetic else None
        return LayeredEarth(model.height, model.resistivity, model.thickness, susceptibility, **physics)

    def channels(self, model: Model, physics: dict[str, Any]) -> Array:
        response = sounding_response(self.coils, self.earth(model, physics), self.airborne)
        return jnp.concatenate([response.real, response.imag])

    def chunk(self, layers: int) -> int:
        return soundings_per_chunk(len(self.coils.frequency), layers)


class Stack(eqx.Module):
    """What all the solves of a survey have in common. Called with one's inputs, it gives the problem."""

    forward: Forward
    parameterisation: Parameterisation
    calibration: Calibration
    data_norm: Norm
    regularisers: tuple[Regulariser, ...]
    magnetics: MagneticTerm | None
    colours: int

    def predict(self, local: Array, picked: Array, row: tuple[Model, dict[str, Any]]) -> Array:
        """One sounding's channels."""
        bias, gain = self.calibration.bias_and_gain(picked)
        return gain * self.forward.channels(self.parameterisation.unpack(local, row[0]), row[1]) + bias

    def magnetic_residuals(self, inputs: StackInputs, unknowns: Unknowns) -> Array:
        """Predicted minus observed over the error, at each reading."""
        if self.magnetics is None or inputs.magnetics is None:
            return jnp.zeros(0, unknowns.local.dtype)
        model = self.parameterisation.unpack(unknowns.local, inputs.geometry.start)
        shared = unknowns.shared[-len(inputs.magnetics.start) :]
        difference = self.magnetics.difference(model, inputs.geometry, shared, inputs.magnetics)
        return (difference * inputs.magnetics.weight).ravel()

    def __call__(self, inputs: StackInputs) -> Problem:
        geometry, magnetics = inputs.geometry, inputs.magnetics
        calibrations = len(inputs.initial.shared) - (0 if magnetics is None else len(magnetics.start))

        def model(unknowns: Unknowns) -> Model:
            return self.parameterisation.unpack(unknowns.local, geometry.start)

        def weighted(trade_off: Array) -> Geometry:
            return dataclasses.replace(
                geometry, trade_off=trade_off if inputs.trade_off is None else inputs.trade_off
            )

        def wide_data(unknowns: Unknowns, trade_off: Array) -> list[Residuals]:
            if self.magnetics is None or magnetics is None:
                return []
            shared = unknowns.shared[calibrations:]
            return self.magnetics.terms(model(unknowns), weighted(trade_off), shared, magnetics)

        def perturbed_wide_data(unknowns: Unknowns, trade_off: Array) -> list[Residuals]:
            # A member's noise would pass for deep sources, so it keeps the solution's variances.
            terms = [
                Residuals(term.values * solved.weights() ** 0.5) if isinstance(term, Pooled) else term
                for term, solved in zip(
                    wide_data(unknowns, trade_off), wide_data(inputs.initial, trade_off), strict=True
                )
            ]
            return _shaken(terms, inputs.seed, 0)

        def regularisers(unknowns: Unknowns, trade_off: Array) -> list[Residuals]:
            terms = [function(model(unknowns), weighted(trade_off)) for function in self.regularisers]
            terms.append(Residuals(unknowns.shared[:calibrations]))
            return _shaken(as_terms(terms), inputs.seed, 1)

        chunk = self.forward.chunk(geometry.start.resistivity.shape[1])
        rows = (geometry.start, inputs.physics)
        data = RowData(self.predict, rows, inputs.observed, inputs.error, inputs.picks, self.data_norm, chunk)
        chain = Chain(inputs.linked, inputs.colour, self.colours)
        wide = wide_data if inputs.seed is None else perturbed_wide_data
        return Problem(inputs.initial, inputs.lower, inputs.upper, data, chain, wide, regularisers)


def _shaken(terms: list[Residuals], seed: Any, stream: int) -> list[Residuals]:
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
