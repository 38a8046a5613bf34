"""A towed receiver's offset and pitch as unknowns. The total field shows them better than any sensor."""

import dataclasses

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from aemjax._errors import InputError
from aemjax.inversion.model import Model
from aemjax.inversion.parameterisation import Unknown
from aemjax.inversion.problem import InverseProblem
from aemjax.inversion.regularisation import near_reference
from aemjax.inversion.regulariser import built_in
from aemjax.inversion.transient.forward import TransientOperator
from aemjax.optim.norms import Residuals

_SWING = np.array([10.0, 0.0, 10.0])  # m each way. The gates barely see the offset to port
_NOD = 20.0  # degrees each way
_SAMPLE = 32  # soundings
_UNLIKE = 0.4  # of the primary field: more than a bird's swing explains


def with_bird(problem: InverseProblem, offset_deviation: float, pitch_deviation: float) -> InverseProblem:
    if problem.start.primary is None:
        raise InputError(
            "solve_receiver needs the total field of a time-domain system. Name the primary field that was "
            "subtracted from the gates in [columns] primary, or leave the key out."
        )
    offset, attitude = problem.start.receiver_offset, problem.start.receiver_attitude
    attitude = np.zeros_like(offset) if attitude is None else attitude

    def moved(model: Model, sign: int) -> Model:
        return dataclasses.replace(
            model, receiver_offset=offset + sign * _SWING, receiver_attitude=attitude + sign * _NOD
        )

    deviations = {"receiver_offset": offset_deviation, "receiver_attitude": pitch_deviation}
    return problem._with(
        *(
            built_in(f"reference_{name}", near_reference, name=name, deviation=np.array(x))
            for name, x in deviations.items()
        ),
        # A perfect conductor at depth adds the same to every gate, as an error in the primary field does.
        built_in("low_conductivity", near_reference, name="resistivity", deviation=1.5, norm=_only_below),
        unknowns=problem.parameterisation.extended(
            Unknown("receiver_offset", 0, 3), Unknown("receiver_attitude", 1)
        ),
        start=moved(problem.start, 0),
        lower=moved(problem.lower, -1),
        upper=moved(problem.upper, 1),
    )


def check_primary(forward: TransientOperator, start: Model) -> None:
    """Refuse an estimate that is unlike the system's primary field, which the ground would make up for."""
    rows = np.unique(np.linspace(0, len(start.height) - 1, _SAMPLE).astype(int))
    sample = jax.tree.map(lambda leaf: leaf[rows], start)
    ours, component = np.asarray(jax.jit(jax.vmap(forward.primary))(sample)), forward.component
    theirs = sample.primary[:, component]
    if not np.isfinite(ours).all():
        raise InputError(
            "primary is given, but the receiver is at the transmitter's centre. Give receiver_offset, or "
            "leave out [columns] primary."
        )
    if np.median(abs(ours - theirs).sum(axis=1) - _UNLIKE * abs(ours).sum(axis=1)) > 0:
        given, expected = (
            ", ".join(f"{np.median(part[:, component == n]):.4g}" for n in np.unique(component))
            for part in (theirs, ours)
        )
        raise InputError(
            f"[columns] primary is about {given}, but the system's geometry puts {expected} in the gates. "
            "Check its order, signs and units, and receiver_offset. Leave it out for gates in an off-time."
        )


def _only_below(residuals: Array) -> Residuals:
    return Residuals(jnp.where(residuals < 0, residuals, 0))
