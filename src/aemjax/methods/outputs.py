"""From a solution to the variables of a result, in the survey's order."""

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array

from aemjax.methods.batch import Runner
from aemjax.methods.half_space import Transform
from aemjax.methods.layered import Solution, gather
from aemjax.methods.model import Model
from aemjax.methods.screening import Soundings
from aemjax.optim.levenberg_marquardt import Outcome
from aemjax.physics.hankel import MU_0, Coils, as_coils
from aemjax.physics.layered import is_airborne, soundings_per_chunk
from aemjax.physics.recursion import Earth, sounding_jacobian
from aemjax.results.status import Status

Variables = dict[str, np.ndarray]

POOR_FIT = 3.0
_SENSITIVITY_AT_DEPTH = 0.8  # Christiansen and Auken (2012)
_PROBE_DEPTHS = np.geomspace(1, 1000, 19)


def survey_variables(soundings: Soundings, apparent: Transform) -> Variables:
    """What every method reports."""
    survey, place = soundings.survey, soundings.in_survey_order
    variables = {
        name: getattr(survey, name) for name in ("line", "x", "y", "height", "in_phase", "quadrature")
    }
    if survey.ground is not None:
        variables["ground"] = survey.ground
    for name in "frequency", "separation", "orientation", "scale":
        variables[name] = np.array([getattr(pair, name) for pair in survey.system.pairs])
    variables["in_phase_error"], variables["quadrature_error"] = np.split(place(soundings.error), 2, axis=1)
    return variables | {
        "apparent_resistivity": place(apparent.resistivity),
        "apparent_depth": place(apparent.depth),
        "apparent_status": place(apparent.status - 1) + 1,  # NO_DATA for the rest
    }


def fit_variables(soundings: Soundings, predicted: np.ndarray, flags: np.ndarray) -> Variables:
    squares = ((predicted - soundings.observed) / soundings.error) ** 2
    misfit = np.sqrt(np.nansum(squares, axis=1) / np.maximum(np.isfinite(soundings.observed).sum(axis=1), 1))
    place = soundings.in_survey_order
    in_phase, quadrature = np.split(place(predicted), 2, axis=1)
    return {
        "predicted_in_phase": in_phase,
        "predicted_quadrature": quadrature,
        "misfit": place(misfit),
        "status": soundings.status | place(flags | Status.POOR_FIT * (misfit > POOR_FIT)),
    }


def model_variables(soundings: Soundings, solution: Solution, runner: Runner) -> Variables:
    model, solved, place = solution.model, solution.solved, soundings.in_survey_order
    pairs, layers = len(soundings.system), model.resistivity.shape[1]
    probe = eqx.Partial(
        _probe, as_coils(soundings.system, np.dtype(float)), is_airborne(soundings.system, model.height)
    )
    weight = np.nan_to_num(1 / soundings.error)
    predicted, investigated = runner.map(
        probe, (model, weight), soundings_per_chunk(pairs, layers + len(_PROBE_DEPTHS))
    )

    first_solves = np.cumsum([0, *(len(s.layout.first) for s in solved)])
    per_solve = [
        np.stack([s.state.outcome, s.state.iteration, first + np.arange(len(s.layout.first))], axis=1)[
            :, None
        ]
        for s, first in zip(solved, first_solves, strict=False)
    ]
    outcome, iterations, solve = gather(solved, per_solve).T
    flags = Status.NOT_CONVERGED * (outcome == Outcome.OUT_OF_ITERATIONS)
    flags |= Status.SOLVER_FAILED * (outcome == Outcome.NOT_FINITE)
    longest = iterations.max() + 1

    depth_top = np.cumsum(np.c_[np.zeros(len(soundings)), model.thickness], axis=1)
    return fit_variables(soundings, predicted, flags) | {
        "resistivity": place(model.resistivity),
        "susceptibility": place(model.susceptibility),
        "depth_top": place(depth_top),
        "model_height": place(model.height),
        "depth_of_investigation": place(investigated),
        "conductance": place((model.thickness / model.resistivity[:, :-1]).sum(axis=1)),
        "cumulative_skin_depth": place(_cumulative_skin_depth(model, skin_depths(soundings, model))),
        "iterations": place(iterations),
        "solve": place(solve + 1) - 1,
        "history_cost": np.concatenate([s.state.cost_history[:, :longest] for s in solved]),
        "history_misfit": np.concatenate([s.state.misfit_history[:, :longest] for s in solved]),
    }


def _probe(coils: Coils, airborne: bool, row: tuple[Model, Array]) -> tuple[Array, Array]:
    """One sounding's channels and depth of investigation, from its layers cut finer.

    That is the depth below which the data's summed sensitivity to log resistivity, in errors, is 0.8.
    """
    model, weight = row
    tops = jnp.sort(jnp.concatenate([model.depth_top, jnp.asarray(_PROBE_DEPTHS, weight.dtype)]))
    layer = (tops[:, None] >= model.depth_top).sum(axis=1) - 1
    earth = Earth(model.height, model.resistivity[layer], jnp.diff(tops), model.susceptibility[layer])
    response, derivatives = sounding_jacobian(coils, earth, ("resistivity",), airborne)
    per_logarithm = derivatives["resistivity"] * earth.resistivity
    sensitivity = (jnp.abs(jnp.vstack([per_logarithm.real, per_logarithm.imag])) * weight[:, None]).sum(
        axis=0
    )
    from_below = jnp.log(jnp.cumsum(sensitivity[::-1]) + 1e-30)
    depth = jnp.interp(jnp.log(_SENSITIVITY_AT_DEPTH), from_below, tops[::-1])
    return jnp.concatenate([response.real, response.imag]), depth


def skin_depths(soundings: Soundings, model: Model) -> np.ndarray:
    """Of each layer at the lowest frequency, m."""
    frequency = min(pair.frequency for pair in soundings.system.pairs)
    return np.sqrt(model.resistivity / (np.pi * frequency * MU_0 * (1 + model.susceptibility)))


def _cumulative_skin_depth(model: Model, skin_depth: np.ndarray) -> np.ndarray:
    """The depth at which a plane wave has crossed one skin depth in all."""
    thickness = np.c_[model.thickness, np.full(len(skin_depth), np.inf)]
    spent = np.cumsum(np.c_[np.zeros(len(skin_depth)), model.thickness / skin_depth[:, :-1]], axis=1)
    return np.clip((1 - spent) * skin_depth, 0, thickness).sum(axis=1)
