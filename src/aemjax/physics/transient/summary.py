"""A time-domain system in words."""

import numpy as np

from aemjax.physics.transient.labels import gate_labels
from aemjax.physics.transient.system import TransientSystem


def describe_gates(system: TransientSystem) -> str:
    """A line for each moment and component."""
    labels, lines, first = gate_labels(system), [], 0
    for moment, _, label in system._channels():
        count, units = len(moment.gates), labels["gate_units"][first]
        times = 1e3 * labels["gate_time"][first : first + count]
        parts = [
            f"{count} gate{'s' * (count > 1)} from {times.min():.3g} to {times.max():.3g} ms",
            f"{moment.output} in {units}" if units else moment.output,
            f"{moment.base_frequency:.4g} Hz" if moment.base_frequency else "a single pulse",
            f"loop radius {moment.loop_radius:.3g} m" if moment.loop_radius else "dipole",
        ]
        lines.append(f"{label}: {', '.join(parts)}")
        first += count
    return "\n".join(lines)


def describe_offset(offset: np.ndarray) -> str:
    forward, port, up = offset.tolist()
    ways = (forward, "forward", "aft"), (port, "to port", "to starboard"), (up, "up", "down")
    parts = [f"{abs(size):.4g} m {ahead if size > 0 else back}" for size, ahead, back in ways if size]
    return ", ".join(parts) or "at the transmitter's centre"
