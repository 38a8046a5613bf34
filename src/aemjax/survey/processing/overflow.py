"""Peaks that wrapped round in the analogue-to-digital converter (Peltoniemi 1982, Fig. 23)."""

from typing import ClassVar

import numpy as np

from aemjax._settings import Positive
from aemjax.survey.notes import counted
from aemjax.survey.processing.runs import Runs
from aemjax.survey.processing.step import Outcome, Step, as_fields, channels_of
from aemjax.survey.survey import Survey


class Overflow(Step):
    """Put back the multiples of `span` that the converter dropped.

    Attributes:
        span: How far a value jumps when it overflows, ppm.
    """

    name: ClassVar[str] = "overflow"
    span: Positive

    def apply(self, survey: Survey) -> Outcome:
        runs, channels = Runs.of(survey), channels_of(survey)
        repaired = runs.filter(channels, lambda series: series + self.span * _lost(series / self.span))
        deed = f"restored {counted((abs(repaired - channels) > 0).sum(), 'value')}"
        if left := sum((abs(np.diff(runs.end_to_end(each))) > 0.75 * self.span).sum() for each in repaired.T):
            deed += f", and left {counted(left, 'jump')} of about the span or more"
        return as_fields(survey, repaired), deed


def _lost(series: np.ndarray) -> np.ndarray:
    """The whole turns that a series, in spans, has lost: those that leave it smoothest."""
    steps = np.diff(series)
    if len(series) < 4 or abs(steps).max() <= 0.5:
        return np.zeros(len(series))
    # On a steep flank the true step passes half a span too, but the change from the step before does not.
    guesses = (np.round(steps), np.round(steps - np.unwrap(steps, period=1)))
    turns = [_plausible(series, -np.cumsum(np.r_[0, jumps])) for jumps in guesses]
    return min(turns, key=lambda lost: abs(np.diff(series + lost, 3)).sum())


def _plausible(series: np.ndarray, turns: np.ndarray) -> np.ndarray:
    """Only the excursions that come back, and that lead away from zero, as a spike's would not."""
    excursion = np.cumsum(turns == 0)
    wrong = abs(series + turns) < abs(series)
    wrong[-1] = turns[-1] != 0
    return np.where(np.isin(excursion, excursion[wrong]), 0, turns)
