"""A derivative check of a survey's own forward model."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from aemjax._settings import Settings
from aemjax.executor.executor import Executor
from aemjax.inversion.changes import Changes
from aemjax.inversion.soundings import SoundingData, screen, usual_size
from aemjax.methods.bodies.forward import free_space_response, stations_of
from aemjax.methods.bodies.method import Bodies
from aemjax.methods.bodies.parameterisation import as_earth
from aemjax.methods.layered import LayeredMethod
from aemjax.methods.layers import Layers
from aemjax.methods.three_d import select
from aemjax.methods.volume.method import Volume
from aemjax.optim.checks import JacobianCheck, check_jacobian
from aemjax.physics import volume_response
from aemjax.physics.coils import System
from aemjax.physics.finite_volume.station import Station
from aemjax.physics.plates import plate_resolution
from aemjax.run.objective import Objective
from aemjax.survey.survey import Survey

_SOUNDINGS = 6
_COARSE = 0.3  # the refinement of 3D meshes: differences take dozens of solves for each value


def check_survey(survey: Survey, method: Settings, tolerance: float) -> JacobianCheck:
    """On a few soundings from the middle of the longest line, at a model near the method's start."""
    method = method._suited_to(screen(survey)) if isinstance(method, Bodies | Volume) else method
    with jax.enable_x64(True):
        if isinstance(method, Bodies):
            return _check_bodies(screen(survey), method, tolerance)
        if isinstance(method, Volume):
            return _check_volume(screen(survey), method, tolerance)
    if not isinstance(method, LayeredMethod):
        method = Layers(layers=1, solve_height=True, solve_susceptibility=True)  # what the transforms fit
    soundings = screen(survey)
    profile = soundings.profiles.profile
    rows = np.flatnonzero(soundings.usable & (profile == np.bincount(profile, soundings.usable).argmax()))
    chosen = soundings.profiles.index[rows[max(0, (len(rows) - _SOUNDINGS) // 2) :][:_SOUNDINGS]]
    objective = Objective(survey.select(chosen), method.model_copy(update={"guide": None}))

    with jax.enable_x64(True):
        # Off the start, where layers are alike and susceptibility is zero, and so some derivatives vanish.
        random = np.random.default_rng(0)
        at = jax.tree.map(lambda leaf: leaf + random.uniform(0.1, 0.5, leaf.shape), objective.start)
        parameterisation = objective._whole.parameterisation
        named = parameterisation.split(at.local) | {"shared": at.shared}

        def forward(named: dict[str, Any]) -> jax.Array:
            local = jax.numpy.hstack([named[unknown.name] for unknown in parameterisation.unknowns])
            return objective.residuals(at._replace(local=local, shared=named["shared"]))

        return check_jacobian(forward, named, tolerance=tolerance)


def _check_bodies(soundings: SoundingData, method: Bodies, tolerance: float) -> JacobianCheck:
    """Every free value of the job's shapes, where the anomaly is strongest."""
    soundings = select(soundings, method)
    table, parameters = method._tabulated(soundings)
    start, stations = parameters.arrange(parameters.start), stations_of(soundings)
    names = [table[row].name for row in parameters.free]
    if method.resistivity:
        system, rows = _first_pair(soundings), _most_anomalous(soundings)[:1]
    else:
        system, rows = soundings.coils, _most_anomalous(soundings)[:_SOUNDINGS]
    x, y, height, heading = (part[rows] for part in stations)
    resolution = plate_resolution(system, x, y, height, start.plates, heading=heading) if start.plates else ()

    def forward(named: dict[str, Any]) -> jax.Array:
        shapes = parameters.unpack(jnp.stack([named[name] for name in names])[None] - 1)
        if method.resistivity:
            return volume_response(
                system, x, y, height, as_earth(shapes), heading=heading, refinement=_COARSE
            )
        return free_space_response(system, Station(x, y, height, heading), shapes, resolution)

    # About 1, so that steps are shares of each believable change. Round numbers would lie on cells' faces.
    at = 1 + np.random.default_rng(0).uniform(0.01, 0.05, len(names))
    return check_jacobian(forward, dict(zip(names, at, strict=True)), tolerance=tolerance)


def _check_volume(soundings: SoundingData, method: Volume, tolerance: float) -> JacobianCheck:
    """The job's starting voxels under one sounding, along one random pattern for each property."""
    of_em = method.model_copy(update={"magnetics": False, "guide": None})
    problem = of_em._build(soundings, Changes(), Executor())
    soundings, start = problem.soundings, problem.parameterisation.pack(problem.start)
    (x, y, height, heading), earth = problem.forward.earth_under(_most_anomalous(soundings)[0], start)
    patterns = np.random.default_rng(0).uniform(0.1, 0.5, (2, *np.shape(earth.resistivity)))

    def forward(named: dict[str, Any]) -> jax.Array:
        moved = earth._replace(
            resistivity=earth.resistivity * jnp.exp(named["voxels' resistivity"] * patterns[0])
        )
        if method.solve_susceptibility:
            change = 0.03 * named["voxels' susceptibility"] * patterns[1]
            moved = moved._replace(susceptibility=earth.susceptibility + change)
        return volume_response(
            _first_pair(soundings), x, y, height, moved, heading=heading, refinement=_COARSE
        )

    return check_jacobian(
        forward,
        {f"voxels' {name}": 1.0 for name, *_ in problem.parameterisation.unknowns},
        tolerance=tolerance,
    )


def _first_pair(soundings: SoundingData) -> System:
    return System(pairs=soundings.coils.pairs[:1])


def _most_anomalous(soundings: SoundingData) -> np.ndarray:
    """The usable soundings, from that whose data stand out most."""
    size = np.nansum(abs(soundings.amplitude - usual_size(soundings.amplitude)), axis=1)
    rows = np.flatnonzero(soundings.usable)
    return rows[np.argsort(-size[rows], kind="stable")]
