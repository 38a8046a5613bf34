"""The total field of a volume's susceptibility: a reading for each sounding, with far columns merged."""

from typing import Any

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array

from aemjax._batching import map_in_chunks
from aemjax._compile import compiled
from aemjax.inversion.magnetics.misfit import MagneticData, MagneticOperator
from aemjax.inversion.magnetics.readings import Readings, place_readings
from aemjax.inversion.model import Geometry, Model
from aemjax.inversion.soundings import SoundingData
from aemjax.methods.volume.voxels import Voxels
from aemjax.physics.magnetic.merging import as_vectors, form_mosaic
from aemjax.physics.magnetic.mosaic import Outlines
from aemjax.physics.magnetic.parallelepiped import Parallelepiped, direction

_BELOW = 500.0  # m that the half-space runs on
_SIGHTS = 150
_KNOT_SPACING = 2000.0  # m: the regional field stands for all that lies beyond


class VoxelMagnetics(MagneticOperator):
    order: Any  # [column], in which each group is a run
    seen: Any  # [reading, sight, 2]: where each of its groups begins and ends
    kernel: Any  # [reading, sight, layer], nT for each SI in any of the group's columns

    def __call__(self, model: Model, geometry: Geometry, unknowns: Array) -> Array:
        running = jnp.cumulative_sum(model.susceptibility[self.order], axis=0, include_initial=True)
        return (self.kernel * (running[self.seen[..., 1]] - running[self.seen[..., 0]])).sum((1, 2))[:, None]


def _nearest_readings(soundings: SoundingData) -> Readings:
    """One for each sounding that has any."""
    readings, profiles = place_readings(soundings, _KNOT_SPACING, _KNOT_SPACING), soundings.profiles
    apart = readings.places.position - (profiles.x + 1j * profiles.y)[readings.sounding]
    by_distance = np.argsort(abs(apart), kind="stable")
    return readings.chosen(by_distance[np.unique(readings.sounding[by_distance], return_index=True)[1]])


def voxel_magnetics(
    soundings: SoundingData, voxels: Voxels, ground: np.ndarray, thickness: np.ndarray
) -> MagneticData:
    readings = _nearest_readings(soundings)
    side = np.full(len(voxels), voxels.size * np.exp(-1j * np.radians(voxels.rotation)))
    origin = voxels.centre.mean()
    columns = Outlines._make(map(as_vectors, (voxels.centre - origin, side, 1j * side, 0 * side)))
    elevation = ground[voxels.under[readings.sounding]] + readings.height
    sensors = np.c_[as_vectors(readings.places.position - origin), elevation]
    mosaic, order = form_mosaic(
        columns, voxels.index[:, 0], sensors[:, None], readings.usual_height, _BELOW, _SIGHTS
    )
    seen, field = mosaic.members[mosaic.seen], readings.field
    tops = np.diff(np.cumsum([0, *ground[order]])[seen])[..., 0] / np.diff(seen)[..., 0]
    function = eqx.Partial(
        _kernel, np.cumsum([0, *thickness, _BELOW]), np.array([field.inclination, field.declination])
    )
    outlines = Outlines._make(part[mosaic.seen] for part in mosaic.outlines)
    kernel = np.asarray(compiled(map_in_chunks)(function, (outlines, tops, sensors), 4))
    return MagneticData.in_one_solve(
        readings, VoxelMagnetics(order, seen, field.intensity * voxels.size**2 * kernel)
    )


def _kernel(depths: Array, angles: Array, reading: tuple[Outlines, Array, Array]) -> Array:
    """For each square metre of each group and layer."""
    outlines, top, sensor = reading
    centre, across, along, _ = (part.T[..., None] for part in outlines)
    width, length, field = jnp.hypot(*across), jnp.hypot(*along), direction(*angles)
    top_centre = centre[0] - sensor[0], centre[1] - sensor[1], top[:, None] - depths[:-1] - sensor[2]
    axes = (*across / width, 0.0), (*along / length, 0.0), (0.0, 0.0, -1.0)
    area = across[0] * along[1] - across[1] * along[0]
    return Parallelepiped.of(axes, (width, length, jnp.diff(depths)), field, field).field(top_centre) / area
