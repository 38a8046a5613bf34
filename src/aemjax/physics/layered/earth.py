"""The arguments of one sounding over a layered earth, and the values that they may take."""

from typing import NamedTuple

from jax import Array

from aemjax._errors import InputError

GEOMETRY = ("height", "pitch", "roll")
"""The fields with one value per sounding. All others have layers on their last axis."""

VECTORS = ("receiver_offset", "transmitter_attitude", "receiver_attitude")
"""What a time-domain sounding has besides, each with three values."""

COLE_COLE = ("chargeability", "relaxation_time", "frequency_exponent")


class LayeredEarth(NamedTuple):
    """What one sounding sees, in the units of `layered_response`. The terms of a None compile away."""

    height: Array  # []
    resistivity: Array  # [layer]
    thickness: Array  # [layer - 1]
    susceptibility: Array | None = None  # [layer]
    permittivity: Array | None = None  # [layer]
    chargeability: Array | None = None  # [layer]
    relaxation_time: Array | None = None  # [layer]
    frequency_exponent: Array | None = None  # [layer]
    pitch: Array | None = None  # []
    roll: Array | None = None  # []

    def given(self) -> dict[str, Array]:
        """The fields that are not None."""
        return {name: value for name, value in self._asdict().items() if value is not None}

    def is_plain(self) -> bool:
        """Whether the coils are level and the ground has only a real resistivity and a susceptibility."""
        return self.given().keys() <= {"height", "resistivity", "thickness", "susceptibility"}

    def require(self, wrt: tuple[str, ...]) -> None:
        """Refuse half a Cole-Cole model, and derivatives for what is not there."""
        given = self.given()
        missing = [name for name in COLE_COLE if name not in given]
        if 0 < len(missing) < len(COLE_COLE):
            raise InputError(
                f"the Cole-Cole model lacks {' and '.join(missing)}. "
                "Give chargeability, relaxation_time and frequency_exponent together, or none of them."
            )
        for name in wrt:
            if name not in given:
                raise InputError(
                    f"wrt names {name}, which is not given. Give the values to differentiate at."
                )

    def is_possible(self) -> Array:
        """Whether every value is within its physical range."""
        possible = (self.height >= 0) & (self.resistivity > 0).all() & (self.thickness >= 0).all()
        if self.permittivity is not None:
            possible &= (self.permittivity >= 0).all()
        if self.chargeability is not None:
            possible &= ((self.chargeability >= 0) & (self.chargeability < 1)).all()
        if self.relaxation_time is not None:
            possible &= (self.relaxation_time >= 0).all()
        if self.frequency_exponent is not None:
            possible &= ((self.frequency_exponent >= 0) & (self.frequency_exponent <= 1)).all()
        return possible
