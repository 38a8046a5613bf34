"""The magnetic model of a joint inversion: a prism under each sounding, from the base of the overburden."""

import dataclasses
from typing import Any, Self

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from aemjax._batching import padded_to, standard_size
from aemjax.inversion.magnetics.misfit import MagneticOperator
from aemjax.inversion.magnetics.readings import Readings
from aemjax.inversion.model import Geometry, Model
from aemjax.inversion.parameterisation import decode
from aemjax.inversion.soundings import SoundingData
from aemjax.methods.joint.cells import Cells, cells_under, tile_area
from aemjax.methods.joint.strike import Attitude
from aemjax.physics.magnetic.merging import as_vectors, form_mosaic
from aemjax.physics.magnetic.mosaic import Mosaic, mosaic_anomaly
from aemjax.physics.magnetic.prisms import NANOTESLA_PER_AMPERE_METRE

_DIRECTION = 3  # unknowns
_BLOCK = 8  # readings that see the same groups, which turns most gathers into dense products
_SIGHTS_ON_A_LINE, _SIGHTS_OVER_AN_AREA = 112, 160


class PrismOperator(MagneticOperator):
    """Its unknowns are a change of the remanence's direction, then the susceptibilities of the margins.

    Directions are unit vectors: east, north and up.
    """

    intensity: Any
    field: Any
    remanent: Any  # the direction of the remanence, if it may differ from the field's
    vertical_extent: float = eqx.field(static=True)
    depth_seen: Any  # m into the prisms by the EM, for the shallow field; or None
    solve_direction: bool = eqx.field(static=True)
    gives_induced: bool = eqx.field(static=True)
    # Of one solve.
    mosaic: Any = None
    under: Any = None  # [cell]: the sounding that gives it its top
    margin: Any = None  # [cell]: its unknown, or 0 if it takes that sounding's magnetisation too

    def __call__(self, model: Model, geometry: Geometry, unknowns: Array) -> Array:
        return self._anomaly(model, geometry, unknowns, self.vertical_extent)

    def _anomaly(self, model: Model, geometry: Geometry, unknowns: Array, extent: Any) -> Array:
        inner = self.margin == 0
        margins = decode("susceptibility", unknowns[self.margin])
        strength = jnp.where(inner, model.susceptibility[self.under, -1], margins)[None]
        directions = self.field[None]
        if model.remanence is not None:
            remanent = (
                jnp.where(inner, model.remanence[self.under], 0) * NANOTESLA_PER_AMPERE_METRE / self.intensity
            )
            if self.remanent is None:
                strength += remanent
            else:
                strength = self.field[:, None] * strength + self.direction(unknowns)[:, None] * remanent
                directions = jnp.eye(3, dtype=strength.dtype)
        top = (geometry.ground - model.thickness.sum(-1))[self.under]
        return self.intensity * mosaic_anomaly(self.mosaic, top, strength, directions, self.field, extent)

    def bounds(self) -> np.ndarray:
        turn = 3 * self.solve_direction
        return np.transpose([(-turn, turn)] * _DIRECTION + [(0, 100)] * np.count_nonzero(self.margin))

    def parts(self, model: Model, geometry: Geometry, unknowns: Array) -> dict[str, Array]:
        parts = {}
        if self.depth_seen is not None:
            extent = jnp.minimum(self.depth_seen, self.vertical_extent)
            parts["shallow_field"] = self._anomaly(model, geometry, unknowns, extent)
        if self.gives_induced:
            parts["induced_field"] = self(dataclasses.replace(model, remanence=None), geometry, unknowns)
        return parts

    def padded(self, blocks: int, solves: int) -> Self:
        cells, mosaic = standard_size(len(self.under), solves, 128), self.mosaic
        area, under, margin = padded_to(cells, (mosaic.area, self.under, self.margin))
        # A binary tree has fewer than twice as many groups as cells.
        members, outlines = padded_to(max(2 * cells, len(mosaic.members)), (mosaic.members, mosaic.outlines))
        seen, sensors = padded_to(blocks, (mosaic.seen, mosaic.sensors))
        mosaic = mosaic._replace(area=area, members=members, outlines=outlines, seen=seen, sensors=sensors)
        return dataclasses.replace(self, mosaic=mosaic, under=under, margin=margin)

    def direction(self, unknowns: Any) -> Any:
        """Of the remanence, `[..., 3]`."""
        vector = (self.field if self.remanent is None else self.remanent) + unknowns[..., :_DIRECTION]
        return vector / (vector**2).sum(-1, keepdims=True) ** 0.5


