"""What a user is told of each gate: its time, its moment and component, and its units."""

import numpy as np

from aemjax.physics.transient.decays import half_period
from aemjax.physics.transient.moment import Moment
from aemjax.physics.transient.system import Channels, TransientSystem
from aemjax.physics.transient.transform import latest_gate

_NEAR_ZERO = 2e-4  # s


def gate_labels(system: TransientSystem) -> dict[str, np.ndarray]:
    """The result variables `gate_time`, `gate_group` and `gate_units`, each `[gate]`."""
    channels = list(system._channels())
    counts = [len(each.moment.gates) for each in channels]
    return {
        "gate_time": np.concatenate([np.mean(m.gates, axis=1) - _time_zero(m) for m, *_ in channels]),
        "gate_group": np.repeat([each.label for each in channels], counts),
        "gate_units": np.repeat([_units(each) for each in channels], counts),
    }


def _time_zero(moment: Moment) -> float:
    """That of the waveform's clock if the current switches there, or else the end of the switch."""
    (time, current), last = half_period(moment), np.mean(moment.gates[latest_gate(moment)])
    if moment.base_frequency:  # the switch may lie in the half-period before
        half = 0.5 / moment.base_frequency
        time, current = np.r_[time - half, time], np.r_[-current, current]
        time = time + half * np.floor((last - time[0]) / half - 1)
    moving = (time < last) & (abs(current - np.interp(last, time, current)) > 0.02 * np.ptp(current))
    if not moving.any():
        return 0.0
    # A finely sampled ramp goes on from there, until it flattens.
    first = np.flatnonzero(moving)[-1]
    slope = np.diff(current[first:]) / np.maximum(np.diff(time[first:]), 1e-12)
    end = time[first + np.append(slope / slope[0] > 0.2, False).argmin()]
    return float(end) if abs(end) > _NEAR_ZERO else 0.0


def _units(channels: Channels) -> str:
    """Empty if they are unknown."""
    moment, is_field = channels.moment, channels.moment.output == "B"
    if moment.units:
        return moment.units
    if np.all(np.equal(moment.scale, 1)):
        return "T/(A m²)" if is_field else "V/(A m⁴)"
    return ""
