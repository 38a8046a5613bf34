"""An approximate inverse for the potential of charges, at any contrast: one multigrid cycle.

The nodes are a network of conductances. Each level takes out nodes where cells are shortest, so the long
cells at the mesh's edge do no harm. A coarse network is never softer than the fine one, so no correction
overshoots.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from aemjax.physics.finite_volume.grid import AXES, Grid, along, component, shifted, transformed

_COARSEST = 150  # nodes, few enough to solve for at once
_DAMPING = 0.85  # of Jacobi's sweep


class Coarsening(NamedTuple):
    """Matrices `[coarse, fine]`, one for each axis."""

    nodes: list[np.ndarray]  # the transpose of linear interpolation
    links: list[np.ndarray]  # the square of each fine link's share in a coarse one


def plan_levels(nodes: Sequence[np.ndarray], step: float) -> list[Coarsening]:
    """For any mesh that is spaced about like these nodes."""
    levels = []
    while math.prod(len(axis) - 1 for axis in nodes) > _COARSEST:
        step *= 2.6
        level, coarser = Coarsening([], []), [_thinned(_thinned(axis, step), step) for axis in nodes]
        for fine, coarse in zip(nodes, coarser, strict=True):
            hats = np.array([np.interp(fine, coarse, unit) for unit in np.eye(len(coarse))])
            level.nodes.append(np.pad(hats[1:-1, :-1], ((1, 0), (0, 0))))
            level.links.append(np.maximum(np.diff(hats[1:]), 0) ** 2)
        levels.append(level)
        nodes = coarser
    return levels


def _thinned(nodes: np.ndarray, step: float) -> np.ndarray:
    kept = [0]
    while kept[-1] + 1 < len(nodes):
        ahead = nodes[kept[-1] : kept[-1] + 3]
        kept.append(kept[-1] + 1 + bool(len(ahead) == 3 and np.ptp(ahead) < 1.2 * step and len(nodes) > 5))
    return nodes[kept]


class _Network:
    def __init__(self, links: list[Array]) -> None:
        """Along each axis, from each node to the next."""
        self.links, self.inner = links, np.pad(np.ones([size - 1 for size in links[0].shape]), (1, 0))
        up, north, east = (link + shifted(link, axis, -1) for axis, link in enumerate(links))
        self.diagonal = up + north + east + (1 - self.inner)
        self.inverse = jnp.asarray(self.inner) / self.diagonal

    def apply(self, potential: Array) -> Array:
        total = self.diagonal * potential
        for axis, link in enumerate(self.links):
            total -= link * shifted(potential, axis, 1) + shifted(link, axis, -1) * shifted(
                potential, axis, -1
            )
        return total

    def coarsened(self, level: Coarsening) -> "_Network":
        return _Network(
            [
                transformed(link, [(level.links if other == axis else level.nodes)[other] for other in AXES])
                for axis, link in enumerate(self.links)
            ]
        )


class Charges:
    def __init__(self, grid: Grid, conductivity: Array, levels: list[Coarsening]) -> None:
        """`conductivity` is on the edges, in any unit."""
        duals = [along(grid.dual_width(axis), axis) for axis in AXES]
        self._levels, self._root_volume = levels, math.prod(map(jnp.sqrt, duals))
        links = [
            component(conductivity, a) * duals[a - 1] * duals[a - 2] / along(grid.width(a), a) for a in AXES
        ]
        self._networks = [_Network(links)]
        for level in levels:
            self._networks.append(self._networks[-1].coarsened(level))
        last = self._networks[-1]
        scale = jnp.sqrt(last.inverse).ravel()  # air and ore differ too much to be inverted as they are
        matrix = last.apply(jnp.diag(scale).reshape(-1, *last.inner.shape)).reshape(len(scale), -1) * scale
        self._inverse = scale[:, None] * _inverse(matrix + np.diag(1 - last.inner.ravel())) * scale

    def solve(self, charge: Array) -> Array:
        """The potential `[..., up, north, east]`, both in the grid's scaling."""
        return self._root_volume * self._cycle(self._root_volume * charge, 0)

    def _cycle(self, right: Array, depth: int) -> Array:
        if depth == len(self._levels):
            return (right.reshape(*right.shape[:-3], -1) @ self._inverse).reshape(right.shape)
        network, down = self._networks[depth], self._levels[depth].nodes
        potential = _DAMPING * network.inverse * right
        correction = self._cycle(transformed(right - network.apply(potential), down), depth + 1)
        potential += transformed(correction, [matrix.T for matrix in down])
        return potential + _DAMPING * network.inverse * (right - network.apply(potential))


def _inverse(matrix: Array) -> Array:
    """By Gauss-Jordan. LAPACK would wake threads that then spin on the cores that other stations need."""
    unit = jnp.eye(len(matrix), dtype=matrix.dtype)

    def eliminate(index: Array, both: Array) -> Array:
        row = both[index] / both[index, index]
        return both - jnp.outer(both[:, index] - unit[index], row)

    return jax.lax.fori_loop(0, len(matrix), eliminate, jnp.hstack([matrix, unit]))[:, len(matrix) :]
