"""The magnetic anomaly of prisms that tile a line or an area, in time linear in their number.

Every reading sees the prisms near it one by one and those further off merged, in groups that grow with
distance. A merged prism has its members' summed moment and their magnetic mean top.
"""

from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from aemjax._batching import map_in_chunks
from aemjax.physics.magnetic.parallelepiped import Parallelepiped

_CHUNK = 4  # blocks


class Outlines(NamedTuple):
    """Parallelograms in plan, with the lean of the prisms under them. Vectors are east and north, m."""

    centre: Any  # [outline, 2]
    across: Any  # one edge
    along: Any  # the other: the strike, anticlockwise from `across`
    lean: Any  # metres sideways for each metre down


class Mosaic(NamedTuple):
    """Cells, their groups, and which groups each block of neighbouring readings sees."""

    area: Any  # [cell], m²
    members: Any  # [group, 2]: its first cell, and the one after its last. Group 0 is empty
    outlines: Outlines  # [group]
    seen: Any  # [block, sight]: groups that hold each of their cells once, padded with group 0
    sensors: Any  # [block, reading, 3]: east, north and elevation, m


def mosaic_anomaly(
    mosaic: Mosaic, top: Array, strength: Array, directions: Array, field: Array, vertical_extent: float
) -> Array:
    """The anomaly `[block, reading]` along the unit vector `field`, in the unit of `strength`.

    Cells have the elevation `top` `[cell]`. Their magnetisation is `strength` `[part, cell]` along each of
    the unit `directions` `[part, 3]`. Only `top` and `strength` have derivatives.
    """
    first, end = mosaic.members.T
    is_lone = end - first == 1
    lone_group = jnp.zeros_like(top, int).at[first].max(jnp.where(is_lone, jnp.arange(len(first)), 0))

    def group_sums(values: Array) -> Array:
        running = jnp.cumulative_sum(values, axis=0, include_initial=True)
        return running[end] - running[first]

    def with_lone_cells(merged: Array, values: Array) -> Array:
        """Those are seen from close by, so they are spared the rounding of the running sums."""
        # Unlike a `where`, a scatter also keeps XLA from repeating the sums for every block.
        return jnp.where(is_lone, 0, merged.T).T.at[lone_group].add(values)

    # Tops are averaged as departures from a common level, to spare them rounding too.
    level = jax.lax.stop_gradient(top.mean())
    weight = mosaic.area * jnp.sqrt((strength**2).sum(0) + 1e-6)  # barren rock has a top too
    merged_top = level + group_sums(weight * (top - level)) / jnp.maximum(group_sums(weight), 1e-9)
    moment = (mosaic.area * strength).T
    top, moment = with_lone_cells(merged_top, top), with_lone_cells(group_sums(moment), moment)
    constants = jax.lax.stop_gradient((mosaic, directions, field))
    return _sum_groups(*constants, top[mosaic.seen], moment[mosaic.seen].mT, vertical_extent)


def _over_blocks(
    mosaic: Mosaic, directions: Array, field: Array, top: Array, vertical_extent: float, slopes: bool
) -> Any:
    """The anomaly of unit moments `[block, part, reading, sight]`, and if asked its slope with `top`."""
    centre, across, along, lean = mosaic.outlines
    empty = mosaic.members[:, 1] == 0
    across, along = jnp.where(
        empty[:, None], jnp.eye(2, dtype=top.dtype)[:, None], jnp.stack([across, along])
    )
    down = jnp.column_stack([lean, -jnp.ones_like(lean[:, 0])])
    width, length, slant = (jnp.linalg.norm(edge, axis=1, keepdims=True) for edge in (across, along, down))
    area = across[:, :1] * along[:, 1:] - across[:, 1:] * along[:, :1]
    axes = (*(across / width).T, 0.0), (*(along / length).T, 0.0), (down / slant).T
    lengths = width[:, 0], length[:, 0], vertical_extent * slant[:, 0]
    prisms = Parallelepiped.of(axes, lengths, directions.T[..., None, None] / area.T, field)
    # One table, since each separate look-up would be compiled for itself.
    columns, structure = jax.tree.flatten((tuple(centre.T), prisms))
    table = jnp.vstack([column.reshape(-1, len(area)) for column in columns]).T
    ends = np.cumsum([column.size // len(area) for column in columns])

    def of_block(block: tuple[Array, Array, Array]) -> Any:
        groups, sensors, tops = block
        rows = zip(jnp.split(table[groups].T, ends[:-1]), columns, strict=True)
        (x, y), seen = jax.tree.unflatten(
            structure, [part.reshape(*like.shape[:-1], -1) for part, like in rows]
        )
        east, north, elevation = sensors.T[..., None]

        def unit(tops: Array) -> Array:
            return seen.field((x - east, y - north, jnp.where(groups == 0, -1, tops - elevation)))

        return jax.jvp(unit, (tops,), (jnp.ones_like(tops),)) if slopes else unit(tops)

    return map_in_chunks(of_block, (mosaic.seen, mosaic.sensors, top), _CHUNK)


@partial(jax.custom_jvp, nondiff_argnums=(5,))
def _sum_groups(
    mosaic: Mosaic, directions: Array, field: Array, top: Array, moment: Array, vertical_extent: float
) -> Array:
    return _times(_over_blocks(mosaic, directions, field, top, vertical_extent, slopes=False), moment)


@_sum_groups.defjvp
def _sum_groups_jvp(vertical_extent: float, primals: Any, tangents: Any) -> tuple[Array, Array]:
    """Each group has one top, so a linearisation stores one array of slopes and not the kernel's hundred."""
    (mosaic, directions, field, top, moment), (*_, top_change, moment_change) = primals, tangents
    value, slope = _over_blocks(mosaic, directions, field, top, vertical_extent, slopes=True)
    slope = (slope * moment[:, :, None]).sum(1, keepdims=True)
    return _times(value, moment), _times(value, moment_change) + _times(slope, top_change[:, None])


def _times(blocks: Array, vectors: Array) -> Array:
    return jnp.einsum("bprg,bpg->br", blocks, vectors, precision="highest")
