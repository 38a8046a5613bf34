"""Pulses from distant lightning, told from anomalies by their shape (Peltoniemi 1982, Fig. 25)."""

import math
import warnings
from typing import Annotated, ClassVar

import numpy as np
import pydantic
from numpy.lib.stride_tricks import sliding_window_view

from aemjax._errors import InputWarning
from aemjax._settings import Positive
from aemjax.survey.notes import counted
from aemjax.survey.processing.noise import channel_noise
from aemjax.survey.processing.runs import Runs
from aemjax.survey.processing.step import Outcome, Step, as_fields, channels_of, typical_height
from aemjax.survey.survey import Survey

_QUIET = 0.1  # of the peak: the most that may show before a pulse and after it
_LEAD = 2  # samples of a window that come before the peak


class Spherics(Step):
    """Interpolate over pulses that rise within one sample and then die away, in both components of the pair.

    Attributes:
        decay: The largest share of a pulse that is left one sample later.
        threshold: The smallest pulse, in standard deviations of the channel's noise.
    """

    name: ClassVar[str] = "spherics"
    decay: Annotated[float, pydantic.Field(ge=_QUIET, le=0.9)] = 0.3
    threshold: Positive = 6.0

    def apply(self, survey: Survey) -> Outcome:
        runs, channels, pairs = Runs.of(survey), channels_of(survey), len(survey.system)
        coarseness = runs.spacing / typical_height(survey)
        if coarseness > 1:
            warnings.warn(
                f"spherics: soundings {runs.spacing:.0f} m apart may show a real anomaly as one pulse. "
                "Filter the data at their full rate, or leave the step out.",
                InputWarning,
                stacklevel=2,
            )
        # Noise may blur the shape only where the sampling is too dense for any anomaly to come close to it.
        blur = 3 * max(0, 1 - 2 * coarseness)
        length = math.ceil(math.log(_QUIET) / math.log(self.decay))
        peaks = np.zeros(channels.shape, bool)
        for channel, found, noise in zip(channels.T, peaks.T, channel_noise(channels, runs), strict=True):
            for rows in runs.stretches(channel):
                found[rows[self._peaks(channel[rows], length, noise, blur)]] = True
        peaks = peaks[:, :pairs] | peaks[:, pairs:]
        for channel, found in zip(channels.T, np.tile(peaks, 2).T, strict=True):
            for rows in runs.stretches(channel):
                channel[rows] = _bridged(channel[rows], found[rows], length)
        return as_fields(survey, channels), f"removed {counted(peaks.any(axis=1).sum(), 'pulse')}"

    def _peaks(self, series: np.ndarray, length: int, noise: float, blur: float) -> np.ndarray:
        """Where pulses start that are quiet again `length` samples later."""
        width = _LEAD + length + 2
        if len(series) < width:
            return np.zeros(0, int)
        windows = sliding_window_view(series, width)
        local = windows - np.linspace(windows[:, 0], windows[:, -1], width, axis=1)
        peak = local[:, [_LEAD]]
        local, size = local * np.sign(peak), abs(peak)
        highest = np.r_[np.full(_LEAD, _QUIET), np.maximum(self.decay ** np.arange(length + 2), _QUIET)]
        shaped = (local >= -_QUIET * size - blur * noise) & (local <= highest * size + blur * noise)
        rounding = 1e-9 * abs(series).max()
        return _LEAD + np.flatnonzero(shaped.all(axis=1) & (size[:, 0] > self.threshold * noise + rounding))


def _bridged(series: np.ndarray, peaks: np.ndarray, length: int) -> np.ndarray:
    """With straight lines in place of each peak and the `length` samples after it."""
    clean = np.flatnonzero(np.convolve(peaks, np.ones(length + 1))[: len(series)] == 0)
    return np.interp(np.arange(len(series)), clean, series[clean]) if clean.size else series
