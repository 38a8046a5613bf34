"""The detector's slowness, which flattens anomalies and moves them down the line, and its undoing."""

from typing import ClassVar, Self

import numpy as np
import pydantic

from aemjax._settings import NonNegative, Positive
from aemjax.survey.processing.runs import Runs
from aemjax.survey.processing.step import Outcome, Step, channels_of, replaced
from aemjax.survey.survey import Survey


def through_detector(profile: np.ndarray, x: np.ndarray, delay: float) -> np.ndarray:
    """The low-pass filter that `Detector` undoes, along the first axis, for stations at distances `x`.

    `delay` is the speed times the time constant. The filter is exact for a profile that is straight between
    stations and level before the first.
    """
    from scipy.linalg import solve_banded

    if delay == 0 or len(x) == 1:
        return profile
    # What the record trails by fades over each step, and grows with the profile's slope.
    steps = np.diff(x) / delay
    growth = (np.diff(profile, axis=0).T * (-np.expm1(-steps) / steps)).T
    fading = np.stack([np.ones(len(x)), np.append(-np.exp(-steps), 0)])
    return profile - solve_banded((1, 0), fading, np.insert(growth, 0, 0, axis=0))


class Detector(Step):
    """Invert a first-order low-pass filter, and move the data back by a lag.

    Attributes:
        speed: The mean speed over the ground, m/s.
        time_constant: Of the filter, s.
        lag: How much later than its position a value is recorded, s.
    """

    name: ClassVar[str] = "detector"
    speed: Positive
    time_constant: NonNegative = 0.0
    lag: float = 0.0

    @pydantic.model_validator(mode="after")
    def _does_something(self) -> Self:
        if not self.time_constant and not self.lag:
            raise ValueError("there is nothing to undo. Give time_constant or lag, in seconds.")
        return self

    def apply(self, survey: Survey) -> Outcome:
        runs = Runs.of(survey)
        interval = runs.spacing / self.speed
        channels = runs.filter(channels_of(survey), lambda series: self._restore(series, interval))
        delay = self.speed * (self.time_constant + self.lag)
        changes, deed = replaced(survey, channels, f"undid a delay of {delay:.1f} m")
        if survey.in_phase_error is not None and survey.quadrature_error is not None:
            for key in ("in_phase_error", "quadrature_error"):
                changes[key] = runs.filter(getattr(survey, key), lambda each: self._moved(each, interval))
        return changes, deed

    def _restore(self, series: np.ndarray, interval: float) -> np.ndarray:
        if len(series) > 1:
            series = series + self.time_constant * np.gradient(series, interval)
        return self._moved(series, interval)

    def _moved(self, series: np.ndarray, interval: float) -> np.ndarray:
        """NaN where the value would have to come from beyond the ends."""
        samples = np.arange(len(series))
        return np.interp(samples + round(self.lag / interval, 6), samples, series, left=np.nan, right=np.nan)
