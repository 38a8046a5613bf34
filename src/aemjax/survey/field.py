"""The geomagnetic field that magnetises the ground."""

import datetime
import math
import warnings

import numpy as np

from aemjax._errors import InputError, InputWarning
from aemjax.survey.coordinates import FAR, Site, parse_crs
from aemjax.survey.survey import Field, Survey

__all__ = ["Field", "inducing_field"]

_FIELD_TABLE = "[field] intensity, inclination and declination"


def inducing_field(survey: Survey) -> Field:
    """The survey's own field if it has one, else the IGRF at its centre and date, turned to grid north."""
    if survey.field is not None:
        if survey.crs is not None:
            _doubt_declination(survey.crs)
        return survey.field
    if survey.crs is None or survey.date is None:
        missing = " and ".join(key for key in ("crs", "date") if getattr(survey, key) is None)
        raise InputError(
            f"the inducing field is unknown. Give [survey] {missing} to take it from the IGRF, "
            f"or give {_FIELD_TABLE}."
        )
    site = Site.of(survey.x, survey.y, survey.crs)
    if np.isnan(site.latitude) or np.isnan(axes := site.axes(survey.crs)).any():
        raise InputError(
            f"the survey has no position within {survey.crs}. Check [survey] crs, or give {_FIELD_TABLE}."
        )
    if site.beyond(survey.crs) > FAR:
        warnings.warn(
            f"the IGRF is taken at longitude {site.longitude:.1f}, latitude {site.latitude:.1f}, far outside "
            f"the area of {survey.crs}. Check [survey] crs, or give {_FIELD_TABLE}.",
            InputWarning,
            stacklevel=2,
        )
    known = [] if survey.ground is None else survey.ground[np.isfinite(survey.ground)]
    east, north, up = _igrf(*site, float(np.median(known)) if len(known) else 0.0, survey.date)
    # Through the axes themselves, since they may be turned or mirrored.
    along_x, along_y = axes @ [east, north]
    return Field(
        intensity=math.hypot(east, north, up),
        inclination=np.degrees(np.arctan2(-up, np.hypot(east, north))),
        declination=np.degrees(np.arctan2(along_x, along_y)),
    )


def _doubt_declination(crs: str) -> None:
    """A declination from a chart holds only where x runs east and y north."""
    parsed = parse_crs(crs)
    directions = [axis.direction for axis in parsed.axis_info]
    # Both axes of a polar projection run "south" or "north", and its users know of grid north.
    if len(set(directions)) == 2 and {"south", "west"} & set(directions):
        warnings.warn(
            f"the axes of {parsed.name} run {' and '.join(directions)}, and [field] declination counts from "
            "the y axis towards the x axis, not from north. Check it, or leave [field] out to use the IGRF.",
            InputWarning,
            stacklevel=3,
        )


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
