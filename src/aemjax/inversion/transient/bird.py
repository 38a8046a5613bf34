"""A towed receiver's offset and pitch as unknowns. The total field shows them better than any sensor."""

import dataclasses

import jax.numpy as jnp
import numpy as np
from jax import Array

from aemjax._errors import InputError
from aemjax.inversion.model import Model
from aemjax.inversion.parameterisation import Unknown
from aemjax.inversion.problem import InverseProblem
from aemjax.inversion.regularisation import near_reference
from aemjax.inversion.regulariser import built_in
from aemjax.optim.norms import Residuals

_SWING = np.array([10.0, 0.0, 10.0])  # m each way. The gates barely see the offset to port
_NOD = 20.0  # degrees each way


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


def _only_below(residuals: Array) -> Residuals:
    return Residuals(jnp.where(residuals < 0, residuals, 0))
