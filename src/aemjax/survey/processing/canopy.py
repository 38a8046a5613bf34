"""Radar heights that were measured to the tree tops (Suppala 2015)."""

import dataclasses
import math
from typing import Any, ClassVar

import numpy as np

from aemjax._errors import InputError
from aemjax._settings import Positive
from aemjax.survey.notes import counted
from aemjax.survey.processing.runs import Runs
from aemjax.survey.processing.step import Outcome, Step
from aemjax.survey.survey import Survey, magnetics_at_soundings


class Canopy(Step):
    """Fill dips in the flight path that are too short for an aircraft to have flown.

    Attributes:
        width: Of the widest stand of trees, m.
        shortest: A dip that is nowhere this deep, m, is the aircraft's own or the altimeter's noise.
        tallest: The largest correction, m.
    """

    name: ClassVar[str] = "canopy"
    takes_gates: ClassVar[bool] = True
    width: Positive = 200.0
    shortest: Positive = 5.0
    tallest: Positive = 30.0

    def apply(self, survey: Survey) -> Outcome:
        runs = Runs.of(survey)
        if runs.spacing > self.width:
            raise InputError(
                f"soundings {runs.spacing:.0f} m apart cannot show woods {self.width:g} m wide. "
                "Correct the data at their full rate, or leave the step out."
            )
        reach = math.ceil(min(self.width / runs.spacing / 2, len(survey)))
        # With the ground's elevation added, a hill no longer looks like a wood.
        has_ground = survey.ground is not None and np.isfinite(survey.ground).any()
        path = survey.height + (survey.ground if has_ground and survey.ground is not None else 0)
        trees = np.nan_to_num(runs.filter(path[:, None], lambda series: self._trees(series, reach))[:, 0])
        changes: dict[str, Any] = {"height": survey.height + trees}
        magnetics = survey.magnetics
        if magnetics is not None and magnetics.height is not None and magnetics_at_soundings(survey):
            changes["magnetics"] = dataclasses.replace(magnetics, height=magnetics.height + trees)
        deed = f"raised {counted((trees > 0).sum(), 'height')} by up to {trees.max():.1f} m"
        return changes, deed + ("" if has_ground else ", taking the ground to be flat")

    def _trees(self, path: np.ndarray, reach: int) -> np.ndarray:
        depth = _closed(path, reach) - path
        dip = np.cumsum(depth == 0)
        return np.where(np.isin(dip, dip[depth >= self.shortest]), np.minimum(depth, self.tallest), 0)


def _closed(series: np.ndarray, reach: int) -> np.ndarray:
    """A running maximum and then a running minimum: dips are filled, while climbs and crests stay."""
    from scipy.ndimage import maximum_filter1d, minimum_filter1d

    width = 2 * reach + 1
    return minimum_filter1d(maximum_filter1d(np.pad(series, reach, "edge"), width), width)[reach:-reach]
