"""The forward operators of shapes: their EM in free space or in a host, and their total field."""

import dataclasses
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
from aemjax.executor.executor import Executor
from aemjax.inversion.forward import Operator3D, Sensitivities, as_channels
from aemjax.inversion.magnetics.misfit import MagneticData, MagneticOperator
from aemjax.inversion.magnetics.readings import place_readings
from aemjax.inversion.magnetics.regional import StraightOnLines
from aemjax.inversion.soundings import SoundingData, by_pair
from aemjax.methods.bodies.parameterisation import ShapeParameterisation, Shapes, as_earth
from aemjax.physics.coils import System
from aemjax.physics.finite_volume.mesh import Cells
from aemjax.physics.finite_volume.response import cells_for, scales_for
from aemjax.physics.finite_volume.station import Station, pair_response
from aemjax.physics.hankel import as_coils
from aemjax.physics.layered import is_airborne
from aemjax.physics.magnetic.body_field import body_anomaly
from aemjax.physics.magnetic.parallelepiped import direction
from aemjax.physics.magnetic.prisms import NANOTESLA_PER_AMPERE_METRE
from aemjax.physics.plates import Resolution, plate_resolution, plate_response
from aemjax.physics.sphere import sphere_response

_BLOCK = 256  # stations that share one solve for the plates' currents
_MOST_MODES = 2500  # each unknown has a matrix of their square
_TOLERANCE = 1e-3  # of a datum's error


def stations_of(soundings: SoundingData) -> Station:
    profiles = soundings.profiles
    return Station(profiles.x, profiles.y, soundings.height, np.degrees(profiles.heading))


class InFreeSpace(Operator3D):
    """Plates couple with one another. Each sphere's response is added to theirs."""

    def __init__(self, parameters: ShapeParameterisation, soundings: SoundingData) -> None:
        self._system, self._stations = soundings.coils, stations_of(soundings)
        self.rows_seen = np.zeros((len(soundings), 1), int)
        self._resolution = self._resolution_for(parameters.arrange(parameters.start))
        if (modes := sum(map(math.prod, self._resolution))) > _MOST_MODES:
            raise InputError(
                f"[method] plates: they need {modes} current modes, more than {_MOST_MODES}. Make them "
                "smaller or deeper, or narrow the window."
            )
        self._function = eqx.Partial(_jacobian_of_block, parameters, self._system, self._resolution)

    def sensitivities(self, unknowns: np.ndarray, executor: Executor, title: str) -> Sensitivities:
        count = len(self._stations.x)
        rows = equal_chunks(count, _BLOCK)
        inputs = (
            unknowns.repeat(len(rows), axis=0),
            Station._make(part[rows] for part in self._stations),
        )
        slopes, predicted = (
            part.reshape(rows.size, *part.shape[2:])[:count]
            for part in executor.map(self._function, inputs, 1, title, expensive=True)
        )
        return Sensitivities(predicted, slopes[:, :, None])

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


def _jacobian_of_block(
    parameters: ShapeParameterisation, system: System, resolution: Resolution, row: tuple[Array, Station]
) -> tuple[Array, Array]:
    def channels(unknowns: Array) -> tuple[Array, Array]:
        response = free_space_response(system, row[1], parameters.unpack(unknowns[None]), resolution)
        return (as_channels(response),) * 2

    return jax.jacfwd(channels, has_aux=True)(row[0])


class InHost(Operator3D):
    """One solve for each pair of each sounding that has its data, on meshes that suit the start."""

    def __init__(self, parameters: ShapeParameterisation, soundings: SoundingData, refinement: float) -> None:
        self.rows_seen, self._shape = np.zeros((len(soundings), 1), int), soundings.observed.shape
        stations, earth = stations_of(soundings), as_earth(parameters.arrange(parameters.start))
        error = np.fmin(*by_pair(soundings.error))
        self._pairs = []
        for index, pair in enumerate(soundings.coils.pairs):
            if not (rows := np.flatnonzero(np.isfinite(error[:, index]))).size:
                continue
            system, heard = System(pairs=(pair,)), Station._make(part[rows] for part in stations)
            coils = as_coils(system, np.dtype(float))
            cells = cells_for(system, heard.height, heard.heading, earth.strike, refinement)
            scales = jax.vmap(eqx.Partial(scales_for, coils, earth=earth))(heard.height)
            function = eqx.Partial(
                _jacobian_of_pair, parameters, coils, cells, is_airborne(system, heard.height)
            )
            inputs = heard, jax.tree.map(np.asarray, scales), _TOLERANCE * error[rows, index]
            self._pairs.append((rows[:, None], [index, index + len(soundings.coils)], function, inputs))

    def sensitivities(self, unknowns: np.ndarray, executor: Executor, title: str) -> Sensitivities:
        predicted = np.full(self._shape, np.nan)
        slopes = np.zeros((*self._shape, unknowns.size))
        for number, (rows, channels, function, inputs) in enumerate(self._pairs, 1):
            slopes[rows, channels], predicted[rows, channels] = executor.map(
                function,
                (unknowns.repeat(len(rows), axis=0), *inputs),
                1,
                f"{title}, pair {number} of {len(self._pairs)}",
                expensive=True,
            )
        return Sensitivities(predicted, slopes[:, :, None])


def _jacobian_of_pair(
    parameters: ShapeParameterisation, coils: Any, cells: Cells, airborne: bool, row: Any
) -> Any:
    unknowns, station, scales, tolerance = row

    def channels(unknowns: Array) -> tuple[Array, Array]:
        earth = as_earth(parameters.unpack(unknowns[None]))
        response, steps = pair_response(
            coils, station.turned(earth.strike), earth, cells, scales, tolerance, airborne
        )
        return (jnp.stack([response.real, response.imag]) * jnp.where(jnp.isfinite(steps), 1, jnp.nan),) * 2

    return jax.jacrev(channels, has_aux=True)(unknowns)


class ShapeMagnetics(MagneticOperator):
    x: Any  # [reading]
    y: Any
    height: Any
    field: dict[str, Any]  # the inducing one

    def __call__(self, shapes: Shapes, geometry: Any, unknowns: Array) -> Array:
        along = jnp.asarray(direction(self.field["inclination"], self.field["declination"]))
        induced = along * self.field["intensity"] / NANOTESLA_PER_AMPERE_METRE
        magnetised: list[Any] = [*shapes.spheres, *shapes.bodies]
        for index, shape in enumerate(magnetised):
            added = shapes.koenigsberger_ratio[index] * shape.susceptibility * induced
            magnetised[index] = shape._replace(remanence=shape.remanence + added)
        count = len(shapes.spheres)
        shapes = dataclasses.replace(
            shapes, spheres=tuple(magnetised[:count]), bodies=tuple(magnetised[count:])
        )
        return body_anomaly(self.x, self.y, self.height, as_earth(shapes), **self.field)[:, None]


def shape_magnetics(soundings: SoundingData) -> MagneticData:
    """The readings along the selected soundings, over a straight regional field on each line."""
    if soundings.survey.magnetics is None:
        raise InputError(
            "[method] magnetics is true, but the survey has none. Name their file ([survey] magnetics) or "
            "their column ([columns] magnetics)."
        )
    readings = place_readings(soundings, line_knots=1e6)
    places, profiles = readings.places, soundings.profiles
    regional = StraightOnLines(profiles.along[profiles.starts[1:] - 1], places, readings.value)
    field = {key: np.array(value, float) for key, value in readings.field}
    forward = ShapeMagnetics(places.position.real, places.position.imag, readings.height, field)
    return MagneticData.in_one_solve(dataclasses.replace(readings, regional=regional), forward)
