"""The magnetic anomaly of a row of prisms along a flight line, in time linear in their number.

Every reading sees the prisms near it one by one and those further off merged, in groups that widen
with distance. A merged prism has its members' mean susceptibility and their magnetic mean top.
"""

from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from aemjax._batching import map_in_chunks
from aemjax.physics.parallelepiped import direction, projected_field

_GROUPS = 56  # prisms, single or merged, that a reading sees on each side
_SINGLES = 14
_CHUNK = 4  # blocks
_BLOCK = 8  # readings that share one grouping, which turns most gathers into dense products


class Sightlines(NamedTuple):
    """How blocks of neighbouring readings see a row of cells."""

    edges: Any  # [block, group + 1]: the cell at which each group begins
    offsets: Any  # the same edges, in metres along the line from the block
    along: Any  # [block, reading], likewise
    elevation: Any  # of the sensor, m
    inclination: Any
    declination: Any  # degrees, as if the line ran east
    strike: Any  # [block], likewise; within ±90
    dip: Any  # [block], degrees below the horizontal towards the right of the strike


def form_blocks(cell_edges: np.ndarray, along: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For readings in ascending order, those of each block `[block, reading]`, and which are not padding."""
    stretch = np.searchsorted(cell_edges, along) // (2 * _BLOCK)
    first = np.flatnonzero((np.arange(len(along)) - np.searchsorted(stretch, stretch)) % _BLOCK == 0)
    members, end = first[:, None] + np.arange(_BLOCK), np.r_[first, len(along)][1:, None]
    return np.minimum(members, end - 1), members < end


def group_edges(cell_edges: np.ndarray, along: np.ndarray) -> np.ndarray:
    """For blocks at the distances `along`, which of the ascending cell edges bound their groups."""
    last = len(cell_edges) - 1
    near = _SINGLES * max(float(np.median(np.diff(cell_edges))), 1e-3)
    # Groups widen faster far off, where the field has died away.
    spread = np.linspace(0, 1, _GROUPS - _SINGLES) ** 1.4
    reach = np.r_[np.zeros(_SINGLES), near * max(np.ptp(cell_edges) / near, 1) ** spread]
    steps = np.arange(1, _GROUPS + 1)
    own = np.clip(np.searchsorted(cell_edges, along), 0, last)[:, None]
    sides = []
    for sign in -1, 1:
        cells = abs(np.searchsorted(cell_edges, along[:, None] + sign * reach) - own)
        cells[:, -1] = last
        # Each group takes at least one cell.
        sides.append(own + sign * (steps + np.maximum.accumulate(np.maximum(cells - steps, 0), axis=1)))
    return np.clip(np.hstack([sides[0][:, ::-1], own, sides[1]]), 0, last)


def profile_anomaly(
    sight: Sightlines, width: Array, top: Array, susceptibility: Array, length: float, depth_extent: float
) -> Array:
    """The anomaly `[block, reading]` as a share of the inducing field.

    `width`, the elevation of the `top` and `susceptibility` are `[cell]`. Prisms are `length` long
    in their strike. The sightlines count as constants in derivatives.
    """

    def group_sums(values: Array) -> Array:
        return jnp.diff(jnp.cumulative_sum(values, include_initial=True)[sight.edges], axis=1)

    # Tops are averaged as departures from a common level, which spares the running sums' precision.
    level = jax.lax.stop_gradient(top.mean())
    moment = width * susceptibility
    weight = width * (jnp.abs(susceptibility) + 1e-3)  # barren rock has a top too
    empty = jnp.diff(sight.offsets, axis=1) <= 0
    merged_top = level + group_sums(weight * (top - level)) / jnp.where(empty, 1, group_sums(weight))
    return _sum_groups(sight, merged_top, group_sums(moment), length, depth_extent)


def _per_metre(sight: Sightlines, top: Array, length: float, depth_extent: float) -> Array:
    """For one block: the anomaly per metre of width and unit of susceptibility, `[reading, group]`."""
    width = jnp.diff(sight.offsets)
    depth = jnp.where(width > 0, sight.elevation[:, None] - top, 1)
    width = jnp.where(width > 0, width, 1)
    centre = sight.offsets[:-1] + width / 2 - sight.along[:, None]
    field = direction(sight.inclination[:, None], sight.declination[:, None])
    axes = (1.0, 0.0, 0.0), direction(0.0, sight.strike), direction(sight.dip, sight.strike + 90)
    lengths = width, length, depth_extent / -axes[2][2]
    return projected_field((centre, 0.0, -depth), axes, lengths, field, field) / width


@partial(jax.custom_jvp, nondiff_argnums=(3, 4))
def _sum_groups(sight: Sightlines, top: Array, moment: Array, length: float, depth_extent: float) -> Array:
    return _times(
        map_in_chunks(
            lambda block: _per_metre(block[0], block[1], length, depth_extent), (sight, top), _CHUNK
        ),
        moment,
    )


@_sum_groups.defjvp
def _sum_groups_jvp(length: float, depth_extent: float, primals: Any, tangents: Any) -> tuple[Array, Array]:
    """Each group has one top, so a linearisation stores one array of slopes and not the kernel's hundred."""
    (sight, top, moment), (_, top_change, moment_change) = primals, tangents

    def with_slope(block: tuple[Sightlines, Array]) -> tuple[Array, Array]:
        return jax.jvp(
            lambda top: _per_metre(block[0], top, length, depth_extent), block[1:], (jnp.ones_like(block[1]),)
        )

    value, slope = map_in_chunks(with_slope, (sight, top), _CHUNK)
    return _times(value, moment), _times(value, moment_change) + _times(slope, moment * top_change)


def _times(blocks: Array, vectors: Array) -> Array:
    return jnp.einsum("brg,bg->br", blocks, vectors, precision="highest")
