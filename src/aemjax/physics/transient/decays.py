"""What a moment's gates record of a single decaying current in the ground, in closed form.

Such a current has the transfer function sτ / (1 + sτ), with s = iω and the time constant τ. The response of
any layered earth is a sum of those, and so are the receiver's filters.
"""

import numpy as np

from aemjax.physics.transient.moment import Moment

_TAPER_POINTS = 16
_SLOW = 30.0  # gate widths


def gated_decays(moment: Moment, time_constants: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """`[gate, decay]`, and `[gate]` for a transfer function of 1. The time constants may be complex."""
    lags, tau = _filter_lags(moment), time_constants[:, None]
    # Partial fractions turn a filtered decay into itself and one more decay for each of the filter's poles.
    others = np.where(np.eye(len(lags), dtype=bool), 0, lags)
    residues = 1 / (1 - others / lags[:, None]).prod(axis=1)
    own, of_lags = 1 / (1 - lags / tau).prod(axis=1), -residues * tau / (tau - lags)
    decays, current = _unfiltered(moment, np.r_[time_constants, lags])
    of_earth, of_filters = np.split(decays, [len(time_constants)], axis=1)
    return of_earth * own + of_filters @ of_lags.T, current - (of_filters @ residues).real


def half_period(moment: Moment) -> tuple[np.ndarray, np.ndarray]:
    """The times and currents that repeat, which end with the opposite of the current that they start with."""
    time, current = np.transpose(moment.waveform)
    if moment.base_frequency is None:
        return time, current
    half = 0.5 / moment.base_frequency
    first = time[-1] - half if np.ptp(time) > half else time[0]
    start, later = (
        (np.interp(first, time, current), time > first) if first > time[0] else (current[0], time >= first)
    )
    end = max(first + half, time[-1])
    return np.r_[first, time[later], end, end], np.r_[start, current[later], current[-1], -start]


def _filter_lags(moment: Moment) -> np.ndarray:
    """The time constants of the filters' poles. Equal ones are parted a little, to keep the poles simple."""
    lags: list[complex] = []
    for each in moment.filters:
        lag = 1 / (2 * np.pi * each.frequency)
        if each.damping is None:
            lags += [lag] * each.order
        else:
            lags += [lag * (each.damping + sign * np.emath.sqrt(each.damping**2 - 1)) for sign in (1, -1)]
    # Spread around a circle, the changes of a group cancel up to the power of its size.
    poles = np.array(lags, complex)
    alike = abs(poles[:, None] / poles - 1) < 1e-3
    count, place = alike.sum(axis=1), np.tril(alike, -1).sum(axis=1)
    return poles * (1 + (count > 1) * 1e-6 ** (1 / count) * np.exp(2j * np.pi * place / count))


def _unfiltered(moment: Moment, tau: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The gates' averages of each decay's field, or of its fall with time, and those of the current."""
    opens, closes = np.transpose(moment.gates)
    middle = (opens + closes) / 2
    width = np.where(closes > opens, closes - opens, 1e-3 * delays(moment))  # some gates are instants
    field, current, charge = (_tapered_changes if moment.taper else _changes)(moment, tau, middle, width)
    # The field y of a decay obeys dy/dt = dI/dt - y/τ, which gives its integral.
    sums = (tau * (current[:, None] - field), charge) if moment.output == "B" else (-field, -current)
    return sums[0] / width[:, None], sums[1] / width


def _changes(moment: Moment, tau: np.ndarray, middle: np.ndarray, width: np.ndarray) -> list[np.ndarray]:
    """Of what `_at` gives, from each gate's opening to its close."""
    ends = np.array([middle - width / 2, middle + width / 2])
    return [later - earlier for earlier, later in _at(moment, tau, ends)]


def _tapered_changes(
    moment: Moment, tau: np.ndarray, middle: np.ndarray, width: np.ndarray
) -> list[np.ndarray]:
    """A gate with flanks is the mean of sliding gates of twice the width, and so has half their changes.

    That mean is exact where rounding allows, since a few samples would pick up a measured current's ripple.
    """
    shifts, shares = np.polynomial.legendre.leggauss(_TAPER_POINTS)
    slid = _changes(moment, tau, middle + np.r_[-1, 1, shifts][:, None] / 2 * width, 2 * width)
    field, current, charge = (np.tensordot(shares / 4, part[2:], 1) for part in slid)
    field_ends, current_ends, charge_ends = ((part[1] - part[0]) / 2 for part in slid)
    exact_current, width = charge_ends / width, width[:, None]
    of_fast = tau * (current_ends[:, None] - field_ends) / width
    of_slow = field + (exact_current - current)[:, None]
    return [np.where(abs(tau) < _SLOW * width, of_fast, of_slow), exact_current, charge]


def delays(moment: Moment) -> np.ndarray:
    """From the latest bend in the waveform to the middle of each gate, or its half-width if more, s."""
    (time, _), (opens, closes) = half_period(moment), np.transpose(moment.gates)
    middle = _folded(moment, time, (opens + closes) / 2)[0]
    delay = middle - time[(np.searchsorted(time, middle) - 1).clip(0)]
    return np.maximum(np.maximum(delay, (closes - opens) / 2), 1e-8)


def _folded(moment: Moment, time: np.ndarray, at: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Times moved into the half-period, and whether that takes an odd number of them."""
    if moment.base_frequency is None:
        return at, np.zeros(at.shape, bool)
    count, within = np.divmod(at - time[0], 0.5 / moment.base_frequency)
    return time[0] + within, count % 2 == 1


def _at(moment: Moment, tau: np.ndarray, at: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each decay's field `[..., decay]`, the current, and the current's integral."""
    time, current = half_period(moment)

    def after(field: np.ndarray, span: np.ndarray, change: np.ndarray) -> np.ndarray:
        """The field after a linear change of the current."""
        ratio = np.maximum(span, 1e-30)[..., None] / tau
        return field * np.exp(-ratio) - change[..., None] * np.expm1(-ratio) / ratio

    fields = np.zeros((len(time), len(tau)), complex)
    for n, (span, change) in enumerate(zip(np.diff(time), np.diff(current), strict=True)):
        fields[n + 1] = after(fields[n], span, change)
    charges = np.r_[0, np.cumsum(np.diff(time) * (current[1:] + current[:-1]) / 2)]
    if moment.base_frequency:  # all earlier half-periods leave the opposite of what this one ends with
        fading = np.exp(-(time - time[0])[:, None] / tau)
        fields -= fading * fields[-1] / (1 + fading[-1])
        charges -= charges[-1] / 2

    at, is_odd = _folded(moment, time, at)
    last, sign = (np.searchsorted(time, at, "right") - 1).clip(0), np.where(is_odd, -1, 1)
    span, now = at - time[last], np.interp(at, time, current)
    field = after(fields[last], span, now - current[last])
    return sign[..., None] * field, sign * now, sign * (charges[last] + span * (now + current[last]) / 2)
