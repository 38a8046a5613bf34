"""A user's starting or reference model, put on a problem's soundings and layers."""

import dataclasses
import os
import warnings
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from aemjax._errors import InputError, InputWarning
from aemjax.inversion.forward import Operator3D
from aemjax.inversion.model import IN_LAYERS, Model, has_layers, properties_of
from aemjax.inversion.problem import InverseProblem
from aemjax.physics.layered.earth import COLE_COLE
from aemjax.results.result import Result, load
from aemjax.results.slices.soundings import has_model
from aemjax.survey.coordinates import transform
from aemjax.survey.geometry.neighbours import inverse_distance_weights
from aemjax.survey.geometry.profiles import find_profiles

_BY_RATIO = ("resistivity", "thickness", "relaxation_time")
_BY_SOUNDING = "A value for each sounding is a column, such as `depth[:, None]`."
_SPACINGS = 3  # of its lines: how far from its soundings a result holds
_SPACING_RANGE = (100.0, 500.0)  # m: a lone line has none, and that of two distant ones says nothing


class Resampled(NamedTuple):
    model: Model
    given: dict[str, np.ndarray]  # by property, true where the value is the user's
    had_other_layers: bool


def as_model(
    given: Any, label: str, problem: InverseProblem, default: Model, left_out: tuple[str, ...] = ()
) -> Resampled:
    """From a result, its path, a `Model` or a dict of arrays.

    Where it is NaN or says nothing, and where the problem has no free unknown, the `default` model stays.
    """
    given = load(given) if isinstance(given, str | os.PathLike) else given
    if isinstance(given, Result):
        found, weights = _of_result(given, label, problem)
    else:
        found, weights = _of_arrays(given, label, problem), np.ones((len(default.resistivity), 1))
    # `found` is [row, nearest, ...], and `weights` [row, nearest].
    has_other_layers = "thickness" in found and (
        found["thickness"].shape[-1] != default.thickness.shape[1]
        or "thickness" not in problem.parameterisation
    )
    found = _in_layers(found, default.thickness) if has_other_layers else found
    free, changed, taken = problem.parameterisation.solved(default), {}, {}
    for name, values in found.items():
        if name in left_out or name not in problem.parameterisation:
            if isinstance(given, Mapping):  # a whole model has them whether they are meant or not
                raise InputError(
                    f"{label}: this method takes no {name} from it. Leave that out, or give it as a prior."
                )
            continue
        if values.shape[2:] not in ((), (1,), default[name].shape[1:]):
            raise InputError(
                f"{label}: {name} is for {values.shape[-1]} layers, but the method's has "
                f"{default[name].shape[-1]}. Give as many, or the thickness of yours too. {_BY_SOUNDING}"
            )
        by_ratio = name in _BY_RATIO
        values = np.einsum("rn,rn...->r...", weights, np.log(values) if by_ratio else values)
        values = np.clip(np.exp(values) if by_ratio else values, problem.lower[name], problem.upper[name])
        taken[name] = np.isfinite(values) & free[name]
        changed[name] = np.where(taken[name], values, default[name])
    return Resampled(dataclasses.replace(default, **changed), taken, has_other_layers)


def _of_arrays(given: Any, label: str, problem: InverseProblem) -> dict[str, np.ndarray]:
    """They have a row for each of the survey's soundings, or one for all."""
    if not isinstance(given, Model | Mapping):
        raise InputError(f"{label} is a {type(given).__name__}. Give a Result, a Model or a dict of arrays.")
    count, index, found = len(problem.soundings.survey), problem.geometry.index, {}
    if isinstance(problem.forward, Operator3D):
        count = len(index)
    for name, values in properties_of(given, label).items():
        try:
            values = np.array(values, float, ndmin=1)
            found[name] = np.broadcast_to(values, (count, *values.shape[-1:] * has_layers(name)))[index, None]
        except (TypeError, ValueError):
            axes = "[sounding, layer] or [layer]" if has_layers(name) else "[sounding]"
            raise InputError(f"{label}: {name} should be numbers, {axes}, for {count} soundings.") from None
        if name in _BY_RATIO and ((values <= 0) | np.isinf(values)).any():
            raise InputError(
                f"{label}: {name} has values that are infinite or not above zero. Use NaN where unknown."
            )
    if "thickness" in found:
        layers, own = found["thickness"].shape[-1] + 1, problem.start.resistivity.shape[1]
        counts = {found[name].shape[-1] for name in found.keys() & IN_LAYERS}
        if layers != own and layers not in counts:
            raise InputError(
                f"{label}: thickness is for {layers} layers, but the method's has {own}. Give {own - 1} "
                f"thicknesses, or the resistivity of each of your layers too. {_BY_SOUNDING}"
            )
        if counts - {1, layers}:
            raise InputError(f"{label}: a property should have one layer more than thickness. {_BY_SOUNDING}")
        if not counts and "thickness" not in problem.parameterisation:
            raise InputError(
                f"{label}: this method's thicknesses are fixed. Give the layers' resistivity too."
            )
    return found


