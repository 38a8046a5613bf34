"""netCDF and HDF5 tables: variables that share one axis of records, or a dataset of named fields."""

import contextlib
import dataclasses
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from aemjax._errors import InputError
from aemjax.survey.coordinates import crs_name
from aemjax.survey.formats.limits import check_limit
from aemjax.survey.formats.numbers import to_numbers
from aemjax.survey.formats.table import Header, Table
from aemjax.survey.formats.text import starts_with
from aemjax.survey.notes import Notes

if TYPE_CHECKING:
    import pandas as pd

_HDF5, _CLASSIC = b"\x89HDF", b"CDF"
_HERTZ_IN = {"": 1, "hz": 1, "hertz": 1, "khz": 1000}
_UNWRITTEN_INTEGER = -2147483647  # netCDF's default fill; that of floats is caught as an absurd magnitude


@dataclasses.dataclass(frozen=True)
class _Variable:
    array: Any  # read when it is indexed
    attributes: Mapping[str, Any]

    def text(self, key: str) -> str:
        return _decoded(self.attributes.get(key, "")).strip()


def recognises(path: Path) -> bool:
    """Whether a file is HDF5, netCDF-4 or classic netCDF."""
    return starts_with(path, _HDF5, _CLASSIC + b"\x01", _CLASSIC + b"\x02")


def open_table(path: Path) -> Table:
    """The table in a file. A variable with a second axis gives a column for each place along it."""
    with _variables(path) as variables:
        columns = _columns(path, variables)
        units = {name: variables[key].text("units") for name, (key, _) in columns.items()}
        header = Header(crs=_crs(variables))

    def load(numbers: Sequence[str], texts: Sequence[str], notes: Notes) -> "pd.DataFrame":
        import pandas as pd

        with _variables(path) as variables:
            wanted = {name: columns[name] for name in (*numbers, *texts)}
            values = {name: _values(variables[key], index) for name, (key, index) in wanted.items()}
        cells = pd.DataFrame(values).rename_axis("row")
        for name in numbers:
            cells[name] = to_numbers(cells[name], str(path), notes)
        for name in texts:
            cells[name] = cells[name].astype("string").str.removesuffix(".0")
        return cells

    kind = "netCDF-4 or HDF5" if starts_with(path, _HDF5) else "classic netCDF"
    return Table(str(path), f"{kind} table", list(columns), load, header, units)


@contextlib.contextmanager
def _variables(path: Path) -> Iterator[dict[str, _Variable]]:
    import h5py
    from scipy.io import netcdf_file

    try:
        if starts_with(path, _HDF5):
            with h5py.File(path) as file:
                yield _datasets(file)
        else:
            with path.open("rb") as stream, netcdf_file(stream, mmap=False) as file:
                yield {
                    name: _Variable(_joined(each.data), each._attributes)
                    for name, each in file.variables.items()
                }
    except InputError:
        raise
    except Exception as error:  # a damaged file makes these libraries raise errors of every kind
        raise InputError(f"{path} is cut short or damaged ({error}). Copy or export it again.") from None


def _datasets(file: Any) -> dict[str, _Variable]:
    import h5py

    found = {}

    def collect(name: str, item: Any) -> None:
        if "pandas_type" in item.attrs:
            raise InputError(f"{file.filename} is pandas's own store. Give pandas.read_hdf's DataFrame.")
        if not isinstance(item, h5py.Dataset) or item.shape is None or item.external or item.is_virtual:
            return
        if item.dtype.names:
            check_limit(file.filename, item.size, "records")
            found.update({f"{name}/{key}": _Variable(item[key], {}) for key in item.dtype.names})
        elif "not a netCDF variable" not in _decoded(item.attrs.get("NAME", "")):
            characters = item.dtype == "S1" and item.ndim == 2
            found[name] = _Variable(_joined(item[()]) if characters else item, item.attrs)

    file.visititems(collect)
    return found


def _joined(array: np.ndarray) -> np.ndarray:
    """Strings from netCDF's rows of characters. Anything else is left alone."""
    if array.dtype != "S1" or array.ndim != 2:
        return array
    return np.ascontiguousarray(array).view(f"S{array.shape[1]}")[:, 0]


def _columns(path: Path, variables: dict[str, _Variable]) -> dict[str, tuple[str, tuple[Any, ...]]]:
    """Each column's variable, and its index there. Most plain variables lie along the axis of records."""
    shapes = {key: each.array.shape for key, each in variables.items() if each.array.dtype.kind in "fiuSO"}
    lengths = Counter(shape[0] for shape in shapes.values() if len(shape) == 1 and shape[0])
    # Other axes have coordinates too, but no more records than a survey's x and y.
    count = max(
        (length for length, users in lengths.items() if users > 1),
        key=lambda length: (lengths[length], length),
        default=0,
    )
    if not count:
        raise InputError(
            f"{path} holds no table: no two variables are plain lists of one length. "
            "Export the line data, with x, y and each channel as a variable."
        )
    check_limit(path, count, "records")
    # A name that several groups use keeps its path, so that one group is never read for all.
    uses = Counter(key.rpartition("/")[2] for key in shapes)
    columns: dict[str, tuple[str, tuple[Any, ...]]] = {}
    for key, shape in shapes.items():
        name = short if uses[short := key.rpartition("/")[2]] == 1 else key
        if shape == (count,):
            columns[name] = key, (slice(None),)
        elif len(shape) == 2 and count in shape:
            step = 1 if shape[0] == count else -1
            check_limit(path, len(columns) + shape[::step][1], "columns")
            for element, label in enumerate(_labels(variables, shape[::step][1])):
                columns[f"{name}[{label}]"] = key, (slice(None), element)[::step]
    return columns


def _labels(variables: dict[str, _Variable], count: int) -> list[str]:
    """For the places along a second axis: the file's frequencies where they fit, or else counters."""
    for key, each in variables.items():
        factor = _HERTZ_IN.get(each.text("units").lower())
        if key.rpartition("/")[2].lower().startswith("freq") and each.array.shape == (count,) and factor:
            labels = [f"{factor * float(value):g}Hz" for value in each.array[:]]
            if len(set(labels)) == count:
                return labels
    return [str(element) for element in range(count)]


def _values(variable: _Variable, index: tuple[Any, ...]) -> np.ndarray:
    """One column, with the CF conventions' fill values and packing undone."""
    stored, stated = np.asarray(variable.array[index]), variable.attributes
    if stored.dtype.kind in "SO":
        return np.array([_decoded(cell).strip() or None for cell in stored], dtype=object)
    missing = stored.astype(float) == _UNWRITTEN_INTEGER
    for key in ("_FillValue", "missing_value"):
        missing |= np.isin(stored, np.asarray(stated.get(key, []), dtype=float).astype(stored.dtype))
    values = stored.astype(float) * stated.get("scale_factor", 1) + stated.get("add_offset", 0)
    return np.where(missing, np.nan, values)


def _crs(variables: dict[str, _Variable]) -> str | None:
    stated = {each.text("crs_wkt") or each.text("spatial_ref") for each in variables.values()} - {""}
    with contextlib.suppress(InputError):
        return crs_name(stated.pop()) if len(stated) == 1 else None
    return None


def _decoded(value: Any) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)
