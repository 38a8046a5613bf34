"""A derivative check of a survey's own forward model."""

from typing import Any

import jax
import numpy as np

from aemjax._settings import Settings
from aemjax.methods.layers import Layers
from aemjax.methods.screening import screen
from aemjax.methods.settings import LayeredMethod
from aemjax.optim.checks import JacobianCheck, check_jacobian
from aemjax.run.objective import Objective
from aemjax.survey.survey import Survey

_SOUNDINGS = 6


def check_survey(survey: Survey, method: Settings, tolerance: float) -> JacobianCheck:
    """On a few soundings from the middle of the longest line, at a model near the method's start."""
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
