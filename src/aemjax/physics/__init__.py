"""Forward models: arrays in, arrays out, in pure JAX."""

from aemjax.physics.cross_gradient import cross_gradient, grid_gradient, scattered_gradient
from aemjax.physics.layered import layered_jacobian, layered_response
from aemjax.physics.prisms import Prisms, prism_anomaly

__all__ = [
    "Prisms",
    "cross_gradient",
    "grid_gradient",
    "layered_jacobian",
    "layered_response",
    "prism_anomaly",
    "scattered_gradient",
]
