"""Binary legacy VTK, for ParaView: voxels, a curtain of layers below each line, or else points."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from aemjax._errors import InputError
from aemjax.results.data import ResultData
from aemjax.results.exports.table import fields
from aemjax.results.files import replacing
from aemjax.results.slices.limits import section_bottom
from aemjax.results.slices.sections import Track, bridged, column_edges
from aemjax.results.slices.soundings import has_model, has_position
from aemjax.results.slices.voxels import VoxelGrid, has_voxels
from aemjax.results.variables import CHANNEL, DECAY, VARIABLES, VOXEL

_VERTEX, _QUAD, _HEXAHEDRON = 1, 9, 12  # VTK's numbers for the kinds of cell


class _Mesh(NamedTuple):
    """Points [point, 3] and cells [sounding, layer, corner] for the result's `rows` [sounding]."""

    rows: np.ndarray
    points: np.ndarray
    cells: np.ndarray
    kind: int


def write(result: ResultData, path: Path) -> None:
    """Write the voxels, or else the soundings that have a position and a model, with their cell data."""
    if has_voxels(result):
        _write_grid(path, *_hexahedra(result), _HEXAHEDRON, _voxel_data(result))
        return
    layered = "depth_top" in result
    included = has_position(result) & has_model(result)
    if layered:
        included &= np.isfinite(result.depth_top).all(axis=1)
    if not included.any():
        raise InputError(f"{path}: no sounding has both a position and a model. Export the data as csv.")
    rows, points, cells, kind = (_curtains if layered else _points)(result, included)
    data = {}
    for field in fields(result):
        if field.variable.axes not in (CHANNEL, DECAY):
            data[field.name] = field.values
        elif not layered:  # or they would be repeated in every layer, and make up most of the file
            columns = field.values.reshape(len(included), -1).T
            data |= dict(zip(field.headings("{}_{}", first=1), columns, strict=True))
    data["sounding"] = np.arange(len(included))
    del data["x"], data["y"]
    of_cells = {name: values[rows].reshape(len(rows), -1) for name, values in data.items()}
    _write_grid(path, points, cells, kind, of_cells)


def _write_grid(
    path: Path, points: np.ndarray, cells: np.ndarray, kind: int, data: dict[str, np.ndarray]
) -> None:
    """`cells` are [column, layer, corner], and `data` broadcast to [column, layer]."""
    columns, layers, corners = cells.shape
    count = columns * layers
    with replacing(path) as file:

        def block(heading: str, values: np.ndarray, dtype: str) -> None:
            file.writelines([f"{heading}\n".encode(), values.astype(dtype).tobytes(), b"\n"])

        file.write(b"# vtk DataFile Version 4.2\naemjax result\nBINARY\nDATASET UNSTRUCTURED_GRID\n")
        block(f"POINTS {len(points)} double", points, ">f8")
        block(f"CELLS {count} {count * (corners + 1)}", np.insert(cells, 0, corners, axis=2), ">i4")
        block(f"CELL_TYPES {count}", np.full(count, kind), ">i4")
        file.write(f"CELL_DATA {count}\nFIELD variables {len(data)}\n".encode())
        for name, values in data.items():
            word, dtype = ("float", ">f4") if values.dtype.kind == "f" else ("int", ">i4")
            block(f"{name} 1 {count} {word}", np.broadcast_to(values, (columns, layers)), dtype)


def _points(result: ResultData, included: np.ndarray) -> _Mesh:
    tracks = _tracks(result, included)
    points = np.concatenate([np.column_stack([track.points, _surface(result, track)]) for track in tracks])
    rows = np.concatenate([track.rows for track in tracks])
    return _Mesh(rows, points, np.arange(len(rows)).reshape(-1, 1, 1), _VERTEX)


def _curtains(result: ResultData, included: np.ndarray) -> _Mesh:
    tracks, bottom = _tracks(result, included), section_bottom(result.depth_top[included])
    points = np.concatenate([_corners(result, track, bottom) for track in tracks])
    index = np.arange(points.size // 3).reshape(points.shape[:3])
    left, right = index[:, 0], index[:, 1]
    cells = np.stack([left[:, :-1], right[:, :-1], right[:, 1:], left[:, 1:]], axis=-1)
    return _Mesh(np.concatenate([track.rows for track in tracks]), points.reshape(-1, 3), cells, _QUAD)


def _corners(result: ResultData, track: Track, bottom: float) -> np.ndarray:
    """East, north and elevation of the interfaces at both sides of each sounding, [sounding, 2, level, 3]."""
    tops = result.depth_top[track.rows]
    depths = np.column_stack([tops, np.maximum(bottom, 1.1 * tops[:, -1])])
    reach = column_edges(track.distance) - track.distance[:, None]
    sides = track.points[:, None] + reach[..., None] * track.heading[:, None]
    corners = np.empty((len(tops), 2, depths.shape[1], 3))
    corners[..., :2] = sides[:, :, None]
    corners[..., 2] = (_surface(result, track)[:, None] - depths)[:, None]
    return corners


def _tracks(result: ResultData, included: np.ndarray) -> list[Track]:
    rows = np.flatnonzero(included)
    lines = result.line[rows]
    return [Track.through(rows[lines == line], result.x, result.y) for line in np.unique(lines)]


def _surface(result: ResultData, track: Track) -> np.ndarray:
    """The ground's elevation, or zero where a line has none."""
    ground = bridged(track.distance, result.ground[track.rows]) if "ground" in result else None
    return np.zeros(len(track.rows)) if ground is None else ground


def _hexahedra(result: ResultData) -> tuple[np.ndarray, np.ndarray]:
    """The voxels as hexahedra that hang from the ground and share their corners.

    Gives points [point, 3] in m, and cells [column, layer, corner] with the bottom face first.
    """
    grid, tops = VoxelGrid(result), result.voxel_depth_top
    depths = np.append(tops, section_bottom(tops[None]))
    elevations = grid.node_ground[:, None] - depths
    points = np.column_stack([grid.nodes.repeat(len(depths), axis=0), elevations.ravel()])
    faces = len(depths) * grid.corners[:, None] + np.arange(len(depths))[:, None]
    return points, np.concatenate([faces[:, 1:], faces[:, :-1]], axis=-1)


def _voxel_data(result: ResultData) -> dict[str, np.ndarray]:
    """Arrays that broadcast to [column, layer], named as in the export of a layered result."""
    names = [name for name, variable in VARIABLES.items() if variable.axes == VOXEL and name in result]
    data = {name.removeprefix("voxel_"): result[name].astype(float) for name in names}
    columns = np.arange(len(result.voxel_x))
    return data | {"depth_top": result.voxel_depth_top.astype(float), "column": columns[:, None]}
