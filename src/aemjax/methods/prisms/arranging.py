"""The cells, readings and knots of each solve of a joint inversion, as arrays of one shape."""

from typing import NamedTuple

import jax
import numpy as np

from aemjax._batching import stack_padded
from aemjax.methods.prisms.cells import Cells, cells_under, tile_area
from aemjax.methods.prisms.scales import Scales, split_by_scale
from aemjax.methods.prisms.strike import Attitude
from aemjax.methods.prisms.term import DIRECTION, Prismatic
from aemjax.methods.shared.readings import Readings
from aemjax.methods.shared.regional import KNOT_UNIT
from aemjax.methods.shared.screening import Soundings
from aemjax.physics.magnetic.merging import as_vectors, form_mosaic
from aemjax.physics.magnetic.mosaic import Mosaic

_BLOCK = 8  # readings that see the same groups, which turns most gathers into dense products
_SIGHTS_ON_A_LINE, _SIGHTS_OVER_AN_AREA = 112, 160


class Prospect(NamedTuple):
    """A survey's readings, and the shape of the prisms that are to explain them."""

    readings: Readings
    attitude: Attitude
    strike_length: float
    vertical_extent: float
    over_area: bool  # whether the prisms tile the area, or each line has its own


def arrange(soundings: Soundings, prospect: Prospect, rows: np.ndarray) -> Prismatic:
    """`[solve, ...]`, for the soundings `rows` `[solve, place]`."""
    solves = [_arrange_solve(soundings, prospect, own) for own in rows]
    sights = max(solve.mosaic.seen.shape[1] for solve in solves)
    splines = max(solve.knots.shape[1] for solve in solves)
    # Zeros pad harmlessly: empty groups, readings of no weight, margins that no cell uses.
    padded = jax.tree.map(stack_padded, *[_widened(solve, sights, splines) for solve in solves])
    return padded._replace(reading=padded.reading - 1)


def _widened(data: Prismatic, sights: int, splines: int) -> Prismatic:
    def widened(values: np.ndarray, width: int) -> np.ndarray:
        return np.pad(values, [(0, 0)] * (values.ndim - 1) + [(0, width - values.shape[-1])])

    return data._replace(
        mosaic=data.mosaic._replace(seen=widened(data.mosaic.seen, sights)),
        knots=widened(data.knots, splines),
        splines=widened(data.splines, splines),
    )


def _arrange_solve(soundings: Soundings, prospect: Prospect, rows: np.ndarray) -> Prismatic:
    """Its `reading` counts from 1, so that padding is 0."""
    profiles, readings, regional = soundings.profiles, prospect.readings, prospect.readings.regional
    numbers = np.unique(profiles.profile[rows])
    reach = prospect.strike_length / 2 * np.cos(np.radians(prospect.attitude.obliquity))
    lines = [cells_under(profiles, number, reach[number]) for number in numbers]
    blocks = [_blocks(soundings, readings, number) for number in numbers]
    own, real = (np.vstack(part) for part in zip(*blocks, strict=True))

    origin = profiles.x[rows].mean() + 1j * profiles.y[rows].mean()
    places, nearest = readings.places.chosen(own), readings.sounding[own]
    sensors = np.dstack(
        [as_vectors(places.position - origin), soundings.ground[nearest] + readings.height[own]]
    )
    if prospect.over_area:
        parts = [(tile_area(lines, profiles), sensors)]
    else:
        parts = list(zip(lines, np.split(sensors, np.cumsum([len(b) for b, _ in blocks])[:-1]), strict=True))
    mosaic, cells = _side_by_side(parts, prospect, origin)

    knots, splines = _per_block(*regional.basis(places))
    used, first_knot = np.unique(knots), DIRECTION + cells.is_margin.sum()
    bends = regional.bends[np.isin(regional.bends, used).all(axis=1)]
    level = regional.level[places.profile]
    return Prismatic(
        mosaic=mosaic,
        under=np.searchsorted(rows, cells.under),
        margin=np.where(cells.is_margin, DIRECTION - 1 + np.cumsum(cells.is_margin), 0),
        reading=np.where(real, own + 1, 0),
        level=level,
        observed=readings.value[own] - level,
        weight=real / readings.error[own],
        knots=first_knot + np.searchsorted(used, knots),
        splines=splines,
        bends=first_knot + np.searchsorted(used, bends),
        start=np.r_[np.zeros(first_knot), regional.start[used] / KNOT_UNIT],
        is_knot=np.arange(first_knot + len(used)) >= first_knot,
        scales=_scales(prospect, own, real),
    )


