"""A forward job's [model] and its lists. The keys are those of `physics.shapes`."""

import abc
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
import pydantic

from aemjax._errors import InputError
from aemjax._settings import Positive, Settings
from aemjax.methods.host import Host, Susceptibility, Vector
from aemjax.physics.geometry_checks import check_earth, check_shape
from aemjax.physics.shapes import Body, Earth, Plate, Sphere
from aemjax.survey.model_files import read_topography, read_voxels

Permittivity = Annotated[float, pydantic.Field(ge=1)]

_OF_LAYERS = ("resistivity", "thickness", "susceptibility", "permittivity")


class ShapeSettings(Settings):
    """What spheres, plates and bodies share."""

    @abc.abstractmethod
    def shape(self) -> Any: ...

    def _as(self, kind: Any) -> Any:
        return kind(*(np.asarray(getattr(self, key), float) for key in kind._fields))

    @pydantic.model_validator(mode="after")
    def _is_possible(self) -> Self:
        check_shape(self.shape())
        return self


class SphereSettings(ShapeSettings):
    """One of [[model.spheres]]: see `Sphere`."""

    centre: Vector
    radius: Positive
    resistivity: Positive
    susceptibility: Susceptibility = 0.0
    remanence: Vector = (0.0, 0.0, 0.0)

    def shape(self) -> Sphere:
        return self._as(Sphere)


class PlateSettings(ShapeSettings):
    """One of [[model.plates]]: see `Plate`."""

    top_centre: Vector
    strike: float
    dip: float = pydantic.Field(ge=0, le=180)
    strike_length: Positive
    depth_extent: Positive
    conductance: Positive

    def shape(self) -> Plate:
        return self._as(Plate)


class BodySettings(ShapeSettings):
    """One of [[model.bodies]]: see `Body`."""

    polygon: tuple[tuple[float, float], ...]
    north: tuple[float, float]
    resistivity: Positive
    susceptibility: Susceptibility = 0.0
    permittivity: Permittivity = 1.0
    remanence: Vector = (0.0, 0.0, 0.0)

    def shape(self) -> Body:
        return self._as(Body)


class ModelSettings(Host):
    """The job's [model]: see `Earth`. Without `resistivity` or `voxels`, its shapes are in free space.

    Attributes:
        permittivity: Of each layer, relative. Giving it switches on displacement currents.
        plates: Thin conductors, in free space only.
        voxels: A file that holds the ground's properties and boundaries, in place of the layers.
        topography: A file of the ground's elevation.
    """

    _table = "model"

    permittivity: tuple[Permittivity, ...] | None = None
    voxels: Path | None = None
    topography: Path | None = None
    bodies: tuple[BodySettings, ...] = ()
    spheres: tuple[SphereSettings, ...] = ()
    plates: tuple[PlateSettings, ...] = ()

    @property
    def has_host(self) -> bool:
        return self.resistivity is not None or self.voxels is not None

    @property
    def needs_mesh(self) -> bool:
        return self.has_host and bool(self.voxels or self.topography or self.bodies or self.spheres)

    def check_for_time_domain(self) -> None:
        """Refuse all but layers, and displacement currents."""
        for key in "bodies", "spheres", "plates", "voxels", "topography", "permittivity":
            if getattr(self, key):
                raise InputError(
                    f"[model] has {key}, which only a frequency-domain system takes. For a time-domain one, "
                    "give layers alone: resistivity, thickness and susceptibility."
                )

    def files(self) -> list[Path]:
        return [path for path in (self.voxels, self.topography) if path]

    def earth(self, crs: str | None = None) -> Earth:
        """With its files read, and everything but plates in it. Free space is one insulating layer."""
        host = read_voxels(self.voxels) if self.voxels else self._layers()
        return host._replace(
            topography=read_topography(self.topography, crs) if self.topography else None,
            bodies=tuple(body.shape() for body in self.bodies),
            spheres=tuple(sphere.shape() for sphere in self.spheres),
            strike=self.strike,
        )

    def _layers(self) -> Earth:
        layers: dict[str, Any] = {"resistivity": np.array([np.inf])}
        layers |= {key: np.array(values) for key in _OF_LAYERS if (values := getattr(self, key)) is not None}
        return Earth(**layers)

    @pydantic.model_validator(mode="after")
    def _can_be_computed(self) -> Self:
        if not self.has_host:
            self._refuse_without_host("permittivity", "topography")
            if not (self.spheres or self.plates):
                raise ValueError("is empty. Give resistivity, voxels, [[model.spheres]] or [[model.plates]].")
            return self
        self._refuse_plates(self.plates)
        if not self.voxels:
            check_earth(self._layers())
        elif twice := [key for key in _OF_LAYERS if getattr(self, key)]:
            raise ValueError(f"voxels and {twice[0]} are both given. Put {twice[0]} in the voxels' file.")
        if not self.permittivity and not self.voxels and any(body.permittivity != 1 for body in self.bodies):
            raise ValueError("a body's permittivity counts only if the layers have one. Give theirs too.")
        return self
