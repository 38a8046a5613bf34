"""The layout of a result file: HDF5 that is also netCDF-4, with CF attributes."""

import io
import json
from collections.abc import Mapping
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from aemjax._errors import InputError
from aemjax.results import seal
from aemjax.results.variables import Variable

if TYPE_CHECKING:
    import xarray

# Goes up only when an older aemjax would misread the file. New variables do not count.
FORMAT_VERSION = 1

_CONVENTIONS = "CF-1.9"  # the first with integers of 64 bits
_HDF5_LAYOUT = ("v108", "v108")  # the oldest whose metadata have checksums
_CHUNK_BYTES = 2**20
_DAMAGE = (OSError, LookupError, RuntimeError, TypeError, ValueError, AttributeError)  # h5py raises them all
_GRID_MAPPING = "spatial_ref"  # the name that GDAL and rioxarray use
_POSITIONS = {"sounding": ("x", "y"), "reading": ("reading_x", "reading_y"), "column": ("voxel_x", "voxel_y")}
_HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"


class Array(NamedTuple):
    """One variable as the file holds it."""

    axes: tuple[str, ...]
    values: np.ndarray
    attributes: dict[str, Any]


class Contents(NamedTuple):
    """A file's variables and root attributes, and whether another program saved it."""

    arrays: dict[str, Array]
    attributes: dict[str, Any]
    edited: bool


def file_attributes(
    method: str, job: Mapping[str, Any], crs: str | None, notes: Mapping[str, str | float]
) -> dict[str, Any]:
    """The attributes at the root of the file: all that is needed to repeat the run."""
    return {
        "Conventions": _CONVENTIONS,
        "format_version": FORMAT_VERSION,
        "method": method,
        "job": json.dumps(job, default=_jsonable),
        "notes": json.dumps(notes, default=_jsonable),
        **({"crs": crs} if crs else {}),
        **{f"{package}_version": version(package) for package in ("aemjax", "jax", "numpy")},
    }


def variable_attributes(variable: Variable) -> dict[str, Any]:
    """The CF attributes of a variable from the catalogue."""
    attributes: dict[str, Any] = {"long_name": variable.long_name}
    if variable.units == "SI":  # a pure number, and no unit that UDUNITS knows
        attributes |= {"units": "1", "comment": "in SI, not cgs"}
    elif variable.units:
        attributes["units"] = variable.units
    if variable.flags:
        flags = variable.flags.__members__
        attributes["flag_masks"] = np.array(list(flags.values()), dtype=np.int32)
        attributes["flag_meanings"] = " ".join(flags).lower()
    return attributes


def axis_sizes(arrays: Mapping[str, Array]) -> dict[str, int]:
    """The length of each axis, on which all arrays must agree."""
    sizes: dict[str, int] = {}
    for name, array in arrays.items():
        for axis, size in zip(array.axes, array.values.shape, strict=True):
            if sizes.setdefault(axis, size) != size:
                raise ValueError(f"{name} has {size} along {axis!r}, but other variables have {sizes[axis]}.")
    return sizes


def to_dataset(arrays: Mapping[str, Array], attributes: Mapping[str, Any]) -> "xarray.Dataset":
    """What xarray would read from the file, without writing it."""
    import xarray

    variables = {name: tuple(array) for name, array in _georeferenced(arrays, attributes).items()}
    return xarray.decode_cf(xarray.Dataset(variables, attrs=attributes)).load().copy(deep=True)


def encode(arrays: Mapping[str, Array], attributes: Mapping[str, Any]) -> memoryview:
    """The bytes of the file. They are built in memory because HDF5 recovers badly from a full disk."""
    import h5netcdf
    import h5py

    buffer = io.BytesIO()
    with h5netcdf.File(buffer, "w", libver=_HDF5_LAYOUT) as file:
        file.attrs.update(attributes)
        file.dimensions = axis_sizes(arrays)
        for name, (axes, values, described) in _georeferenced(arrays, attributes).items():
            stored = values.astype(h5py.string_dtype()) if values.dtype.kind == "U" else values
            variable = file.create_variable(name, axes, stored.dtype, data=stored, **_checksummed(stored))
            variable.attrs.update(described)
    with buffer.getbuffer() as content:
        ending = seal.seal([content])
    buffer.seek(0, io.SEEK_END)
    buffer.write(ending)
    return buffer.getbuffer()


