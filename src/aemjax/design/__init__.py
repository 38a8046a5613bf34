"""Survey design: what a system can see, how deep and how wide."""

from aemjax.design.detection import aperture, characteristic_diagram, penetration
from aemjax.design.footprints import footprint

__all__ = ["aperture", "characteristic_diagram", "footprint", "penetration"]
