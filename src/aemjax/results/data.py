"""The variables of a result, as named arrays with the job that made them. Exports and pictures read these."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from aemjax._errors import InputError
from aemjax._settings import suggest
from aemjax.results import netcdf
from aemjax.results.variables import VARIABLES, axes_of, with_gate_units


class _MissingError(KeyError):
    """A result lacks a variable."""


class ResultData:
    """A result's read-only arrays and attributes. `Result` adds the methods that save, export and draw."""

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
        self._arrays = {name: _catalogued(name, values, variables) for name, values in variables.items()}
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
        shape = [f"{axis}: {sizes[axis]}" for axis in ("sounding", "pair", "gate", "layer") if axis in sizes]
        return f"<Result of {self.method!r} ({', '.join(shape)}) with {len(self._arrays)} variables>"

    def _explain_missing(self, name: object) -> str:
        return f"this {self.method!r} result has no {name!r}. {suggest(str(name), self)}"


@contextmanager
def needed_for(purpose: str, result: ResultData) -> Iterator[None]:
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
        if name in VARIABLES and array.axes != (axes := axes_of(name, result)):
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


def _catalogued(name: str, values: ArrayLike, among: Mapping[str, Any]) -> netcdf.Array:
    """A private copy of the values, in a type that netCDF has, with their entry in the catalogue."""
    if name not in VARIABLES:
        raise ValueError(f"{name!r} is not in the catalogue of result variables. {suggest(name, VARIABLES)}")
    array, variable = np.array(values), with_gate_units(name, among.get("gate_units", ()))
    if array.ndim != len(variable.axes):
        raise ValueError(f"{name} has the shape {array.shape}, but its axes are {variable.axes}.")
    if array.dtype.kind in "OST":
        array = np.array(array.tolist(), dtype=str)
    elif array.dtype.kind == "b":
        array = array.astype(np.int8)
    elif variable.flags:
        array = array.astype(np.int32)
    return netcdf.Array(axes_of(name, among), array, netcdf.variable_attributes(variable))
