"""The gates of a time-domain result: their groups, their labels, and the few that stand for all."""

from typing import NamedTuple

import numpy as np

from aemjax.results.data import ResultData
from aemjax.results.status import ApparentStatus

_MOST_MAPPED = 6


class Group(NamedTuple):
    """The gates of one moment and component: a name such as "LM z", their indices, and their units."""

    name: str
    gates: np.ndarray
    units: str


def has_gates(result: ResultData) -> bool:
    """Whether the result is of a time-domain system."""
    return "gate_time" in result


def gate_groups(result: ResultData) -> list[Group]:
    """In the system's order."""
    members = {name: np.flatnonzero(result.gate_group == name) for name in result.gate_group.tolist()}
    return [Group(name, gates, str(result.gate_units[gates[0]])) for name, gates in members.items()]


def time_label(time: float) -> str:
    """Such as "0.0142 ms", of a time in s."""
    return f"{1000 * time:.3g} ms"


def gate_names(result: ResultData) -> list[str]:
    """A name for each gate, such as "0.0142 ms, LM z"."""
    gates = zip(result.gate_time, result.gate_group, strict=True)
    return [f"{time_label(time)}, {group}" for time, group in gates]


def doubtful(result: ResultData, name: str) -> np.ndarray | None:
    """Where a variable of the gates' half-spaces says little of the ground, [sounding, gate]."""
    if (
        name in ("apparent_resistivity", "diffusion_depth")
        and has_gates(result)
        and "apparent_status" in result
    ):
        return result.apparent_status & int(ApparentStatus.WEAK_SIGNAL | ApparentStatus.NO_HALF_SPACE) != 0
    return None


def spread(indices: np.ndarray, count: int) -> np.ndarray:
    """Up to `count` of the indices, evenly from the first to the last."""
    places = np.linspace(0, len(indices) - 1, min(count, len(indices)))
    return indices[np.round(places).astype(int)]


def mapped_gates(result: ResultData, values: np.ndarray) -> list[int]:
    """A few gates of each group, early to late, among those at which `values` [sounding, gate] abound."""
    groups, counts = gate_groups(result), np.isfinite(values).sum(axis=0)
    chosen = []
    for _, gates, _ in groups:
        common = gates[counts[gates] >= max(1, counts[gates].max() / 2)]
        chosen += spread(common, max(2, _MOST_MAPPED // len(groups))).tolist()
    return chosen
