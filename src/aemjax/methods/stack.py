"""The least-squares problem of a run of layered soundings, which every layered method poses."""

from collections.abc import Callable
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array

from aemjax.methods.magnetics import MagneticTerm, Prismatic
from aemjax.methods.model import Geometry, Model, Parameterisation
from aemjax.methods.regularisers import Regulariser
from aemjax.optim.norms import Residuals
from aemjax.optim.problem import Chain, Problem, RowData, Unknowns
from aemjax.physics.hankel import Coils
from aemjax.physics.layered import soundings_per_chunk
from aemjax.physics.recursion import Earth, sounding_response


class StackInputs(NamedTuple):
    """The arrays of one solve."""

    geometry: Geometry
    lower: Any  # [sounding, unknown]
    upper: Any
    observed: Any  # [sounding, channel]
    error: Any
    linked: Any  # [sounding], as in Chain
    colour: Any
    magnetics: Prismatic | None


class Stack(eqx.Module):
    """What all the solves of a survey have in common. Called with one's inputs, it gives the problem."""

    coils: Coils
    airborne: bool
    magnetic_layers: bool
    parameterisation: Parameterisation
    data_norm: Callable[[Array], Residuals]
    priors: tuple[Regulariser, ...]
    regularisers: tuple[Regulariser, ...]
    magnetics: MagneticTerm | None
    colours: int

    def predict(self, local: Array, picked: Array, held: Model) -> Array:
        """One sounding's channels."""
        model = self.parameterisation.unpack(local, held)
        susceptibility = model.susceptibility if self.magnetic_layers else None
        earth = Earth(model.height, model.resistivity, model.thickness, susceptibility)
        response = sounding_response(self.coils, earth, self.airborne)
        return jnp.concatenate([response.real, response.imag])

    def chunk(self, layers: int) -> int:
        return soundings_per_chunk(len(self.coils.frequency), layers)

    def __call__(self, inputs: StackInputs) -> Problem:
        geometry = inputs.geometry
        soundings, layers = geometry.start.resistivity.shape

        def model(unknowns: Unknowns) -> Model:
            return self.parameterisation.unpack(unknowns.local, geometry.start)

        def evaluate(functions: tuple[Regulariser, ...], unknowns: Unknowns) -> list[Residuals]:
            terms = [function(model(unknowns), geometry) for function in functions]
            return jax.tree.leaves(terms, is_leaf=lambda term: isinstance(term, Residuals))

        def wide_data(unknowns: Unknowns) -> list[Residuals]:
            if self.magnetics is None or inputs.magnetics is None:
                return []
            return self.magnetics.residuals(model(unknowns), geometry, unknowns.shared, inputs.magnetics)

        shared = lower = upper = jnp.zeros(0)
        if self.magnetics is not None and inputs.magnetics is not None:
            shared, (lower, upper) = inputs.magnetics.start, self.magnetics.bounds(inputs.magnetics)
        picks = jnp.zeros((soundings, 0), int)
        return Problem(
            start=Unknowns(self.parameterisation.pack(geometry.start), shared),
            lower=Unknowns(inputs.lower, lower),
            upper=Unknowns(inputs.upper, upper),
            data=RowData(
                self.predict,
                geometry.start,
                inputs.observed,
                inputs.error,
                picks,
                self.data_norm,
                self.chunk(layers),
            ),
            chain=Chain(inputs.linked, inputs.colour, self.colours),
            wide_data=wide_data,
            priors=lambda unknowns: evaluate(self.priors, unknowns),
            regularisers=lambda unknowns: evaluate(self.regularisers, unknowns),
        )
