"""Where the EM settles the overburden's thickness and the basement's resistivity, by their posterior."""

from dataclasses import replace
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from aemjax._batching import map_in_chunks
from aemjax.methods.joint.settings import Joint
from aemjax.methods.layered.model_outputs import skin_depths
from aemjax.methods.layered.plan import Plan
from aemjax.methods.layered.posing import complete, pose
from aemjax.methods.layered.stack import Stack, StackInputs
from aemjax.methods.shared.model import Model
from aemjax.methods.shared.runner import Runner
from aemjax.methods.shared.screening import Soundings
from aemjax.optim.posterior import covariances_with_offsets

_TRUSTED_CONTRAST = 3.0
_THICKNESS_DEVIATION = np.log(2) / 3  # of its logarithm: a factor of two is then three deviations
_BASEMENT_DEVIATION = 0.5  # of ln resistivity: the conductivity is then two deviations from zero
_DETECTED = 5.0  # errors
_THIN = 0.3  # skin depths


class _Evidence(NamedTuple):
    """What the EM says of each sounding's model."""

    thickness_deviation: Any  # of the overburden's ln thickness
    basement_deviation: Any  # of the basement's ln resistivity
    basement_signal: Any  # in errors: how much the response would change if the overburden had no base


def appraise(
    method: Joint, plan: Plan, soundings: Soundings, model: Model, runner: Runner
) -> dict[str, np.ndarray]:
    """The overburden's variables, and the flags. `plan` has no magnetics and no reference model.

    Either would narrow the posterior without any evidence of what lies just under the line.
    """
    cover, evidence = method.overburden_layers, _evidence(method, plan, soundings, model, runner)
    settled = evidence.basement_deviation < _BASEMENT_DEVIATION
    if not cover:
        return {"basement_seen": settled}
    # The posterior is linearised, so it holds only if there is a contact to be seen.
    skin = (model.thickness / skin_depths(soundings, model)[:, :-1])[:, :cover].sum(axis=1)
    contrasts = abs(np.log(model.resistivity[:, cover - 1] / model.resistivity[:, cover])) >= np.log(
        _TRUSTED_CONTRAST
    )
    detected = evidence.basement_signal > _DETECTED
    is_contact = (skin < 1) & contrasts & detected
    # Under a thick overburden, a basement just like it is only more overburden.
    is_basement = (skin < 1) & np.where(contrasts, detected, skin < _THIN)
    # One frequency cannot tell a clay valley from a bog on a conductor, however narrow each one's posterior.
    has_enough = np.isfinite(soundings.observed).sum(axis=1) + len(method.priors) > 2 * cover
    return {
        "overburden_thickness": model.thickness[:, :cover].sum(axis=1),
        "thickness_reliable": is_contact & has_enough & (evidence.thickness_deviation < _THICKNESS_DEVIATION),
        "basement_seen": settled & is_basement,
    }


def _evidence(method: Joint, plan: Plan, soundings: Soundings, model: Model, runner: Runner) -> _Evidence:
    """From each line by itself, whose posterior is exact and cheap."""
    constraints = "none" if method.constraints == "none" else "lateral"
    plain = {"guide": None, "cross_gradient": 0, "solve_bias": False, "solve_gain": False}
    by_line = method.model_copy(update=plain | {"constraints": constraints, "misfit_norm": "squares"})
    posed = pose(by_line, complete(plan, by_line, soundings), soundings, initial=model)
    function = eqx.Partial(_evidence_of_line, posed.stack, method.overburden_layers)
    return posed.gather([runner.map(function, batch.inputs, batch.per_call) for batch in posed.batches])


def _evidence_of_line(stack: Stack, cover: int, inputs: StackInputs) -> _Evidence:
    unpack, rows = stack.parameterisation.unpack, (inputs.initial.local, inputs.geometry.start)

    def logarithms(local: Array, held: Model) -> Array:
        model = unpack(local, held)
        return jnp.log(jnp.array([model.depth_top[cover] if cover else 1, model.resistivity[cover]]))

    def signal(row: tuple[Array, Model, dict[str, Array]]) -> Array:
        model = unpack(*row[:2])
        resistivity = model.resistivity.at[cover:].set(model.resistivity[cover - 1])
        both = jax.vmap(lambda each: stack.forward.channels(replace(model, resistivity=each), row[2]))
        return jnp.diff(both(jnp.stack([resistivity, model.resistivity])), axis=0)[0]

    # A zero level is as uncertain as the noise floor, but does not average out along a line.
    problem = stack(inputs)
    covariances = covariances_with_offsets(problem, inputs.initial, stack.calibration.floor)
    slopes = jax.vmap(jax.jacfwd(logarithms))(*rows)
    change = map_in_chunks(signal, (*rows, inputs.physics), problem.data.chunk) / inputs.error
    deviations = jnp.sqrt((slopes @ covariances * slopes).sum(-1))
    return _Evidence(deviations[:, 0], deviations[:, 1], jnp.sqrt(jnp.nansum(change**2, axis=-1)))
