"""A forward job's [profile]: a straight level flight, and what a slow detector records along it."""

import math
from typing import Self

import numpy as np
import pydantic

from aemjax._settings import NonNegative, Positive, Settings
from aemjax.physics.coils import System
from aemjax.physics.transient.system import TransientSystem
from aemjax.survey.processing.detector import through_detector
from aemjax.survey.survey import Survey

_MOST_STATIONS = 10**6


class Profile(Settings):
    """Evenly spaced stations.

    Attributes:
        start, end: East and north, m. The flight runs from `start` to `end`. If they are equal there is one
            station, heading east.
        spacing: Between stations, m. The last station is the last whole step that does not pass `end`.
        height: Above the ground, m.
        speed: Over the ground, m/s. Give it with `time_constant`, or neither.
        time_constant: Of the detector's first-order low-pass filter, s.
    """

    start: tuple[float, float]
    end: tuple[float, float]
    spacing: Positive
    height: NonNegative
    speed: Positive | None = None
    time_constant: NonNegative | None = None

    @pydantic.model_validator(mode="after")
    def _can_be_flown(self) -> Self:
        if (self.speed is None) != (self.time_constant is None):
            raise ValueError(
                "speed and time_constant give the detector's lag together. Give both or neither."
            )
        if math.dist(self.start, self.end) > _MOST_STATIONS * self.spacing:
            raise ValueError(f"has over {_MOST_STATIONS:,} stations. Widen the spacing, which is in m.")
        return self

    @property
    def heading(self) -> float:
        """Degrees clockwise from north."""
        east, north = np.subtract(self.end, self.start)
        return math.degrees(math.atan2(east, north)) if east or north else 90.0

    def survey(self, system: System | TransientSystem) -> Survey:
        """The stations, as a survey without data."""
        length = math.dist(self.start, self.end)
        along = self.spacing * np.arange(int(length / self.spacing + 1e-9) + 1)
        x, y = (self.start + np.outer(along, np.subtract(self.end, self.start) / (length or 1))).T
        blank = np.full((len(along), len(system)), np.nan)
        if isinstance(system, TransientSystem):
            return Survey(system=system, x=x, y=y, height=self.height, gates=blank)
        return Survey(system=system, x=x, y=y, height=self.height, in_phase=blank, quadrature=blank)

    def recorded(self, series: np.ndarray) -> np.ndarray:
        """As the detector gives it, having settled at the first station."""
        delay = (self.speed or 0.0) * (self.time_constant or 0.0)
        return through_detector(series, self.spacing * np.arange(len(series)), delay)
