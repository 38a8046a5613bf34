"""The total field of a volume's susceptibility: a reading for each sounding, which sees its window."""

from typing import Any, NamedTuple

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array

from aemjax.methods.batch import Runner
from aemjax.methods.magnetics import KNOT_UNIT
from aemjax.methods.outputs import Variables
from aemjax.methods.readings import place_readings
from aemjax.methods.screening import Soundings
from aemjax.methods.volume.voxels import Voxels
from aemjax.optim.norms import Residuals, blocky
from aemjax.physics.magnetic.parallelepiped import direction, projected_field

_BEYOND = 500.0  # m that the window's outer columns and the half-space run on
_KNOT_SPACING = 2000.0  # m: the regional field stands for all that lies beyond


class VoxelMagnetics(NamedTuple):
    """`[reading]`. The shared unknowns are the regional field's knots."""

    sounding: Any
    picks: Any  # [reading, pick]: columns
    kernel: Any  # [reading, pick, layer], nT for each SI
    level: Any
    observed: Any  # nT above that
    error: Any
    knots: Any  # [reading, spline]
    splines: Any
    bends: Any  # [bend, 3]
    start: Any  # [knot]

    def fields(self, susceptibility: Any, shared: Any) -> tuple[Any, Any]:
        """The anomaly and the regional field."""
        anomaly = (self.kernel * susceptibility[self.picks]).sum((1, 2))
        return anomaly, KNOT_UNIT * (shared[self.knots] * self.splines).sum(-1)

    def residuals(self, susceptibility: Array, shared: Array) -> list[Residuals]:
        anomaly, regional = self.fields(susceptibility, shared)
        return [
            blocky((anomaly + regional - self.observed) / self.error, 3.0),
            Residuals(jnp.diff(shared[self.bends], 2)),
        ]

    def misfits(self, susceptibility: np.ndarray, shared: np.ndarray) -> np.ndarray:
        return (sum(self.fields(susceptibility, shared)) - self.observed) / self.error

    def variables(self, soundings: Soundings, susceptibility: np.ndarray, shared: np.ndarray) -> Variables:
        anomaly, regional = self.fields(susceptibility, shared)
        found = {
            "magnetic_field": self.level + self.observed,
            "predicted_magnetic_field": self.level + regional + anomaly,
            "regional": self.level + regional,
            "residual_field": self.observed - regional,
            "magnetic_misfit": abs(self.misfits(susceptibility, shared)),
        }
        full = np.full((len(found), len(soundings)), np.nan)
        full[:, self.sounding] = list(found.values())
        return dict(zip(found, map(soundings.in_survey_order, full), strict=True))


def voxel_magnetics(
    soundings: Soundings, voxels: Voxels, ground: np.ndarray, thickness: np.ndarray, runner: Runner
) -> VoxelMagnetics:
    readings = place_readings(
        soundings, knot_spacing=_KNOT_SPACING, strike=0.0, dip=90.0, strike_length=0.0, over_area=True
    )
    profiles = soundings.profiles
    apart = readings.places.position - (profiles.x + 1j * profiles.y)[readings.sounding]
    by_distance = np.argsort(abs(apart), kind="stable")
    rows, first = np.unique(readings.sounding[by_distance], return_index=True)
    own, windows = by_distance[first], voxels.windows[rows]

    edges = voxels.size * (np.arange(windows.shape[1] + 1) - windows.shape[1] / 2)
    edges[[0, -1]] += -_BEYOND, _BEYOND
    offset = voxels.offset[rows] - apart[own] * np.exp(1j * np.radians(voxels.rotation))
    rise = ground[windows] - (ground[voxels.under[rows]] + readings.height[own])[:, None, None]
    field = readings.field
    angles = np.array([field.inclination, field.declination - voxels.rotation])
    function = eqx.Partial(_kernel, edges, np.cumsum([0, *thickness, _BEYOND]), angles)
    kernel = field.intensity * runner.map(function, (offset.real, offset.imag, rise), 4)
    places, regional = readings.places.chosen(own), readings.regional
    level = regional.level[places.profile]
    return VoxelMagnetics(
        rows,
        windows.reshape(len(rows), -1),
        kernel,
        level,
        readings.value[own] - level,
        readings.error[own],
        *regional.basis(places),
        regional.bends,
        regional.start / KNOT_UNIT,
    )


def _kernel(edges: Array, depths: Array, angles: Array, reading: tuple[Array, Array, Array]) -> Array:
    east, north, rise = reading
    middle, width, field = (edges[1:] + edges[:-1]) / 2, jnp.diff(edges), direction(*angles)
    top_centre = east + middle[:, None], north + middle[:, None, None], rise[..., None] - depths[:-1]
    axes = (1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, -1.0)
    lengths = width[:, None], width[:, None, None], jnp.diff(depths)
    return projected_field(top_centre, axes, lengths, field, field).reshape(-1, len(depths) - 1)
