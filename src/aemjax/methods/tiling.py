"""The cells under a survey's lines: the tops of the prisms of a joint inversion."""

from typing import NamedTuple

import numpy as np

from aemjax.physics.magnetic.merging import as_vectors
from aemjax.physics.magnetic.mosaic import Outlines
from aemjax.survey.profiles import Profiles, typical_step

_MARGINS = 2  # cells beyond each end of a line, and twice as many in a gap
_GAP = 4.0  # spacings
_PARALLEL = 0.7  # the least cosine between the headings of lines that share the ground between them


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
    """Each cell cut back to halfway to the next line. A tie line keeps those over ground left bare."""
    cells = Cells._make(map(np.concatenate, zip(*lines, strict=True)))
    crossing = profiles.crossing[cells.profile]
    flight, ties = _cut_back(cells.chosen(~crossing)), cells.chosen(crossing)
    ties = _cut_back(ties.chosen(~_covered(ties.centre, flight) & ~ties.is_margin))
    cells = Cells._make(map(np.concatenate, zip(flight, ties, strict=True)))
    return cells.chosen(cells.reach.sum(axis=1) > 1e-3)


def _cut_back(cells: Cells) -> Cells:
    from scipy.spatial import KDTree

    reach, places = cells.reach.copy(), as_vectors(cells.centre)
    furthest = 2 * reach.max(initial=0) + abs(cells.step).max(initial=0)
    for number in np.unique(cells.profile):
        own = np.flatnonzero(cells.profile == number)
        around = (places > places[own].min(0) - furthest) & (places < places[own].max(0) + furthest)
        others = np.flatnonzero(around.all(axis=1) & (cells.profile != number))
        distance, nearest = KDTree(places[own]).query(places[others], distance_upper_bound=furthest)
        others, nearest = others[distance < furthest], own[nearest[distance < furthest]]
        offset = (cells.centre[nearest] - cells.centre[others]) / cells.heading[others]  # ahead, and left
        # Beside it, or beside the seam between cells of unlike width.
        beside = abs(offset.real) <= abs(cells.step[nearest]) / 2 + abs(cells.step[others]) / 2 + 0.2 * abs(
            offset
        )
        beside &= abs((cells.heading[nearest] / cells.heading[others]).real) > _PARALLEL
        # Of a line and its exact repeat, each takes one side.
        same_way = (cells.heading[nearest] / cells.heading[others]).real > 0
        right = np.where(
            abs(offset.imag) > 1e-6, offset.imag < 0, same_way & (cells.profile[others] < number)
        )
        np.minimum.at(reach, (others[beside], right[beside].astype(int)), abs(offset.imag[beside]) / 2)
    return cells._replace(reach=reach)


def _covered(places: np.ndarray, cells: Cells) -> np.ndarray:
    from scipy.spatial import KDTree

    if not (places.size and cells.centre.size):
        return np.zeros(len(places), bool)
    distance, _ = KDTree(as_vectors(cells.centre)).query(as_vectors(places))
    return distance <= np.hypot(cells.reach.max(), abs(cells.step).max() / 2)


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
