"""The EM response of thin plates in free space. `response` is the way in."""

from aemjax.physics.plates.arguments import Resolution
from aemjax.physics.plates.response import plate_resolution, plate_response

__all__ = ["Resolution", "plate_resolution", "plate_response"]
