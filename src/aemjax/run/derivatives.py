"""A derivative check of a survey's own forward model."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from aemjax._settings import Settings
from aemjax.methods.bodies.guess import with_guesses
from aemjax.methods.bodies.parameters import as_earth, tabulate
from aemjax.methods.bodies.sensing import free_space_response, stations_of
from aemjax.methods.bodies.settings import Bodies
from aemjax.methods.layered.settings import LayeredMethod
from aemjax.methods.layers import Layers
from aemjax.methods.shared.half_space import transform
from aemjax.methods.shared.model import Parameterisation, Unknown
from aemjax.methods.shared.screening import Soundings, screen, usual_size
from aemjax.methods.shared.selection import select
from aemjax.methods.volume import Volume
from aemjax.methods.volume.sensing import Sensing
from aemjax.methods.volume.starting import ground_surface, starting_model
from aemjax.methods.volume.voxels import Voxels, chosen_soundings
from aemjax.optim.checks import JacobianCheck, check_jacobian
from aemjax.physics import volume_response
from aemjax.physics.coils import System
from aemjax.physics.finite_volume.station import Station
from aemjax.physics.plates import plate_resolution
from aemjax.run.objective import Objective
from aemjax.run.solver import Solver
from aemjax.run.tasks.runner import TaskRunner
from aemjax.survey.survey import Survey

_SOUNDINGS = 6
_COARSE = 0.3  # the refinement of 3D meshes: differences take dozens of solves for each value


def check_survey(survey: Survey, method: Settings, tolerance: float) -> JacobianCheck:
    """On a few soundings from the middle of the longest line, at a model near the method's start."""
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
        parameterisation = objective._stack.parameterisation
        named = parameterisation.split(at.local) | {"shared": at.shared}

        def forward(named: dict[str, Any]) -> jax.Array:
            local = jax.numpy.hstack([named[unknown.name] for unknown in parameterisation.unknowns])
            return objective.residuals(at._replace(local=local, shared=named["shared"]))

        return check_jacobian(forward, named, tolerance=tolerance)


def _check_bodies(soundings: Soundings, method: Bodies, tolerance: float) -> JacobianCheck:
    """Every free value of the job's shapes, where the anomaly is strongest."""
    soundings = select(soundings, method)
    method = with_guesses(method, soundings)
    table, parameters = tabulate(method, soundings.reach)
    start, stations = parameters.arrange(parameters.start), stations_of(soundings)
    names = [table[row].name for row in parameters.free]
    if method.resistivity:
        system, rows = _first_pair(soundings), _most_anomalous(soundings)[:1]
    else:
        system, rows = soundings.system, _most_anomalous(soundings)[:_SOUNDINGS]
    x, y, height, heading = (part[rows] for part in stations)
    resolution = plate_resolution(system, x, y, height, start.plates, heading=heading) if start.plates else ()

    def forward(named: dict[str, Any]) -> jax.Array:
        shapes = parameters.shapes(jnp.stack([named[name] for name in names]) - 1)
        if method.resistivity:
            return volume_response(
                system, x, y, height, as_earth(shapes), heading=heading, refinement=_COARSE
            )
        return free_space_response(system, Station(x, y, height, heading), shapes, resolution)

    # About 1, so that steps are shares of each believable change. Round numbers would lie on cells' faces.
    at = 1 + np.random.default_rng(0).uniform(0.01, 0.05, len(names))
    return check_jacobian(forward, dict(zip(names, at, strict=True)), tolerance=tolerance)


def _check_volume(soundings: Soundings, method: Volume, tolerance: float) -> JacobianCheck:
    """The job's starting voxels under one sounding, along one random pattern for each property."""
    soundings, runner = chosen_soundings(soundings, method), TaskRunner(Solver())
    voxels, apparent = Voxels.around(soundings, method), transform(soundings, runner)
    start = starting_model(method, soundings, voxels, apparent)
    names = ["resistivity", "susceptibility"][: 1 + method.solve_susceptibility]
    solved = Parameterisation(tuple(Unknown(name, 0, method.layers) for name in names))
    ground = ground_surface(method, soundings, voxels)
    sensing = Sensing(soundings, method, voxels, ground, apparent, solved, start.thickness[0], runner)
    (x, y, height, heading), earth = sensing.earth_under(_most_anomalous(soundings)[0], solved.pack(start))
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

    return check_jacobian(forward, {f"voxels' {name}": 1.0 for name in names}, tolerance=tolerance)


def _first_pair(soundings: Soundings) -> System:
    return System(pairs=soundings.system.pairs[:1])


def _most_anomalous(soundings: Soundings) -> np.ndarray:
    """The usable soundings, from that whose data stand out most."""
    size = np.nansum(abs(soundings.amplitude - usual_size(soundings.amplitude)), axis=1)
    rows = np.flatnonzero(soundings.usable)
    return rows[np.argsort(-size[rows], kind="stable")]
