"""The magnetic variables of a joint result, at the readings and at the soundings."""

import numpy as np

from aemjax.methods.layered.plan import Plan
from aemjax.methods.layered.remanence_outputs import remanence_variables
from aemjax.methods.layered.solving import Solution
from aemjax.methods.prisms.term import Fields, MagneticTerm
from aemjax.methods.shared.outputs import Variables
from aemjax.methods.shared.readings import (
    Readings,
    reading_variables,
    regional_surface,
    sounding_places,
)
from aemjax.methods.shared.runner import Runner
from aemjax.methods.shared.screening import Soundings
from aemjax.survey.geometry.profiles import running_mean


def magnetic_variables(soundings: Soundings, plan: Plan, solution: Solution, runner: Runner) -> Variables:
    if plan.prospect is None or plan.magnetics is None:
        return {}
    readings, profiles = plan.prospect.readings, soundings.profiles
    fields = _solved_fields(soundings, readings, plan.magnetics, solution, runner)
    places, spline = readings.places, readings.regional
    axis = places.along + (profiles.axis - profiles.along)[readings.sounding]
    solved_regional = spline.level[places.profile] + fields.regional
    predicted = solved_regional + fields.anomaly
    has_deep_sources = plan.fit_magnetics and plan.magnetics.deep_sources
    if has_deep_sources:
        predicted += _left_to_deep_sources(axis, readings, predicted)
        if plan.magnetics.solve_regional and profiles.line_spacing and not plan.prospect.over_area:
            # Each line divides the field between regional and deep sources in its own way, which would
            # stripe the maps of both.
            spline = regional_surface(profiles, places, spline, readings.knot_spacing)
    # Each tile's regional field also stands for the prisms beyond the tile. One surface fits them all.
    coefficients = spline.through(places, solved_regional)
    regional = spline.at(sounding_places(profiles), coefficients)

    # Blank where the readings have a gap, or a straight line across it would pass for data.
    reach = 2 * max(profiles.spacing, np.median(np.minimum(np.diff(axis), 1e4)) if len(axis) > 1 else 0)
    covered = np.searchsorted(axis, profiles.axis + reach) > np.searchsorted(axis, profiles.axis - reach)
    first, end = np.searchsorted(places.profile, [profiles.profile, profiles.profile + 1])
    within = np.clip(profiles.axis, axis[np.minimum(first, len(axis) - 1)], axis[end - 1])

    def at_soundings(values: np.ndarray) -> np.ndarray:
        return by_sounding(np.where(covered, np.interp(within, axis, values), np.nan))

    def by_sounding(values: np.ndarray) -> np.ndarray:
        return soundings.in_survey_order(values, keep_unusable=True)

    variables = {
        "regional": by_sounding(regional),
        "magnetic_field": at_soundings(readings.value),
        "residual_field": at_soundings(readings.value) - by_sounding(regional),
        "predicted_magnetic_field": at_soundings(predicted),
        "magnetic_misfit": np.sqrt(at_soundings(((predicted - readings.value) / readings.error) ** 2)),
    } | reading_variables(soundings, readings, predicted, spline.at(places, coefficients))
    if has_deep_sources:
        deep = predicted - spline.at(places, coefficients) - fields.shallow
        variables["shallow_field"] = at_soundings(fields.shallow)
        variables["deep_field"] = at_soundings(deep)
        variables["reading_deep_field"] = np.full(len(variables["reading_x"]), np.nan)
        variables["reading_deep_field"][readings.index] = deep
    if solution.model.remanence is not None or not plan.fit_magnetics:
        variables["induced_field"] = at_soundings(fields.induced)
    if solution.model.remanence is not None:
        variables |= remanence_variables(soundings, plan.magnetics, solution, runner)
    return variables


def _left_to_deep_sources(axis: np.ndarray, readings: Readings, predicted: np.ndarray) -> np.ndarray:
    """What the prisms leave, less the noise, and the spikes and ripples that no rock can make."""
    from scipy.ndimage import median_filter

    unexplained, height = readings.value - predicted, readings.usual_height

    def smoothed(values: np.ndarray) -> np.ndarray:
        return running_mean(axis, running_mean(axis, values, height / 2), height / 2)

    is_dense = np.r_[np.inf, np.diff(axis)] + np.r_[np.diff(axis), np.inf] < 2 * height
    despiked = np.where(is_dense, median_filter(unexplained, 3), unexplained)
    first = smoothed(despiked)
    field = first + smoothed(despiked - first)  # the second pass gives the peaks their height back
    averaged = np.searchsorted(axis, axis + height / 2) - np.searchsorted(axis, axis - height / 2)
    return field * field**2 / (field**2 + readings.error**2 / averaged)  # Wiener's filter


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
