"""What a job will need of memory, estimated from its settings before anything large is made."""

from typing import Any, NamedTuple

import numpy as np

from aemjax._errors import InputError
from aemjax.inversion.changes import Changes
from aemjax.inversion.partition import largest_tile
from aemjax.inversion.solver import Solver
from aemjax.inversion.soundings import SoundingData
from aemjax.methods.joint.method import Joint
from aemjax.methods.layered import LayeredMethod
from aemjax.methods.layers import Layers

# A solve's numbers for each sounding, after XLA's memory analysis of the compiled steps.
_BAND_BLOCKS, _FOR_MAGNETICS, _FOR_THE_REST = 12, 1500, 300
_SPLIT = "invert the survey in parts"


class Need(NamedTuple):
    size: float  # bytes
    remedy: str


class Needs(NamedTuple):
    held: list[Need]  # in this process, throughout the run
    solve: Need  # where the largest solve runs, while it does

    def spare(self, available: float) -> float:
        """What is left for solves."""
        total = sum(need.size for need in self.held)
        if total > available:
            raise _refusal("this job", Need(total, max(self.held).remedy), available)
        return available - total

    def solves_at_once(self, room: float) -> float:
        if self.solve.size > room:
            raise _refusal("the largest solve", self.solve, room)
        return room / self.solve.size


def estimate_memory(soundings: SoundingData, method: Any, solver: Solver, changes: Changes) -> Needs:
    count, channels = soundings.observed.shape
    float_size = np.dtype(solver.precision).itemsize
    if getattr(method, "name", None) == "volume":
        cost, fewer = method._cost(method._selected(soundings)), "set [method] window or spacing"
        return Needs([Need(cost.held_bytes, fewer)], Need(cost.solve_bytes, "lower [method] refinement"))
    if not isinstance(method, LayeredMethod):
        return Needs([Need(8 * count * 60 * channels, _SPLIT)], Need(2**23, _SPLIT))

    layers, unknowns = method._size(len(soundings.system))
    unknowns += (
        method.solve_height + method.solve_chargeability * (layers + 2) + 4 * ("primary" in soundings.flight)
    )
    magnetics = isinstance(method, Joint) and bool(method.magnetics)
    coupled, remedy = _largest_solve(soundings, method, magnetics, changes)
    fewer_layers = ["lower [method] layers"] * (layers > 3)
    working = (
        _BAND_BLOCKS * unknowns**2
        + _FOR_MAGNETICS * magnetics * (1 + 2 * (method.constraints == "spatial"))
        + 3 * channels * unknowns
        + _FOR_THE_REST
    )

    # For each sounding: the bytes of its problem and state, its share of a history, and its results.
    problem = 8 * (4 * unknowns + 5 * layers + 3 * channels + 25 + 60 * magnetics)
    history = 2 * float_size * (solver.iterations + 1) / coupled
    results = 8 * (16 * layers + 15 * channels + 30)
    starts = method.starts if isinstance(method, Layers) and layers > 1 else 0
    held = [
        Need(count * (problem + results), ", or ".join([*fewer_layers, _SPLIT])),
        Need(count * history, "lower [solver] iterations"),
        Need(count * starts * (problem + 500), "lower [method] starts"),
        Need(count * method.ensemble * (problem + history + 8 * 8 * layers), "lower [method] ensemble"),
    ]
    return Needs(held, Need(float_size * coupled * working, ", or ".join([*fewer_layers, remedy])))


def _largest_solve(
    soundings: SoundingData, method: LayeredMethod, magnetics: bool, changes: Changes
) -> tuple[int, str]:
    """Its soundings, and how to have fewer."""
    scopes = {getattr(each, "scope", "sounding") for each in changes.functions()}
    if "survey" in scopes:
        return len(soundings), f"{_SPLIT}, or give regularisers of your own a narrower scope"
    if changes.parameterisation:
        return len(soundings), f"{_SPLIT}, since a parameterisation of your own makes all of it one solve"
    longest = int(np.diff(soundings.profiles.starts).max())
    if method.constraints == "spatial":
        return min(len(soundings), largest_tile(longest)), 'set [method] constraints = "lateral"'
    if magnetics or method.solve_bias or method.solve_gain or "line" in scopes:
        return longest, "cut the longest lines into shorter ones"
    return (longest, 'set [method] constraints = "none"') if method.constraints == "lateral" else (1, _SPLIT)


def _refusal(subject: str, need: Need, available: float) -> InputError:
    return InputError(
        f"{subject} needs about {need.size / 1e9:,.1f} GB of memory, but {available / 1e9:,.1f} GB is free "
        f"for it. To make it fit, {need.remedy}."
    )