def _scales(prospect: Prospect, members: np.ndarray, real: np.ndarray) -> Scales:
    """Those of each line in a solve, whose blocks hold the readings `members`."""
    readings, slots, chosen = prospect.readings, np.flatnonzero(real), members[real]
    # A line's own prisms are too short for the sources of broader anomalies, however well they fit them.
    broadest = np.inf if prospect.over_area else prospect.strike_length
    lines = []
    for line in np.split(
        np.arange(len(chosen)), 1 + np.flatnonzero(np.diff(readings.places.profile[chosen]))
    ):
        scales = split_by_scale(readings.places.along[chosen[line]], readings.error[chosen[line]], broadest)
        lines.append(scales._replace(readings=slots[line][scales.readings]))
    return jax.tree.map(lambda *leaves: np.concatenate(leaves), *lines)


def _side_by_side(
    parts: list[tuple[Cells, np.ndarray]], prospect: Prospect, origin: complex
) -> tuple[Mosaic, Cells]:
    """One mosaic in which each part's sensors see only its cells, and those in the mosaic's order."""
    most = _SIGHTS_OVER_AN_AREA if prospect.over_area else _SIGHTS_ON_A_LINE
    sights = min(most, max(len(cells.step) for cells, _ in parts))
    joined, cells_before, groups_before = [], 0, 0
    for cells, sensors in parts:
        outlines = cells.outlines(*prospect.attitude, origin)
        mosaic, order = form_mosaic(
            outlines, cells.profile, sensors, prospect.readings.usual_height, prospect.vertical_extent, sights
        )
        seen = np.pad(mosaic.seen + groups_before, ((0, 0), (0, sights - mosaic.seen.shape[1])))
        members = np.where(mosaic.members[:, 1:] > 0, mosaic.members + cells_before, 0)
        joined.append((mosaic._replace(members=members, seen=seen), cells.chosen(order)))
        cells_before, groups_before = cells_before + len(order), groups_before + len(members)
    return jax.tree.map(lambda *leaves: np.concatenate(leaves), *joined)


def _blocks(soundings: Soundings, readings: Readings, number: int) -> tuple[np.ndarray, np.ndarray]:
    """A line's readings in blocks `[block, reading]` that span few soundings, and which are not padding."""
    rows = soundings.profiles.rows(number)
    own = np.arange(*np.searchsorted(readings.places.profile, [number, number + 1]))
    passed = np.searchsorted(soundings.profiles.along[rows], readings.places.along[own])
    room = np.maximum(np.diff(passed, prepend=passed[:1]) / 2, 1)  # a reading takes more after a gap
    first = np.flatnonzero(np.diff((np.cumsum(room) - 1) // _BLOCK, prepend=-1))
    members, end = first[:, None] + np.arange(_BLOCK), np.r_[first, len(own)][1:, None]
    return own[np.minimum(members, end - 1)], members < end


def _per_block(knots: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Knots `[block, reading, spline]` as one list for each block, and each reading's weights on that."""
    block, span = np.arange(len(knots))[:, None, None], knots.max(initial=0) + 1
    pairs, place = np.unique(block * span + knots, return_inverse=True)
    place = place.reshape(knots.shape) - np.searchsorted(pairs, block * span)
    listed = np.repeat(knots[:, 0, :1], place.max(initial=0) + 1, axis=1)
    listed[block, place] = knots
    dense = np.zeros((*knots.shape[:2], listed.shape[1]))
    np.put_along_axis(dense, place, weights, axis=-1)
    return listed, dense
