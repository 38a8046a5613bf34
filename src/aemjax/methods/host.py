"""What the settings of a forward model and of fitted shapes have in common: the host that shapes lie in."""

from typing import Annotated, Any, ClassVar

import pydantic

from aemjax._settings import Positive, Settings
from aemjax.physics.finite_volume.mesh import REFINEMENTS

Refinement = Annotated[float, pydantic.Field(ge=REFINEMENTS[0], le=REFINEMENTS[1])]
Susceptibility = Annotated[float, pydantic.Field(gt=-1)]
Vector = tuple[float, float, float]


class Host(Settings):
    """Layers with shapes in them.

    Attributes:
        resistivity: Of each layer, with the half-space last, Ωm. Without layers, shapes are in free space.
        thickness: Of each layer above the half-space, m.
        susceptibility: Of each layer, SI. By default zero.
        strike: Degrees by which the host and its shapes are turned clockwise about the origin.
        refinement: Multiplies the cells along each axis of the 3D solver's meshes.
    """

    _table: ClassVar[str]  # of a job

    resistivity: Annotated[tuple[Positive, ...], pydantic.Field(min_length=1)] | None = None
    thickness: tuple[Positive, ...] = ()
    susceptibility: tuple[Susceptibility, ...] | None = None
    strike: float = 0.0
    refinement: Refinement = 1.0

    @pydantic.field_validator(
        "resistivity", "thickness", "susceptibility", "permittivity", mode="before", check_fields=False
    )
    @classmethod
    def _one_number_is_one_layer(cls, value: Any) -> Any:
        return [value] if isinstance(value, int | float) else value

    @pydantic.field_validator("spheres", "plates", "bodies", mode="before", check_fields=False)
    @classmethod
    def _is_a_list(cls, value: Any, about: pydantic.ValidationInfo) -> Any:
        if isinstance(value, dict):
            raise ValueError(f"give a list. In a job, write [[{cls._table}.{about.field_name}]] above each.")
        return value

    def _refuse_without_host(self, *keys: str) -> None:
        for key in "thickness", "susceptibility", "strike", "bodies", *keys:
            if getattr(self, key):
                other = ", or voxels" * ("voxels" in type(self).model_fields)
                raise ValueError(f"{key} needs a host. Give resistivity, such as [1000]{other}.")

    def _refuse_plates(self, plates: tuple[Any, ...]) -> None:
        if plates:
            raise ValueError(
                "plates are computed in free space, not in a host. Give each as a thin one of "
                f"[[{self._table}.bodies]], or leave the host out and add a wide flat plate as overburden."
            )
