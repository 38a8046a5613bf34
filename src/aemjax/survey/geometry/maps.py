"""Maps on square cells in a survey's coordinates: read from an image or gridded, filtered, and sampled."""

import dataclasses
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np

from aemjax._errors import InputError
from aemjax.survey.formats.raster import open_raster
from aemjax.survey.geometry.gridding import Grid
from aemjax.survey.geometry.raster_values import read_brightness

_MOST_CELLS = 2000  # along the longer side
_MOST_READ = 2 * _MOST_CELLS


@dataclass(frozen=True)
class Map:
    values: np.ndarray  # [row, column], from the south-west; NaN where there are none
    west: float  # of the first cell's centre, m
    south: float
    cell: float

    def matched(self, depth: float) -> Self:
        """Filtered by the spectrum of sources `depth` below the sensor, with a peak gain of one."""
        from scipy import fft

        # The cosine transform mirrors the edges, which a Fourier transform would wrap around.
        north, east = (np.pi * np.arange(count) / (count * self.cell) for count in self.values.shape)
        scaled = np.hypot(north[:, None], east) * depth
        return self._with(fft.idctn(fft.dctn(filled(self.values)) * scaled * np.exp(1 - scaled)))

    def clipped(self, limit: float) -> Self:
        return self._with(np.clip(self.values, -limit, limit))

    def smoothed(self, length: float) -> Self:
        """By a Gaussian with that standard deviation, m."""
        from scipy.ndimage import gaussian_filter

        return self._with(gaussian_filter(filled(self.values), length / self.cell, mode="nearest"))

    def structure_tensor(self, length: float) -> list[Self]:
        """The east-east, east-north and north-north products of the gradient, averaged over `length`.

        Opposite gradients add instead of cancelling, so stripes finer than `length` keep their direction.
        """
        north, east = np.gradient(filled(self.values), self.cell)
        return [
            self._with(product).smoothed(length) for product in (east * east, east * north, north * north)
        ]

    def at(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        from scipy.ndimage import map_coordinates

        places = (y - self.south) / self.cell, (x - self.west) / self.cell
        return map_coordinates(self.values, places, order=1, cval=np.nan)

    def _with(self, values: np.ndarray) -> Self:
        return dataclasses.replace(self, values=np.where(np.isnan(self.values), np.nan, values))


def filled(values: np.ndarray) -> np.ndarray:
    """With the nearest cell's value in place of NaN."""
    from scipy.ndimage import distance_transform_edt

    nearest = distance_transform_edt(np.isnan(values), return_distances=False, return_indices=True)
    return values[tuple(nearest)]


def grid_readings(x: np.ndarray, y: np.ndarray, values: np.ndarray) -> Map:
    known = np.isfinite(x + y + values)
    if (grid := Grid.covering(x[known], y[known])) is None:
        raise InputError(
            "the magnetic readings lie along one line, so they make no map. Give the guide a path."
        )
    cell = grid.east[1] - grid.east[0]
    return Map(
        np.pad(grid.interpolate(values[known]), 1, "edge"),
        grid.east[0] - cell / 2,
        grid.north[0] - cell / 2,
        cell,
    )


def read_image(
    path: Path, crs: str | None, x: np.ndarray, y: np.ndarray, margin: float, image_crs: str | None
) -> Map:
    """The part of a georeferenced image around some points, in their `crs`. Colours become brightness."""
    import rasterio
    from rasterio._err import CPLE_BaseError  # GDAL's errors have no public name

    try:
        with open_raster(path) as image:
            found = _around(image, f"the guide {path}", crs, x, y, margin, image_crs)
    except (OSError, rasterio.errors.RasterioError, rasterio.errors.CRSError, CPLE_BaseError) as error:
        raise InputError(
            f"cannot read the guide {path}: {error}. Give a GeoTIFF or another georeferenced image."
        ) from None
    if np.isnan(found.at(x, y)).all():
        raise InputError(
            f"the guide {path} covers none of the soundings. Check its coordinate system, and the survey's. "
            "Give [guide] crs if the file names none."
        )
    return found


def _around(
    image: Any,
    place: str,
    crs: str | None,
    x: np.ndarray,
    y: np.ndarray,
    margin: float,
    image_crs: str | None,
) -> Map:
    import rasterio
    from rasterio.warp import Resampling, calculate_default_transform, reproject

    if image.transform.is_identity or image.transform.is_degenerate:
        raise InputError(f"{place} is not georeferenced. Save it as a GeoTIFF, or with a world file.")
    source = image_crs or image.crs
    if source and not crs:
        raise InputError(f"{place} has a coordinate system, but the survey has none. Give [survey] crs.")
    # Without a coordinate system of its own it is in the survey's, whichever that is.
    source, target = (source, crs) if source else ("EPSG:3857", "EPSG:3857")
    native = calculate_default_transform(source, target, image.width, image.height, *_corners(image))[0].a
    west = x.min() - margin
    south = y.min() - margin
    width = np.ptp(x) + 2 * margin
    height = np.ptp(y) + 2 * margin
    cell = max(min(native, min(width, height) / 8), max(width, height) / _MOST_CELLS)
    values = np.full((int(height / cell) + 2, int(width / cell) + 2), np.nan)
    corner = rasterio.Affine(cell, 0, west - cell / 2, 0, -cell, south + cell * (len(values) - 0.5))
    if window := _window(image, source, target, rasterio.transform.array_bounds(*values.shape, corner)):
        # Cells are decoded before they are blended: half way between two rows of a palette is no colour.
        step = math.ceil(max(window.height, window.width) / _MOST_READ)
        rows, columns = math.ceil(window.height / step), math.ceil(window.width / step)
        thinning = rasterio.Affine.scale(window.width / columns, window.height / rows)
        reproject(
            read_brightness(image, place, window=window, out_shape=(rows, columns)),
            values,
            src_crs=source,
            src_transform=image.window_transform(window) * thinning,
            src_nodata=np.nan,
            dst_crs=target,
            dst_transform=corner,
            dst_nodata=np.nan,
            resampling=Resampling.bilinear,
        )
    return Map(values[::-1], west, south, cell)


def _window(image: Any, source: Any, target: Any, bounds: tuple[float, ...]) -> Any:
    """The image's cells in and just around `bounds`, which are in `target`. None if it has none there."""
    from rasterio.warp import transform_bounds
    from rasterio.windows import Window

    west, south, east, north = transform_bounds(target, source, *bounds)
    if not np.isfinite([west, south, east, north]).all():
        return None
    if west > east or (image.bounds.right > 180 and -180 <= west < min(0, image.bounds.left)):
        west, east = image.bounds.left, image.bounds.right  # longitudes may run past 180
    cells = np.array([~image.transform * (x, y) for x in (west, east) for y in (south, north)])
    size = image.width, image.height
    first, last = (np.clip(end, 0, size).astype(int) for end in (cells.min(0) - 4, cells.max(0) + 5))
    return Window(*first, *(last - first)) if (last > first).all() else None


def _corners(image: Any) -> tuple[float, ...]:
    left, bottom, right, top = image.bounds
    return min(left, right), min(bottom, top), max(left, right), max(bottom, top)
