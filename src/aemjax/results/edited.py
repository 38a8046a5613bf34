"""A result that another program saved, such as a part of one from xarray, in the catalogue's form again."""

from collections.abc import Container
from dataclasses import replace

import numpy as np

from aemjax.results.netcdf import Array
from aemjax.results.status import ApparentStatus, Status
from aemjax.results.variables import IN_GATE_UNITS, PARAMETER, VARIABLES, axes_of

_PACKING = ("_FillValue", "missing_value", "scale_factor", "add_offset")


def restored(name: str, array: Array, among: Container[str]) -> Array:
    """Undo packing, and what `where` and `transpose` do to a variable. No value is guessed."""
    if name not in VARIABLES:
        return array
    variable, array = replace(VARIABLES[name], axes=axes_of(name, among)), _unpacked(array)
    if set(variable.axes) <= set(array.axes):
        for axis in set(array.axes) - set(variable.axes):
            array = _without_copies(array, axis)
    if sorted(array.axes) == sorted(variable.axes):
        order = [array.axes.index(axis) for axis in variable.axes]
        array = Array(variable.axes, array.values.transpose(order), array.attributes)
    values = array.values
    is_whole = not variable.units and variable.axes != PARAMETER and name not in IN_GATE_UNITS
    if values.dtype.kind == "f" and is_whole:
        if variable.flags:
            masked = Status.NOT_SELECTED if variable.flags is Status else ApparentStatus.NO_DATA
            values = np.where(np.isnan(values), int(masked), values)
        if (np.abs(values) < 2**53).all() and (values == np.round(values)).all():
            values = values.astype(np.int32 if variable.flags else np.int64)
    return array._replace(values=values)


def _unpacked(array: Array) -> Array:
    axes, values, attributes = array
    if values.dtype.kind not in "fiu":
        return array
    missing = np.isin(values, [attributes[key] for key in _PACKING[:2] if key in attributes])
    if attributes.keys() & _PACKING[2:]:
        values = values * float(attributes.get("scale_factor", 1)) + float(attributes.get("add_offset", 0))
    if missing.any():
        values = np.where(missing, np.nan, values)
    return Array(
        axes, np.asarray(values), {key: attributes[key] for key in attributes if key not in _PACKING}
    )


def _without_copies(array: Array, axis: str) -> Array:
    """`where` repeats every variable along its condition's axis, with blanks where that fails."""
    copies = np.moveaxis(array.values, array.axes.index(axis), 0)
    if not len(copies):
        return array
    blank = np.isnan(copies) if copies.dtype.kind == "f" else copies == ""
    first = np.take_along_axis(copies, blank.argmin(axis=0, keepdims=True), axis=0)
    if not (blank | (copies == first)).all():
        return array
    return Array(tuple(other for other in array.axes if other != axis), first[0, ...], array.attributes)
