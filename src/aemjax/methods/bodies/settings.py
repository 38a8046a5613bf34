"""The settings of the bodies method: the shapes to start from, and what may change in each."""

import re
from typing import Annotated, Any, ClassVar, Self

import numpy as np
import pydantic

from aemjax._settings import Positive, Settings, suggest
from aemjax.methods.host import Susceptibility, Vector
from aemjax.physics.geometry_checks import check_shape
from aemjax.physics.shapes import Body

_POINT = ("east", "north", "depth")


class Fitted(Settings):
    """Settings of every shape to fit.

    Attributes:
        fixed: Names of what keeps its value, such as "radius" or "centre.depth"; or "all".
        bounds: The lowest and highest value, by the same names.
    """

    position: ClassVar[str]  # the key without which the rest are guessed

    fixed: tuple[str, ...] = ()
    bounds: dict[str, tuple[float, float]] = pydantic.Field(default_factory=dict)

    def values(self) -> dict[str, Any]:
        return {key: value for key, value in self if key not in Fitted.model_fields}

    def names(self, key: str) -> list[str]:
        """Of each number under a key."""
        if key == "polygon":
            corners = range(len(self.values()[key]))
            return [f"polygon[{corner}].{axis}" for corner in corners for axis in ("east", "depth")]
        if key == "north":
            return ["north[0]", "north[1]"]
        axes = {"centre": _POINT, "top_centre": _POINT, "remanence": ("east", "north", "up")}
        return [f"{key}.{axis}" for axis in axes[key]] if key in axes else [key]

    def is_fixed(self, name: str) -> bool:
        return not {"all", *_spellings(name)}.isdisjoint(self.fixed)

    def bounds_of(self, name: str) -> tuple[float, float]:
        return next((self.bounds[key] for key in _spellings(name) if key in self.bounds), (-np.inf, np.inf))

    @pydantic.field_validator("fixed", mode="before")
    @classmethod
    def _one_name_is_a_list(cls, value: Any) -> Any:
        return [value] if isinstance(value, str) else value

    @pydantic.model_validator(mode="after")
    def _is_consistent(self) -> Self:
        values = self.values()
        known = dict.fromkeys(
            spelling for key in values for name in self.names(key) for spelling in _spellings(name)[::-1]
        )
        for place, names, choices in ("fixed", self.fixed, ["all", *known]), ("bounds", self.bounds, known):
            for name in names:
                if name not in choices:
                    raise ValueError(f"{place}: the shape has no {name!r}. {suggest(name, choices)}")
        for name, (low, high) in self.bounds.items():
            if low >= high:
                raise ValueError(f"bounds: {name} is [{low:g}, {high:g}]. Give the lower first, or fix it.")
        for key, value in values.items():
            if value is None:
                if values[self.position] is not None:
                    raise ValueError(f"{key} is missing. Give it, or leave {self.position} out for a guess.")
                continue
            for name, number in zip(self.names(key), np.ravel(value), strict=True):
                low, high = self.bounds_of(name)
                if not low <= number <= high:
                    raise ValueError(
                        f"{name} is {number:g}, outside [{low:g}, {high:g}]. Start within bounds."
                    )
        return self


def _spellings(name: str) -> list[str]:
    """The names that take in one number, from the narrowest: polygon[1].east, polygon[1], polygon.east..."""
    corner = name.partition(".")[0]
    return [name, corner, re.sub(r"\[\d+\]", "", name), corner.partition("[")[0]]


class FittedSphere(Fitted):
    """One of [[method.spheres]]: see `Sphere`.

    Attributes:
        koenigsberger_ratio: Further remanence along the present field, over the induced magnetisation.
    """

    position: ClassVar[str] = "centre"

    centre: Vector | None = None
    radius: Positive | None = None
    resistivity: Positive | None = None
    susceptibility: Susceptibility = 0.0
    remanence: Vector = (0.0, 0.0, 0.0)
    koenigsberger_ratio: float = 0.0

    @pydantic.model_validator(mode="after")
    def _is_buried(self) -> Self:
        if self.centre and self.radius and self.radius > self.centre[2]:
            raise ValueError("it rises above the ground. Make the centre's depth at least the radius.")
        return self


class FittedPlate(Fitted):
    """One of [[method.plates]]: see `Plate`."""

    position: ClassVar[str] = "top_centre"

    top_centre: Vector | None = None
    strike: float | None = None
    dip: Annotated[float, pydantic.Field(ge=0, le=180)] | None = None
    strike_length: Positive | None = None
    depth_extent: Positive | None = None
    conductance: Positive | None = None

    @pydantic.model_validator(mode="after")
    def _is_buried(self) -> Self:
        if self.top_centre and self.top_centre[2] < 0:
            raise ValueError("it rises above the ground. Depths are positive downwards.")
        return self


class FittedBody(Fitted):
    """One of [[method.bodies]]: see `Body`.

    Attributes:
        koenigsberger_ratio: Further remanence along the present field, over the induced magnetisation.
    """

    position: ClassVar[str] = "polygon"

    polygon: tuple[tuple[float, float], ...]
    north: tuple[float, float]
    resistivity: Positive
    susceptibility: Susceptibility = 0.0
    remanence: Vector = (0.0, 0.0, 0.0)
    koenigsberger_ratio: float = 0.0

    @pydantic.model_validator(mode="after")
    def _is_possible(self) -> Self:
        check_shape(Body(self.polygon, self.north, self.resistivity))
        if min(depth for _, depth in self.polygon) < 0:
            raise ValueError("it rises above the ground. Depths are positive downwards.")
        if len(set(self.polygon)) < len(self.polygon):
            raise ValueError("the polygon repeats a corner, and the two could move apart. Give each once.")
        return self
