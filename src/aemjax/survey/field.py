"""The geomagnetic field that magnetises the ground."""

import pydantic

from aemjax._settings import Settings


class Field(Settings):
    """The inducing field: the job's [field] table.

    Attributes:
        intensity: nT.
        inclination: Degrees, positive down.
        declination: Degrees east of grid north, the survey's y axis.
    """

    intensity: float = pydantic.Field(ge=10_000, le=100_000)
    inclination: float = pydantic.Field(ge=-90, le=90)
    declination: float = pydantic.Field(ge=-180, le=360)
