"""netCDF and HDF5 tables: variables that share one axis of records, or a dataset of named fields."""

import posixpath
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from aemjax._errors import InputError
from aemjax.survey.formats import cf, groups, lookups
from aemjax.survey.formats.groups import Column
from aemjax.survey.formats.limits import check_limit
from aemjax.survey.formats.numbers import to_numbers
from aemjax.survey.formats.table import Header, Table
from aemjax.survey.formats.text import starts_with
from aemjax.survey.formats.variables import CLASSIC, HDF5, Variable, open_variables
from aemjax.survey.notes import Notes

if TYPE_CHECKING:
    import pandas as pd

_HERTZ_IN = {"": 1, "hz": 1, "hertz": 1, "s-1": 1, "1/s": 1, "khz": 1000, "kilohertz": 1000}


def recognises(path: Path) -> bool:
    """Whether a file is HDF5, netCDF-4 or classic netCDF."""
    return starts_with(path, HDF5, CLASSIC + b"\x01", CLASSIC + b"\x02")


def open_table(path: Path) -> Table:
    """The table in a file. A variable with a second axis gives a column for each place along it."""
    with open_variables(path) as variables:
        names = groups.offered(_columns(path, variables))
        header = Header(crs=cf.crs(variables.values()))

    def load(numbers: Sequence[str], texts: Sequence[str], notes: Notes) -> "pd.DataFrame":
        import pandas as pd

        # Without numbers the file is only being listed, for which any of its tables will do.
        chosen = groups.choose(path, names, [*numbers, *texts], bool(numbers), notes)
        values = {}
        with open_variables(path) as variables:
            spread = lookups.spread(path, variables)
            for name, column in chosen.items():
                variable, place = variables[column.key], f"{path}, column {name}"
                if column.key in spread:
                    read = spread[column.key].values(place, notes)
                else:
                    read = cf.values(variable, column.index, place, notes)
                values[name] = cf.as_days(variable, read) if name in texts else read
            cells = pd.DataFrame(values).reindex(columns=[*numbers, *texts]).rename_axis("row")
        for name in numbers:
            cells[name] = to_numbers(cells[name], str(path), notes)
        for name in texts:
            cells[name] = cells[name].astype("string").str.removesuffix(".0")
        return cells

    kind = "netCDF-4 or HDF5" if starts_with(path, HDF5) else "classic netCDF"
    units = {name: groups.unit_of(columns) for name, columns in names.items()}
    return Table(str(path), f"{kind} table", list(names), load, header, units)


def _columns(path: Path, variables: dict[str, Variable]) -> list[Column]:
    """The columns of all the file's tables."""
    shapes = {key: each.array.shape for key, each in variables.items()}
    shapes |= {key: each.rows.shape for key, each in lookups.spread(path, variables).items()}
    by_group = defaultdict(list)
    for key, shape in shapes.items():
        by_group[posixpath.dirname(key)].append(shape)
    counts = {_records(each) for each in (shapes.values(), *by_group.values())} - {0}
    if not counts:
        raise InputError(
            f"{path} holds no table: no two variables are plain lists of one length. "
            "Export the line data, with x, y and each channel as a variable."
        )
    columns: list[Column] = []
    for key, shape in shapes.items():
        if len(shape) > 2 or not (count := max(counts.intersection(shape), default=0)):
            continue
        check_limit(path, count, "records")
        (group, name), unit = posixpath.split(key), cf.unit(variables[key])
        if variables[key].text("cf_role") == "trajectory_id" and posixpath.join(group, "line") not in shapes:
            name = "line"
        if len(shape) == 1:
            columns.append(Column(group, name, count, unit, key, (slice(None),)))
            continue
        step = 1 if shape[0] == count else -1
        check_limit(path, len(columns) + shape[::step][1], "columns")
        for element, label in enumerate(_labels(variables, group, shape[::step][1])):
            columns.append(
                Column(group, f"{name}[{label}]", count, unit, key, (slice(None), element)[::step])
            )
    return columns


def _records(shapes: Iterable[tuple[int, ...]]) -> int:
    """The length of the axis of records, along which most plain variables lie, or 0."""
    lengths = Counter(shape[0] for shape in shapes if len(shape) == 1 and shape[0])
    # Other axes have coordinates too, but no more records than a survey's x and y.
    shared = (length for length, users in lengths.items() if users > 1)
    return max(shared, key=lambda length: (lengths[length], length), default=0)


def _labels(variables: dict[str, Variable], group: str, count: int) -> list[str]:
    """For the places along a second axis: the nearest frequencies that fit, or else counters."""
    for key in sorted(variables, key=lambda key: -len(posixpath.commonprefix([key, f"{group}/"]))):
        array = variables[key].array
        if not posixpath.basename(key).lower().startswith("freq") or array.shape != (count,):
            continue
        if array.dtype.kind in "fiu" and (factor := _HERTZ_IN.get(cf.unit(variables[key]).lower())):
            labels = [f"{factor * float(value):g}Hz" for value in np.asarray(array[:])]
            if len(set(labels)) == count:
                return labels
    return [str(element) for element in range(count)]
