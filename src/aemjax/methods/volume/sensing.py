"""Each sounding's 3D response, and its sensitivity to the voxels in its window."""

from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from aemjax.methods.shared.descent import Sensed
from aemjax.methods.shared.half_space import Transform, typical_resistivity
from aemjax.methods.shared.model import Model, Parameterisation
from aemjax.methods.shared.runner import Runner
from aemjax.methods.shared.screening import Soundings
from aemjax.methods.volume.settings import Volume
from aemjax.methods.volume.voxels import Voxels
from aemjax.optim.problem import Unknowns
from aemjax.physics.finite_volume.mesh import Cells, Scales, design
from aemjax.physics.finite_volume.response import cells_for
from aemjax.physics.finite_volume.station import Station, pair_response
from aemjax.physics.hankel import Coils, as_coils
from aemjax.physics.layered import is_airborne
from aemjax.physics.shapes import Earth, Topography

_SHARE_OF_ERROR = 1e-2  # the iteration's tolerance


class _Solve(NamedTuple):
    """One pair at one sounding, which is at the origin of the grid's axes."""

    coils: Coils
    station: Station
    scales: Scales
    tolerance: Any
    east: Any  # of its window's columns
    north: Any
    elevation: Any  # [north, east], or None for flat ground


def mesh_cells(soundings: Soundings, method: Volume, voxels: Voxels) -> Cells:
    heading = np.degrees(soundings.profiles.heading)
    return cells_for(
        soundings.system, soundings.height, heading, voxels.rotation, method.refinement, subcells=2
    )


class Sensing:
    def __init__(
        self,
        soundings: Soundings,
        method: Volume,
        voxels: Voxels,
        ground: np.ndarray,
        apparent: Transform,
        solved: Parameterisation,
        thickness: np.ndarray,
        runner: Runner,
    ) -> None:
        system, error = soundings.system, np.where(np.isfinite(soundings.observed), soundings.error, np.nan)
        error = np.fmin(*np.split(error, 2, axis=1))
        self._shape, (rows, pairs) = error.shape, np.nonzero(np.isfinite(error))
        self._solves, self._windows, self._runner = (rows, pairs), voxels.windows[rows], runner

        coils = jax.tree.map(lambda leaf: leaf[pairs, None], as_coils(system, np.dtype(float)))
        height, resistivity = soundings.height[rows], typical_resistivity(apparent)[rows]
        # The meshes stay as the apparent resistivities draw them, or the objective would jump.
        scales = jax.vmap(design, (0, 0, 0, 0, None, 0))(
            coils.frequency[:, 0], coils.separation[:, 0], height, resistivity / 3, 0.0, 10 * resistivity
        )
        steps = voxels.size * (np.arange(voxels.windows.shape[1]) - voxels.windows.shape[1] // 2)
        self._inputs = _Solve(
            coils,
            Station(
                0 * height, 0 * height, height, np.degrees(soundings.profiles.heading[rows]) - voxels.rotation
            ),
            jax.tree.map(np.asarray, scales),
            _SHARE_OF_ERROR * error[rows, pairs],
            voxels.offset.real[rows, None] + steps,
            voxels.offset.imag[rows, None] + steps,
            ground[self._windows] if np.ptp(ground) else None,
        )
        cells, airborne = mesh_cells(soundings, method, voxels), is_airborne(system, soundings.height)
        self._function = eqx.Partial(_sense, solved, thickness, _Static(cells, airborne))

    def __call__(self, unknowns: Unknowns, title: str) -> Sensed:
        values, derivatives = self._runner.map(
            self._function, (self._inputs, unknowns.local[self._windows]), 1, title, dear=True
        )
        (count, pairs), (rows, pair) = self._shape, self._solves
        predicted = np.full((count, 2, pairs), np.nan)
        slopes = np.zeros((count, 2, pairs, self._windows[0].size, unknowns.local.shape[1]))
        predicted[rows, :, pair], slopes[rows, :, pair] = values, derivatives
        return Sensed(predicted.reshape(count, -1), slopes.reshape(count, -1, *slopes.shape[3:]))

    def earth_under(self, row: int, local: np.ndarray) -> tuple[Station, Earth]:
        """A sounding and the voxels in its window, as its solves see them."""
        index = int(np.searchsorted(self._solves[0], row))
        solve = jax.tree.map(lambda leaf: leaf[index], self._inputs)
        solved, thickness, _ = self._function.args
        return solve.station, _earth(solved, thickness, solve, jnp.asarray(local[self._windows[index]]))


class _Static(eqx.Module):
    cells: Cells = eqx.field(static=True)
    airborne: bool = eqx.field(static=True)


def _earth(solved: Parameterisation, thickness: Array, solve: _Solve, local: Array) -> Earth:
    east, north = ((centres[1:] + centres[:-1]) / 2 for centres in (solve.east, solve.north))
    topography = None if solve.elevation is None else Topography(solve.east, solve.north, solve.elevation)
    blank = jnp.zeros((*local.shape[:2], len(thickness) + 1))
    model = solved.unpack(local, Model(blank, None, blank, None))
    susceptibility = model.susceptibility if "susceptibility" in solved else None
    return Earth(model.resistivity, thickness, susceptibility, None, east, north, topography)


def _sense(
    solved: Parameterisation, thickness: Array, static: _Static, row: tuple[_Solve, Array]
) -> tuple[Array, Array]:
    solve, window = row

    def channels(local: Array) -> tuple[Array, Array]:
        earth = _earth(solved, thickness, solve, local)
        response, steps = pair_response(
            solve.coils, solve.station, earth, static.cells, solve.scales, solve.tolerance, static.airborne
        )
        parts = jnp.stack([response.real, response.imag])
        return parts, jnp.where(jnp.isfinite(steps), parts, jnp.nan)

    slopes, values = jax.jacrev(channels, has_aux=True)(window)
    return values, slopes.reshape(2, -1, window.shape[-1])
