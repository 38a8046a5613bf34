"""The variables of a netCDF or HDF5 file, whichever of the three containers holds them."""

import contextlib
import dataclasses
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from aemjax._errors import InputError
from aemjax.survey.formats.limits import check_limit
from aemjax.survey.formats.text import starts_with

HDF5, CLASSIC = b"\x89HDF", b"CDF"
_UNDEFINED = "not_defined"  # what gspy writes for an attribute that has no value


@dataclasses.dataclass(frozen=True)
class Variable:
    """An array that is read when it is indexed, its attributes, and what names its first dimension."""

    array: Any
    attributes: Mapping[str, Any]
    dimension: Callable[[], str | None] = lambda: None

    def stated(self, key: str) -> list[Any]:
        """An attribute's numbers or texts, with its name in any letter case. Empty if it says nothing."""
        values = [each for name in self.attributes if name.lower() == key for each in self._values(name)]
        return [value for value in values if not (isinstance(value, str) and value in ("", _UNDEFINED))]

    def text(self, key: str) -> str:
        """An attribute as text, or "" if it says nothing."""
        return " ".join(map(str, self.stated(key)))

    def _values(self, name: str) -> list[Any]:
        values = np.ravel(self.attributes[name])
        texts = [decoded(value).strip() for value in values if isinstance(value, str | bytes)]
        return list(values) if values.dtype.kind in "fiu" else texts


@contextlib.contextmanager
def open_variables(path: Path) -> Iterator[dict[str, Variable]]:
    """The variables of numbers or text by their paths, as in "survey/data/x"."""
    import h5py
    from scipy.io import netcdf_file

    try:
        if starts_with(path, HDF5):
            with h5py.File(path) as file:
                yield _readable(_datasets(file))
        else:
            with path.open("rb") as stream, netcdf_file(stream, mmap=False) as file:
                yield _readable({name: _classic(each) for name, each in file.variables.items()})
    except InputError:
        raise
    except Exception as error:  # a damaged file makes these libraries raise errors of every kind
        raise InputError(f"{path} is cut short or damaged ({error}). Copy or export it again.") from None


def decoded(value: Any) -> str:
    """Text from bytes, or from anything else."""
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def _readable(variables: dict[str, Variable]) -> dict[str, Variable]:
    return {key: each for key, each in variables.items() if each.array.dtype.kind in "fiuSO"}


def _classic(variable: Any) -> Variable:
    return Variable(_joined(variable.data), variable._attributes, lambda: variable.dimensions[0])


def _datasets(file: Any) -> dict[str, Variable]:
    import h5py

    found = {}

    def collect(name: str, item: Any) -> None:
        if "pandas_type" in item.attrs:
            raise InputError(f"{file.filename} is pandas's own store. Give pandas.read_hdf's DataFrame.")
        if not isinstance(item, h5py.Dataset) or item.shape is None or item.external or item.is_virtual:
            return
        if item.dtype.names:
            check_limit(file.filename, item.size, "records")
            kinds = {key: item.dtype[key].base for key in item.dtype.names}
            plain = (key for key, kind in kinds.items() if kind.kind != "O" or h5py.check_string_dtype(kind))
            found.update({f"{name}/{key}": Variable(item[key], {}) for key in plain})
        elif _is_plain(item.id):
            attributes = {key: item.attrs[key] for key in item.attrs if _is_plain(item.attrs.get_id(key))}
            # Without a sound unit or null, the numbers would be misread.
            if lost := {"units", "missing_value", "null_value"} & (item.attrs.keys() - attributes.keys()):
                raise ValueError(f"the attribute {min(lost)} of {name} is neither text nor numbers")
            if "not a netCDF variable" not in decoded(attributes.get("NAME", "")):
                characters = item.dtype == "S1" and item.ndim == 2
                array = _joined(item[()]) if characters else item
                found[name] = Variable(array, attributes, lambda: _first_dimension(item))

    file.visititems(collect)
    return found


def _is_plain(stored: Any) -> bool:
    """Whether it is numbers or text. Damage can turn text into a type whose reading crashes HDF5."""
    import h5py

    return stored.get_type().get_class() in (h5py.h5t.INTEGER, h5py.h5t.FLOAT, h5py.h5t.STRING, h5py.h5t.ENUM)


def _first_dimension(dataset: Any) -> str | None:
    scales = [dataset] if dataset.is_scale else dataset.dims[0].values()
    return scales[0].name.rpartition("/")[2] if scales else None


def _joined(array: np.ndarray) -> np.ndarray:
    """Strings from netCDF's rows of characters. Anything else is left alone."""
    if array.dtype != "S1" or array.ndim != 2:
        return array
    return np.ascontiguousarray(array).view(f"S{array.shape[1]}")[:, 0]
