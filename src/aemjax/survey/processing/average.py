"""Fewer soundings, each the mean of its neighbours."""

import dataclasses
from typing import Any, ClassVar

import numpy as np

from aemjax._settings import Positive
from aemjax.survey.notes import counted
from aemjax.survey.processing.noise import EstimateNoise
from aemjax.survey.processing.runs import Runs
from aemjax.survey.processing.step import ATTITUDES, Outcome, Step, channels_of, signed_angles, typical_height
from aemjax.survey.survey import Magnetics, Survey, magnetics_at_soundings

_PAIRS = {"in_phase": "in_phase_error", "quadrature": "quadrature_error"}
_GATES = {"gates": "gate_errors"}


class Average(Step):
    """Replace groups of consecutive soundings by their means.

    Attributes:
        spacing: The distance wanted between soundings, m. By default, half the typical height.
    """

    name: ClassVar[str] = "average"
    takes_gates: ClassVar[bool] = True
    spacing: Positive | None = None

    def apply(self, survey: Survey) -> Outcome:
        runs = Runs.of(survey)
        wanted = self.spacing or typical_height(survey) / 2
        # Groups of one size have one noise level, which groups of one length would not.
        size = max(1, round(min(wanted / runs.spacing, len(survey))))
        leader = np.empty(len(survey), int)
        for rows in runs.rows:
            leader[rows] = rows[np.arange(len(rows)) // size * size]
        leaders, group = np.unique(leader, return_inverse=True)
        # A masked sounding must not lend its height or position to the data of the others.
        has_data = np.isfinite(channels_of(survey)).any(axis=1)
        groups = _Groups(group, has_data | (np.bincount(group, has_data) == 0)[group])

        changes = groups.means(survey, "x", "y", "height", "ground", "primary", "receiver_offset")
        for key in ATTITUDES:
            if (angles := getattr(survey, key)) is not None:
                changes[key] = groups.mean(signed_angles(angles))
        changes["line"] = survey.line[leaders]
        changes["extra"] = {name: groups.mean(values) for name, values in survey.extra.items()}
        for key, of_errors in (_PAIRS if survey.gates is None else _GATES).items():
            changes[key] = groups.mean(getattr(survey, key))
            if (error := getattr(survey, of_errors)) is not None:
                known = np.isfinite(getattr(survey, key)) & (error > 0)
                changes[of_errors] = groups.error_of_mean(np.where(known, error, np.nan))
        if survey.magnetics is not None and magnetics_at_soundings(survey):
            means = groups.means(survey.magnetics, "x", "y", "height", "magnetic_field")
            changes["magnetics"] = Magnetics(**means, line=changes["line"])

        deed = (
            f"made {counted(len(leaders), 'sounding')} of {len(survey):,}, {size * runs.spacing:.1f} m apart"
        )
        # A measured floor is scatter, which averages out. One that the user gave may stand for level errors.
        measured = any(step["name"] == EstimateNoise.name for step in survey.source.get("process", ()))
        if measured and size > 1 and survey.noise.floor is not None:
            floor = np.atleast_1d(survey.noise.floor) / np.sqrt(size)
            changes["noise"] = survey.noise.model_copy(update={"floor": tuple(floor.tolist())})
            deed += f", and divided the error floor by {np.sqrt(size):.2f}"
        return changes, deed


@dataclasses.dataclass(frozen=True)
class _Groups:
    """Each sounding's group, and whether it counts there. A group without a value gives NaN."""

    group: np.ndarray
    counts: np.ndarray

    def means(self, record: Survey | Magnetics, *names: str) -> dict[str, Any]:
        arrays = {name: getattr(record, name) for name in names}
        return {name: self.mean(values) for name, values in arrays.items() if values is not None}

    def mean(self, values: np.ndarray) -> np.ndarray:
        return self._total(values) / self._number(values)

    def error_of_mean(self, errors: np.ndarray) -> np.ndarray:
        return np.sqrt(self._total(errors**2)) / self._number(errors)

    def _number(self, values: np.ndarray) -> np.ndarray:
        number = self._total(np.isfinite(values))
        return np.where(number > 0, number, np.nan)

    def _total(self, values: np.ndarray) -> np.ndarray:
        return np.apply_along_axis(
            lambda column: np.bincount(self.group, column * self.counts), 0, np.nan_to_num(values)
        )
