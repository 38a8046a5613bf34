"""Where the EM settles the overburden's thickness and the basement's resistivity, by their posterior."""

from dataclasses import replace
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from aemjax._batching import map_in_chunks
from aemjax.executor.executor import Executor
from aemjax.inversion.appraisal import skin_depths
from aemjax.inversion.model import Model
from aemjax.inversion.priors import Prior
from aemjax.inversion.regulariser import NEIGHBOURS
from aemjax.inversion.solve import Solution, gather
from aemjax.inversion.subproblem import Subproblem
from aemjax.optim.covariance import covariances_with_offsets

_TRUSTED_CONTRAST = 3.0
_THICKNESS_DEVIATION = np.log(2) / 3  # of its logarithm: a factor of two is then three deviations
_BASEMENT_DEVIATION = 0.5  # of ln resistivity: the conductivity is then two deviations from zero
_DETECTED = 5.0  # errors
_THIN = 0.3  # skin depths
# These would narrow the posterior without any evidence of what lies just under the line.
_NO_EVIDENCE = (
    "reference_resistivity",
    "reference_thickness",
    "reference_susceptibility",
    "guide",
    "cross_gradient",
)


class _Evidence(NamedTuple):
    """What the EM says of each sounding's model."""

    thickness_deviation: Any  # of the overburden's ln thickness
    basement_deviation: Any  # of the basement's ln resistivity
    basement_signal: Any  # in errors: how much the response would change if the overburden had no base


def appraise(
    solution: Solution, cover: int, priors: tuple[Prior, ...], executor: Executor
) -> dict[str, np.ndarray]:
    """The variables of an overburden of `cover` layers, and the flags."""
    soundings, model, evidence = (
        solution.problem.soundings,
        solution.model,
        _evidence(solution, cover, executor),
    )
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
    known = sum(np.isfinite(soundings.column(name)) if (name := p.column or p.above) else 1 for p in priors)
    has_enough = np.isfinite(soundings.observed).sum(axis=1) + known > 2 * cover
    return {
        "overburden_thickness": model.thickness[:, :cover].sum(axis=1),
        "thickness_reliable": is_contact & has_enough & (evidence.thickness_deviation < _THICKNESS_DEVIATION),
        "basement_seen": settled & is_basement,
    }


def _evidence(solution: Solution, cover: int, executor: Executor) -> _Evidence:
    """From the EM of each line by itself, whose posterior is exact and cheap."""
    problem = solution.problem
    by_line = problem._with(
        regularisers=[
            r for r in problem.regularisers if r.scope == NEIGHBOURS and r.name not in _NO_EVIDENCE
        ],
        auxiliary={key: values for key, values in problem.auxiliary.items() if key not in ("guide", "slack")},
        misfit_norm="squares",
        misfits=(),
        **dict.fromkeys(("magnetics", "calibration", "mapping")),
    )._constrained("none" if problem.constraints == "none" else "lateral")
    layouts, batches = zip(*by_line._split(solution.model), strict=True)
    function = eqx.Partial(_evidence_of_line, cover)
    return gather(list(layouts), [executor.map(*batch.as_batch(function)) for batch in batches])


def _evidence_of_line(cover: int, line: Subproblem) -> _Evidence:
    unpack, rows = line.parameterisation.unpack, (line.start.local, line.geometry.start)

    def logarithms(local: Array, known: Model) -> Array:
        model = unpack(local, known)
        return jnp.log(jnp.array([model.depth_top[cover] if cover else 1, model.resistivity[cover]]))

    def signal(row: tuple[Array, Model]) -> Array:
        model = unpack(*row)
        resistivity = model.resistivity.at[cover:].set(model.resistivity[cover - 1])
        both = jax.vmap(lambda each: line.forward(replace(model, resistivity=each)))
        return jnp.diff(both(jnp.stack([resistivity, model.resistivity])), axis=0)[0]

    # A zero level is as uncertain as the noise floor, but does not average out along a line.
    problem = line.least_squares()
    covariances = covariances_with_offsets(problem, line.start, line.calibration.floor)
    slopes = jax.vmap(jax.jacfwd(logarithms))(*rows)
    change = map_in_chunks(signal, rows, problem.data.chunk) / line.error
    deviations = jnp.sqrt((slopes @ covariances * slopes).sum(-1))
    return _Evidence(deviations[:, 0], deviations[:, 1], jnp.sqrt(jnp.nansum(change**2, axis=-1)))
