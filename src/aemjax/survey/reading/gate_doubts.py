"""Signs that time-domain data are not what the system says they are.

A layered earth's response is a sum of decays that together start from the field of a perfect conductor, so no
gate exceeds that field in the decay that it records best. Passing proves nothing.
"""

import re
from collections.abc import Iterator

import numpy as np

from aemjax.physics.transient.decays import gated_decays
from aemjax.physics.transient.labels import gate_labels
from aemjax.physics.transient.system import Channels, TransientSystem
from aemjax.survey.notes import counted

_TIME_CONSTANTS = np.geomspace(1.1e-7, 1.1, 29)  # s
_LEAST_SHARE = 3e-6  # of the bound: about what 1e5 Ωm gives in an early gate
_MOST_SHARE = 3.0
_SCALING = "Give their units in [survey] units, such as pV/Am4, or by a .stm file's OutputScaling."


def gate_doubts(system: TransientSystem, values: dict[str, np.ndarray], units: list[str]) -> Iterator[str]:
    """A sentence for each doubt about a file's records, whose gates state `units`."""
    height = values["height"]
    offset = values.get("receiver_offset", np.broadcast_to(system.receiver_offset, (len(height), 3)))
    if "receiver_offset" not in values and "receiver_offset" not in system.model_fields_set:
        yield (
            "the receiver is taken to be at the transmitter's centre. Give receiver_offset in [system] or "
            "[columns]; [0, 0, 0] confirms it."
        )
    if buried := np.sum((height >= 0) & (height + offset[:, 2] < 0)):
        yield (
            f"the receiver is under the ground at {counted(buried, 'sounding')}. Check that height is the "
            "transmitter's, and that receiver_offset is forward, to port and up."
        )
    for ours, theirs in dict.fromkeys(zip(gate_labels(system)["gate_units"].tolist(), units, strict=True)):
        if len({_prefix(ours), _prefix(theirs)} - {None}) > 1:
            yield f"the gates are in {theirs}, but the system gives {ours}. {_SCALING}"
    groups = list(system._channels())
    edges = np.cumsum([len(group.moment.gates) for group in groups])[:-1]
    for group, gates in zip(groups, np.split(values["gates"], edges, axis=1), strict=True):
        yield from _group_doubts(group, gates, height, offset)


def _prefix(unit: str) -> str | None:
    match = re.match(r"([fpnuµm]?)[TV](?![a-z])", unit)
    return match[1].replace("u", "µ") if match else None


def _group_doubts(
    group: Channels, gates: np.ndarray, height: np.ndarray, offset: np.ndarray
) -> Iterator[str]:
    moment, image = group.moment, 2 * height + offset[:, 2]
    distance = np.sqrt(image**2 + offset[:, 0] ** 2 + offset[:, 1] ** 2)
    # Close to the ground the loop is no dipole, and a receiver outside it sees either sign.
    aloft = (image > moment.loop_radius) & (2 * image > distance) & np.isfinite(gates).any(axis=1)
    if not aloft.any():
        return
    scale = np.broadcast_to(moment.scale, 3)["xyz".index(group.component)]
    best = abs(gated_decays(moment, _TIME_CONSTANTS.astype(complex))[0]).max(axis=1)
    with np.errstate(all="ignore"):
        share = gates[aloft] / (scale * best * 2e-7 / distance[aloft, None] ** 3)
    size = np.nan_to_num(abs(share))
    if np.median(np.ma.median(np.ma.masked_invalid(abs(share)), axis=1).filled(0)) > _MOST_SHARE:
        yield f"the {group.label} gates exceed the response of any ground. {_SCALING}"
    elif group.component == "z" and 0 < np.quantile(size.max(axis=1), 0.9) < _LEAST_SHARE:
        yield f"the {group.label} gates are below the response of 100,000 Ωm. {_SCALING}"
    # A tilt can reverse x unless the receiver trails far behind.
    trails = group.component == "x" and np.median(-offset[aloft, 0] / image[aloft]) > 0.25
    if (group.component == "z" or trails) and np.sum(share < 0) > 0.8 * np.isfinite(share).sum():
        yield (
            f"the {group.label} gates have the opposite sign to the system's, whose decays are positive. "
            f"Reverse them in the file, or the sign of {group.component.upper()}OutputScaling in a .stm file."
        )
