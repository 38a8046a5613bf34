"""A layered solution as the variables of a result, in the survey's order."""

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from aemjax.methods.layered.solving import Solution
from aemjax.methods.layered.stack import Forward
from aemjax.methods.shared.half_space import skin_depth
from aemjax.methods.shared.model import Model, conductance
from aemjax.methods.shared.outputs import Variables, fit_variables
from aemjax.methods.shared.runner import Runner
from aemjax.methods.shared.screening import Soundings
from aemjax.optim.iteration import Outcome
from aemjax.physics.layered.recursion import sounding_jacobian
from aemjax.results.status import Status

_SENSITIVITY_AT_DEPTH = 0.8  # Christiansen and Auken (2012)
_PROBE_DEPTHS = np.geomspace(1, 1000, 19)


def model_variables(soundings: Soundings, solution: Solution, cover: int | None, runner: Runner) -> Variables:
    (posed, states, model), place = solution, soundings.in_survey_order
    forward, calibration = posed.stack.forward, posed.stack.calibration
    physics = posed.gather([batch.inputs.physics for batch in posed.batches])
    response, investigated = runner.map(
        eqx.Partial(_probe, forward),
        (model, physics, np.where(np.isfinite(soundings.observed), 1 / soundings.error, 0)),
        forward.chunk(model.resistivity.shape[1] + len(_PROBE_DEPTHS)),
    )
    picked = [
        state.unknowns.shared[np.arange(len(state.cost))[:, None, None], batch.inputs.picks]
        for batch, state in zip(posed.batches, states, strict=True)
    ]
    bias, gain = calibration.bias_and_gain(posed.gather(picked))
    predicted, calibrations = gain * response + bias, {}
    for name, values in ("bias", bias), ("gain", gain):
        if np.ndim(values):
            calibrations[f"in_phase_{name}"], calibrations[f"quadrature_{name}"] = np.split(
                place(values), 2, axis=1
            )

    numbers = np.split(
        np.arange(sum(len(s.cost) for s in states)), np.cumsum([len(s.cost) for s in states[:-1]]).astype(int)
    )
    per_solve = [(s.outcome, s.iteration, number) for s, number in zip(states, numbers, strict=True)]
    outcome, iterations, solve = posed.gather(jax.tree.map(lambda leaf: leaf[:, None], per_solve))
    flags = Status.NOT_CONVERGED * (outcome == Outcome.OUT_OF_ITERATIONS)
    flags |= Status.SOLVER_FAILED * (outcome == Outcome.NOT_FINITE)
    longest = iterations.max() + 1

    depth_top = np.cumsum(np.c_[np.zeros(len(soundings)), model.thickness], axis=1)
    return (
        fit_variables(soundings, predicted, flags)
        | calibrations
        | {
            "resistivity": place(model.resistivity),
            "susceptibility": place(model.susceptibility),
            "depth_top": place(depth_top),
            "model_height": place(model.height),
            "depth_of_investigation": place(investigated),
            "conductance": place(conductance(model, cover)),
            "cumulative_skin_depth": place(_cumulative_skin_depth(model, skin_depths(soundings, model))),
            "trade_off": place(posed.gather([state.trade_off.value for state in states])),
            "iterations": place(iterations),
            "solve": place(solve + 1) - 1,
            "history_cost": np.concatenate([s.cost_history[:, :longest] for s in states]),
            "history_misfit": np.concatenate([s.misfit_history[:, :longest] for s in states]),
        }
    )


def _probe(forward: Forward, row: tuple[Model, dict[str, Array], Array]) -> tuple[Array, Array]:
    """One sounding's channels and depth of investigation, from its layers cut finer.

    That is the depth below which the data's summed sensitivity to log resistivity, in errors, is 0.8.
    """
    model, physics, weight = row
    tops = jnp.sort(jnp.concatenate([model.depth_top, jnp.asarray(_PROBE_DEPTHS, weight.dtype)]))
    layer = (tops[:, None] >= model.depth_top).sum(axis=1) - 1
    earth = forward.earth(
        Model(model.resistivity[layer], jnp.diff(tops), model.susceptibility[layer], model.height), physics
    )
    response, derivatives = sounding_jacobian(forward.coils, earth, ("resistivity",), forward.airborne)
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
    return skin_depth(model.resistivity / (1 + model.susceptibility), frequency)


def _cumulative_skin_depth(model: Model, skin_depth: np.ndarray) -> np.ndarray:
    """The depth at which a plane wave has crossed one skin depth in all."""
    thickness = np.c_[model.thickness, np.full(len(skin_depth), np.inf)]
    spent = np.cumsum(np.c_[np.zeros(len(skin_depth)), model.thickness / skin_depth[:, :-1]], axis=1)
    return np.clip((1 - spent) * skin_depth, 0, thickness).sum(axis=1)
