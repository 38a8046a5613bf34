"""GeoTIFF: maps and slices as named bands on one grid, NaN away from the data."""

import warnings
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from aemjax._errors import InputError, InputWarning
from aemjax.results.data import ResultData
from aemjax.results.files import replacing
from aemjax.results.slices.maps import Levels, further_themes, misfit_themes, model_themes, themes_of
from aemjax.results.slices.soundings import has_position, survey_grid
from aemjax.results.slices.voxels import VoxelGrid, has_voxels
from aemjax.results.variables import VARIABLES
from aemjax.survey.coordinates import parse_crs
from aemjax.survey.geometry.gridding import Grid

_MOST_CELLS = 2000  # along the longer side: a GIS zooms in further than a page does
_PIXELS_PER_TURNED_COLUMN = 4  # along its side


class _VoxelRaster(NamedTuple):
    """Columns of voxels as north-up pixels, since many programs misplace a turned raster.

    It has the pixels' edges in m, and the column at the centre of each or -1, [north, east].
    """

    east: np.ndarray
    north: np.ndarray
    columns: np.ndarray

    def cells(self, values: np.ndarray) -> np.ndarray:
        """`values` [column] at the pixels, NaN off the columns."""
        return np.append(values, np.nan)[self.columns]


def write(
    result: ResultData,
    path: Path,
    variable: str | None = None,
    depth: Levels = None,
    elevation: Levels = None,
) -> None:
    """Write the maps of one variable, or else those of the model and its misfit or coverage."""
    from rasterio.io import MemoryFile
    from rasterio.transform import from_origin

    if variable is None and depth is None and elevation is None:
        # Misfits lie on the grid of the soundings, and a file has one grid.
        quality = (
            further_themes(result).get("voxel_coverage", []) if has_voxels(result) else misfit_themes(result)
        )
        themes = model_themes(result) + quality
    else:
        themes = themes_of(result, variable or "resistivity", depth, elevation)
    if not themes and result.method != "forward":  # which lacks maps only along one line
        raise InputError(f"{path}: this {result.method!r} result has no model to map. Name a variable.")
    if themes and VARIABLES[themes[0].name].flags:
        raise InputError(
            f"{path}: flags cannot be interpolated between soundings. Export them as csv or vtk."
        )
    of_voxels = any(theme.of_voxels for theme in themes)
    if themes and all(np.isnan(theme.values).all() for theme in themes):
        if of_voxels:
            highest = result.voxel_ground.max()
            raise InputError(f"{path}: no voxel lies there. Choose an elevation below {highest:.0f} m.")
        raise InputError(
            f"{path}: no sounding has a value there. Choose a level above the depth of investigation."
        )
    grid = _voxel_raster(result, _MOST_CELLS) if of_voxels else survey_grid(result, _MOST_CELLS)
    if not themes or grid is None:
        raise InputError(
            f"{path}: the soundings lie along one line, so they make no map. Export them as csv or vtk."
        )
    placed, cell = slice(None) if of_voxels else has_position(result), grid.east[1] - grid.east[0]
    # Built in memory, since GDAL reports a full disk only in its log.
    with MemoryFile() as memory:
        with memory.open(
            driver="GTiff",
            width=len(grid.east) - 1,
            height=len(grid.north) - 1,
            count=len(themes),
            dtype="float32",
            nodata=np.nan,
            crs=_wkt(result, path),
            transform=from_origin(grid.east[0], grid.north[-1], cell, cell),
            compress="deflate",
            interleave="band",
        ) as raster:
            for band, theme in enumerate(themes, start=1):
                raster.write(_cells(grid, theme.values[placed], theme.name)[::-1].astype("float32"), band)
                raster.set_band_description(band, theme.title)
                raster.set_band_unit(band, theme.variable.units)
        with replacing(path) as file:
            file.write(memory.getbuffer())


def _cells(grid: Grid | _VoxelRaster, values: np.ndarray, name: str) -> np.ndarray:
    """In the logarithm where that suits, but zeros and negative values are data and stay what they are."""
    if isinstance(grid, _VoxelRaster):
        return grid.cells(values)
    if VARIABLES[name].scale == "log" and not (values <= 0).any():
        return np.exp(grid.interpolate(np.log(values)))
    return grid.interpolate(values)


def _wkt(result: ResultData, path: Path) -> str | None:
    with suppress(InputError):
        if result.crs:
            return parse_crs(result.crs).to_wkt()
    message = f"{path} has no coordinate system, as the result has no known one. Assign it in your GIS."
    warnings.warn(message, InputWarning, stacklevel=5)
    return None


def _voxel_raster(result: ResultData, most_cells: int) -> _VoxelRaster:
    """A pixel a column, or smaller ones for a turned grid as far as `most_cells` a side allows."""
    grid = VoxelGrid(result)
    first, extent = grid.nodes.min(axis=0), np.ptp(grid.nodes, axis=0)
    finest = _PIXELS_PER_TURNED_COLUMN if float(result.voxel_rotation) % 90 else 1
    pixel = grid.size / np.clip(most_cells * grid.size // extent.max(), 1, finest)
    counts = np.ceil(np.round(extent / pixel, 3))  # rounding errors must not add a row
    east, north = (start + pixel * np.arange(count + 1) for start, count in zip(first, counts, strict=True))
    centres = np.stack(np.meshgrid(east[:-1], north[:-1]), axis=-1) + pixel / 2
    return _VoxelRaster(east, north, grid.column_at(centres))
