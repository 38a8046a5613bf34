"""The magnetic variables of a joint result, at the readings and at the soundings."""

import dataclasses

import numpy as np

from aemjax.methods.batch import Runner
from aemjax.methods.magnetics import MagneticTerm, knot_values
from aemjax.methods.outputs import Variables
from aemjax.methods.plan import Plan
from aemjax.methods.readings import Readings
from aemjax.methods.regional import Regional
from aemjax.methods.screening import Soundings
from aemjax.methods.solving import Solution


def magnetic_variables(soundings: Soundings, plan: Plan, solution: Solution, runner: Runner) -> Variables:
    readings, profiles, given = plan.readings, soundings.profiles, soundings.survey.magnetics
    if readings is None or plan.magnetics is None or given is None:
        return {}
    anomaly, regionals = _solved_fields(soundings, readings, plan.magnetics, solution, runner)
    regional_at_readings = np.zeros_like(anomaly)
    regional, field, predicted, square = np.full((4, len(soundings)), np.nan)
    for number, spline in enumerate(regionals):
        rows = profiles.rows(number)
        own = slice(*np.searchsorted(readings.sounding, [rows.start, rows.stop]))
        if own.start == own.stop:
            continue
        along, here = readings.along[own], profiles.along[rows]
        regional_at_readings[own], regional[rows] = spline(along), spline(here)
        total = anomaly[own] + regional_at_readings[own]
        # Blank where the readings have a gap, or a straight line across it would pass for data.
        reach = 2 * max(profiles.spacing, np.median(np.diff(along)) if len(along) > 1 else 0)
        covered = np.searchsorted(along, here + reach) > np.searchsorted(along, here - reach)
        field[rows], predicted[rows], square[rows] = (
            np.where(covered, np.interp(here, along, values), np.nan)
            for values in (
                readings.value[own],
                total,
                ((total - readings.value[own]) / readings.error[own]) ** 2,
            )
        )

    def by_sounding(values: np.ndarray) -> np.ndarray:
        return soundings.in_survey_order(values, keep_unusable=True)

    def by_reading(values: np.ndarray) -> np.ndarray:
        full = np.full(len(given), np.nan) if values.dtype.kind == "f" else np.zeros(len(given), values.dtype)
        full[readings.index] = values
        return full

    return {
        "regional": by_sounding(regional),
        "magnetic_field": by_sounding(field),
        "residual_field": by_sounding(field - regional),
        "predicted_magnetic_field": by_sounding(predicted),
        "magnetic_misfit": by_sounding(np.sqrt(square)),
        "reading_line": by_reading(soundings.survey.line[profiles.index[readings.sounding]]),
        "reading_x": given.x,
        "reading_y": given.y,
        "reading_height": by_reading(readings.height) if given.height is None else given.height,
        "reading_field": given.total_field,
        "reading_error": by_reading(readings.error),
        "reading_predicted": by_reading(anomaly + regional_at_readings),
        "reading_regional": by_reading(regional_at_readings),
    }


def _solved_fields(
    soundings: Soundings, readings: Readings, term: MagneticTerm, solution: Solution, runner: Runner
) -> tuple[np.ndarray, list[Regional]]:
    """The prisms' anomaly at each reading, and each profile's regional field."""
    anomaly, regionals = np.zeros(len(readings.index)), list(readings.regionals)
    posed, profile = solution.posed, soundings.profiles.profile
    for layout, batch, state in zip(posed.layouts, posed.batches, solution.states, strict=True):
        data, geometry = batch.inputs.magnetics, batch.inputs.geometry
        shared = state.unknowns.shared[:, -data.start.shape[1] :]
        model = posed.stack.parameterisation.unpack(state.unknowns.local, geometry.start)
        values = runner.map(term.predict, (model, geometry, shared, data), batch.per_call)
        for solve, rows in enumerate(layout.rows):
            owned, reading = np.unique(profile[rows[layout.owned[solve]]]), data.reading[solve]
            kept = (reading >= 0) & np.isin(profile[readings.sounding[reading]], owned)
            anomaly[reading[kept]] = values[solve][kept]
            knots = knot_values(shared[solve], data.is_knot[solve])
            for number in np.unique(profile[rows]):
                own, knots = np.split(knots, [len(regionals[number].coefficients)])
                if number in owned:
                    regionals[number] = dataclasses.replace(regionals[number], coefficients=own)
    return anomaly, regionals
