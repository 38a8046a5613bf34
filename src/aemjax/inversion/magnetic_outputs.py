"""The magnetic variables of a result, at the readings and at the soundings."""

import numpy as np
from jax import Array

from aemjax.executor.executor import Executor
from aemjax.inversion.magnetics.readings import Readings, regional_surface, sounding_places
from aemjax.inversion.magnetics.regional import OverArea
from aemjax.inversion.outputs import Variables
from aemjax.inversion.solve import Solution
from aemjax.inversion.soundings import SoundingData
from aemjax.inversion.subproblem import Subproblem
from aemjax.optim.least_squares import Unknowns
from aemjax.survey.geometry.profiles import running_mean


def magnetic_variables(solution: Solution, executor: Executor) -> Variables:
    if (magnetics := solution.problem.magnetics) is None:
        return {}
    soundings, readings = solution.problem.soundings, magnetics.readings
    profiles, parts = soundings.profiles, _solved_fields(solution, readings, executor)
    places, spline = readings.places, readings.regional
    axis = places.along + (profiles.axis - profiles.along)[readings.sounding]
    solved_regional = spline.level[places.profile] + parts.pop("regional")
    predicted = solved_regional + parts.pop("anomaly")
    if magnetics.deep_sources:
        predicted += _left_to_deep_sources(axis, readings, predicted)
        if magnetics.solve_regional and profiles.line_spacing and not isinstance(spline, OverArea):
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
    } | _reading_variables(soundings, readings, predicted, spline.at(places, coefficients))
    if magnetics.deep_sources:
        parts["deep_field"] = predicted - spline.at(places, coefficients) - parts["shallow_field"]
        variables["reading_deep_field"] = np.full(len(variables["reading_x"]), np.nan)
        variables["reading_deep_field"][readings.index] = parts["deep_field"]
    return variables | {name: at_soundings(values) for name, values in parts.items()}


def _reading_variables(
    soundings: SoundingData, readings: Readings, predicted: np.ndarray, regional: np.ndarray
) -> Variables:
    """One row for each of the survey's readings."""
    given = soundings.survey.magnetics
    assert given is not None

    def placed(values: np.ndarray) -> np.ndarray:
        full = np.full(len(given), np.nan) if values.dtype.kind == "f" else np.zeros(len(given), values.dtype)
        full[readings.index] = values
        return full

    return {
        "reading_line": placed(soundings.survey.line[soundings.profiles.index[readings.sounding]]),
        "reading_x": given.x,
        "reading_y": given.y,
        "reading_height": placed(readings.height) if given.height is None else given.height,
        "reading_magnetic_field": given.magnetic_field,
        "reading_magnetic_field_error": placed(readings.error),
        "reading_predicted_magnetic_field": placed(predicted),
        "reading_regional": placed(regional),
    }


def _left_to_deep_sources(axis: np.ndarray, readings: Readings, predicted: np.ndarray) -> np.ndarray:
    """What the prisms leave, less the noise, and the spikes and ripples that no rock can make."""
    unexplained, height = readings.value - predicted, readings.usual_height

    def smoothed(values: np.ndarray) -> np.ndarray:
        return running_mean(axis, running_mean(axis, values, height / 2), height / 2)

    is_dense = np.r_[np.inf, np.diff(axis)] + np.r_[np.diff(axis), np.inf] < 2 * height
    threes = np.lib.stride_tricks.sliding_window_view(np.pad(unexplained, 1, "edge"), 3)
    despiked = np.where(is_dense, np.median(threes, axis=1), unexplained)
    first = smoothed(despiked)
    field = first + smoothed(despiked - first)  # the second pass gives the peaks their height back
    averaged = np.searchsorted(axis, axis + height / 2) - np.searchsorted(axis, axis - height / 2)
    return field * field**2 / (field**2 + readings.error**2 / averaged)  # Wiener's filter


def _solved_fields(solution: Solution, readings: Readings, executor: Executor) -> Variables:
    """`[reading]`, each from the solve that answers for its line."""
    fields: Variables = {}
    profile = solution.problem.soundings.profiles.profile
    for layout, batch, found in zip(
        solution.layouts, solution.batches, solution.map(_fields, executor), strict=True
    ):
        assert batch.magnetics is not None
        for solve, (reading, weight) in enumerate(
            zip(batch.magnetics.reading, batch.magnetics.weight, strict=True)
        ):
            lines = profile[layout.rows[solve, layout.kept[solve]]]
            kept = (weight > 0) & np.isin(readings.places.profile[reading], lines)
            for name, values in found.items():
                fields.setdefault(name, np.zeros(len(readings.index)))[reading[kept]] = values[solve, kept]
    return fields


def _fields(part: Subproblem, unknowns: Unknowns, trade_off: Array) -> dict[str, Array]:
    assert part.magnetics is not None
    forward, arguments = (
        part.magnetics.forward,
        (part.model(unknowns), part.geometry, part.of_magnetics(unknowns)),
    )
    return {
        "anomaly": forward(*arguments),
        "regional": part.magnetics.regional(arguments[2]),
        **forward.parts(*arguments),
    }
