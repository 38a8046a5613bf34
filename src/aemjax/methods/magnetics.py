"""The magnetic side of a joint inversion: a prism under each sounding, and a regional field on each line."""

from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from aemjax.methods.layout import Layout, stack_padded
from aemjax.methods.model import Geometry, Model, decode
from aemjax.methods.readings import Readings
from aemjax.methods.screening import Soundings
from aemjax.optim.norms import Residuals, blocky
from aemjax.physics.profile import Sightlines, form_blocks, group_edges, profile_anomaly
from aemjax.survey.profiles import typical_step

_KNOT_UNIT = 200.0  # nT
_MARGINS = 2  # cells beyond each end of a line, and twice as many in a gap
_GAP = 4.0  # spacings


class Prismatic(NamedTuple):
    """One solve's cells and readings. Its shared unknowns are margins' susceptibilities and knots."""

    width: Any  # [cell]
    under: Any  # [cell]: the sounding that gives it its top
    margin: Any  # [cell]: its shared unknown, or -1 if it takes that sounding's susceptibility too
    reading: Any  # [block, reading]: its place among all readings, or -1 for padding
    sight: Sightlines
    level: Any  # [block, reading], nT: the line's, which float32 could not carry
    observed: Any  # nT above that
    weight: Any
    knots: Any  # [block, reading, 4]: shared unknowns
    splines: Any  # [block, reading, 4]: their weights
    start: Any  # [shared]
    is_knot: Any  # [shared]


class MagneticTerm(eqx.Module):
    intensity: Any
    strike_length: float
    depth_extent: float
    solve_regional: bool

    def predict(self, row: tuple[Model, Geometry, Array, Prismatic]) -> Array:
        return self.fields(*row)[0]

    def bounds(self, data: Prismatic) -> tuple[np.ndarray, np.ndarray]:
        reach = np.inf if self.solve_regional else 0.0
        return np.where(data.is_knot, data.start - reach, 0), np.where(data.is_knot, data.start + reach, 100)

    def fields(self, model: Model, geometry: Geometry, shared: Array, data: Prismatic) -> tuple[Array, Array]:
        """The prisms' anomaly and the regional field at each reading, nT."""
        own = model.susceptibility[data.under, -1]
        susceptibility = jnp.where(data.margin < 0, own, decode("susceptibility", shared[data.margin]))
        top = (geometry.ground - model.thickness.sum(-1))[data.under]
        anomaly = profile_anomaly(
            data.sight, data.width, top, susceptibility, self.strike_length, self.depth_extent
        )
        return self.intensity * anomaly, _KNOT_UNIT * (shared[data.knots] * data.splines).sum(-1)

    def residuals(self, model: Model, geometry: Geometry, shared: Array, data: Prismatic) -> list[Residuals]:
        anomaly, regional = self.fields(model, geometry, shared, data)
        return [
            blocky((anomaly + regional - data.observed) * data.weight, 3.0),  # spikes pull, but no harder
            Residuals(jnp.where(data.is_knot, 0, shared)),  # margins are barren unless readings insist
        ]


def arrange(soundings: Soundings, readings: Readings, layout: Layout) -> Prismatic:
    """The cells and readings of each solve, `[solve, ...]`."""
    profile = soundings.profiles.profile
    solves = []
    for rows in layout.rows:
        lines, cells, shared = [], 0, 0
        for number in np.unique(profile[rows]):
            line = _arrange_line(soundings, readings, number)
            lines.append(
                line._replace(
                    under=np.searchsorted(rows, line.under),
                    margin=np.where(line.margin < 0, -1, line.margin + shared),
                    sight=line.sight._replace(edges=line.sight.edges + cells),
                    knots=line.knots + shared,
                )
            )
            cells, shared = cells + len(line.width), shared + len(line.start)
        solves.append(jax.tree.map(lambda *parts: np.concatenate(parts), *lines))
    # Zeros pad harmlessly: cells of no width, readings of no weight, margins that no cell uses.
    padded = jax.tree.map(stack_padded, *[solve._replace(reading=solve.reading + 1) for solve in solves])
    sight = padded.sight._replace(dip=np.where(padded.sight.dip > 0, padded.sight.dip, 90))
    return padded._replace(reading=padded.reading - 1, sight=sight)


def _arrange_line(soundings: Soundings, readings: Readings, number: int) -> Prismatic:
    rows = soundings.profiles.rows(number)
    cell_edges, under, is_margin = _cells(soundings.profiles.along[rows], soundings.profiles.spacing)
    own = np.arange(*np.searchsorted(readings.sounding, [rows.start, rows.stop]))
    members, real = form_blocks(cell_edges, readings.along[own])
    own = own[members]
    along, nearest = readings.along[own], readings.sounding[own]
    centre = (along[:, :1] + along[:, -1:]) / 2
    edges = group_edges(cell_edges, centre[:, 0])
    sight = Sightlines(
        edges.astype(np.int32),
        cell_edges[edges] - centre,
        along - centre,
        soundings.ground[nearest] + readings.height[own],
        np.full(own.shape, readings.field.inclination),
        readings.field.declination + 90 - np.degrees(soundings.profiles.heading[nearest]),
        np.full(len(own), readings.strike[number]),
        np.full(len(own), readings.dip[number]),
    )
    regional, margins = readings.regionals[number], is_margin.sum()
    knots, splines = regional.basis(along)
    return Prismatic(
        width=np.diff(cell_edges),
        under=rows.start + under,
        margin=np.where(is_margin, np.cumsum(is_margin) - 1, -1),
        reading=np.where(real, own, -1),
        sight=sight,
        level=np.full(own.shape, regional.level),
        observed=readings.value[own] - regional.level,
        weight=real / readings.error[own],
        knots=knots + margins,
        splines=splines,
        start=np.r_[np.zeros(margins), regional.coefficients / _KNOT_UNIT],
        is_knot=np.arange(margins + len(regional.coefficients)) >= margins,
    )


def knot_values(shared: np.ndarray, is_knot: np.ndarray) -> np.ndarray:
    """One solve's spline coefficients in nT, line after line."""
    return _KNOT_UNIT * shared[is_knot]


def _cells(along: np.ndarray, usual_spacing: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Cell edges, the sounding nearest to each cell, and which cells lie in gaps or beyond the ends.

    Those margins have susceptibilities of their own, so that a body just off the line's end does not
    have to be explained by the last soundings.
    """
    spacing = typical_step(np.diff(along)) if len(along) > 2 else usual_spacing
    outward = spacing / 2 + np.r_[0, np.geomspace(60, 400, _MARGINS)]
    pieces, under, is_margin = [], [], []
    runs = np.split(np.arange(len(along)), np.flatnonzero(np.diff(along) > _GAP * spacing) + 1)
    for run in runs:
        before = (along[run[0]] + along[run[0] - 1]) / 2 if run[0] > 0 else -np.inf
        after = (along[run[-1]] + along[run[-1] + 1]) / 2 if run[-1] + 1 < len(along) else np.inf
        left = np.maximum(along[run[0]] - outward[::-1], before)
        right = np.minimum(along[run[-1]] + outward, after)
        left[0], right[-1] = (before if run[0] > 0 else left[0]), (after if np.isfinite(after) else right[-1])
        pieces.append(np.r_[left[int(run[0] > 0) :], (along[run[1:]] + along[run[:-1]]) / 2, right])
        under.append(np.pad(run, _MARGINS, mode="edge"))
        is_margin.append(np.pad(np.zeros(len(run), bool), _MARGINS, constant_values=True))
    return np.concatenate(pieces), np.concatenate(under), np.concatenate(is_margin)
