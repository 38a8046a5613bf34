"""From soundings to a volume's result variables."""

import dataclasses
from typing import Any

import equinox as eqx
import numpy as np
from jax import Array

from aemjax.methods.shared.descent import Descent, Fitting, descend, descent_variables
from aemjax.methods.shared.half_space import transform
from aemjax.methods.shared.model import MOST_MAGNETIC, Geometry, Model, Parameterisation, Unknown
from aemjax.methods.shared.outputs import Variables, survey_variables
from aemjax.methods.shared.regularisers import Regulariser, barren, on_soundings, smoothing_of_grid, tuned
from aemjax.methods.shared.runner import Runner
from aemjax.methods.shared.screening import Soundings
from aemjax.methods.shared.structure import aligned, guide_terms
from aemjax.methods.shared.user import UserRegulariser
from aemjax.methods.volume.cost import cost_of
from aemjax.methods.volume.magnetics import (
    VoxelMagnetics,
    magnetic_variables,
    nearest_readings,
    voxel_magnetics,
)
from aemjax.methods.volume.sensing import Sensing
from aemjax.methods.volume.settings import Volume
from aemjax.methods.volume.starting import ground_surface, starting_model
from aemjax.methods.volume.voxels import Voxels, chosen_soundings
from aemjax.optim.norms import Residuals, as_terms
from aemjax.optim.problem import Chain, Unknowns

_FIRST_TRADE_OFF = 5.0  # where there are as many soundings as columns


class _Terms(eqx.Module):
    """All of the objective but the EM."""

    solved: Parameterisation
    regularisers: tuple[Regulariser, ...]

    def __call__(
        self, inputs: tuple[Geometry, VoxelMagnetics | None], unknowns: Unknowns, trade_off: Array
    ) -> list[Residuals]:
        geometry, magnetics = dataclasses.replace(inputs[0], trade_off=trade_off), inputs[1]
        model = self.solved.unpack(unknowns.local, geometry.start)
        terms = [function(model, geometry) for function in self.regularisers]
        if magnetics is not None:
            terms.append(magnetics.residuals(model.susceptibility, unknowns.shared))
        return as_terms(terms)


def invert_volume(
    method: Volume, soundings: Soundings, own: tuple[UserRegulariser, ...], runner: Runner
) -> Variables:
    soundings = chosen_soundings(soundings, method)
    voxels = Voxels.around(soundings, method)
    runner.announce(str(cost_of(soundings, method, voxels)))
    apparent = transform(soundings, runner)
    ground = ground_surface(method, soundings, voxels)
    start = starting_model(method, soundings, voxels, apparent)
    names = ["resistivity", "susceptibility"][: 1 + method.solve_susceptibility]
    solved = Parameterisation(tuple(Unknown(name, 0, method.layers) for name in names))
    thickness = start.thickness[0]
    regularisers, prepared = _regularisers(method, names, soundings, voxels)
    geometry = voxels.geometry(ground, start, prepared)
    own = tuple(regulariser.checked(start, geometry) for regulariser in own)

    readings = nearest_readings(soundings) if method.magnetics else None
    magnetics = None if readings is None else voxel_magnetics(readings, voxels, ground, thickness, runner)
    shared = np.zeros(0) if magnetics is None else magnetics.start
    lower, upper = (
        Unknowns(
            solved.pack(Model(0 * start.resistivity + end, None, 0 * start.resistivity + most, None)),
            shared + reach,
        )
        for end, most, reach in zip(
            method.resistivity_bounds, (0, MOST_MAGNETIC), (-np.inf, np.inf), strict=True
        )
    )
    row, place = voxels.index.T
    fitting = Fitting(
        start=Unknowns(solved.pack(start), shared),
        lower=lower,
        upper=upper,
        picks=voxels.windows.reshape(len(soundings), -1),
        observed=soundings.observed,
        error=soundings.error,
        terms=_Terms(solved, (*regularisers, *own)),
        inputs=(geometry, magnetics),
        chain=Chain(np.r_[False, (np.diff(row) == 0) & (np.diff(place) == 1)], place % 3 + 3 * (row % 2), 6),
    )
    sense = Sensing(soundings, method, voxels, ground, apparent, solved, thickness, runner)
    descent = descend(
        fitting, sense, runner, _FIRST_TRADE_OFF * len(soundings) / len(voxels), method.target_misfit
    )

    model = solved.unpack(descent.unknowns.local, start)
    variables = survey_variables(soundings, apparent) | descent_variables(soundings, descent)
    if readings is not None and magnetics is not None:
        fields = magnetics.fields(model.susceptibility, descent.unknowns.shared)
        variables |= magnetic_variables(soundings, readings, *map(np.asarray, fields))
    depth_top = np.cumsum([0, *thickness])
    under = {name: model[name][voxels.under] for name in ("resistivity", "susceptibility")}
    under["depth_top"] = np.tile(depth_top, (len(soundings), 1))
    return (
        variables
        | {name: soundings.in_survey_order(values) for name, values in under.items()}
        | {f"voxel_{name}": model[name] for name in names}
        | {
            "voxel_x": geometry.x,
            "voxel_y": geometry.y,
            "voxel_ground": ground,
            "voxel_depth_top": depth_top,
            "voxel_coverage": _coverage(fitting, descent)[:, : method.layers],
            "voxel_size": np.array(voxels.size),
            "voxel_rotation": np.array(voxels.rotation),
        }
    )


def _regularisers(
    method: Volume, names: list[str], soundings: Soundings, voxels: Voxels
) -> tuple[list[Regulariser], dict[str, Any]]:
    """Also the arrays that they read."""
    terms = smoothing_of_grid(method, names)
    if method.solve_susceptibility:
        terms.append(_barren)
    if method.cross_gradient:
        terms.append(tuned(method, "cross_gradient", aligned, on_soundings, vertical=True))
    prepared = {"continuous": np.ones((len(voxels), method.layers - 1))}
    if method.guide is not None:
        term, more = guide_terms(method.guide, soundings, voxels.centre.real, voxels.centre.imag, voxels.size)
        terms, prepared = [*terms, term], prepared | more
    return terms, prepared


def _barren(model: Model, geometry: Geometry) -> Residuals:
    return barren(model, geometry).scaled(on_soundings(geometry))


def _coverage(fitting: Fitting, descent: Descent) -> np.ndarray:
    weight = np.where(np.isfinite(fitting.observed + descent.sensed.predicted), fitting.error**-2.0, 0)
    squares = np.zeros_like(descent.unknowns.local)
    np.add.at(
        squares, fitting.picks, np.einsum("sc,sckp->skp", weight, np.nan_to_num(descent.sensed.slopes) ** 2)
    )
    return np.sqrt(squares)
