"""One matrix from a few frequencies to all gates: waveform, filters and gate averages together.

A layered earth's response is a sum of decays, for each of which both the frequency response and the gates
are known exactly. So each gate gets the weights that reproduce it for all decays, by least squares.
"""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from aemjax.physics.transient.decays import delays, gated_decays
from aemjax.physics.transient.moment import Moment
from aemjax.physics.transient.system import TransientSystem

_PER_DECADE = 4.5  # frequencies
# Chargeable ground also has decays that swing. These are their time constants' phases, and their weights.
_SWINGS = np.array([[0, 1], [0.45, 0.1], [0.9, 0.01]])
_ROUNDING = 1e-8  # of the frequency response, which the weights must not magnify
_RIPPLE = 0.05  # of what a gate records of any decay
_AXES = {"x": (-1, 0, 0), "y": (0, -1, 0), "z": (0, 0, 1)}  # forward, to port and up


class Gates(NamedTuple):
    """A system as arrays. A *coil* is one receiver component with one transmitter loop."""

    frequency: Any  # [frequency], Hz
    matrix: Any  # [gate, coil, real or imaginary, frequency]: from T for a unit moment to the data's units
    current: Any  # [gate, coil]: the same for a field that has no delay, such as the primary
    loop_radius: Any  # [coil]
    axis: Any  # [coil, 3], in level flight
    shift: Any  # [coil, 3]: of the receiver from its offset


@lru_cache(maxsize=16)
def as_gates(system: TransientSystem) -> Gates:
    channels = list(system._channels())
    frequency = _frequencies([each.moment for each in channels])
    weights = {moment: _weights(moment, frequency) for moment in {each.moment for each in channels}}
    coil_of = [(m.loop_radius, _AXES[component], m.receiver_shift) for m, component, _ in channels]
    coils, matrices, currents = list(dict.fromkeys(coil_of)), [], []
    for (moment, component, _), coil in zip(channels, coil_of, strict=True):
        scale = np.broadcast_to(moment.scale, 3)["xyz".index(component)]
        chosen, (matrix, current) = scale * np.eye(len(coils))[coils.index(coil)], weights[moment]
        matrices.append(matrix[:, None] * chosen[:, None, None])
        currents.append(current[:, None] * chosen)
    geometry = (np.array(part, float) for part in zip(*coils, strict=True))
    return Gates(frequency, np.concatenate(matrices), np.concatenate(currents), *geometry)


@lru_cache(maxsize=16)
def gate_delays(moment: Moment) -> np.ndarray:
    """The time of each gate after the change of current that it mostly sees, s.

    It is twice the time constant that the gate records best of a spectrum that falls as τ⁻².
    """
    shortest, longest = _time_span([moment])
    tau = np.geomspace(shortest / 2, longest, 400)
    recorded = abs(gated_decays(moment, tau)[0])
    # A measured current never rests, and the fastest decays follow its slightest ripple.
    recorded *= recorded >= _RIPPLE * recorded.max(axis=1, keepdims=True)
    return 2 * tau[(recorded / tau**2).argmax(axis=1)]


def latest_gate(moment: Moment) -> int:
    """The furthest into a decay. Gates after it may lie in the next pulse."""
    return int(np.lexsort([np.mean(moment.gates, axis=1), gate_delays(moment)])[-1])


def _time_span(moments: list[Moment]) -> tuple[float, float]:
    """The shortest and the longest time that matter, s."""
    spans = [
        0.5 / m.base_frequency if m.base_frequency else np.max(m.gates) - m.waveform[0][0] for m in moments
    ]
    return min(delays(moment).min() for moment in moments), max(spans)


def _frequencies(moments: list[Moment]) -> np.ndarray:
    shortest, longest = _time_span(moments)
    repeats = all(moment.base_frequency for moment in moments)
    lowest, highest = (0.3 if repeats else 0.02) / longest, 2 / shortest
    sampled = np.geomspace(lowest, highest, 1 + math.ceil(_PER_DECADE * np.log10(highest / lowest)))
    # The steady current before a single pulse has a field too, which one far lower frequency stands for.
    return sampled if repeats else np.r_[1e-9 * lowest, sampled]


def _weights(moment: Moment, frequency: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """`[gate, real or imaginary, frequency]`, and `[gate]` for the current itself."""
    decades = np.arange(np.log10(1e-4 / frequency[-1]), np.log10(1e3 / frequency[1]), 1 / 16)
    size, (phase, share) = np.tile(10**decades, len(_SWINGS)), np.repeat(_SWINGS, len(decades), axis=0).T
    tau, s = size * np.exp(1j * phase), 2j * np.pi * frequency[:, None]
    gated, current = gated_decays(moment, np.r_[tau, tau.conj()])
    spectra = s * np.r_[tau, tau.conj()] / (1 + s * np.r_[tau, tau.conj()])

    def of_real_signals(values: np.ndarray) -> np.ndarray:
        """Decays that swing come in conjugate pairs."""
        first, second = np.split(values, 2, axis=-1)
        return np.hstack([first + second, (first - second) / 1j]) / 2

    spectra = np.c_[of_real_signals(spectra), np.ones(len(frequency))]
    spectra, gated = np.vstack([spectra.real, spectra.imag]), np.c_[of_real_signals(gated).real, current]
    rows = []
    for target, delay in zip(gated, gate_delays(moment), strict=True):
        # Over resistive ground fast decays far outweigh what a gate sees, and over a conductor slow ones do.
        amplitude = share * np.maximum(
            np.minimum((delay / size) ** 2, 1e6), np.sqrt(size / delay).clip(0, 30)
        )
        amplitude = np.r_[amplitude, amplitude, amplitude.max()]
        scale = np.linalg.norm(spectra * amplitude, axis=1)
        basis = np.vstack([(spectra * amplitude).T / scale, _ROUNDING * np.eye(len(scale))])
        rows.append(np.linalg.lstsq(basis, np.r_[target * amplitude, 0 * scale])[0] / scale)
    # Whichever way the waveform's current flows, a decay is positive.
    slow = abs(size - gate_delays(moment).max()).argmin()
    sign = -np.sign(gated[latest_gate(moment), slow])
    return sign * np.reshape(rows, (len(rows), 2, -1)), sign * current
