"""What a variable's attributes mean, by the CF conventions and by the custom of gspy and others."""

import contextlib
import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from aemjax._errors import InputError
from aemjax.survey.coordinates import crs_name
from aemjax.survey.formats.variables import Variable, decoded
from aemjax.survey.notes import Notes, counted

_MISSING = (
    "_fillvalue",
    "missing_value",
    "fill_value",
    "null_value",
    "null",
    "nodata",
    "nodata_value",
    "dummy",
)
# netCDF's fill where a variable names none. That of floats is caught as an absurd magnitude.
_UNWRITTEN = {
    "i2": -32767,
    "u2": 2**16 - 1,
    "i4": 1 - 2**31,
    "u4": 2**32 - 1,
    "i8": 2 - 2**63,
    "u8": 2**64 - 2,
}
_TIME = re.compile(r"(day|hour|minute|(?:milli|micro|nano)?second)s? since (.+)")


def unit(variable: Variable) -> str:
    """A variable's unit, as spelled in the file."""
    return variable.text("units") or variable.text("unit")


def values(variable: Variable, index: tuple[Any, ...], place: str, notes: Notes) -> np.ndarray:
    """One column, unpacked. What is missing is NaN, or None among texts."""
    stored = np.asarray(variable.array[index])
    marks = [mark for key in _MISSING for mark in variable.stated(key)]
    if stored.dtype.kind in "SO":
        blanks = {"", *map(str, marks), *(f"{mark:g}" for mark in _numbers(marks))}
        return np.array(
            [None if (text := decoded(cell).strip()) in blanks else text for cell in stored], object
        )
    kind = stored.dtype.str[1:]
    if kind in _UNWRITTEN and not variable.stated("_fillvalue"):
        marks.append(np.float64(_UNWRITTEN[kind]))
    if hdf5_fill := getattr(variable.array, "fillvalue", 0):  # HDF5's, which needs no attribute
        marks.append(hdf5_fill)

    with np.errstate(all="ignore"):
        packed = _unsigned(variable, stored)
        unpacked = packed.astype(float) * _packing(variable, "scale_factor", 1, place)
        unpacked += _packing(variable, "add_offset", 0, place)
        missing = _marked(stored, marks) | _marked(unpacked, variable.stated("null_value"))
        invalid = np.zeros_like(missing)
        for limit, beyond in _limits(variable):
            # A range is of the packed numbers, but one given in floats for integers cannot be meant so.
            of_unpacked = stored.dtype.kind != "f" and limit.dtype.kind == "f"
            invalid |= beyond(*_alike(unpacked if of_unpacked else packed, _unsigned(variable, limit)))
    if count := int((invalid & ~missing).sum()):
        notes.append(f"{place}: {counted(count, 'value')} outside the file's valid range taken as missing.")
    return np.where(missing | invalid, np.nan, unpacked)


def as_days(variable: Variable, numbers: np.ndarray) -> np.ndarray:
    """Times such as "days since 2009-06-17" as days in writing. Anything else is left alone."""
    import pandas as pd

    if numbers.dtype.kind == "f" and (time := _TIME.fullmatch(unit(variable))):
        with contextlib.suppress(ValueError, OverflowError):
            times = pd.Timestamp(time[2]) + pd.to_timedelta(numbers, f"{time[1]}s")
            return times.strftime("%Y-%m-%d").to_numpy()
    return numbers


def crs(variables: Iterable[Variable]) -> str | None:
    """The coordinate system, if the variables state just one."""
    keys = ("crs_wkt", "spatial_ref", "epsg_code")
    stated = {next(filter(None, map(each.text, keys)), "") for each in variables} - {""}
    with contextlib.suppress(InputError):
        return crs_name(stated.pop()) if len(stated) == 1 else None
    return None


def _numbers(stated: Iterable[Any]) -> list[Any]:
    """Those that are numbers or spell one, each in its own precision."""
    numbers = []
    for value in stated:
        with contextlib.suppress(ValueError):
            numbers.append(np.float64(value) if isinstance(value, str) else value)
    return numbers


def _unsigned(variable: Variable, numbers: Any) -> Any:
    """Classic netCDF has only signed integers, and an attribute to say that they are not meant so."""
    meant = numbers.dtype.kind == "i" and variable.text("_unsigned").lower() == "true"
    return numbers.astype(f"u{numbers.dtype.itemsize}") if meant else numbers


def _alike(array: np.ndarray, number: Any) -> tuple[np.ndarray, Any]:
    """Both in the coarser of their precisions, since -999.9 in 32 bits is not -999.9 in 64."""
    sizes = [each.dtype.itemsize for each in (array, number) if each.dtype.kind == "f"]
    precision = f"f{min(sizes, default=8) if array.dtype.kind == 'f' else 8}"
    return array.astype(precision), number.astype(precision)


def _marked(array: np.ndarray, marks: Iterable[Any]) -> np.ndarray:
    missing = np.zeros(array.shape, dtype=bool)
    for mark in _numbers(marks):
        missing |= np.equal(*_alike(array, mark))
    return missing


def _packing(variable: Variable, key: str, default: float, place: str) -> float:
    stated = variable.stated(key)
    numbers = _numbers(stated)
    if stated and not (len(stated) == len(numbers) == 1 and np.isfinite(numbers[0])):
        raise InputError(f"{place}: its {key}, {variable.text(key)!r}, is not one number. Correct it.")
    return float(numbers[0]) if numbers else default


def _limits(variable: Variable) -> list[tuple[Any, np.ufunc]]:
    """Each end of the valid range, and the comparison that finds what is beyond it."""
    both = _numbers(part for value in variable.stated("valid_range") for part in _parts(value))
    low, high = ([min(both)], [max(both)]) if len(both) == 2 else ([], [])
    lows, highs = low + _numbers(variable.stated("valid_min")), high + _numbers(variable.stated("valid_max"))
    return [*((limit, np.less) for limit in lows), *((limit, np.greater) for limit in highs)]


def _parts(value: Any) -> list[Any]:
    return re.split(r"[\s,]+", value.strip("[]() ")) if isinstance(value, str) else [value]
