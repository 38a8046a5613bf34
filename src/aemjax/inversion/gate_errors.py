"""The errors of time-domain data, whose parts add in quadrature."""

import numpy as np

from aemjax.survey.processing.noise import white_noise

_ACCURACY = 1e-3  # of the forward model
_UNSTATED = 0.05  # of the response, for a datum that has no other error
_LAST = 3  # gates, whose scatter is taken for noise


def gate_error(
    observed: np.ndarray, relative: np.ndarray, floor: np.ndarray, delivered: np.ndarray | None
) -> np.ndarray:
    """`[sounding, gate]`."""
    error = np.hypot(relative * observed, floor)
    if delivered is not None:
        is_given = delivered > 0
        usual = np.ma.median(np.ma.array(delivered, mask=~is_given), axis=0).filled(0)
        error = np.hypot(error, np.where(is_given, delivered, np.hypot(_UNSTATED * observed, usual)))
    # A gate that passes through zero is not known any better for that.
    return np.maximum(error, _ACCURACY * np.fmax(abs(observed), 0.1 * _usual_size(observed)))


def noise_floor(observed: np.ndarray, time: np.ndarray, group: np.ndarray, is_dense: bool) -> np.ndarray:
    """`[gate]`, from each decay's last gates. Earlier ones are shorter, and noisier by the root of that.

    Their own scatter is mostly geology and height. So is that of the last ones if soundings are far apart.
    """
    size = _usual_size(observed)
    scatter = np.array([white_noise(gate) if is_dense else 0.0 for gate in observed.T])
    earliest = time[time > 0].min(initial=abs(time).max())  # stands for gates in the on-time too
    weight, floor = np.sqrt(np.maximum(time, earliest)), np.zeros(len(time))
    for name in np.unique(group):
        known = np.flatnonzero((group == name) & np.isfinite(size))
        if (last := known[np.argsort(time[known])[-_LAST:]]).size:
            level = max(np.median(scatter[last] * weight[last]), 0.1 * (size * weight)[last].min())
            floor[group == name] = level / weight[group == name]
    return floor


def _usual_size(observed: np.ndarray) -> np.ndarray:
    """Of each gate, or NaN. Values that were rounded to zero say nothing of it."""
    return np.ma.median(np.ma.array(abs(observed), mask=~(abs(observed) > 0)), axis=0).filled(np.nan)
