"""A volume's layers, ground surface and starting model."""

import numpy as np

from aemjax._errors import InputError
from aemjax.methods.shared.half_space import Transform, depth_range, growing_layers, typical_resistivity
from aemjax.methods.shared.model import Model
from aemjax.methods.shared.model_files import doubt_cover, read_topography
from aemjax.methods.shared.screening import Soundings
from aemjax.methods.volume.settings import Volume
from aemjax.methods.volume.voxels import Voxels
from aemjax.results.result import load
from aemjax.survey.coordinates import transform


def ground_surface(method: Volume, soundings: Soundings, voxels: Voxels) -> np.ndarray:
    """The elevation of each column."""
    from scipy.interpolate import interpn

    survey = soundings.survey
    if method.topography is not None:
        east, north, elevation = topography = read_topography(method.topography, survey.crs)
        x, y = soundings.profiles.x, soundings.profiles.y
        if x.min() > east[-1] or x.max() < east[0] or y.min() > north[-1] or y.max() < north[0]:
            raise InputError(
                f"[method] topography: {method.topography} lies outside the survey. Check its coordinates."
            )
        doubt_cover(topography, x, y, method.topography)
        places = np.c_[
            np.clip(voxels.centre.imag, *north[[0, -1]]), np.clip(voxels.centre.real, *east[[0, -1]])
        ]
        return interpn((north, east), elevation, places)
    if survey.ground is None or not np.ptp(soundings.ground):
        return np.full(len(voxels), soundings.ground[0])
    known = np.isfinite(survey.x + survey.y + survey.ground)
    return voxels.from_points(survey.x[known], survey.y[known], survey.ground[known])


def starting_model(method: Volume, soundings: Soundings, voxels: Voxels, apparent: Transform) -> Model:
    """Its `height` is zero: a column has none."""
    layers = growing_layers(method.layers - 1, None, method.depth, *depth_range(soundings, apparent))
    thickness = np.tile(layers, (len(voxels), 1))
    resistivity = np.full((len(voxels), method.layers), np.median(typical_resistivity(apparent)))
    susceptibility = np.zeros_like(resistivity)
    if method.starting_model is not None:
        resistivity, susceptibility = _from_result(method, voxels, layers, soundings.survey.crs)
    return Model(
        np.clip(resistivity, *method.resistivity_bounds),
        thickness,
        susceptibility * method.solve_susceptibility,
        0 * thickness[:, 0],
    )


def _from_result(
    method: Volume, voxels: Voxels, thickness: np.ndarray, crs: str | None
) -> tuple[np.ndarray, np.ndarray]:
    assert method.starting_model is not None
    result = load(method.starting_model)
    rows = np.isfinite(result.resistivity).all(axis=1) if "resistivity" in result else np.zeros(0, bool)
    if not rows.any():
        raise InputError(
            f"[method] starting_model: {method.starting_model} holds no layered model. "
            "Give a smooth, layers or joint result."
        )
    x, y = result.x[rows], result.y[rows]
    if crs and result.crs and result.crs != crs:
        x, y = transform(x, y, result.crs, crs)
    if not abs(x + 1j * y - voxels.centre.mean()).min() <= abs(voxels.centre - voxels.centre.mean()).max():
        raise InputError(
            f"[method] starting_model: no sounding of {method.starting_model} lies in the volume. "
            "Give a result for this area."
        )
    middles = np.cumsum([0, *thickness]) + np.r_[thickness, thickness[-1]] / 2
    layer = (result.depth_top[rows, None] <= middles[:, None]).sum(axis=2) - 1
    logarithm, susceptibility = (
        voxels.from_points(x, y, np.take_along_axis(values[rows], layer, axis=1))
        for values in (np.log(result.resistivity), result.susceptibility)
    )
    return np.exp(logarithm), susceptibility