def place_prisms(
    prisms: PrismOperator,
    soundings: SoundingData,
    readings: Readings,
    attitude: Attitude,
    strike_length: float,
    over_area: bool,
    rows: np.ndarray,
) -> tuple[PrismOperator, np.ndarray, np.ndarray]:
    """For a solve's soundings, as `MagneticData.operator_for`. `over_area`, its lines share one tiling."""
    profiles = soundings.profiles
    numbers = np.unique(profiles.profile[rows])
    reach = strike_length / 2 * np.cos(np.radians(attitude.obliquity))
    lines = [cells_under(profiles, number, reach[number]) for number in numbers]
    blocks = [_blocks(soundings, readings, number) for number in numbers]
    members, real = (np.vstack(part) for part in zip(*blocks, strict=True))

    origin = profiles.x[rows].mean() + 1j * profiles.y[rows].mean()
    elevation = soundings.ground[readings.sounding[members]] + readings.height[members]
    sensors = np.dstack([as_vectors(readings.places.position[members] - origin), elevation])
    if over_area:
        parts = [(tile_area(lines, profiles), sensors)]
    else:
        parts = list(zip(lines, np.split(sensors, np.cumsum([len(b) for b, _ in blocks])[:-1]), strict=True))
    most = _SIGHTS_OVER_AN_AREA if over_area else _SIGHTS_ON_A_LINE
    mosaic, cells = _side_by_side(
        parts, attitude, origin, readings.usual_height, prisms.vertical_extent, most
    )
    under, margin = (
        np.searchsorted(rows, cells.under),
        np.where(cells.is_margin, _DIRECTION - 1 + np.cumsum(cells.is_margin), 0),
    )
    return dataclasses.replace(prisms, mosaic=mosaic, under=under, margin=margin), members, real


def _side_by_side(
    parts: list[tuple[Cells, np.ndarray]],
    attitude: Attitude,
    origin: complex,
    height: float,
    extent: float,
    sights: int,
) -> tuple[Mosaic, Cells]:
    """One mosaic in which each part's sensors see only its cells, and those in the mosaic's order."""
    joined, cells_before, groups_before = [], 0, 0
    for cells, sensors in parts:
        outlines = cells.outlines(*attitude, origin)
        mosaic, order = form_mosaic(outlines, cells.profile, sensors, height, extent, sights)
        seen = np.pad(mosaic.seen + groups_before, ((0, 0), (0, sights - mosaic.seen.shape[1])))
        members = np.where(mosaic.members[:, 1:] > 0, mosaic.members + cells_before, 0)
        joined.append((mosaic._replace(members=members, seen=seen), cells.chosen(order)))
        cells_before, groups_before = cells_before + len(order), groups_before + len(members)
    return jax.tree.map(lambda *leaves: np.concatenate(leaves), *joined)


def _blocks(soundings: SoundingData, readings: Readings, number: int) -> tuple[np.ndarray, np.ndarray]:
    """A line's readings in blocks `[block, reading]` that span few soundings, and which are not padding."""
    rows = soundings.profiles.rows(number)
    on_line = np.arange(*np.searchsorted(readings.places.profile, [number, number + 1]))
    passed = np.searchsorted(soundings.profiles.along[rows], readings.places.along[on_line])
    room = np.maximum(np.diff(passed, prepend=passed[:1]) / 2, 1)  # a reading takes more after a gap
    first = np.flatnonzero(np.diff((np.cumsum(room) - 1) // _BLOCK, prepend=-1))
    members, end = first[:, None] + np.arange(_BLOCK), np.r_[first, len(on_line)][1:, None]
    return on_line[np.minimum(members, end - 1)], members < end
