"""Forward models: arrays in, arrays out, in pure JAX."""

from aemjax.physics.layered import layered_jacobian, layered_response
from aemjax.physics.prisms import Prisms, prism_anomaly

__all__ = ["Prisms", "layered_jacobian", "layered_response", "prism_anomaly"]
