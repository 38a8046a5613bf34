"""Voxels and topography from the files that a job names."""

import warnings
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from aemjax._errors import InputError, InputWarning
from aemjax._settings import suggest
from aemjax.physics.geometry_checks import check_earth, check_topography
from aemjax.physics.shapes import Earth, Topography
from aemjax.survey.elevation_grids import metres_in, read_elevation_grid, without_voids
from aemjax.survey.geometry.raster_values import undeclared_dummies

_OF_VOXELS = ("resistivity", "thickness", "east", "north", "susceptibility", "permittivity")
_LENGTHS = ("thickness", "east", "north")
_DEEPEST, _HIGHEST = -11_000, 9_000  # m, of the Earth's surface


def read_voxels(path: Path) -> Earth:
    """From an .npz or netCDF file of arrays that are named like an `Earth`'s."""
    with _reading(path, "voxels", "an .npz or netCDF file of numbers"):
        earth = Earth(**_arrays(path, _OF_VOXELS[:1], _OF_VOXELS))
        if np.ndim(earth.resistivity) != 3:
            raise InputError(f"resistivity has shape {earth.resistivity.shape}. Give [north, east, layer].")
        check_earth(earth)
    return earth


def read_topography(path: Path, crs: str | None) -> Topography:
    """From an .npz file of a `Topography`'s arrays, or a georeferenced grid, which is put in `crs`."""
    with _reading(path, "topography", "an .npz file of numbers, or a georeferenced grid such as a GeoTIFF"):
        if path.suffix.lower() == ".npz":
            topography = Topography(**_arrays(path, Topography._fields, Topography._fields))
            check_topography(topography)
            dummies = undeclared_dummies(topography.elevation, f"topography, {path}")
            elevation = without_voids(np.where(dummies, np.nan, topography.elevation))
            topography = topography._replace(elevation=elevation)
        else:
            topography = read_elevation_grid(path, crs)
            check_topography(topography)
    low, high = topography.elevation.min(), topography.elevation.max()
    if low < _DEEPEST or high > _HIGHEST:
        warnings.warn(
            f"topography, {path}: no ground has elevations from {low:,.0f} to {high:,.0f} m. "
            "Check the file's unit, and its dummy for missing cells.",
            InputWarning,
            stacklevel=2,
        )
    return topography


def doubt_cover(topography: Topography, x: np.ndarray, y: np.ndarray, path: Path) -> None:
    """Warn of stations beyond the topography, where the ground is taken to be level."""
    beyond = np.zeros(len(x), bool)
    for axis, (nodes, places) in enumerate([(topography.north, y), (topography.east, x)]):
        # Ground that does not vary along an axis, as for a ridge, is meant to run on.
        if np.ptp(topography.elevation, axis=axis).any():
            cell = np.diff(nodes).max()
            beyond |= (places < nodes[0] - cell) | (places > nodes[-1] + cell)
    if beyond.any():
        warnings.warn(
            f"topography, {path}: {beyond.sum():,} of {len(x):,} stations lie outside it, where the ground "
            "is taken to be level. Check its coordinates, and any strike, which turns it about the origin.",
            InputWarning,
            stacklevel=2,
        )


@contextmanager
def _reading(path: Path, key: str, wanted: str) -> Iterator[None]:
    if not path.is_file():
        raise InputError(f"{key}: there is no file {path}. Give its path from the job's folder.")
    try:
        yield
    except InputError as error:
        raise InputError(f"{key}, {path}: {error}") from None
    except (OSError, ValueError, TypeError, EOFError, zipfile.BadZipFile):
        raise InputError(f"{key}: cannot read {path}. Give {wanted}.") from None


def _arrays(path: Path, needed: Sequence[str], known: Sequence[str]) -> dict[str, Any]:
    if path.suffix.lower() == ".npz":
        with np.load(path) as file:
            found = dict(file)
    else:
        import xarray

        with xarray.open_dataset(path.resolve()) as dataset:
            found = {str(name): values.to_numpy() for name, values in dataset.data_vars.items()}
            found |= {name: dataset[name].to_numpy() for name in known if name in dataset.coords}
            for name in found.keys() & _LENGTHS:
                unit = str(dataset[name].attrs.get("units", ""))
                found[name] = found[name] * metres_in(unit, f"{path}, {name}")
    for name in found:
        if name not in known:
            raise InputError(f"unknown array {name!r}. {suggest(name, known)}")
    for name in needed:
        if name not in found:
            raise InputError(f"the array {name!r} is missing. Save it under that name.")
    return {name: values.astype(float) for name, values in found.items()}
