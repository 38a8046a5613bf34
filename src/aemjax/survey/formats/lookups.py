"""Variables that a netCDF file lists once a line, spread over the line's records."""

import dataclasses
import posixpath
from pathlib import Path
from typing import Any

import numpy as np

from aemjax._errors import InputError
from aemjax.survey.formats import cf
from aemjax.survey.formats.limits import check_limit
from aemjax.survey.formats.variables import Variable
from aemjax.survey.notes import Notes


@dataclasses.dataclass(frozen=True)
class Spread:
    """A variable of the lines, as if it were one of the records. A row of -1 is a record without a line."""

    variable: Variable
    rows: np.ndarray

    def values(self, place: str, notes: Notes) -> np.ndarray:
        listed = cf.values(self.variable, (slice(None),), place, notes)
        return np.append(listed, np.nan)[self.rows]


def spread(path: Path, variables: dict[str, Variable]) -> dict[str, Spread]:
    """By Geoscience Australia's line_index, and by both of CF's kinds of ragged array."""
    lists = {key: each for key, each in variables.items() if len(each.array.shape) == 1}
    links = [(key, *link) for key in lists if (link := _link(path, key, lists))]
    found: dict[str, Spread] = {}
    # Longest first: flights may be listed by line, as lines are by record.
    for key, members, rows in sorted(links, key=lambda link: -len(link[2])):
        if key in found and not lists[key].text("sample_dimension"):
            rows = np.append(rows, -1)[found[key].rows]
        found |= {member: Spread(lists[member], rows) for member in members if member not in found}
    return found


def _link(path: Path, key: str, lists: dict[str, Variable]) -> tuple[list[str], np.ndarray] | None:
    """The variables that one points into, and the row of them for each record."""
    variable, (group, name) = lists[key], posixpath.split(key)
    if variable.array.dtype.kind not in "fiu":
        return None
    beside = {other: each for other, each in lists.items() if posixpath.dirname(other) == group}
    target = posixpath.join(group, variable.text("lookup") or name.removesuffix("_index"))
    if variable.text("sample_dimension"):
        counts = np.nan_to_num(cf.values(variable, (slice(None),), f"{path}, {key}", Notes())).clip(0)
        check_limit(path, counts.sum(), "records")
        if not any(each.array.shape == (counts.sum(),) for each in beside.values()):
            raise InputError(f"{path}: the counts in {key} do not add up to the records. Export it again.")
        return _along(variable, beside), np.repeat(np.arange(len(counts)), counts.astype(int))
    if dimension := variable.text("instance_dimension"):
        members = [other for other, each in beside.items() if each.dimension() == dimension]
    elif target in beside and (variable.text("lookup") or beside[target].array.size < variable.array.size):
        members = _along(beside[target], beside)
    else:
        return None
    if not members or key in members:
        return None
    return members, _rows(path, key, variable, lists[members[0]].array.size)


def _along(variable: Variable, beside: dict[str, Variable]) -> list[str]:
    def axis(each: Variable) -> tuple[Any, ...]:
        return each.array.shape, each.dimension()

    return [key for key, each in beside.items() if axis(each) == axis(variable)]


def _rows(path: Path, key: str, variable: Variable, count: int) -> np.ndarray:
    check_limit(path, variable.array.size, "records")
    rows = cf.values(variable, (slice(None),), f"{path}, {key}", Notes())
    known = rows[~np.isnan(rows)]
    first = int(
        known.size > 0 and known.min() >= 1 and known.max() == count
    )  # Fortran and MATLAB count from 1
    if (stray := known[(known < 0) | (known >= count + first) | (known != known.round())]).size:
        raise InputError(f"{path}: {key} holds {stray[0]:g}, but points into a list of {count}. Correct it.")
    return np.nan_to_num(rows - first, nan=-1).astype(int)
