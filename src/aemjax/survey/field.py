"""The geomagnetic field that magnetises the ground."""

import datetime
import math
from typing import TYPE_CHECKING

import numpy as np
import pydantic

from aemjax._errors import InputError
from aemjax._settings import Settings
from aemjax.survey.coordinates import GPS, transform

if TYPE_CHECKING:
    from aemjax.survey.survey import Survey

_FIELD_TABLE = "[field] intensity, inclination and declination"


class Field(Settings):
    """The inducing field: the job's [field] table.

    Attributes:
        intensity: Of the total field, nT.
        inclination: Degrees, positive down.
        declination: Degrees east of grid north, the survey's y axis.
    """

    intensity: float = pydantic.Field(ge=10_000, le=100_000)
    inclination: float = pydantic.Field(ge=-90, le=90)
    declination: float = pydantic.Field(ge=-180, le=360)


def inducing_field(survey: "Survey") -> Field:
    """The survey's own field if it has one, else the IGRF at its centre and date, turned to grid north."""
    if survey.field is not None:
        return survey.field
    if survey.crs is None or survey.date is None:
        missing = " and ".join(key for key in ("crs", "date") if getattr(survey, key) is None)
        raise InputError(
            f"the inducing field is unknown. Give [survey] {missing} to take it from the IGRF, "
            f"or give {_FIELD_TABLE}."
        )
    longitude, latitude = transform(_middle(survey.x), _middle(survey.y), survey.crs, GPS)
    if np.isnan([longitude, latitude]).any():
        raise InputError(f"the survey has no position within {survey.crs}. Check [survey] crs.")
    ground = 0.0 if survey.ground is None else np.nan_to_num(_middle(survey.ground).item())
    east, north, up = _igrf(longitude.item(), latitude.item(), ground, survey.date)
    declination = np.degrees(np.arctan2(east, north)) + _true_north(longitude, latitude, survey.crs)
    return Field(
        intensity=math.hypot(east, north, up),
        inclination=np.degrees(np.arctan2(-up, np.hypot(east, north))),
        declination=(declination + 180) % 360 - 180,
    )


def _middle(values: np.ndarray) -> np.ndarray:
    """The median, which a few wild positions cannot move, as an array of one. NaN if there is none."""
    known = values[np.isfinite(values)]
    return np.array([np.median(known) if known.size else np.nan])


def _igrf(longitude: float, latitude: float, elevation: float, date: datetime.date) -> list[float]:
    """The field's east, north and up components, nT, at an elevation in m."""
    import ppigrf

    # Outside its epochs ppigrf only prints a warning.
    epochs = ppigrf.ppigrf.read_shc()[0].index
    day = datetime.datetime(date.year, date.month, date.day)
    if not epochs[0].date() <= date <= epochs[-1].date():
        raise InputError(
            f"the IGRF covers {epochs[0].year} to {epochs[-1].year}, but the survey's date is {date}. "
            f"Check [survey] date, or give {_FIELD_TABLE}."
        )
    return [component.item() for component in ppigrf.igrf(longitude, latitude, elevation / 1000, day)]


def _true_north(longitude: np.ndarray, latitude: np.ndarray, crs: str) -> float:
    """The direction of true north, in degrees east of grid north, from a short step along the meridian."""
    x, y = transform(longitude.repeat(2), latitude + np.array([-1e-4, 1e-4]), GPS, crs)
    return float(np.degrees(np.arctan2(x[1] - x[0], y[1] - y[0])))
