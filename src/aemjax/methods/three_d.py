"""What the 3D methods share. They invert a part of a survey; the rest keeps its rows, flagged."""

import dataclasses
import warnings
from typing import Self

import numpy as np
import pydantic

from aemjax._errors import InputError, InputWarning
from aemjax._settings import Positive
from aemjax.inversion.solver import Solver
from aemjax.inversion.soundings import SoundingData
from aemjax.methods.method import Inversion
from aemjax.results.status import Status
from aemjax.survey.geometry.profiles import find_profiles


class Method3D(Inversion):
    """Settings of `Bodies` and `Volume`.

    Attributes:
        window: The west, east, south and north ends of the soundings to use, m. By default all.
        lines: The lines to use. By default all.
        spacing: Thins them to about one in so many metres of line.
    """

    window: tuple[float, float, float, float] | None = None
    lines: tuple[int | str, ...] | None = None
    spacing: Positive | None = None

    @pydantic.field_validator("window")
    @classmethod
    def _ascending(cls, window: tuple[float, ...] | None) -> tuple[float, ...] | None:
        if window and not (window[0] < window[1] and window[2] < window[3]):
            raise ValueError(f"{list(window)} is empty. Give west, east, south and north, in that order.")
        return window

    def _suited_to(self, soundings: SoundingData) -> Self:
        if soundings.survey.gates is not None:
            raise InputError(
                f"the {self.name} method has no time domain. Use apparent, layers, smooth or joint."
            )
        return self

    def _check(self, solver: Solver) -> None:
        if solver.precision != "float64":
            raise InputError(
                f'[solver] precision: the {self.name} method needs "float64". Leave the key out.'
            )
        if idle := [key for key in ("name", "tolerance") if getattr(solver, key) != getattr(Solver(), key)]:
            warnings.warn(
                f"[solver] {idle[0]} has no effect on the {self.name} method. Leave the key out.",
                InputWarning,
                stacklevel=3,
            )


def select(soundings: SoundingData, method: Method3D, spacing: float | None = None) -> SoundingData:
    """Only usable soundings remain. `spacing` is for a method that was given none."""
    survey, profiles = soundings.survey, soundings.profiles
    kept, names = np.ones(len(soundings), bool), survey.line[profiles.index].astype(str)
    if method.lines is not None:
        for line in sorted(set(map(str, method.lines)) - set(names)):
            raise InputError(f"[method] lines: there is no line {line}. `aemjax info` lists the survey's.")
        kept &= np.isin(names, list(map(str, method.lines)))
    if method.window:
        west, east, south, north = method.window
        kept &= (profiles.x >= west) & (profiles.x <= east) & (profiles.y >= south) & (profiles.y <= north)
    faulty, kept = profiles.index[kept & ~soundings.usable], kept & soundings.usable
    if not kept.any():
        raise InputError(
            f"[method] window and lines leave no usable sounding. The survey spans {profiles.x.min():.0f} to "
            f"{profiles.x.max():.0f} m east and {profiles.y.min():.0f} to {profiles.y.max():.0f} m north."
        )
    rows = np.flatnonzero(kept)
    if step := method.spacing or spacing:
        stretch = profiles.profile[rows] + 1j * np.round(profiles.along[rows] / step)
        rows = rows[np.unique(stretch, return_index=True)[1]]
    chosen = np.isin(np.arange(len(survey)), profiles.index[rows])
    selected = find_profiles(survey.line, survey.x, survey.y, chosen)
    place = np.empty(len(survey), int)
    place[profiles.index] = np.arange(len(soundings))
    # What is left of a line may be too short to tell its heading.
    selected = dataclasses.replace(selected, heading=profiles.heading[place[selected.index]])
    parts = {
        name: getattr(soundings, name)[place[selected.index]] for name in ("height", "ground", "observed")
    }
    chosen[faulty] = True  # they keep their own flags
    return dataclasses.replace(
        soundings, status=soundings.status | Status.NOT_SELECTED * ~chosen, profiles=selected, **parts
    )
