"""The magnetic variables of a joint result, at the readings and at the soundings."""

import numpy as np

from aemjax.methods.batch import Runner
from aemjax.methods.magnetics import Fields, MagneticTerm
from aemjax.methods.outputs import Variables
from aemjax.methods.plan import Plan
from aemjax.methods.readings import Readings, sounding_places
from aemjax.methods.remanence import remanence_variables
from aemjax.methods.screening import Soundings
from aemjax.methods.solving import Solution


def magnetic_variables(soundings: Soundings, plan: Plan, solution: Solution, runner: Runner) -> Variables:
    readings, profiles, given = plan.readings, soundings.profiles, soundings.survey.magnetics
    if readings is None or plan.magnetics is None or given is None:
        return {}
    fields = _solved_fields(soundings, readings, plan.magnetics, solution, runner)
    places, spline = readings.places, readings.regional
    predicted = spline.level[places.profile] + fields.regional + fields.anomaly
    # Each tile's regional field also stands for the prisms beyond the tile. One surface fits them all.
    coefficients = spline.through(places, spline.level[places.profile] + fields.regional)
    regional = spline.at(sounding_places(profiles), coefficients)

    axis = places.along + (profiles.axis - profiles.along)[readings.sounding]
    # Blank where the readings have a gap, or a straight line across it would pass for data.
    reach = 2 * max(profiles.spacing, np.median(np.minimum(np.diff(axis), 1e4)) if len(axis) > 1 else 0)
    covered = np.searchsorted(axis, profiles.axis + reach) > np.searchsorted(axis, profiles.axis - reach)
    first, end = np.searchsorted(places.profile, [profiles.profile, profiles.profile + 1])
    within = np.clip(profiles.axis, axis[np.minimum(first, len(axis) - 1)], axis[end - 1])

    def at_soundings(values: np.ndarray) -> np.ndarray:
        return by_sounding(np.where(covered, np.interp(within, axis, values), np.nan))

    def by_sounding(values: np.ndarray) -> np.ndarray:
        return soundings.in_survey_order(values, keep_unusable=True)

    def by_reading(values: np.ndarray) -> np.ndarray:
        full = np.full(len(given), np.nan) if values.dtype.kind == "f" else np.zeros(len(given), values.dtype)
        full[readings.index] = values
        return full

    variables = {
        "regional": by_sounding(regional),
        "magnetic_field": at_soundings(readings.value),
        "residual_field": at_soundings(readings.value) - by_sounding(regional),
        "predicted_magnetic_field": at_soundings(predicted),
        "magnetic_misfit": np.sqrt(at_soundings(((predicted - readings.value) / readings.error) ** 2)),
        "reading_line": by_reading(soundings.survey.line[profiles.index[readings.sounding]]),
        "reading_x": given.x,
        "reading_y": given.y,
        "reading_height": by_reading(readings.height) if given.height is None else given.height,
        "reading_field": given.magnetic_field,
        "reading_error": by_reading(readings.error),
        "reading_predicted": by_reading(predicted),
        "reading_regional": by_reading(spline.at(places, coefficients)),
    }
    if solution.model.remanence is not None or not plan.fit_magnetics:
        variables["induced_field"] = at_soundings(fields.induced)
    if solution.model.remanence is not None:
        variables |= remanence_variables(soundings, plan.magnetics, solution, runner)
    return variables


def _solved_fields(
    soundings: Soundings, readings: Readings, term: MagneticTerm, solution: Solution, runner: Runner
) -> Fields:
    """`[reading]`, each from the solve that answers for its line."""
    fields, posed = np.zeros((len(Fields._fields), len(readings.index))), solution.posed
    for layout, batch, state in zip(posed.layouts, posed.batches, solution.states, strict=True):
        data, geometry = batch.inputs.magnetics, batch.inputs.geometry
        shared = state.unknowns.shared[:, -data.start.shape[1] :]
        model = posed.stack.parameterisation.unpack(state.unknowns.local, geometry.start)
        values = np.stack(runner.map(term.fields, (model, geometry, shared, data), batch.per_call), axis=1)
        for rows, owned, reading, found in zip(layout.rows, layout.owned, data.reading, values, strict=True):
            kept = (reading >= 0) & np.isin(
                readings.places.profile[reading], soundings.profiles.profile[rows[owned]]
            )
            fields[:, reading[kept]] = found[:, kept]
    return Fields(*fields)
