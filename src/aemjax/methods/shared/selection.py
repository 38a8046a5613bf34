"""The part of a survey that a 3D method inverts. The rest keeps its rows in the result, flagged."""

import dataclasses
from typing import ClassVar

import numpy as np
import pydantic

from aemjax._errors import InputError
from aemjax._settings import Positive, Settings
from aemjax.methods.shared.screening import Soundings
from aemjax.results.status import Status
from aemjax.survey.geometry.profiles import find_profiles


class Selecting(Settings):
    """Settings of `Bodies` and `Volume`.

    Attributes:
        window: The west, east, south and north ends of the soundings to use, m. By default all.
        lines: The lines to use. By default all.
        spacing: Thins them to about one in so many metres of line.
    """

    name: ClassVar[str]

    window: tuple[float, float, float, float] | None = None
    lines: tuple[int | str, ...] | None = None
    spacing: Positive | None = None

    @pydantic.field_validator("window")
    @classmethod
    def _ascending(cls, window: tuple[float, ...] | None) -> tuple[float, ...] | None:
        if window and not (window[0] < window[1] and window[2] < window[3]):
            raise ValueError(f"{list(window)} is empty. Give west, east, south and north, in that order.")
        return window


def select(soundings: Soundings, method: Selecting, spacing: float | None = None) -> Soundings:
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
