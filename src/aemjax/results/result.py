"""The Result: named arrays with the job that made them, and the way to and from disk."""

import json
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from aemjax._errors import InputError
from aemjax._settings import suggest
from aemjax.results import netcdf
from aemjax.results.edited import restored
from aemjax.results.files import check_writable, replacing
from aemjax.results.variables import VARIABLES

if TYPE_CHECKING:
    import xarray
    from matplotlib.axes import Axes


class _MissingError(KeyError):
    """A result lacks a variable."""


class Result:
    """What a method found: one row per input sounding, in input order.

    `result["resistivity"]` and `result.resistivity` give the same read-only NumPy array. Which
    variables there are depends on the method: ask `"name" in result`, or `list(result)`.
    It comes from `invert` or `load`; its constructor is private.
    """

    _begun: float | None = None  # the time at which its run began, if known
    _file: Path | None = None  # that it was loaded from
    _edited = False  # whether another program saved that file

    def __init__(
        self,
        variables: Mapping[str, ArrayLike],
        *,
        method: str,
        job: Mapping[str, Any],
        crs: str | None,
        notes: Mapping[str, str | float] = MappingProxyType({}),
    ) -> None:
        self._arrays = {name: _catalogued(name, values) for name, values in variables.items()}
        self._attributes = netcdf.file_attributes(method, job, crs, notes)
        netcdf.axis_sizes(self._arrays)  # arrays that disagree fail here, not when they are saved

    @property
    def method(self) -> str:
        """Name of the method that made this result."""
        return self._attributes["method"]

    @property
    def job(self) -> dict[str, Any]:
        """A copy of every setting of the run."""
        return json.loads(self._attributes["job"])

    @property
    def crs(self) -> str | None:
        """Coordinate system of `x` and `y`, or None if the survey gave none."""
        return self._attributes.get("crs")

    @property
    def notes(self) -> dict[str, str | float]:
        """A copy of the facts about the run as a whole. They are for people, and their keys may change."""
        return json.loads(self._attributes["notes"])

    def to_xarray(self) -> "xarray.Dataset":
        """A copy as a Dataset, the same that `xarray.open_dataset` makes of the saved file."""
        return netcdf.to_dataset(self._arrays, self._attributes)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write an HDF5 file that is also netCDF-4. If that fails, an earlier file at `path` stays whole.

        An earlier result is replaced. Any other file, or an edited result, is moved aside with a warning.
        """
        check_writable(path)
        content = netcdf.encode(self._arrays, self._attributes)
        with replacing(path, "result", is_own=netcdf.is_as_written, since=self._begun) as file:
            file.write(content)

    def export(
        self,
        path: str | os.PathLike[str],
        *,
        format: str | None = None,
        variable: str | None = None,
        depth: float | Sequence[float] | None = None,
        elevation: float | Sequence[float] | None = None,
    ) -> list[Path]:
        """Write the result for another program, and return the files written.

        Args:
            path: The file. Its extension tells the format: .csv, .xyz, .dat, .tif or .vtk.
            format: "csv", "xyz", "gdf2", "workbench", "geotiff" or "vtk", in place of the extension's.
            variable: What a GeoTIFF shows. By default the model's maps, or resistivity for slices.
            depth: Of a GeoTIFF's slices, m below ground.
            elevation: Of a GeoTIFF's level slices, m.
        """
        from aemjax.results.exports import export

        return export(self, path, format, variable, depth, elevation)

    def report(self, folder: str | os.PathLike[str], *, lines: Iterable[str | int] | None = None) -> Path:
        """Write the figures and their HTML page, with all lines or those given. Returns the page's path."""
        from aemjax.results.pictures.report import write_report

        return write_report(self, folder, lines)[0]

    def plot_map(
        self,
        variable: str,
        *,
        index: int | None = None,
        depth: float | None = None,
        elevation: float | None = None,
        axes: "Axes | None" = None,
    ) -> "Axes":
        """Map a variable on `axes`, or in a new figure.

        `index` picks a pair or a layer, from 0. Layers can instead be sliced at a `depth` or `elevation`, m.
        """
        from aemjax.results.pictures.plots import plot_map

        return plot_map(self, variable, index, depth, elevation, axes)

    def plot_section(
        self, line: str | int, variable: str | None = None, *, axes: "Axes | None" = None
    ) -> "Axes":
        """Draw a variable below a line: by default resistivity, or apparent resistivity without layers."""
        from aemjax.results.pictures.plots import plot_section

        return plot_section(self, line, variable, axes)

    def plot_fit(self, line: str | int, data: str = "em", *, axes: "Axes | None" = None) -> "Axes":
        """Draw a line's measured and predicted `data`: "em", "in_phase", "quadrature" or "magnetics"."""
        from aemjax.results.pictures.plots import plot_fit

        return plot_fit(self, line, data, axes)

    def __getitem__(self, name: str) -> np.ndarray:
        if name not in self:
            raise _MissingError(self._explain_missing(name))
        values = self._arrays[name].values.view()
        values.flags.writeable = False
        return values

    def __getattr__(self, name: str) -> np.ndarray:
        if name.startswith("_"):  # pickle and copy ask before there are any arrays
            raise AttributeError(name)
        if name not in self:
            raise AttributeError(self._explain_missing(name))
        return self[name]

    def __contains__(self, name: object) -> bool:
        return name in self._arrays

    def __iter__(self) -> Iterator[str]:
        return iter(self._arrays)

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self]

    def __repr__(self) -> str:
        sizes = netcdf.axis_sizes(self._arrays)
        shape = [f"{axis}: {sizes[axis]}" for axis in ("sounding", "pair", "layer") if axis in sizes]
        return f"<Result of {self.method!r} ({', '.join(shape)}) with {len(self._arrays)} variables>"

    def _explain_missing(self, name: object) -> str:
        return f"this {self.method!r} result has no {name!r}. {suggest(str(name), self)}"


