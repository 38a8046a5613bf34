"""The steps that every method takes from soundings to a result's variables."""

import abc
import dataclasses
from pathlib import Path
from typing import Annotated, ClassVar, Self

import pydantic

from aemjax._settings import Positive, Settings
from aemjax.executor.executor import Executor
from aemjax.inversion.changes import Changes
from aemjax.inversion.half_space import transform
from aemjax.inversion.magnetic_outputs import magnetic_variables
from aemjax.inversion.outputs import Variables, survey_variables
from aemjax.inversion.problem import InverseProblem
from aemjax.inversion.solve import Solution, solve
from aemjax.inversion.solver import Solver
from aemjax.inversion.soundings import SoundingData


def _ascending(bounds: tuple[float, float]) -> tuple[float, float]:
    if bounds[0] >= bounds[1]:
        raise ValueError(f"{list(bounds)} do not ascend. Give the least resistivity first.")
    return bounds


ResistivityBounds = Annotated[tuple[Positive, Positive], pydantic.AfterValidator(_ascending)]


class Method(Settings):
    """A method's fields are both its job's keys and its Python arguments."""

    name: ClassVar[str]

    @abc.abstractmethod
    def _invert(
        self, soundings: SoundingData, changes: Changes, solver: Solver, executor: Executor
    ) -> Variables: ...

    def _suited_to(self, soundings: SoundingData) -> Self:
        """With the settings that the user left out and that follow from the survey."""
        return self

    def _check(self, solver: Solver) -> None:
        """Refuse a solver that cannot serve."""


class Inversion(Method):
    """A method that solves one `InverseProblem`."""

    def _invert(
        self, soundings: SoundingData, changes: Changes, solver: Solver, executor: Executor
    ) -> Variables:
        problem = self._build(soundings, changes, executor)
        if executor.checkpoint:
            executor.checkpoint.require(problem._digests())
        solution = solve(problem, solver, executor)
        variables = survey_variables(problem.soundings) | magnetic_variables(solution, executor)
        return variables | self._variables(solution, solver, executor)

    def _build(self, soundings: SoundingData, changes: Changes, executor: Executor) -> InverseProblem:
        soundings = self._prepared(soundings, executor)
        soundings = dataclasses.replace(soundings, apparent=transform(soundings, executor))
        return changes.applied_to(self._problem(soundings))

    def _prepared(self, soundings: SoundingData, executor: Executor) -> SoundingData:
        """Those to invert, with their errors."""
        return soundings

    @abc.abstractmethod
    def _problem(self, soundings: SoundingData) -> InverseProblem: ...

    @abc.abstractmethod
    def _variables(self, solution: Solution, solver: Solver, executor: Executor) -> Variables:
        """The model and its fit, in the survey's order."""


def files_wanted(method: Settings) -> dict[tuple[str, str], Path]:
    """The files that a method's settings name, by their table and key in a job."""
    named = {("method", key): value for key, value in method}
    named["guide", "path"] = getattr(getattr(method, "guide", None), "path", None)
    return {place: value for place, value in named.items() if isinstance(value, Path)}
