"""The variables that every method's result has, in the survey's order."""

import numpy as np

from aemjax.methods.shared.half_space import Transform
from aemjax.methods.shared.screening import Soundings
from aemjax.results.status import Status
from aemjax.survey.survey import Survey

Variables = dict[str, np.ndarray]

POOR_FIT = 3.0


def flight_variables(survey: Survey) -> Variables:
    """Where the soundings are, and the system that made them."""
    variables = {name: getattr(survey, name) for name in ("line", "x", "y", "height", "ground")}
    for name in "frequency", "separation", "orientation", "scale":
        variables[name] = np.array([getattr(pair, name) for pair in survey.system.pairs])
    return {name: values for name, values in variables.items() if values is not None}


def survey_variables(soundings: Soundings, apparent: Transform) -> Variables:
    """What every method reports."""
    survey, place = soundings.survey, soundings.in_survey_order
    variables = flight_variables(survey) | {"in_phase": survey.in_phase, "quadrature": survey.quadrature}
    variables["in_phase_error"], variables["quadrature_error"] = np.split(place(soundings.error), 2, axis=1)
    return variables | {
        "noise_relative": soundings.relative,
        "noise_floor": soundings.floor,
        "apparent_resistivity": place(apparent.resistivity),
        "apparent_depth": place(apparent.depth),
        "apparent_status": place(apparent.status - 1) + 1,  # NO_DATA for the rest
    }


def fit_variables(soundings: Soundings, predicted: np.ndarray, flags: np.ndarray | int) -> Variables:
    known, difference = np.isfinite(soundings.observed), predicted - soundings.observed
    # A fit to some of a sounding's data would pass for one to all of them.
    lost = np.where((known & np.isnan(predicted)).any(axis=1) | np.isnan(predicted).all(axis=1), np.nan, 0)
    squares = np.nansum((difference / soundings.error) ** 2, axis=1)
    misfit = lost + np.sqrt(squares / np.maximum(known.sum(axis=1), 1))
    percent = lost + 100 * np.nansum(abs(difference) / np.maximum(abs(predicted), 1e-9), axis=1)
    place = soundings.in_survey_order
    in_phase, quadrature = np.split(place(predicted), 2, axis=1)
    return {
        "predicted_in_phase": in_phase,
        "predicted_quadrature": quadrature,
        "misfit": place(misfit),
        "percent_misfit": place(percent),
        "status": soundings.status | place(flags | Status.POOR_FIT * (misfit > POOR_FIT)),
    }
