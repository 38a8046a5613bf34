"""First guesses for spheres and plates, from the peak, half-width and phase of an anomaly."""

from typing import Any, NamedTuple

import numpy as np

from aemjax._errors import InputError
from aemjax.inversion.soundings import SoundingData, by_pair
from aemjax.methods.bodies.settings import Fitted, FittedPlate, FittedSphere
from aemjax.physics.hankel import MU_0

_AROUND = 3.0  # times the coils' reach either side of a peak, which takes in both humps of a double one


class _Anomaly(NamedTuple):
    position: complex  # east plus i times north, in the host's frame
    heading: float  # degrees
    height: float
    distance: float  # from the coils to the currents: about the width at half the peak
    strength: float  # the secondary over the primary field, per separation cubed
    phase: float  # in-phase over quadrature
    omega_mu: float


def with_guesses(method: Any, soundings: SoundingData) -> Any:
    """`Bodies` in which each shape without a position has taken the strongest anomaly that is left."""
    if not (method.spheres or method.plates or method.bodies):
        needs_volume = method.resistivity or method.magnetics
        first = {"spheres": (FittedSphere(),)} if needs_volume else {"plates": (FittedPlate(),)}
        method = method.model_copy(update=first)
    # A host's response is nearly the same everywhere.
    signal = np.ma.masked_invalid(soundings.observed)
    signal = (signal - (np.ma.median(signal, axis=0) if method.resistivity else 0)).filled(0)
    in_phase, quadrature = by_pair(signal)
    response, profiles = in_phase + 1j * quadrature, soundings.profiles
    places = (profiles.x + 1j * profiles.y) * np.exp(1j * np.radians(method.strike))
    unclaimed, around = np.ones(len(places), bool), _AROUND * soundings.reach
    for shape in *method.spheres, *method.plates:
        if point := shape.values()[shape.position]:
            unclaimed &= abs(places - complex(*point[:2])) > around / 2

    def completed(label: str, shape: Fitted) -> Fitted:
        if shape.values()[shape.position] is not None:
            return shape
        if not (response * unclaimed[:, None]).any():
            raise InputError(
                f"[method] {label}: no anomaly is left to guess from. Give its {shape.position}."
            )
        anomaly = _strongest(response * unclaimed[:, None], places, soundings)
        unclaimed[abs(places - anomaly.position) < around] = False
        guess = _sphere(anomaly, shape) if isinstance(shape, FittedSphere) else _plate(anomaly)
        for key, value in guess.items():
            low, high = np.transpose([shape.bounds_of(name) for name in shape.names(key)])
            guess[key] = np.clip(value, low, high).reshape(np.shape(value)).tolist()
        try:
            return type(shape)(**guess | shape.model_dump(exclude_none=True))
        except InputError as error:
            raise InputError(f"[method] {label}, as guessed: {error} Give its {shape.position}.") from None

    return method.model_copy(
        update={
            group: tuple(completed(f"{group}, item {n}", s) for n, s in enumerate(getattr(method, group), 1))
            for group in ("spheres", "plates")
        }
    )


def _strongest(response: np.ndarray, places: np.ndarray, soundings: SoundingData) -> _Anomaly:
    profiles, reach = soundings.profiles, soundings.reach
    peak, pair = np.unravel_index(np.argmax(abs(response) / by_pair(soundings.floor)[0]), response.shape)
    size, coils = abs(response[:, pair]), soundings.coils.pairs[pair]
    near = abs(profiles.axis - profiles.axis[peak]) <= _AROUND * reach
    above_half = near & (size >= (size[peak] + size[near].min()) / 2)
    width, height = np.ptp(profiles.along[above_half]) + profiles.spacing, soundings.height[peak]
    value = response[peak, pair]
    return _Anomaly(
        np.average(places[above_half], weights=size[above_half]),
        np.degrees(profiles.heading[peak]),
        height,
        np.clip(width, height + 0.2 * reach, height + 1.5 * reach),
        abs(1e-6 * value / coils.scale) / coils.separation**3,
        np.clip(value.real / (value.imag or 1e-9), 0.3, 5),
        2 * np.pi * coils.frequency * MU_0,
    )


def _sphere(anomaly: _Anomaly, given: FittedSphere) -> dict[str, Any]:
    """From its dipole, whose phase is about a tenth of the induction number."""
    saturation = 0.7 * anomaly.phase / np.hypot(1, anomaly.phase)
    depth = anomaly.distance - anomaly.height
    radius = anomaly.distance**2 * (anomaly.strength / saturation) ** (1 / 3)
    radius = given.radius or np.clip(min(radius, 1.5 * depth), *given.bounds_of("radius"))
    return {
        "centre": (anomaly.position.real, anomaly.position.imag, max(depth, 1.3 * radius)),
        "radius": radius,
        "resistivity": anomaly.omega_mu * radius**2 / (10 * anomaly.phase),
    }


def _plate(anomaly: _Anomaly) -> dict[str, Any]:
    """Upright, square to the line, and large enough to respond nearly as a half-plane does."""
    return {
        "top_centre": (anomaly.position.real, anomaly.position.imag, anomaly.distance - anomaly.height),
        "strike": anomaly.heading % 180 - 90,
        "dip": 90.0,
        "strike_length": 6 * anomaly.distance,
        "depth_extent": 3 * anomaly.distance,
        "conductance": 5 * anomaly.phase / (anomaly.omega_mu * anomaly.distance),
    }
