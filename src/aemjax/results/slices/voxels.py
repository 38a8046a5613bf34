"""Slices and sections of a result's voxels: square columns of a turned grid, of which only some exist."""

from typing import NamedTuple

import numpy as np

from aemjax.results.data import ResultData
from aemjax.results.slices.sections import Track, column_edges
from aemjax.results.variables import VARIABLES, VOXEL

_LEAST_COVERAGE = 0.1  # below it, the data say little of a voxel
_SAMPLES_PER_COLUMN = 8
_MOST_SAMPLES = 4000  # along a line: more than a picture has pixels
_LAST_LAYER = 1.5  # it has no bottom, and counts down to so many times the depth of its top
_CORNERS = np.array([[0, 0], [1, 0], [1, 1], [0, 1]])  # anticlockwise from above, as VTK wants them


def has_voxels(result: ResultData) -> bool:
    """Whether the result holds a 3D model."""
    return "voxel_resistivity" in result


def has_topography(result: ResultData) -> bool:
    """Whether the voxels' ground is an elevation, and not zeros that stand in for one."""
    return "ground" in result or bool(result.voxel_ground.any())


class VoxelGrid:
    """The columns of a result that has voxels.

    Attributes:
        size: Side of a column, m.
        nodes: Easting and northing of the corners that columns share, m, [node, 2].
        corners: The nodes of each column, [column, 4].
        node_ground: Elevation, m, [node]: the mean of the columns that meet there.
    """

    def __init__(self, result: ResultData) -> None:
        self.size = float(result.voxel_size)
        turn = np.radians(float(result.voxel_rotation))
        # Rows: the grid's own east and north
        self._axes = np.array([[np.cos(turn), -np.sin(turn)], [np.sin(turn), np.cos(turn)]])
        centres = np.column_stack([result.voxel_x, result.voxel_y])
        self._origin = centres[0] - self.size / 2 * self._axes.sum(axis=0)
        cells = np.floor(self._in_cells(centres)).astype(int)
        self._first = cells.min(axis=0)
        self._columns = np.full(np.ptp(cells, axis=0) + 1, -1)
        self._columns[tuple((cells - self._first).T)] = np.arange(len(cells))

        nodes, index = np.unique((cells[:, None] + _CORNERS).reshape(-1, 2), axis=0, return_inverse=True)
        self.nodes = self._origin + self.size * nodes @ self._axes
        self.corners = index.reshape(-1, 4)
        index = index.ravel()
        self.node_ground = np.bincount(index, result.voxel_ground.repeat(4)) / np.bincount(index)

    def column_at(self, points: np.ndarray) -> np.ndarray:
        """The column under each of `points` [..., 2], in m, or -1 where there is none."""
        cells = np.floor(self._in_cells(points)).astype(int) - self._first
        within = cells.clip(0, np.array(self._columns.shape) - 1)
        return np.where((cells == within).all(axis=-1), self._columns[within[..., 0], within[..., 1]], -1)

    def ground_at(self, points: np.ndarray) -> np.ndarray:
        """Elevation, m, at `points` [point, 2]: bilinear between the nodes, and NaN off the columns."""
        columns, share = self.column_at(points), self._in_cells(points)[:, None] % 1
        weights = np.where(_CORNERS, share, 1 - share).prod(axis=-1)
        return np.where(columns >= 0, (weights * self.node_ground[self.corners[columns]]).sum(axis=1), np.nan)

    def _in_cells(self, points: np.ndarray) -> np.ndarray:
        return (points - self._origin) @ self._axes.T / self.size


class LineSamples(NamedTuple):
    """Even steps along a line: their distance and ground in m, and their column or -1, all [sample]."""

    distance: np.ndarray
    ground: np.ndarray
    columns: np.ndarray


def voxel_name(result: ResultData, name: str) -> str | None:
    """The variable that holds `name` for every voxel, if there is one."""
    names = (known for known in (name, f"voxel_{name}") if known in result and known in VARIABLES)
    return next((known for known in names if VARIABLES[known].axes == VOXEL), None)


def poorly_covered(result: ResultData, name: str) -> np.ndarray:
    """Which voxels to fade in a picture of `name`, [column, layer]."""
    if "voxel_coverage" not in result or name == "voxel_coverage":
        return np.zeros(result[name].shape, bool)
    return result.voxel_coverage < _LEAST_COVERAGE


def depths_seen(result: ResultData) -> np.ndarray:
    """The bottom of the deepest well covered voxel, m, of each column that has one."""
    seen = ~poorly_covered(result, "voxel_resistivity")
    bottoms = np.append(result.voxel_depth_top[1:], _LAST_LAYER * result.voxel_depth_top[-1])
    return (seen * bottoms).max(axis=1)[seen.any(axis=1)]


def slice_at(result: ResultData, name: str, depth: float | np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Values [column] at a depth in m, NaN in the air, and which of them are poorly covered."""
    columns = np.arange(len(result.voxel_x))
    layers = np.searchsorted(result.voxel_depth_top, depth, side="right") - 1
    in_ground = layers >= 0
    values = np.where(in_ground, result[name][columns, layers], np.nan)
    return values, in_ground & poorly_covered(result, name)[columns, layers]


def sample_line(result: ResultData, track: Track) -> LineSamples:
    """Steps finer than the columns, so that those between thinned soundings show too."""
    grid = VoxelGrid(result)
    start, end = column_edges(track.distance)[[0, -1], [0, 1]]
    count = int(np.clip(_SAMPLES_PER_COLUMN * (end - start) / grid.size, 2, _MOST_SAMPLES))
    distance = start + (np.arange(count) + 0.5) * (end - start) / count
    points = np.column_stack([np.interp(distance, track.distance, axis) for axis in track.points.T])
    beyond = distance - distance.clip(track.distance[0], track.distance[-1])
    points += beyond[:, None] * track.heading[np.where(beyond < 0, 0, -1)]
    return LineSamples(distance, grid.ground_at(points), grid.column_at(points))
