"""What `plate_response` accepts, and why it refuses the rest.

Its rules are not those of `geometry_checks`: they also apply to traced values, a conductance may be zero, and
a plate must stay below the lowest station, however far away that is.
"""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from aemjax._compile import is_traced
from aemjax._errors import InputError
from aemjax.physics.geometry_checks import common_shape, numbered
from aemjax.physics.shapes import Plate

Resolution = tuple[tuple[int, int], ...]


def as_stations(stations: Sequence[Any], dtype: np.dtype) -> list[Array]:
    arrays = [_as_array(values, dtype, "x, y, height and heading") for values in stations]
    if 0 in common_shape(*arrays):
        raise InputError("there are no stations. Give at least one x, y and height.")
    return arrays


def as_plates(plates: Any, dtype: np.dtype) -> list[Plate]:
    several = [plates] if isinstance(plates, Plate) or not isinstance(plates, Sequence) else plates
    if not several or not all(isinstance(plate, Plate) for plate in several):
        raise InputError(f"plates is {plates!r}. Give a Plate, or a list of at least one.")
    converted = [
        Plate._make(_as_array(value, dtype, "a plate's fields") for value in plate) for plate in several
    ]
    for name, plate in numbered(converted):
        if plate.top_centre.shape != (3,) or any(value.ndim for value in plate[1:]):
            raise InputError(
                f"{name} has fields of the wrong shape. Give top_centre as east, north and depth, and "
                "one number for each of the others; several plates go in a list."
            )
    return converted


def as_resolution(resolution: Any, plates: int) -> Resolution:
    try:
        counts = np.broadcast_to(np.asarray(resolution), (plates, 2))
    except (TypeError, ValueError):  # ragged, of another length, or traced
        counts = None
    if counts is None or counts.dtype.kind not in "iu" or (counts < 1).any():
        raise InputError(
            f"resolution is {resolution!r}. Give a positive whole number of modes, a pair for the strike and "
            "the dip, or a pair for each plate. Under jit it must be static."
        )
    return tuple((int(along), int(down)) for along, down in counts)


def refuse(stations: list[Array], plates: list[Plate]) -> None:
    """Raise for whatever is known to be impossible."""
    if not all(is_traced(values) or np.isfinite(values).all() for values in stations):
        raise InputError("x, y, height or heading is not finite everywhere. Leave out those stations.")
    height = stations[2]
    for name, plate in numbered(plates):
        if not is_traced(plate):
            for reason, holds in _conditions(plate, np.inf if is_traced(height) else height, np).items():
                if not holds:
                    raise InputError(f"{name} {reason}")


def is_possible(stations: list[Array], plates: list[Plate]) -> Array:
    """`refuse` for traced values."""
    return jnp.array([list(_conditions(plate, stations[2], jnp).values()) for plate in plates]).all()


def _conditions(plate: Plate, height: Any, numerics: Any) -> dict[str, Any]:
    geometry = numerics.hstack(plate[:-1])
    # With a negative dip the far edge is the higher one.
    top = -plate.top_centre[2] + numerics.maximum(-numerics.sin(plate.dip * np.pi / 180), 0) * geometry[-1]
    return {
        "has a position, angle or size that is not finite. Give numbers.": numerics.isfinite(geometry).all(),
        "has no area. Give a positive strike_length and depth_extent.": geometry[-2:].min() > 0,
        "has a negative or missing conductance. Give zero or more, in S.": plate.conductance >= 0,
        "reaches the level of the coils. Lower it or raise them; depth is positive down.": (
            top < numerics.min(height)
        ),
    }


def _as_array(values: Any, dtype: np.dtype, name: str) -> Any:
    """Known values stay in NumPy, where a caller's jit does not hide them."""
    with suppress(TypeError, ValueError):
        array = jnp.asarray(values) if is_traced(values) else np.asarray(values)
        if array.dtype.kind in "iuf":
            return array.astype(dtype)
    raise InputError(f"{name} must be real numbers, not {values!r}.")