def _of_result(
    result: Result, label: str, problem: InverseProblem
) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """Each sounding takes the nearest of the result's, and each column of voxels a mean of several."""
    rows = np.zeros(0, bool)
    if "resistivity" in result:
        rows = np.isfinite(result.resistivity).all(axis=1) & has_model(result)
    if not rows.any():
        raise InputError(
            f"{label}: the result holds no layered model. Give a successful smooth, layers or joint one."
        )
    x, y, crs = result.x[rows], result.y[rows], problem.soundings.survey.crs
    if crs and result.crs and result.crs != crs:
        x, y = transform(x, y, result.crs, crs)
    points, places = x + 1j * y, problem.geometry.x + 1j * problem.geometry.y
    if not abs(points - places.mean()).min() <= abs(places - places.mean()).max() + problem.soundings.reach:
        raise InputError(f"{label}: no sounding of the result lies in this area. Give a result for it.")
    is_volume = isinstance(problem.forward, Operator3D)
    blur = np.hypot(*problem.geometry.offset[0]) / 2 if is_volume else 1.0
    nearest, weights = inverse_distance_weights(points, places, 24 if is_volume else 1, blur)
    distance = abs(points[nearest[:, 0]] - places)
    lines = result.line[rows] if "line" in result else np.zeros(len(x))
    profiles = find_profiles(lines, x, y, np.ones(len(x), bool))
    furthest = _SPACINGS * np.clip(max(profiles.line_spacing or 0, profiles.spacing), *_SPACING_RANGE)
    if (far := distance > furthest).any():
        warnings.warn(
            f"{label}: {far.sum():,} of {len(far):,} {'columns' if is_volume else 'soundings'} lie more than "
            f"{furthest:.0f} m from any model in the result, and keep the method's own values. Give a result "
            "that covers them.",
            InputWarning,
            stacklevel=8,
        )
    names = "resistivity", "susceptibility", "remanence", *COLE_COLE
    found = {name: result[name][rows][nearest] for name in names if name in result}
    if "model_height" in result:  # which holds for the same flight alone
        found["height"] = np.where(distance[:, None] < 0.01, result.model_height[rows][nearest], np.nan)
    found["thickness"] = np.diff(result.depth_top[rows])[nearest]
    return found, np.where(far[:, None], np.nan, weights)


def _in_layers(found: dict[str, np.ndarray], thickness: np.ndarray) -> dict[str, np.ndarray]:
    """Averaged over other layers, resistivity by its logarithm. A layer that is mostly unknown is NaN."""
    found = dict(found)
    old, new = _edges(found.pop("thickness")), _edges(thickness)[:, None]
    # The half-spaces end together, as far below the deeper one's top as the layer above that is thick.
    end = np.maximum(old[..., -1:], new[..., -1:])
    old, new = (np.concatenate([edges[..., :-1] + 0 * end, end], axis=-1) for edges in (old, new))
    for name in found.keys() & IN_LAYERS:
        values = np.log(found[name]) if name in _BY_RATIO else found[name]
        values = np.broadcast_to(values, old[..., 1:].shape)
        total, known = np.zeros((2, *new[..., 1:].shape))
        for layer in range(values.shape[-1]):
            value, top, bottom = values[..., layer, None], old[..., layer, None], old[..., layer + 1, None]
            overlap = np.diff(new.clip(top, bottom)) * np.isfinite(value)
            total, known = total + overlap * np.nan_to_num(value), known + overlap
        mean = total / np.where(known >= np.diff(new) / 2, known, np.nan)
        found[name] = np.exp(mean) if name in _BY_RATIO else mean
    return found


def _edges(thickness: np.ndarray) -> np.ndarray:
    """The depths of the layers' tops, and of a bottom for a half-space as thick as the layer above."""
    one = np.ones((*thickness.shape[:-1], 1))
    last = thickness[..., -1:] if thickness.shape[-1] else one
    return np.concatenate([0 * one, thickness, last], axis=-1).cumsum(axis=-1)
