"""Finding arrays of the whole survey in a function that is given only a part of it."""

import warnings
from collections.abc import Callable
from typing import Any

import jax

from aemjax._errors import InputError, InputWarning
from aemjax.inversion.model import Geometry


def refuse_survey_arrays(
    function: Callable[..., Any], part: Geometry, lengths: set[int], name: str, scope: str
) -> None:
    """Such an array broadcasts against one sounding without an error. `lengths` are the survey's."""
    layers = part.start.resistivity.shape[1]
    for length in lengths - {1, len(part.x)}:
        if _broadcasts(jax.make_jaxpr(function)(part.start, part).jaxpr, length):
            message = (
                f"the regulariser {name} gets one {scope}, but combines it with an array of {length} values, "
                "as many as the survey has soundings. If those are by sounding, take "
                "`jnp.asarray(values)[geometry.index]`."
            )
            if length not in (layers, layers - 1):
                raise InputError(f"{message} If not, give the array another length.")
            warnings.warn(message, InputWarning, stacklevel=7)  # they may as well be by layer


def _broadcasts(program: Any, length: int) -> bool:
    """Whether what comes from the arguments gains an axis of that length from an array that does not."""

    def has_axis(variables: list[Any]) -> bool:
        return any(length in getattr(variable.aval, "shape", ()) for variable in variables)

    derived = set(map(id, program.invars))
    for step in program.eqns:
        if given := [variable for variable in step.invars if id(variable) in derived]:
            if has_axis(step.invars) and has_axis(step.outvars) and not has_axis(given):
                return True
            derived.update(map(id, step.outvars))
    return False
