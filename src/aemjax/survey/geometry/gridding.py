"""From soundings along lines to a regular grid, by linear interpolation in triangles."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

import numpy as np

from aemjax.survey.geometry.infill import local_spacing

if TYPE_CHECKING:
    from scipy.sparse import csr_array

MOST_CELLS = 600  # along the longer side
_CELLS_PER_SPACING = 8
_LONGEST_SIDE = 1.8  # spacings: a triangle may span two neighbouring lines, but not a missing one
_RIM = 0.7  # spacings beyond the triangles; at a half, the edge would be a string of beads
_NARROW = 0.01  # points whose width is below this share of their length cover no area


@dataclass(frozen=True)
class Grid:
    """Weights from a survey's soundings to square cells, found once and used for every map.

    Attributes:
        east: Edges of the cells, m, [column + 1].
        north: Edges of the cells, m, [row + 1].
        block: For each sounding, the small square in which it is first averaged with others.
        weights: From blocks to cells, [row * column, block]. Cells away from the data have none.
    """

    east: np.ndarray
    north: np.ndarray
    block: np.ndarray
    weights: "csr_array"

    @classmethod
    def covering(cls, x: np.ndarray, y: np.ndarray, most_cells: int = MOST_CELLS) -> Self | None:
        """The grid for finite coordinates in m, or None if they lie along one straight line."""
        from scipy.spatial import Delaunay

        if not _covers_area(points := np.column_stack([x, y]).astype(float)):
            return None
        corner, size = points.min(axis=0), np.ptp(points, axis=0)
        finest = size.max() / most_cells
        block, centres = _blocks(points - corner, finest)
        if not _covers_area(centres):
            return None
        triangles = Delaunay(centres).simplices
        sides = centres[triangles] - centres[np.roll(triangles, 1, axis=1)]
        longest = np.linalg.norm(sides, axis=-1).max(axis=1)
        # Nearly every triangle spans the wider of the line spacing and the sounding spacing.
        spacing = np.percentile(longest, 75)
        cell = max(spacing / _CELLS_PER_SPACING, finest)
        columns, rows = np.ceil(size / cell).astype(int) + 1
        local = local_spacing(centres, triangles, spacing)
        kept = longest <= _LONGEST_SIDE * local
        rim = np.full(len(centres), spacing)
        np.maximum.at(rim, triangles[kept], np.minimum(local, longest)[kept, None])
        weights = _weights(centres / cell, triangles[kept], (rows, columns), rim=_RIM * rim / cell)
        east, north = (cell * (np.arange(count + 1) - 0.5) for count in (columns, rows))
        return cls(corner[0] + east, corner[1] + north, block, weights)

    def interpolate(self, values: np.ndarray) -> np.ndarray:
        """`values` [sounding] on the cells, [row, column]. NaN values leave holes."""
        known = np.isfinite(values)
        counts = np.bincount(self.block, known)
        means = np.bincount(self.block, np.where(known, values, 0)) / np.maximum(counts, 1)
        support = self.weights @ (counts > 0).astype(float)
        cells = (self.weights @ means) / np.where(support > 0.5, support, np.nan)
        return cells.reshape(len(self.north) - 1, len(self.east) - 1)


def _covers_area(points: np.ndarray) -> bool:
    if len(points) < 3:
        return False
    width, length = np.linalg.eigvalsh(np.cov(points.T))
    return bool(width > _NARROW**2 * length)


def _blocks(points: np.ndarray, side: float) -> tuple[np.ndarray, np.ndarray]:
    """Each point's block and the blocks' centroids. They bound the work however dense the survey is."""
    column, row = (points // side).astype(int).T
    _, block, counts = np.unique(row * (column.max() + 1) + column, return_inverse=True, return_counts=True)
    return block, np.column_stack([np.bincount(block, coordinate) / counts for coordinate in points.T])


def _weights(
    points: np.ndarray, triangles: np.ndarray, shape: tuple[int, int], rim: np.ndarray
) -> "csr_array":
    """Barycentric weights inside the triangles, and the nearest point's value within that point's `rim`.

    Lengths are in cells, whose centres lie at whole numbers.
    """
    from scipy.sparse import csr_array
    from scipy.spatial import KDTree

    triangle, centres, shares = _cells_inside(points[triangles])
    # A centre on a shared side is in two triangles, and either will do.
    inside, first = np.unique(centres[:, 1] * shape[1] + centres[:, 0], return_index=True)
    outside = np.setdiff1d(np.arange(shape[0] * shape[1]), inside, assume_unique=True)
    row, column = np.unravel_index(outside, shape)
    gap, nearest = KDTree(points).query(np.column_stack([column, row]), distance_upper_bound=rim.max())
    near = gap < rim.take(nearest, mode="clip")

    weight = np.append(shares[first], np.ones(near.sum()))
    cell = np.append(inside.repeat(3), outside[near])
    point = np.append(triangles[triangle[first]], nearest[near])
    return csr_array((weight, (cell, point)), shape=(shape[0] * shape[1], len(points)))


def _cells_inside(corners: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """(triangle, cell centre, barycentric weights) of each centre in `corners` [triangle, 3, 2].

    SciPy's `find_simplex` would do, but calls LAPACK once per triangle, which crawls on a busy machine.
    """
    low = np.ceil(corners.min(axis=1)).astype(int)
    box = np.floor(corners.max(axis=1)).astype(int) - low + 1
    counts = box.prod(axis=1)
    triangle = np.repeat(np.arange(len(corners)), counts)
    place_in_box = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
    centres = low[triangle] + np.column_stack(np.divmod(place_in_box, box[triangle, 1]))

    # A corner's weight is the area that the centre makes with the other two corners.
    x, y = np.moveaxis(corners[triangle] - centres[:, None], -1, 0)
    areas = x[:, [1, 2, 0]] * y[:, [2, 0, 1]] - x[:, [2, 0, 1]] * y[:, [1, 2, 0]]
    total = areas.sum(axis=1, keepdims=True)
    shares = areas / np.where(total == 0, np.nan, total)
    inside = (shares >= -1e-9).all(axis=1)
    return triangle[inside], centres[inside], shares[inside]
