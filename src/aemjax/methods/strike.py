"""The strike of the magnetic rocks, from how their anomalies shift between one line and the next."""

import numpy as np

from aemjax.survey.neighbours import across_lines
from aemjax.survey.profiles import Profiles

_OBLIQUITIES = np.radians(np.arange(-60, 61, 1.5))
_LEAST_CORRELATION = 0.6
_WIDEST_SPACING = 100.0  # m: sparser soundings do not resolve the shift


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
    here, there, sense = (values[abs(turn) > 0.9] for values in (here, there, np.sign(turn)))  # not tie lines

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
    own = slope(axis[here])
    correlations = []
    for obliquity in _OBLIQUITIES:
        other = sense * slope(axis[there] - sense * (offset.real + offset.imag * np.tan(obliquity)))
        correlations.append(
            per_profile(own * other) / np.sqrt(per_profile(own**2) * per_profile(other**2) + 1e-12)
        )
    return np.where(
        np.max(correlations, axis=0) > _LEAST_CORRELATION, _OBLIQUITIES[np.argmax(correlations, axis=0)], 0
    )
