"""Radar heights that were measured to the tree tops (Suppala 2015)."""

import dataclasses
from typing import Any, ClassVar

import numpy as np

from aemjax._settings import Positive
from aemjax.survey.notes import counted
from aemjax.survey.processing.runs import Runs
from aemjax.survey.processing.step import Outcome, Step, magnetics_at_soundings
from aemjax.survey.survey import Survey

_LEAST = 1.0  # m: shallower dips are the altimeter's noise, and filling them would bias every height


class Canopy(Step):
    """Fill dips in the flight path that are too short for an aircraft to have flown.

    Attributes:
        width: Of the widest stand of trees, m.
        tallest: The largest correction, m.
    """

    name: ClassVar[str] = "canopy"
    width: Positive = 200.0
    tallest: Positive = 30.0

    def apply(self, survey: Survey) -> Outcome:
        runs = Runs.of(survey)
        reach = max(1, round(min(self.width / runs.spacing / 2, len(survey))))
        # With the ground's elevation added, a hill no longer looks like a wood.
        has_ground = survey.ground is not None and np.isfinite(survey.ground).any()
        path = survey.height + (survey.ground if has_ground and survey.ground is not None else 0)
        dips = runs.filter(path[:, None], lambda series: _closed(series, reach))[:, 0] - path
        trees = np.where(dips >= _LEAST, np.minimum(dips, self.tallest), 0)
        changes: dict[str, Any] = {"height": survey.height + trees}
        magnetics = survey.magnetics
        if magnetics is not None and magnetics.height is not None and magnetics_at_soundings(survey):
            changes["magnetics"] = dataclasses.replace(magnetics, height=magnetics.height + trees)
        deed = f"raised {counted((trees > 0).sum(), 'height')} by up to {trees.max():.1f} m"
        return changes, deed + ("" if has_ground else ", taking the ground to be flat")


def _closed(series: np.ndarray, reach: int) -> np.ndarray:
    """A running maximum and then a running minimum: dips are filled, while climbs and crests stay."""
    from scipy.ndimage import maximum_filter1d, minimum_filter1d

    width = 2 * reach + 1
    return minimum_filter1d(maximum_filter1d(np.pad(series, reach, "edge"), width), width)[reach:-reach]
