"""Forward models: arrays in, arrays out, in pure JAX."""

from typing import TYPE_CHECKING, Any

from aemjax._lazy import imported

# At once, or its module would take the name of the function.
from aemjax.physics.cross_gradient import cross_gradient, grid_gradient, scattered_gradient

if TYPE_CHECKING:
    from aemjax.physics.finite_volume.response import volume_response
    from aemjax.physics.layered import layered_jacobian, layered_response
    from aemjax.physics.magnetic.body_field import body_anomaly
    from aemjax.physics.magnetic.prisms import Prisms, prism_anomaly
    from aemjax.physics.plates import plate_response
    from aemjax.physics.shapes import Body, Earth, Plate, Sphere, Topography
    from aemjax.physics.sphere import sphere_response
    from aemjax.physics.transient.response import transient_jacobian, transient_response

__all__ = [
    "Body",
    "Earth",
    "Plate",
    "Prisms",
    "Sphere",
    "Topography",
    "body_anomaly",
    "cross_gradient",
    "grid_gradient",
    "layered_jacobian",
    "layered_response",
    "plate_response",
    "prism_anomaly",
    "scattered_gradient",
    "sphere_response",
    "transient_jacobian",
    "transient_response",
    "volume_response",
]

_HOMES = {
    "finite_volume.response": ("volume_response",),
    "layered": ("layered_jacobian", "layered_response"),
    "magnetic.body_field": ("body_anomaly",),
    "magnetic.prisms": ("Prisms", "prism_anomaly"),
    "plates": ("plate_response",),
    "shapes": ("Body", "Earth", "Plate", "Sphere", "Topography"),
    "sphere": ("sphere_response",),
    "transient.response": ("transient_jacobian", "transient_response"),
}


def __getattr__(name: str) -> Any:
    return imported(__name__, _HOMES, name)


def __dir__() -> list[str]:
    return __all__
