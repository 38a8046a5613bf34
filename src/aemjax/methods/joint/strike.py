"""How the prisms lie: as the job says, or as the anomalies shift between one line and the next."""

import warnings
from typing import NamedTuple

import numpy as np

from aemjax._errors import InputWarning
from aemjax.inversion.magnetics.readings import Readings
from aemjax.survey.geometry.neighbours import across_lines
from aemjax.survey.geometry.profiles import Profiles

_OBLIQUITIES = np.radians(np.arange(-60, 61, 1.5))
_LEAST_CORRELATION = 0.6
_MOST_OBLIQUE = 70.0  # degrees
_WIDEST_SPACING = 100.0  # m: sparser soundings do not resolve the shift


class Attitude(NamedTuple):
    """`[profile]`, in degrees."""

    obliquity: np.ndarray  # of the strike, clockwise from square to the line
    dip: np.ndarray  # towards the way that the line was flown


def estimate_attitude(profiles: Profiles, readings: Readings) -> Attitude:
    at_soundings = np.full(len(profiles.index), np.nan)
    firsts = np.searchsorted(readings.places.profile, np.arange(1, len(profiles)))
    for number, on_line in enumerate(np.split(np.arange(len(readings.index)), firsts)):
        if on_line.size:
            rows = profiles.rows(number)
            at_soundings[rows] = np.interp(
                profiles.along[rows], readings.places.along[on_line], readings.anomaly[on_line]
            )
    return Attitude(np.degrees(estimate_obliquity(profiles, at_soundings)), np.full(len(profiles), 90.0))


def given_attitude(profiles: Profiles, strike: float, dip: float) -> Attitude:
    """As each line sees them. One that runs along the strike gets square, upright prisms."""
    if abs(np.cos(profiles.line_direction - np.radians(strike))) > np.sin(np.radians(_MOST_OBLIQUE)):
        warnings.warn(
            f"the strike of {strike:g}° is within {90 - _MOST_OBLIQUE:g}° of the lines, which cannot "
            "resolve it. The prisms are upright and square to the lines instead.",
            InputWarning,
            stacklevel=2,
        )
    heading = profiles.heading[(profiles.starts[:-1] + profiles.starts[1:]) // 2]
    turned = (strike + 90 - np.degrees(heading) + 90) % 360 - 90
    turned, dips = np.where(turned > 90, turned - 180, turned), np.where(turned > 90, 180 - dip, dip)
    crossing = abs(turned) <= _MOST_OBLIQUE
    return Attitude(np.where(crossing, turned, 0.0), np.where(crossing, dips, 90.0))


def estimate_obliquity(profiles: Profiles, field: np.ndarray) -> np.ndarray:
    """For each profile, the radians by which the strike is turned clockwise from square to the line.

    It is the angle at which the slopes of `field` `[sounding]` agree best with the neighbouring lines'.
    Where they agree at no angle, or there are no neighbours, it is zero.
    """
    links = across_lines(profiles)
    if not links.size or profiles.spacing > _WIDEST_SPACING:
        return np.zeros(len(profiles))
    here, there = np.vstack([links, links[:, ::-1]]).T
    turn = np.cos(profiles.heading[here] - profiles.heading[there])
    here, there, way = (values[abs(turn) > 0.9] for values in (here, there, np.sign(turn)))  # not tie lines

    axis = profiles.axis
    known = np.isfinite(field)

    def slope(at: np.ndarray) -> np.ndarray:
        reach = max(profiles.spacing, 25.0)
        return np.interp(at + reach, axis[known], field[known]) - np.interp(
            at - reach, axis[known], field[known]
        )

    def per_profile(values: np.ndarray) -> np.ndarray:
        return np.bincount(profiles.profile[here], values, len(profiles))

    offset = profiles.y[there] - profiles.y[here] + 1j * (profiles.x[there] - profiles.x[here])
    offset *= np.exp(-1j * profiles.heading[here])  # ahead, and to the right
    slope_here = slope(axis[here])
    correlations = []
    for obliquity in _OBLIQUITIES:
        other = way * slope(axis[there] - way * (offset.real + offset.imag * np.tan(obliquity)))
        correlations.append(
            per_profile(slope_here * other)
            / np.sqrt(per_profile(slope_here**2) * per_profile(other**2) + 1e-12)
        )
    return np.where(
        np.max(correlations, axis=0) > _LEAST_CORRELATION, _OBLIQUITIES[np.argmax(correlations, axis=0)], 0
    )
