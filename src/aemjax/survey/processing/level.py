"""The zero level and its drift (Peltoniemi 1982, eqs. 23 to 25)."""

from typing import Annotated, ClassVar

import numpy as np
import pydantic

from aemjax._errors import InputError
from aemjax._settings import Positive
from aemjax.survey.notes import counted, listed
from aemjax.survey.processing.runs import Runs
from aemjax.survey.processing.step import Outcome, Step, channels_of, replaced
from aemjax.survey.survey import Survey

_FEWEST = 10  # soundings for a level
_QUIET = 2.5  # standard deviations from the level
_ROUNDS = 20


class Level(Step):
    """Subtract a polynomial from each line and channel, fitted to the soundings without an anomaly.

    Attributes:
        degree: 0 for a constant, 1 for linear drift, up to 3.
        above: Fit only to soundings higher than this, m, where the ground gives no response.
    """

    name: ClassVar[str] = "level"
    degree: Annotated[int, pydantic.Field(ge=0, le=3)] = 1
    above: Positive | None = None

    def apply(self, survey: Survey) -> Outcome:
        runs, channels = Runs.of(survey), channels_of(survey)
        eligible = np.ones(len(survey), bool) if self.above is None else survey.height > self.above
        levelled, skipped = set(), set()
        # Whole lines, since drift goes on through a gap, and a short run may be all anomaly.
        for rows in runs.lines:
            along = runs.along[rows]
            basis = np.vander(along / (along[-1] or 1), self.degree + 1)
            for channel in channels.T:
                known = np.isfinite(channel[rows])
                if (chosen := known & eligible[rows]).sum() >= _FEWEST:
                    channel[rows] -= basis @ _background(basis[chosen], channel[rows[chosen]])
                    levelled.add(survey.line[rows[0]])
                elif known.any():
                    skipped.add(survey.line[rows[0]])
        if not levelled:
            remedy = "Leave the step out." if self.above is None else f"Set above lower than {self.above:g}."
            raise InputError(f"no line has {_FEWEST} soundings to take a zero level from. {remedy}")
        changes, deed = replaced(survey, channels, f"levelled {counted(len(levelled), 'line')}")
        return changes, deed + (f"; too few soundings on line {listed(sorted(skipped), 6)}" * bool(skipped))


def _background(basis: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The coefficients of the level. Picking the quiet values anew after each fit frees it of anomalies."""
    quiet = abs(values - values.mean()) <= 1.001 * values.std()
    for _ in range(_ROUNDS):
        coefficients = np.linalg.lstsq(basis[quiet], values[quiet])[0]
        residual = values - basis @ coefficients
        distance = abs(residual - np.median(residual[quiet]))
        quiet, before = distance <= _QUIET * 1.4826 * np.median(distance[quiet]), quiet
        if (quiet == before).all() or quiet.sum() < _FEWEST // 2:
            break
    return coefficients
