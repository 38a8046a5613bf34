"""Heights measured from the helicopter, as those of the bird."""

import numpy as np

from aemjax._errors import InputError
from aemjax.survey.notes import Notes


def at_the_bird(height: np.ndarray, offset: float, place: str, notes: Notes) -> np.ndarray:
    """The height of a bird that hangs `offset` m below the altimeter."""
    lowered = height - offset
    if 2 * np.sum(lowered < 0) > np.isfinite(lowered).sum():
        raise InputError(
            f"{place}: a bird_offset of {offset:g} m puts most soundings below the ground. "
            "Check it, and leave it out if the height is already the bird's."
        )
    notes.append(f"{place}: lowered by the bird_offset of {offset:g} m.")
    return lowered
