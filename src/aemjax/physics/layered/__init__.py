"""The EM response of a layered earth. `response` takes batches, and `recursion` one sounding."""

from aemjax.physics.layered.response import (
    is_airborne,
    layered_jacobian,
    layered_response,
    soundings_per_chunk,
)

__all__ = ["is_airborne", "layered_jacobian", "layered_response", "soundings_per_chunk"]
