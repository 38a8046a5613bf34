"""A layered method as `METHODS` calls it: plan, pose, solve and report."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from aemjax._errors import InputWarning
from aemjax.methods.layered import solving
from aemjax.methods.layered.data_errors import with_estimated_errors
from aemjax.methods.layered.magnetic_outputs import magnetic_variables
from aemjax.methods.layered.model_outputs import model_variables
from aemjax.methods.layered.plan import Plan
from aemjax.methods.layered.posing import Posed, complete, pose
from aemjax.methods.layered.settings import LayeredMethod
from aemjax.methods.layered.uncertainty import deviation_variables, ensemble_variables
from aemjax.methods.shared import outputs
from aemjax.methods.shared.runner import Runner
from aemjax.methods.shared.screening import Soundings
from aemjax.methods.shared.user import UserRegulariser


class Layered:
    """A method that is a plan for layered models."""

    def __init__(self, make_plan: Callable[[Any, Soundings, Runner], Plan]) -> None:
        self.make_plan = make_plan

    def pose(
        self,
        method: LayeredMethod,
        soundings: Soundings,
        own: tuple[UserRegulariser, ...],
        runner: Runner,
        whole: bool = False,
    ) -> tuple[Plan, Posed]:
        ground = soundings.survey.ground
        if method.follow == "elevation" and (ground is None or np.isnan(ground).all()):
            warnings.warn(
                'follow = "elevation" needs a ground, which the survey lacks, so the constraints '
                "follow depth. Name its column in [columns] ground.",
                InputWarning,
                stacklevel=4,
            )
        plan = complete(self.make_plan(method, soundings, runner), method, soundings)
        return plan, pose(
            method, plan, soundings, own, solving.best_trial(method, plan, soundings, runner), whole
        )

    def __call__(
        self, method: LayeredMethod, soundings: Soundings, own: tuple[UserRegulariser, ...], runner: Runner
    ) -> outputs.Variables:
        soundings = with_estimated_errors(soundings, method, runner)
        plan, posed = self.pose(method, soundings, own, runner)
        solution = solving.solve(posed, plan, runner)
        variables = outputs.survey_variables(soundings, plan.apparent)
        variables |= model_variables(soundings, solution, plan.overburden_layers, runner)
        variables |= magnetic_variables(soundings, plan, solution, runner)
        by_sounding = dict(plan.derived(solution.model, runner))
        if method.deviations:
            by_sounding |= deviation_variables(solution, plan.overburden_layers, runner)
        if method.ensemble:
            by_sounding |= ensemble_variables(
                solving.ensemble(solution, method.ensemble, plan, runner), posed
            )
        return variables | {name: soundings.in_survey_order(values) for name, values in by_sounding.items()}
