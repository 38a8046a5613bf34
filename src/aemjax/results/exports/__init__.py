"""A result in the formats of other programs, one format a file."""

import os
import warnings
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from aemjax._errors import InputError, InputWarning
from aemjax._settings import suggest
from aemjax.results import ledger
from aemjax.results.data import ResultData, needed_for
from aemjax.results.exports import arviz, csv, gdf2, geosoft, geotiff, vtk, workbench
from aemjax.results.files import check_writable
from aemjax.results.slices.posterior import is_unmixed

_WRITERS: dict[str, Callable[[ResultData, Path], None]] = {
    "csv": csv.write,
    "xyz": geosoft.write,
    "gdf2": gdf2.write,
    "workbench": workbench.write,
    "geotiff": geotiff.write,
    "vtk": vtk.write,
    "arviz": arviz.write,
}
_EXTENSIONS = {
    ".csv": "csv",
    ".xyz": "xyz",
    ".dat": "gdf2",
    ".dfn": "gdf2",
    ".tif": "geotiff",
    ".tiff": "geotiff",
    ".vtk": "vtk",
}


def export(
    result: ResultData,
    path: str | os.PathLike[str],
    format: str | None = None,
    variable: str | None = None,
    depth: float | Sequence[float] | None = None,
    elevation: float | Sequence[float] | None = None,
) -> list[Path]:
    """Write `result` as `Result.export` describes, and return the files written."""
    path = Path(path)
    format = _format(path, format)
    write = _WRITERS[format]
    if format == "geotiff":
        write = partial(geotiff.write, variable=variable, depth=depth, elevation=elevation)
    elif any(choice is not None for choice in (variable, depth, elevation)):
        raise InputError(
            f"{path}: variable, depth and elevation choose the maps of a GeoTIFF, but this is {format}. "
            "Leave them out, or end the name in .tif."
        )
    check_writable(path)
    targets = list(gdf2.package(path)) if format == "gdf2" else [path]
    for target in targets:
        check_writable(target)
        _check_expendable(target, result)
    with needed_for("this export", result):
        write(result, path)
        if format in ("workbench", "geotiff") and (count := is_unmixed(result).sum()):
            message = (
                f"{path} has no status, so it does not show that the chains did not mix at {count:,} of the "
                "soundings. A csv export tells which."
            )
            warnings.warn(message, InputWarning, stacklevel=3)
    return targets


def _format(path: Path, given: str | None) -> str:
    if given is None:
        if path.suffix.lower() not in _EXTENSIONS:
            raise InputError(
                f"{path}: the name tells no format. End it in one of {', '.join(_EXTENSIONS)}, "
                f"or give a format: {', '.join(_WRITERS)}."
            )
        return _EXTENSIONS[path.suffix.lower()]
    if given.lower() not in _WRITERS:
        raise InputError(f"there is no export format {given!r}. {suggest(given, _WRITERS)}")
    return given.lower()


def _check_expendable(target: Path, result: ResultData) -> None:
    """An export can be made again. A result, or the files behind it, perhaps cannot."""
    import h5py

    if not target.exists():
        return
    # An ArviZ export is HDF5 too.
    if h5py.is_hdf5(target) and not ledger.has(ledger.fingerprint(target, "export")):
        raise InputError(f"the export would overwrite {target}, a result or other HDF5 file. Name another.")
    for source in _inputs(result.job):
        # By name, since the job's paths are relative to wherever it was run.
        if Path(source).name in (target.name, target.resolve().name):
            raise InputError(f"the export would overwrite the input {source}. Name another file.")


def _inputs(value: Any, key: str = "") -> Iterator[str]:
    """The files that a job names, at any depth."""
    if isinstance(value, dict):
        for name, part in value.items():
            yield from () if name.endswith("columns") else _inputs(part, name)
    elif key in ("path", "files", "magnetics", "topography", "voxels"):
        yield from (each for each in (value if isinstance(value, list) else [value]) if isinstance(each, str))
