"""Low-pass filters along the lines (Peltoniemi 1982)."""

from collections.abc import Callable
from typing import Annotated, ClassVar

import numpy as np
import pydantic

from aemjax.survey.processing.runs import Runs
from aemjax.survey.processing.step import ATTITUDES, Outcome, Step, channels_of, replaced, signed_angles
from aemjax.survey.survey import Survey


class Binomial(Step):
    """A moving average with binomial weights.

    Attributes:
        points: Its length, an odd number of soundings.
    """

    name: ClassVar[str] = "binomial"
    takes_gates: ClassVar[bool] = True
    points: Annotated[int, pydantic.Field(ge=3, le=1001)] = 5

    @pydantic.field_validator("points")
    @classmethod
    def _is_odd(cls, points: int) -> int:
        if points % 2 == 0:
            raise ValueError(f"{points} would shift the data by half a sample. Use {points + 1}.")
        return points

    def apply(self, survey: Survey) -> Outcome:
        return _smoothed(survey, self._smooth, f"smoothed over {self.points} points")

    def _smooth(self, series: np.ndarray) -> np.ndarray:
        series = series.copy()
        for _ in range(self.points // 2):  # the ends stay, so that a slope passes unchanged
            series[1:-1] = (series[:-2] + 2 * series[1:-1] + series[2:]) / 4
        return series


class Recursive(Step):
    """Peltoniemi's eq. 19: each output is b0 times the input, plus b1 and b2 times the two outputs before.

    Attributes:
        coefficients: b0, b1 and b2.
        both_ways: Whether to filter backwards too, which undoes the delay.
    """

    name: ClassVar[str] = "recursive"
    takes_gates: ClassVar[bool] = True
    coefficients: tuple[float, float, float] = (0.339, 0.992, -0.331)
    both_ways: bool = True

    @pydantic.field_validator("coefficients")
    @classmethod
    def _is_a_smoother(cls, given: tuple[float, float, float]) -> tuple[float, float, float]:
        if abs(sum(given) - 1) > 1e-6:
            raise ValueError(f"they sum to {sum(given):g}, which would scale the data. Make them sum to 1.")
        if abs(np.roots([1, -given[1], -given[2]])).max() >= 1:
            raise ValueError("the filter is unstable. Keep |b2| below 1 and |b1| below 1 - b2.")
        return given

    def apply(self, survey: Survey) -> Outcome:
        return _smoothed(survey, self._smooth, "smoothed " + ("both ways" if self.both_ways else "forwards"))

    def _smooth(self, series: np.ndarray) -> np.ndarray:
        smooth = self._forwards(series)
        return self._forwards(smooth[::-1])[::-1] if self.both_ways else smooth

    def _forwards(self, series: np.ndarray) -> np.ndarray:
        from scipy.signal import lfilter

        b0, b1, b2 = self.coefficients
        return series[0] + lfilter([b0], [1, -b1, -b2], series - series[0])  # as if settled on the first


def _smoothed(survey: Survey, smooth: Callable[[np.ndarray], np.ndarray], deed: str) -> Outcome:
    runs = Runs.of(survey)
    changes, deed = replaced(survey, runs.filter(channels_of(survey), smooth), deed)
    # The gates and the primary field add up to what was measured, which follows the geometry closely.
    for key in ("primary", "receiver_offset", *ATTITUDES):
        if (values := getattr(survey, key)) is not None:
            changes[key] = runs.filter(signed_angles(values) if key in ATTITUDES else values, smooth)
    return changes, deed