def _checksummed(values: np.ndarray) -> dict[str, Any]:
    """HDF5 keeps checksums only of chunks of numbers. The seal covers the rest."""
    if not values.ndim or not values.size or values.dtype.kind == "O":
        return {}
    chunks = -(-values.nbytes // _CHUNK_BYTES)  # of equal size, since the last is stored whole
    return {"fletcher32": True, "chunks": (-(-len(values) // chunks), *values.shape[1:])}


def is_result(path: Path) -> bool:
    """Whether a file is to be opened as a result. A damaged HDF5 file is, for `load` to explain it."""
    try:
        # Not with the survey readers' helper: importing them loads JAX, which reading a result never needs.
        with path.open("rb") as plain:
            if plain.read(4) != _HDF5_SIGNATURE[:4]:
                return False
    except OSError:
        return False
    import h5py

    try:
        with h5py.File(path) as file:
            return "aemjax_version" in file.attrs
    except _DAMAGE:
        return True


def is_as_written(path: Path) -> bool:
    """Whether a file is a result that no other program has changed."""
    if (state := seal.state(path)) != "absent":
        return state == "whole"
    try:
        return not read(path).edited
    except InputError:
        return False


def read(path: Path) -> Contents:
    """All of a result file, which is closed again."""
    import h5netcdf
    import h5py

    _check_signature(path)
    try:
        with h5py.File(path, "r") as plain:
            if (state := seal.state(path)) == "broken":
                raise ValueError("the file's checksum does not match")
            _check_format(path, plain.attrs)
        with h5netcdf.File(path, "r", decode_vlen_strings=True) as file:
            arrays = {
                name: Array(variable.dimensions, _in_memory(variable), dict(variable.attrs))
                for name, variable in file.variables.items()
                if name != _GRID_MAPPING
            }
            attributes = dict(file.attrs)
        if not all(isinstance(json.loads(attributes[key]), dict) for key in ("job", "notes")):
            raise ValueError("the job and the notes are not tables")
        for key in ("method", "crs", "job", "notes"):
            attributes.get(key, "").encode()  # h5py lets bytes through that are not UTF-8
        # Results from before the seal name no conventions, and xarray gives their variables fill values.
        resaved = "Conventions" in attributes or any("_FillValue" in a.attributes for a in arrays.values())
        return Contents(arrays, attributes, edited=state == "absent" and resaved)
    except InputError:
        raise
    except BlockingIOError as error:
        raise InputError(f"another program has {path} open for writing. Close it there first.") from error
    except _DAMAGE as error:
        raise InputError(
            f"{path} is cut short or damaged. Copy it again, or repeat the run that wrote it."
        ) from error


def _check_signature(path: Path) -> None:
    try:
        with path.open("rb") as file:
            start = file.read(len(_HDF5_SIGNATURE))
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}. Check the path of the result.") from error
    if not _HDF5_SIGNATURE.startswith(start):
        raise InputError(
            f"{path} is not an HDF5 file, or is damaged. Give a result that `aemjax invert` wrote."
        )


def _check_format(path: Path, attributes: Mapping[str, Any]) -> None:
    foreign = f"{path} is HDF5, but not an aemjax result. Give a file that `aemjax invert` wrote."
    if "aemjax_version" not in attributes or "format_version" not in attributes:
        raise InputError(foreign)
    found = np.asarray(attributes["format_version"]).item()
    if found > FORMAT_VERSION:
        raise InputError(
            f"{path} has format {found}, but this aemjax reads only up to {FORMAT_VERSION}. Upgrade aemjax."
        )
    if not all(key in attributes for key in ("method", "job", "notes")):
        raise InputError(foreign)


def _in_memory(variable: Any) -> np.ndarray:
    values = np.asarray(variable[...])
    return values.astype(str) if values.dtype.kind == "O" else values


def _georeferenced(arrays: Mapping[str, Array], attributes: Mapping[str, Any]) -> dict[str, Array]:
    """The arrays with the CF attributes, and the grid mapping, that let a GIS place them."""
    placed = {name: array._replace(attributes=dict(array.attributes)) for name, array in arrays.items()}
    mapping = _grid_mapping(attributes.get("crs"))
    for axis, (east, north) in _POSITIONS.items():
        if east not in placed or north not in placed:
            continue
        placed[east].attributes["standard_name"] = "projection_x_coordinate"
        placed[north].attributes["standard_name"] = "projection_y_coordinate"
        for name, array in placed.items():
            if axis in array.axes and name not in (east, north):
                array.attributes["coordinates"] = f"{east} {north}"
                if mapping:
                    array.attributes["grid_mapping"] = _GRID_MAPPING
    if mapping:
        placed[_GRID_MAPPING] = Array((), np.zeros((), np.int8), mapping)
    return placed


def _grid_mapping(crs: str | None) -> dict[str, Any]:
    if crs is None:
        return {}
    import pyproj

    try:
        return pyproj.CRS(crs).to_cf()
    except pyproj.exceptions.CRSError:  # a mine's own grid, say: its name is kept, and the result too
        return {}


def _jsonable(value: Any) -> Any:
    """What JSON can hold of NumPy values and read-only mappings. Paths and dates become text."""
    if isinstance(value, Mapping):
        return dict(value)
    return value.tolist() if hasattr(value, "tolist") else str(value)
