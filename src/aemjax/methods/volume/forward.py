"""Each sounding's 3D response, and its sensitivity to the voxels in its window."""

from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from aemjax._batching import count_cores
from aemjax.executor.executor import Executor
from aemjax.inversion.forward import Operator3D, Sensitivities
from aemjax.inversion.model import Model
from aemjax.inversion.parameterisation import LayerParameterisation
from aemjax.inversion.soundings import SoundingData, by_pair
from aemjax.methods.volume.voxels import Voxels
from aemjax.physics.finite_volume.mesh import Cells, Scales, design
from aemjax.physics.finite_volume.response import cells_for
from aemjax.physics.finite_volume.station import Station, pair_response
from aemjax.physics.hankel import Coils, as_coils
from aemjax.physics.layered import is_airborne
from aemjax.physics.shapes import Earth, Topography
from aemjax.survey.notes import counted

_SHARE_OF_ERROR = 1e-2  # the iteration's tolerance
# For each cell of a solve with its derivatives, on one core of the machine of docs/benchmarks.md.
_SECONDS, _BYTES = 8e-6, 8000
_USUAL_ITERATIONS = 10
_COPIES = 6  # of the sensitivities: two models', their scaled form, and the optimiser's


class Cost(NamedTuple):
    soundings: int
    voxels: int
    core_seconds: float  # for each iteration
    held_bytes: float
    solve_bytes: float

    def __str__(self) -> str:
        minutes = 1 + _USUAL_ITERATIONS * self.core_seconds / count_cores() / 60
        time = counted(round(minutes), "minute") if minutes < 120 else f"{minutes / 60:,.0f} hours"
        memory = 1 + (self.held_bytes + count_cores() * self.solve_bytes) / 1e9
        advice = " To shorten it, set [method] window or spacing." * (minutes > 60)
        return (
            f"{self.soundings:,} soundings over {self.voxels:,} voxels: expect about {time} for "
            f"{_USUAL_ITERATIONS} iterations on {count_cores()} CPU cores, and "
            f"{memory:.1f} GB of memory.{advice}"
        )


class _Solve(NamedTuple):
    """One pair at one sounding, which is at the origin of the grid's axes."""

    coils: Coils
    station: Station
    scales: Scales
    tolerance: Any
    east: Any  # of its window's columns
    north: Any
    elevation: Any  # [north, east], or None for flat ground


def estimate_cost(
    soundings: SoundingData, voxels: Voxels, layers: int, properties: int, refinement: float
) -> Cost:
    """What an inversion will take, before it starts."""
    unknowns, cells = layers * properties, _mesh_cells(soundings, voxels, refinement).count
    count, channels = soundings.observed.shape
    held = 8 * (_COPIES * channels * voxels.windows.size * unknowns + 12 * len(voxels) * unknowns**2)
    return Cost(count, len(voxels) * layers, _SECONDS * cells * count * channels / 2, held, _BYTES * cells)


def _mesh_cells(soundings: SoundingData, voxels: Voxels, refinement: float) -> Cells:
    heading = np.degrees(soundings.profiles.heading)
    return cells_for(soundings.coils, soundings.height, heading, voxels.rotation, refinement, subcells=2)


class VoxelOperator(Operator3D):
    def __init__(
        self,
        soundings: SoundingData,
        voxels: Voxels,
        ground: np.ndarray,
        solved: LayerParameterisation,
        thickness: np.ndarray,
        refinement: float,
    ) -> None:
        self.voxels, self.rows_seen = voxels, voxels.windows.reshape(len(soundings), -1)
        system, error = soundings.coils, np.where(np.isfinite(soundings.observed), soundings.error, np.nan)
        error = np.fmin(*by_pair(error))
        self._shape, (rows, pairs) = error.shape, np.nonzero(np.isfinite(error))
        self._solves, self._windows = (rows, pairs), voxels.windows[rows]

        coils = jax.tree.map(lambda leaf: leaf[pairs, None], as_coils(system, np.dtype(float)))
        height, resistivity = soundings.height[rows], soundings.resistivity[rows]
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
        cells, airborne = _mesh_cells(soundings, voxels, refinement), is_airborne(system, soundings.height)
        self._function = eqx.Partial(_response_and_jacobian, solved, thickness, _Static(cells, airborne))

    def sensitivities(self, unknowns: np.ndarray, executor: Executor, title: str) -> Sensitivities:
        values, derivatives = executor.map(
            self._function, (self._inputs, unknowns[self._windows]), 1, title, expensive=True
        )
        (count, pairs), (rows, pair) = self._shape, self._solves
        predicted = np.full((count, 2, pairs), np.nan)
        slopes = np.zeros((count, 2, pairs, self._windows[0].size, unknowns.shape[1]))
        predicted[rows, :, pair], slopes[rows, :, pair] = values, derivatives
        return Sensitivities(predicted.reshape(count, -1), slopes.reshape(count, -1, *slopes.shape[3:]))

    def earth_under(self, row: int, local: np.ndarray) -> tuple[Station, Earth]:
        """A sounding and the voxels in its window, as its solves see them."""
        index = int(np.searchsorted(self._solves[0], row))
        solve = jax.tree.map(lambda leaf: leaf[index], self._inputs)
        solved, thickness, _ = self._function.args
        return solve.station, _earth(solved, thickness, solve, jnp.asarray(local[self._windows[index]]))


class _Static(eqx.Module):
    cells: Cells = eqx.field(static=True)
    airborne: bool = eqx.field(static=True)


def _earth(solved: LayerParameterisation, thickness: Array, solve: _Solve, local: Array) -> Earth:
    east, north = ((centres[1:] + centres[:-1]) / 2 for centres in (solve.east, solve.north))
    topography = None if solve.elevation is None else Topography(solve.east, solve.north, solve.elevation)
    blank = jnp.zeros((*local.shape[:2], len(thickness) + 1))
    model = solved.unpack(local, Model(blank, None, blank, None))
    susceptibility = model.susceptibility if "susceptibility" in solved else None
    return Earth(model.resistivity, thickness, susceptibility, None, east, north, topography)


def _response_and_jacobian(
    solved: LayerParameterisation, thickness: Array, static: _Static, row: tuple[_Solve, Array]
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