def load(path: str | os.PathLike[str]) -> Result:
    """Read a result file into memory, with any variables that a later version of aemjax added."""
    # Not through __init__, which would refuse those variables and stamp today's versions on the result.
    result = Result.__new__(Result)
    result._file = Path(path)
    result._arrays, result._attributes, result._edited = netcdf.read(result._file)
    if result._edited:
        result._arrays = {name: restored(name, array) for name, array in result._arrays.items()}
    return result


@contextmanager
def needed_for(purpose: str, result: Result) -> Iterator[None]:
    """Turn what a loaded result lacks for a purpose, such as "a report", into an `InputError`."""

    def refusal(cause: str) -> InputError:
        return InputError(
            f"{result._file} is not a whole result, and {purpose} cannot be made of it: {cause}. Use the "
            "file that aemjax wrote, or a part with all its variables and axes, such as "
            "data.isel(sounding=data.line == 10) gives in xarray."
        )

    if result._file is None:
        yield
        return
    if netcdf.axis_sizes(result._arrays).get("sounding") == 0:
        raise refusal("it has no soundings")
    for name, array in result._arrays.items():
        if name in VARIABLES and array.axes != (axes := VARIABLES[name].axes):
            raise refusal(f"{name} has the axes ({', '.join(array.axes)}) instead of ({', '.join(axes)})")
    try:
        yield
    except InputError:
        raise
    except _MissingError as error:
        raise refusal(error.args[0].partition(". ")[0]) from error
    except (AttributeError, LookupError, TypeError, ValueError) as error:
        if isinstance(error, AttributeError) and error.obj is result:
            raise refusal(f"it has no {error.name}") from error
        if not result._edited:  # then the fault is aemjax's
            raise
        raise refusal(f"its variables no longer fit together ({str(error).strip('.')})") from error


def _catalogued(name: str, values: ArrayLike) -> netcdf.Array:
    """A private copy of the values, in a type that netCDF has, with their entry in the catalogue."""
    if name not in VARIABLES:
        raise ValueError(f"{name!r} is not in the catalogue of result variables. {suggest(name, VARIABLES)}")
    array, variable = np.array(values), VARIABLES[name]
    if array.ndim != len(variable.axes):
        raise ValueError(f"{name} has the shape {array.shape}, but its axes are {variable.axes}.")
    if array.dtype.kind in "OST":
        array = np.array(array.tolist(), dtype=str)
    elif array.dtype.kind == "b":
        array = array.astype(np.int8)
    elif variable.flags:
        array = array.astype(np.int32)
    return netcdf.Array(variable.axes, array, netcdf.variable_attributes(variable))
