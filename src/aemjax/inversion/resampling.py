"""A user's starting or reference model, put on a problem's soundings and layers."""

import dataclasses
import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from aemjax._errors import InputError
from aemjax._settings import suggest
from aemjax.inversion.forward import Operator3D
from aemjax.inversion.model import IN_LAYERS, Model, has_layers
from aemjax.inversion.problem import InverseProblem
from aemjax.results.result import Result, load
from aemjax.survey.coordinates import transform
from aemjax.survey.geometry.neighbours import inverse_distance_weights

_PROPERTIES = ("resistivity", "thickness", "susceptibility", "height", "remanence")


def as_model(
    given: Any, label: str, problem: InverseProblem, default: Model, left_out: tuple[str, ...] = ()
) -> tuple[Model, list[str]]:
    """From a result, its path, a `Model` or a dict of arrays; and the properties that it gave.

    Where it is NaN or says nothing, and where the problem has no free unknown, the `default` model stays.
    """
    given = load(given) if isinstance(given, str | os.PathLike) else given
    if isinstance(given, Result):
        found, weights = _of_result(given, label, problem)
    else:
        found, weights = _of_arrays(given, label, problem), np.ones((len(default.resistivity), 1))
    # `found` is [row, nearest, ...], and `weights` [row, nearest].
    layers = found.get("thickness", default.thickness).shape[-1] + 1
    if "thickness" in found and (
        layers != default.resistivity.shape[1] or "thickness" not in problem.parameterisation
    ):
        found = _in_layers(found, default.thickness)
    free, changed = problem.parameterisation.solved(default), {}
    for name, values in found.items():
        if name in left_out or default[name] is None:
            continue
        if values.shape[2:] not in ((), (1,), default[name].shape[1:]):
            raise InputError(
                f"{label}: {name} is for {values.shape[-1]} layers, but the method's has "
                f"{default[name].shape[-1]}. Give as many, or the thickness of yours too."
            )
        by_ratio = name in ("resistivity", "thickness")
        if by_ratio and (values <= 0).any():
            raise InputError(
                f"{label}: {name} has values that are not above zero. Use NaN for what is unknown."
            )
        values = np.einsum("rn,rn...->r...", weights, np.log(values) if by_ratio else values)
        values = np.clip(np.exp(values) if by_ratio else values, problem.lower[name], problem.upper[name])
        changed[name] = np.where(np.isfinite(values) & free[name], values, default[name])
    return dataclasses.replace(default, **changed), list(changed)


def _of_arrays(given: Any, label: str, problem: InverseProblem) -> dict[str, np.ndarray]:
    """They have a row for each of the survey's soundings, or one for all."""
    if not isinstance(given, Model | Mapping):
        raise InputError(f"{label} is a {type(given).__name__}. Give a Result, a Model or a dict of arrays.")
    arrays = (
        {key: x for key, x in vars(given).items() if key in _PROPERTIES}
        if isinstance(given, Model)
        else given
    )
    count, index, found = len(problem.soundings.survey), problem.geometry.index, {}
    if isinstance(problem.forward, Operator3D):
        count = len(index)
    for name, values in arrays.items():
        if name not in _PROPERTIES:
            raise InputError(f"{label}: a model has no {name!r}. {suggest(str(name), _PROPERTIES)}")
        if values is not None:
            try:
                values = np.array(values, float, ndmin=1)
                found[name] = np.broadcast_to(values, (count, *values.shape[-1:] * has_layers(name)))[
                    index, None
                ]
            except (TypeError, ValueError):
                axes = "[sounding, layer] or [layer]" if has_layers(name) else "[sounding]"
                raise InputError(
                    f"{label}: {name} should be numbers, {axes}, for {count} soundings."
                ) from None
    if "thickness" in found:
        for name in found.keys() & IN_LAYERS:
            if found[name].shape[-1] not in (1, found["thickness"].shape[-1] + 1):
                raise InputError(f"{label}: {name} should have one layer more than thickness has.")
    return found


def _of_result(
    result: Result, label: str, problem: InverseProblem
) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """Each sounding takes the nearest of the result's, and each column of voxels a mean of several."""
    rows = np.isfinite(result.resistivity).all(axis=1) if "resistivity" in result else np.zeros(0, bool)
    if not rows.any():
        raise InputError(f"{label}: the result holds no layered model. Give a smooth, layers or joint one.")
    x, y, crs = result.x[rows], result.y[rows], problem.soundings.survey.crs
    if crs and result.crs and result.crs != crs:
        x, y = transform(x, y, result.crs, crs)
    places = problem.geometry.x + 1j * problem.geometry.y
    if (
        not abs(x + 1j * y - places.mean()).min()
        <= abs(places - places.mean()).max() + problem.soundings.reach
    ):
        raise InputError(f"{label}: no sounding of the result lies in this area. Give a result for it.")
    is_volume = isinstance(problem.forward, Operator3D)
    blur = np.hypot(*problem.geometry.offset[0]) / 2 if is_volume else 1.0
    nearest, weights = inverse_distance_weights(x + 1j * y, places, 24 if is_volume else 1, blur)
    names = {"resistivity": "resistivity", "susceptibility": "susceptibility", "remanence": "remanence"}
    found = {name: result[key][rows][nearest] for name, key in names.items() if key in result}
    if "model_height" in result and np.allclose(x[nearest[:, 0]] + 1j * y[nearest[:, 0]], places, 0, 0.01):
        found["height"] = result.model_height[rows][nearest]  # which is of the same flight
    return found | {"thickness": np.diff(result.depth_top[rows])[nearest]}, weights


def _in_layers(found: dict[str, np.ndarray], thickness: np.ndarray) -> dict[str, np.ndarray]:
    """Sampled at the middles of other layers."""
    found, bottoms = dict(found), np.cumsum(thickness, axis=1)
    last = thickness[:, -1:] if thickness.size else np.ones((len(thickness), 1))
    middles = np.c_[np.zeros(len(thickness)), bottoms] + np.c_[thickness, last] / 2
    layer = np.zeros((*found["thickness"].shape[:2], middles.shape[1]), int)
    for interface in np.moveaxis(np.cumsum(found.pop("thickness"), axis=-1), -1, 0):
        layer += interface[..., None] <= middles[:, None]
    for name in found.keys() & IN_LAYERS:
        found[name] = np.take_along_axis(found[name], layer.clip(max=found[name].shape[-1] - 1), axis=-1)
    return found
