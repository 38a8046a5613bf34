"""The EM of shapes and its derivatives, in free space or in a host, shared out by the runner."""

import math
import warnings
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from aemjax._batching import equal_chunks
from aemjax._errors import InputError, InputWarning
from aemjax.methods.bodies.parameters import Parameters, Shapes, as_earth
from aemjax.methods.shared.descent import Sensed
from aemjax.methods.shared.runner import Runner
from aemjax.methods.shared.screening import Soundings
from aemjax.optim.problem import Unknowns
from aemjax.physics.coils import System
from aemjax.physics.finite_volume.mesh import Cells
from aemjax.physics.finite_volume.response import cells_for, scales_for
from aemjax.physics.finite_volume.station import Station, pair_response
from aemjax.physics.hankel import as_coils
from aemjax.physics.layered import is_airborne
from aemjax.physics.plates import Resolution, plate_resolution, plate_response
from aemjax.physics.sphere import sphere_response

_BLOCK = 256  # stations that share one solve for the plates' currents
_MOST_MODES = 2500  # each unknown has a matrix of their square
_TOLERANCE = 1e-3  # of a datum's error


def stations_of(soundings: Soundings) -> Station:
    profiles = soundings.profiles
    return Station(profiles.x, profiles.y, soundings.height, np.degrees(profiles.heading))


class InFreeSpace:
    """Plates couple with one another. Each sphere's response is added to theirs."""

    def __init__(self, parameters: Parameters, soundings: Soundings, runner: Runner) -> None:
        self._system, self._stations, self._runner = soundings.system, stations_of(soundings), runner
        self._resolution = self._resolution_for(parameters.arrange(parameters.start))
        if (modes := sum(map(math.prod, self._resolution))) > _MOST_MODES:
            raise InputError(
                f"[method] plates: they need {modes} current modes, more than {_MOST_MODES}. Make them "
                "smaller or deeper, or narrow the window."
            )
        self._function = eqx.Partial(_sense_block, parameters, self._system, self._resolution)

    def __call__(self, unknowns: Unknowns, title: str) -> Sensed:
        count = len(self._stations.x)
        rows = equal_chunks(count, _BLOCK)
        inputs = (
            unknowns.local.repeat(len(rows), axis=0),
            Station._make(part[rows] for part in self._stations),
        )
        slopes, predicted = (
            part.reshape(rows.size, *part.shape[2:])[:count]
            for part in self._runner.map(self._function, inputs, 1, title, dear=True)
        )
        return Sensed(predicted, slopes[:, :, None])

    def review(self, found: Shapes) -> None:
        if (np.array(self._resolution_for(found)) > 1.5 * np.array(self._resolution)).any():
            warnings.warn(
                "a plate has outgrown the current modes chosen for its start, so its response may be wrong "
                "by several per cent. Fit again, starting from the values found.",
                InputWarning,
                stacklevel=4,
            )

    def _resolution_for(self, shapes: Shapes) -> Resolution:
        if not shapes.plates:
            return ()
        x, y, height, heading = self._stations
        return plate_resolution(self._system, x, y, height, shapes.plates, heading=heading)


def free_space_response(system: System, stations: Station, shapes: Shapes, resolution: Resolution) -> Array:
    x, y, height, heading = stations
    parts = [sphere_response(system, x, y, height, each, heading=heading) for each in shapes.spheres]
    if shapes.plates:
        parts.append(
            plate_response(system, x, y, height, shapes.plates, heading=heading, resolution=resolution)
        )
    return sum(parts[1:], parts[0])


def _sense_block(
    parameters: Parameters, system: System, resolution: Resolution, row: tuple[Array, Station]
) -> tuple[Array, Array]:
    def channels(unknowns: Array) -> tuple[Array, Array]:
        response = free_space_response(system, row[1], parameters.shapes(unknowns), resolution)
        return (jnp.hstack([response.real, response.imag]),) * 2

    return jax.jacfwd(channels, has_aux=True)(row[0])


class InHost:
    """One solve for each pair of each sounding that has its data, on meshes that suit the start."""

    def __init__(
        self, parameters: Parameters, soundings: Soundings, runner: Runner, refinement: float
    ) -> None:
        self._runner, self._shape = runner, soundings.observed.shape
        stations, earth = stations_of(soundings), as_earth(parameters.arrange(parameters.start))
        error = np.fmin(*np.split(soundings.error, 2, axis=1))
        self._pairs = []
        for index, pair in enumerate(soundings.system.pairs):
            if not (rows := np.flatnonzero(np.isfinite(error[:, index]))).size:
                continue
            system, own = System(pairs=(pair,)), Station._make(part[rows] for part in stations)
            coils = as_coils(system, np.dtype(float))
            cells = cells_for(system, own.height, own.heading, earth.strike, refinement)
            scales = jax.vmap(eqx.Partial(scales_for, coils, earth=earth))(own.height)
            function = eqx.Partial(_sense_pair, parameters, coils, cells, is_airborne(system, own.height))
            inputs = own, jax.tree.map(np.asarray, scales), _TOLERANCE * error[rows, index]
            self._pairs.append((rows[:, None], [index, index + len(soundings.system)], function, inputs))

    def __call__(self, unknowns: Unknowns, title: str) -> Sensed:
        predicted = np.full(self._shape, np.nan)
        slopes = np.zeros((*self._shape, unknowns.local.size))
        for number, (rows, channels, function, inputs) in enumerate(self._pairs, 1):
            slopes[rows, channels], predicted[rows, channels] = self._runner.map(
                function,
                (unknowns.local.repeat(len(rows), axis=0), *inputs),
                1,
                f"{title}, pair {number} of {len(self._pairs)}",
                dear=True,
            )
        return Sensed(predicted, slopes[:, :, None])


def _sense_pair(parameters: Parameters, coils: Any, cells: Cells, airborne: bool, row: Any) -> Any:
    unknowns, station, scales, tolerance = row

    def channels(unknowns: Array) -> tuple[Array, Array]:
        earth = as_earth(parameters.shapes(unknowns))
        response, steps = pair_response(
            coils, station.turned(earth.strike), earth, cells, scales, tolerance, airborne
        )
        return (jnp.stack([response.real, response.imag]) * jnp.where(jnp.isfinite(steps), 1, jnp.nan),) * 2

    return jax.jacrev(channels, has_aux=True)(unknowns)
