"""Remanence in a joint inversion: what ties it down, and where a Koenigsberger ratio means anything.

The magnetics see the whole magnetisation and the EM only the susceptibility (Peltoniemi 1982).
"""

from typing import TYPE_CHECKING, Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from aemjax.methods.batch import Runner
from aemjax.methods.magnetics import MagneticTerm
from aemjax.methods.model import Geometry, Model
from aemjax.methods.regularisers import step_scale
from aemjax.methods.screening import Soundings
from aemjax.methods.stack import Stack
from aemjax.optim.norms import Residuals, robust
from aemjax.physics.magnetic.prisms import NANOTESLA_PER_AMPERE_METRE

if TYPE_CHECKING:
    from aemjax.methods.solving import Solution

_TRACE = 0.003  # SI: less susceptibility than this has no ratio worth keeping steady
_POOLED = 50.0  # m of line each way whose soundings see one rock
_OTHERS = 0.3  # how well the logarithms of the resistivities and thicknesses are known beforehand
_DIRECTED = 0.5  # A/m
_SEEN = 4.0  # deviations


def steady_ratio(model: Model, geometry: Geometry, *, variation: Any, intensity: Any) -> Residuals:
    """The Koenigsberger ratio barely changes within a rock, and jumps at its contacts."""
    first, second = _log_ratio(model, intensity)[geometry.neighbours.T]
    return robust((first - second)[:, None] / (variation * step_scale(geometry)))


def little_remanence(model: Model, geometry: Geometry, *, deviation: Any, intensity: Any) -> Residuals:
    """Where the EM cannot say otherwise, magnetisation is induced."""
    return Residuals(_log_ratio(model, intensity) / deviation)


def _log_ratio(model: Model, intensity: Any) -> Array:
    induced = (model.susceptibility[:, -1] + _TRACE) * intensity / NANOTESLA_PER_AMPERE_METRE
    return jnp.log1p(model.remanence / induced)


def remanence_variables(
    soundings: Soundings, term: MagneticTerm, solution: "Solution", runner: Runner
) -> dict[str, np.ndarray]:
    posed, states, model = solution
    stack, profiles = posed.stack, soundings.profiles
    pooled = np.diff(np.searchsorted(profiles.axis, profiles.axis[:, None] + [-_POOLED, _POOLED]))
    weight = np.where(np.isfinite(soundings.observed), np.sqrt(pooled) / soundings.error, 0)
    physics = posed.gather([batch.inputs.physics for batch in posed.batches])
    deviation = runner.map(
        eqx.Partial(_susceptibility_deviation, stack),
        (model, physics, weight),
        stack.forward.chunk(model.resistivity.shape[1]),
    )
    seen = model.susceptibility[:, -1] > np.maximum(_SEEN * deviation, _TRACE)
    induced = (
        np.where(seen, model.susceptibility[:, -1], np.nan) * term.intensity / NANOTESLA_PER_AMPERE_METRE
    )
    shared = [
        state.unknowns.shared[:, None, -batch.inputs.magnetics.start.shape[1] :]
        for batch, state in zip(posed.batches, states, strict=True)
    ]
    east, north, up = posed.gather([term.direction(part) for part in shared]).T
    if term.solve_direction:  # which means nothing in rock that has no remanence
        up, east = np.where(model.remanence > _DIRECTED, [up, east], np.nan)
    variables = {
        "remanence": model.remanence,
        "koenigsberger_ratio": model.remanence / induced,
        "susceptibility_seen": seen,
        "remanence_inclination": -np.degrees(np.arcsin(up)),
        "remanence_declination": np.degrees(np.arctan2(east, north)),
    }
    return {name: soundings.in_survey_order(values) for name, values in variables.items()}


def _susceptibility_deviation(stack: Stack, row: tuple[Model, dict[str, Array], Array]) -> Array:
    """Of one sounding's basement from its EM alone, which the other layers are free to mimic."""
    model, physics, weight = row
    layers = len(model.resistivity)

    def weighted(change: Array) -> Array:
        factor = jnp.exp(_OTHERS * change[1:])
        changed = Model(
            model.resistivity * factor[:layers],
            model.thickness * factor[layers:],
            model.susceptibility.at[-1].add(change[0]),
            model.height,
        )
        return weight * stack.forward.channels(changed, physics)

    slopes = jax.jacfwd(weighted)(jnp.zeros(2 * layers, weight.dtype))
    own, others = slopes[:, 0], slopes[:, 1:]
    covariance = jnp.eye(len(own), dtype=own.dtype) + others @ others.T
    return 1 / jnp.sqrt(own @ jnp.linalg.solve(covariance, own) + 1e-6)
