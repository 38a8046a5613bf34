"""The options for reading a survey, checked alike for a job and for Python."""

import datetime
import os
from pathlib import Path
from typing import Any, Literal

import pydantic

from aemjax._settings import NonNegative, Settings
from aemjax.survey.coordinates import crs_name
from aemjax.survey.dates import as_date


class SurveySettings(Settings):
    """Where a survey is and what its file does not say: the job's [survey] table. See `read_survey`."""

    path: Path
    magnetics: Path | None = None
    crs: str | None = None
    date: datetime.date | None = None
    dummy: float | None = None
    height: NonNegative | None = None
    units: Literal["ppm", "percent"] | None = None

    @pydantic.field_validator("path", "magnetics", mode="before")
    @classmethod
    def _is_a_path(cls, value: Any) -> Any:
        if value is not None and not isinstance(value, str | os.PathLike):
            raise ValueError(f"a {type(value).__name__} cannot be read. Give the path of a file.")
        return value

    @pydantic.field_validator("crs", mode="before")
    @classmethod
    def _known_crs(cls, value: Any) -> str | None:
        return None if value is None else crs_name(value)

    @pydantic.field_validator("date", mode="before")
    @classmethod
    def _unmistakable_date(cls, value: Any) -> datetime.date | None:
        return None if value is None else as_date(value)
