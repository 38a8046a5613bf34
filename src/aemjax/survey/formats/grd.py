"""Geosoft's binary grids, which harmonica reads."""

import contextlib
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from aemjax._errors import InputError
from aemjax.survey.coordinates import crs_name
from aemjax.survey.formats.text import starts_with

# A grid begins with the bytes of an element, plus 1024 if it is compressed.
_SIGNATURES = [(size + packed).to_bytes(4, "little") for size in (1, 2, 4, 8) for packed in (0, 1024)]
_EXPORT = "export it from Oasis montaj as a GeoTIFF of values"


def recognises(path: Path) -> bool:
    """Whether a file is a Geosoft grid. Surfer's and GMT's share the suffix, but not the first bytes."""
    return path.suffix.lower() == ".grd" and starts_with(path, *_SIGNATURES)


@contextlib.contextmanager
def open_raster(path: Path) -> Iterator[Any]:
    """The grid as a rasterio dataset, in the coordinate system that the .xml beside it names."""
    import rasterio

    grid = _load(path)
    east, north = grid["easting"].to_numpy(), grid["northing"].to_numpy()
    if east.ndim != 1 or min(grid.shape) < 2:
        raise InputError(f"{path} is a rotated grid, or a single row. To use it, {_EXPORT}.")
    width, height = east[1] - east[0], north[1] - north[0]
    if not (1e-9 < abs(width) < 1e6 and 1e-9 < abs(height) < 1e6 and abs(east[0]) + abs(north[0]) < 1e9):
        raise InputError(f"{path} has an impossible cell size or origin, and may be damaged. Copy it again.")
    corner = rasterio.Affine(width, 0, east[0] - width / 2, 0, -height, north[-1] + height / 2)
    profile = {"width": len(east), "height": len(north), "count": 1, "dtype": "float64", "nodata": np.nan}
    with rasterio.MemoryFile() as memory:
        with memory.open(driver="GTiff", crs=_crs(path), transform=corner, **profile) as raster:
            raster.write(grid.to_numpy()[::-1], 1)
            raster.set_band_unit(1, _declared(path, rb"unitofmeasurement[^<>]*>([^<>]*)</"))
        with memory.open() as raster:
            yield raster


def _load(path: Path) -> Any:
    try:
        from harmonica import load_oasis_montaj_grid
    except ImportError:
        raise InputError(f"{path} is a Geosoft grid. Install aemjax[geosoft], or {_EXPORT}.") from None
    try:
        return load_oasis_montaj_grid(path)
    except Exception as error:  # harmonica checks little, so damage shows as an error of any kind
        raise InputError(
            f"{path} cannot be read as a Geosoft grid ({error}). To use it, {_EXPORT}."
        ) from None


def _crs(path: Path) -> str | None:
    code = _declared(path, rb'wellknown_epsg="0*([1-9]\d*)"')
    try:
        return crs_name(code) if code else None
    except InputError as error:
        raise InputError(f"{path}.xml, wellknown_epsg: {error}") from None


def _declared(path: Path, pattern: bytes) -> str:
    """What the .xml beside a grid has in the pattern's group, if anything."""
    metadata = path.with_name(f"{path.name}.xml")
    found = metadata.is_file() and re.search(pattern, metadata.read_bytes())
    return found[1].decode(errors="replace").strip() if found else ""
