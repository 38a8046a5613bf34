"""The cells under a survey's lines: the tops of the prisms of a joint inversion."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from aemjax.physics.magnetic.merging import as_vectors
from aemjax.physics.magnetic.mosaic import Outlines
from aemjax.survey.geometry.profiles import PARALLEL, Profiles, typical_step

_MARGINS = 2  # cells beyond each end of a line, and twice as many in a gap
_GAP = 4.0  # spacings


class Cells(NamedTuple):
    """`[cell]`, line after line. Places are complex: east plus i times north."""

    profile: np.ndarray
    under: np.ndarray  # the sounding that gives it its top
    is_margin: np.ndarray  # in a gap or beyond an end
    centre: np.ndarray  # on the line
    step: np.ndarray  # from one side to the other, along the line
    heading: np.ndarray  # of the line, as a unit
    reach: np.ndarray  # [cell, 2]: how far it runs to the left and the right, square to the line

    def chosen(self, which: np.ndarray) -> "Cells":
        return Cells._make(part[which] for part in self)

    def outlines(self, obliquity: np.ndarray, dip: np.ndarray, origin: complex) -> Outlines:
        """With each profile's strike, turned clockwise from square to the line, and its dip, in degrees."""
        obliquity, dip = np.radians([obliquity[self.profile], dip[self.profile]])
        strike = 1j * self.heading * np.exp(-1j * obliquity)
        left, right = self.reach.T / np.cos(obliquity)
        centre = self.centre - origin + strike * (left - right) / 2
        return Outlines._make(
            map(as_vectors, (centre, self.step, strike * (left + right), -1j * strike / np.tan(dip)))
        )


def cells_under(profiles: Profiles, number: int, reach: float) -> Cells:
    """One line's, each running `reach` metres to both sides."""
    rows = profiles.rows(number)
    along, track = profiles.along[rows], profiles.x[rows] + 1j * profiles.y[rows]
    edges, under, is_margin = _edges(along, profiles.spacing)
    heading = 1j * np.exp(-1j * profiles.heading[rows][under])
    centre = track[under] + heading * ((edges[1:] + edges[:-1]) / 2 - along[under])
    width = np.diff(edges)
    return Cells(
        np.full(len(width), number),
        rows.start + under,
        is_margin,
        centre,
        heading * width,
        heading,
        np.full((len(width), 2), reach),
    ).chosen(width > 1e-3)


def tile_area(lines: list[Cells], profiles: Profiles) -> Cells:
    """Each cell runs halfway to the next line. Tie lines, and then margins, fill only what is left bare."""
    cells = _joined(lines)
    is_tie = profiles.is_tie[cells.profile]
    furthest = max(2 * cells.reach.max(), 2.5 * (profiles.line_spacing or 0))
    laid = cells.chosen(np.zeros(len(is_tie), bool))
    for turn in ~is_tie & ~cells.is_margin, is_tie & ~cells.is_margin, ~is_tie & cells.is_margin:
        new = cells.chosen(turn)
        new = new.chosen(~_covered(new.centre, laid, furthest))
        laid = _joined([laid, _shared_out(new, furthest)])
    laid = laid.chosen(laid.reach.sum(axis=1) > 1e-3)
    return laid.chosen(np.argsort(laid.profile, kind="stable"))


def _joined(parts: list[Cells]) -> Cells:
    return Cells._make(map(np.concatenate, zip(*parts, strict=True)))


def _nearest_on_each_line(
    places: np.ndarray, cells: Cells, furthest: float
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Line by line: which places are near it, and its cell that is nearest to each."""
    from scipy.spatial import KDTree

    points, furthest = as_vectors(places), furthest + abs(cells.step).max(initial=0)
    for number in np.unique(cells.profile):
        on_line = np.flatnonzero(cells.profile == number)
        track = as_vectors(cells.centre[on_line])
        near = np.flatnonzero(
            ((points > track.min(0) - furthest) & (points < track.max(0) + furthest)).all(axis=1)
        )
        distance, nearest = KDTree(track).query(points[near], distance_upper_bound=furthest)
        yield near[distance < furthest], on_line[nearest[distance < furthest]]


def _shared_out(cells: Cells, furthest: float) -> Cells:
    gap = np.full(cells.reach.shape, np.inf)
    for near, other in _nearest_on_each_line(cells.centre, cells, furthest):
        offset = (cells.centre[other] - cells.centre[near]) / cells.heading[near]  # ahead, and to the left
        alike = (cells.heading[other] / cells.heading[near]).real
        beside = abs(offset.real) < 0.49 * (abs(cells.step[other]) + abs(cells.step[near])) + 0.2 * abs(
            offset.imag
        )
        beside &= (abs(alike) > PARALLEL) & (cells.profile[near] != cells.profile[other])
        # Of a line and its exact repeat, each takes one side.
        later = (alike > 0) & (cells.profile[near] < cells.profile[other])
        right = np.where(abs(offset.imag) > 1e-6, offset.imag < 0, later)
        np.minimum.at(gap, (near[beside], right[beside].astype(int)), abs(offset.imag[beside]))
    return cells._replace(reach=np.where(np.isfinite(gap), gap / 2, cells.reach))


def _covered(places: np.ndarray, cells: Cells, furthest: float) -> np.ndarray:
    covered = np.zeros(len(places), bool)
    for near, cell in _nearest_on_each_line(places, cells, furthest):
        offset = (places[near] - cells.centre[cell]) / cells.heading[cell]
        left, right = 1.01 * cells.reach[cell].T + 1e-3
        beside = abs(offset.real) < 0.6 * abs(cells.step[cell]) + 0.1 * abs(offset.imag)
        covered[near] |= beside & (offset.imag < left) & (-offset.imag < right)
    return covered


def _edges(along: np.ndarray, usual_spacing: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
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
