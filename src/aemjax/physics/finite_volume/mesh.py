"""The local mesh that slides with each station and frequency (Plessix et al. 2007; Suppala 2015)."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from aemjax.physics.hankel import MU_0

_CELLS_TO_THE_GROUND, _CELLS_BETWEEN_COILS = 5, 24


@dataclass(frozen=True)
class Cells:
    """How many there are: what compiled code depends on."""

    refinement: float
    even: tuple[int, int]  # each way from the station, east and north, to take in the coils
    widening: int  # beyond those
    below: int
    above: int
    subcells: int  # along each edge, where the ground is sampled

    @classmethod
    def refined(cls, refinement: float, span: tuple[float, float] = (0.0, 0.0), subcells: int = 3) -> "Cells":
        """`span` is the most that the coils lie apart, east and north, in cells at a refinement of 1."""
        east, north = (math.ceil(refinement * cells / 2 - 0.3) for cells in span)
        widening, below, above = (max(4, round(refinement * count)) for count in (18, 26, 12))
        return cls(refinement, (east, north), widening, below, above, subcells)

    @property
    def count(self) -> int:
        return 4 * math.prod(even + self.widening for even in self.even) * (self.below + self.above)


class Scales(NamedTuple):
    """The lengths that a mesh is drawn to, at a refinement of 1, m."""

    step: Any  # of the cells under the coils
    first: Any  # of the top cell in the ground
    reach: Any  # to the sides and the top
    depth: Any


def core_step(height: Any, separation: Any) -> Any:
    return jnp.maximum(height / _CELLS_TO_THE_GROUND, separation / _CELLS_BETWEEN_COILS)


def span_of(height: np.ndarray, separation: np.ndarray, bearing: np.ndarray) -> tuple[float, float]:
    """For `Cells`, from heights, and the separations and bearings (radians) of pairs, which all broadcast."""
    cells = separation / np.maximum(height / _CELLS_TO_THE_GROUND, separation / _CELLS_BETWEEN_COILS)
    east, north = (float(np.max(cells * abs(part(bearing)), initial=0)) for part in (np.sin, np.cos))
    return east, north


def design(frequency: Any, separation: Any, height: Any, least: Any, most: Any) -> Scales:
    """From the footprint, and the skin depths at the `least` and `most` resistivity.

    Lengths move in steps, so that a small change of the model leaves the mesh alone.
    """
    shortest, longest = (jnp.sqrt(resistivity / (jnp.pi * frequency * MU_0)) for resistivity in (least, most))
    step, footprint = core_step(height, separation), height + separation / 2
    scales = Scales(
        step,
        jnp.clip(shortest / 5, step / 8, step / 2.5),
        jnp.clip(4 * longest, 12 * footprint, 20 * footprint),
        jnp.clip(4 * longest, 3 * footprint, 16 * footprint),
    )
    return Scales._make(
        2 ** (jnp.round(4 * jnp.log2(length)) / 4) for length in jax.lax.stop_gradient(scales)
    )


def lay_nodes(cells: Cells, scales: Scales) -> tuple[Array, Array, Array]:
    """Up, north and east from the ground under the station, each ascending."""
    step, first = scales.step / cells.refinement, scales.first / cells.refinement

    def outwards(size: Array, even: int, widening: int, reach: Array) -> Array:
        # Even at first, and growing ever more nearly in one ratio.
        index = jnp.arange(even + widening + 1)
        growth = (jnp.log(reach / size / cells.refinement) + 1) * jnp.maximum(index - even, 0) / widening
        excess = jnp.expm1(growth) - growth
        return size * index + jnp.maximum(reach - size * widening, 0) * excess / excess[-1]

    def both_ways(before: Array, after: Array) -> Array:
        return jnp.concatenate([-before[:0:-1], after])

    east, north = (outwards(step, even, cells.widening, scales.reach) for even in cells.even)
    below, above = (
        outwards(first, 0, cells.below, scales.depth),
        outwards(step / 2, 0, cells.above, scales.reach),
    )
    return both_ways(below, above), both_ways(north, north), both_ways(east, east)
