"""The local mesh that slides with each station and frequency (Plessix et al. 2007; Suppala 2015)."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from aemjax.physics.finite_volume.charges import Coarsening, plan_levels
from aemjax.physics.hankel import MU_0

REFINEMENTS = 0.2, 6  # the least and the most
_CELLS_TO_THE_GROUND, _CELLS_BETWEEN_COILS = 5, 20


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
        widening, below, above = (max(4, round(refinement * count)) for count in (20, 38, 14))
        return cls(refinement, (east, north), widening, below, above, subcells)

    @property
    def count(self) -> int:
        return 4 * math.prod(even + self.widening for even in self.even) * (self.below + self.above)

    def levels(self) -> list[Coarsening]:
        """Of multigrid, which suit any scales."""
        return plan_levels(lay_nodes(self, Scales(1.0, 0.35, 70.0, 55.0), np), 1 / self.refinement)


class Scales(NamedTuple):
    """The lengths that a mesh is drawn to, at a refinement of 1, m."""

    step: Any  # of the cells under the coils
    first: Any  # of the top cell in the ground
    breadth: Any  # to the last cell, at the sides and the top
    depth: Any


def core_step(height: Any, separation: Any) -> Any:
    return jnp.maximum(height / _CELLS_TO_THE_GROUND, separation / _CELLS_BETWEEN_COILS)


def span_of(height: np.ndarray, separation: np.ndarray, bearing: np.ndarray) -> tuple[float, float]:
    """For `Cells`, from heights, and the separations and bearings (radians) of pairs, which all broadcast."""
    cells = separation / np.maximum(height / _CELLS_TO_THE_GROUND, separation / _CELLS_BETWEEN_COILS)
    east, north = (float(np.max(cells * abs(part(bearing)), initial=0)) for part in (np.sin, np.cos))
    return east, north


def design(frequency: Any, separation: Any, height: Any, resistivity: Any, top: Any, host: Any) -> Scales:
    """From the coils' reach, and the skin depths of parts whose `top` is at some depth and of their `host`.

    Lengths move in steps, so that a small change of the model leaves the mesh alone.
    """
    skin, longest = (jnp.sqrt(values / (jnp.pi * frequency * MU_0)) for values in (resistivity, host))
    step, reach = core_step(height, separation), height + separation / 2
    scales = Scales(
        step,
        jnp.clip(jnp.min(skin / 5 + top / 20), step / 8, step / 2),
        jnp.clip(4 * longest, 8 * reach, 10 * reach),
        jnp.clip(4 * longest, 3 * reach, 8 * reach),
    )
    return Scales._make(
        2 ** (jnp.round(4 * jnp.log2(length)) / 4) for length in jax.lax.stop_gradient(scales)
    )


def lay_nodes(cells: Cells, scales: Scales, numpy: Any = jnp) -> tuple[Any, Any, Any]:
    """Up, north and east from the ground under the station, each ascending."""
    step, first = scales.step / cells.refinement, scales.first / cells.refinement
    # The boundary recedes as well, or its error would outlast any refinement: 5 % over a long conductor.
    breadth, depth = (length * max(cells.refinement, 1) for length in (scales.breadth, scales.depth))

    def outwards(size: Array, even: int, widening: int, far: Array) -> Array:
        # Even at first, and growing ever more nearly in one ratio.
        index = numpy.arange(even + widening)
        growth = (
            (numpy.log(far / size / cells.refinement) + 1) * numpy.maximum(index - even, 0) / (widening - 1)
        )
        excess = numpy.expm1(growth) - growth
        nodes = size * index + numpy.maximum(far - size * (widening - 1), 0) * excess / excess[-1]
        return numpy.append(nodes, 2.2 * nodes[-1])  # one long cell keeps the boundary far off

    def both_ways(before: Array, after: Array) -> Array:
        return numpy.concatenate([-before[:0:-1], after])

    east, north = (outwards(step, even, cells.widening, breadth) for even in cells.even)
    below = outwards(first, 0, cells.below, depth)
    above = outwards(step / 2, 0, cells.above, breadth)
    return both_ways(below, above), both_ways(north, north), both_ways(east, east)
