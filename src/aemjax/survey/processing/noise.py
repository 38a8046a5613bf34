"""The noise of the data, measured from the data."""

from typing import ClassVar

import numpy as np

from aemjax._errors import InputError
from aemjax._settings import Positive
from aemjax.physics.coils import System
from aemjax.survey.notes import listed
from aemjax.survey.processing.runs import Runs
from aemjax.survey.processing.step import Outcome, Step, channels_of, typical_height
from aemjax.survey.survey import Survey


class EstimateNoise(Step):
    """Set the floor of each pair's errors to the scatter of its noisier component, or each gate's to its own.

    Attributes:
        factor: On the scatter, to allow for errors that do not show from one sounding to the next.
    """

    name: ClassVar[str] = "noise"
    takes_gates: ClassVar[bool] = True
    factor: Positive = 1.0

    def apply(self, survey: Survey) -> Outcome:
        runs = Runs.of(survey)
        floor = self.factor * channel_noise(channels_of(survey), runs).reshape(-1, len(survey.system)).max(
            axis=0
        )
        if not floor.all():
            quiet, system = floor.argmin(), survey.system
            name = (
                f"the {system.pairs[quiet].frequency:g} Hz pair"
                if isinstance(system, System)
                else f"gate {quiet + 1}"
            )
            raise InputError(
                f"{name} shows no scatter: it is "
                "constant, or has no five values in a row. Leave the step out, and set [noise] floor."
            )
        deed = f"set the error floor to {listed(f'{value:,.2f}' for value in floor)} ppm"
        if survey.gates is not None:
            deed = f"set the gates' error floors to between {floor.min():.3g} and {floor.max():.3g}"
        if runs.spacing > typical_height(survey):
            deed += ", which includes geology, since the soundings are further apart than they are high"
        if survey.in_phase_error is not None:
            deed += "; the error columns still overrule it"
        return {"noise": survey.noise.model_copy(update={"floor": tuple(floor.tolist())})}, deed


def channel_noise(channels: np.ndarray, runs: Runs) -> np.ndarray:
    return np.array([white_noise(runs.end_to_end(channel)) for channel in channels.T])


def white_noise(series: np.ndarray) -> float:
    """The standard deviation of the noise on a densely sampled signal, from its fourth differences."""
    differences = np.diff(series, 4)
    differences = differences[np.isfinite(differences)]
    return float(1.4826 * np.median(abs(differences)) / np.sqrt(70)) if differences.size else 0.0
