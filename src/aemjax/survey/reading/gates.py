"""The columns of time-domain data: the gates, their errors, the primary field and the geometry."""

import re
from typing import Any

import numpy as np

from aemjax._errors import InputError
from aemjax.physics.transient.labels import gate_labels
from aemjax.physics.transient.system import TransientSystem
from aemjax.survey.formats.table import Table
from aemjax.survey.formats.units import factor
from aemjax.survey.notes import Notes, Unheard, counted, listed
from aemjax.survey.reading.columns import Columns, array_elements, columns_of, find_named, plain
from aemjax.survey.reading.dummies import without_dummies
from aemjax.survey.reading.units import unit_of
from aemjax.survey.survey import GATE_DATA

_GEOMETRY = GATE_DATA[3:]
_VOLTS_IN = {"": 1.0, "m": 1e-3, "µ": 1e-6, "n": 1e-9, "p": 1e-12, "f": 1e-15}


def choose_gates(table: Table, given: Columns, system: TransientSystem, notes: Notes) -> dict[str, list[str]]:
    """The columns of each role that is named. Constants among the geometry are left to `with_geometry`."""
    if given.gates is None:
        raise InputError(
            f"{table.label}: nothing says which columns are the gates. Name an array or a prefix for each of "
            f"{_groups(system)} with [columns] gates. {columns_of(table)}"
        )
    chosen = {"gates": _gate_columns(table, "gates", given.gates, system, notes)}
    if given.gate_errors is not None:
        chosen["gate_errors"] = _gate_columns(table, "gate_errors", given.gate_errors, system, notes)
    if given.primary is not None and len(given.primary) != len(system.components):
        raise InputError(
            f"{table.label}: [columns] primary names {counted(len(given.primary), 'column')}. "
            f"Name one for each component: {listed(system.components)}."
        )
    for role in ("primary", *_GEOMETRY):
        if names := [name for name in getattr(given, role) or () if isinstance(name, str)]:
            chosen[role] = [find_named(table, name, f"[columns] {role}") for name in names]
    return chosen


def with_geometry(table: Table, given: Columns, values: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """The offsets in metres and the angles in degrees, `[record, 3]`."""
    geometry = {}
    for role in _GEOMETRY:
        if (items := getattr(given, role)) is not None:
            read = iter(values[role].T if role in values else ())
            columns = [
                next(read) * _size(table, role, item)
                if isinstance(item, str)
                else np.full(len(values["x"]), item)
                for item in items
            ]
            geometry[role] = np.column_stack(columns)
    return geometry


def in_system_units(
    system: TransientSystem, given: str, values: dict[str, np.ndarray]
) -> dict[str, np.ndarray]:
    """Data that are `given` in some multiple of V/Am4."""
    units, *others = set(gate_labels(system)["gate_units"].tolist())
    prefix = units.removesuffix("V/(A m⁴)")
    if others or not units or prefix not in _VOLTS_IN:
        raise InputError(
            f"[survey] units is {given}, but the system does not give dB/dt for a unit moment. Leave it out."
        )
    size = _VOLTS_IN[given.removesuffix("V/Am4")] / _VOLTS_IN[prefix]
    return {role: size * values[role] for role in GATE_DATA[:3] if role in values}


def as_named(given: Columns) -> dict[str, Any]:
    """For `Survey.source`: an array's name says more than those of all its elements."""
    return {role: list(names) for role in GATE_DATA if (names := getattr(given, role)) is not None}


def ground_elevation(table: Table, single: dict[str, str], dummy: float | None, notes: Notes) -> str | None:
    """A column called Elevation, if it is too low to be the aircraft's."""
    names = [name for name in table.names if plain(name) == "elevation" and name not in single.values()]
    if len(names) != 1 or "height" not in single:
        return None
    cells = table.load([names[0], single["height"]], [], Unheard()).to_numpy()
    elevation, height = (
        without_dummies(column, [] if dummy is None else [dummy], "", Unheard()) for column in cells.T
    )
    if 2 * np.sum(elevation < height - 10) > np.isfinite(elevation + height).sum():
        notes.append(f"{table.label}: ground is {names[0]}, which is too low to be the aircraft's.")
        return names[0]
    notes.append(f"{table.label}: if {names[0]} is that of the ground, name it with [columns] ground.")
    return None


def _size(table: Table, role: str, name: str) -> float:
    unit = unit_of(table, find_named(table, name, f"[columns] {role}"))
    is_length = role == "receiver_offset"
    if not is_length and re.fullmatch(r"rad(ians?)?", unit, re.IGNORECASE):
        return float(np.degrees(1))
    if (size := factor(unit, "m" if is_length else "degree") if unit else 1.0) is None:
        raise InputError(
            f"{table.label}, column {name}: {unit!r} is not a unit of {'length' if is_length else 'angle'}. "
            f"Check [columns] {role}."
        )
    return size


def _gate_columns(
    table: Table, role: str, names: tuple[str, ...], system: TransientSystem, notes: Notes
) -> list[str]:
    found, groups = [_elements(table, role, name) for name in names], list(system._channels())
    if len(names) == len(groups):
        for name, columns, group in zip(names, found, groups, strict=True):
            if len(columns) != len(group.moment.gates):
                raise InputError(
                    f"{table.label}: {name} in [columns] {role} has {counted(len(columns), 'column')}, but "
                    f"the system's {group.label} has {counted(len(group.moment.gates), 'gate')}. Name "
                    f"{_groups(system)} in that order. If the file has more gates, list the columns to use."
                )
        if _look_exchanged(names, [group.label for group in groups]):
            notes.warn(
                f"{table.label}: [columns] {role} is taken in the order given, {listed(names)}, but the "
                f"system's is {_groups(system)}. Check the order, and [system] components."
            )
    elif (count := sum(map(len, found))) != len(system):
        raise InputError(
            f"{table.label}: [columns] {role} gives {counted(count, 'column')}, but the system has "
            f"{counted(len(system), 'gate')}: {_groups(system)}. Name an array or a prefix for each, "
            "or every column, and check [system] components."
        )
    return [column for columns in found for column in columns]


def _elements(table: Table, role: str, name: str) -> list[str]:
    """The column of a name, or else its array's elements, or the numbered columns that it begins."""
    if name.strip().lower() not in (known.lower() for known in table.names):
        pattern = re.compile(rf"{re.escape(name.strip())}[_ ]?[\[(]?(\d{{1,9}})[\])]?", re.IGNORECASE)
        numbered = sorted((int(match[1]), match[0]) for match in map(pattern.fullmatch, table.names) if match)
        if len({number for number, _ in numbered}) < len(numbered):
            raise InputError(
                f"{table.label}: two columns that begin with {name} have one number. "
                f"Give [columns] {role} a longer prefix, or list the columns."
            )
        if columns := [column for _, column in numbered] or array_elements(table, name):
            return columns
    return [find_named(table, name, f"[columns] {role}")]


def _look_exchanged(names: tuple[str, ...], labels: list[str]) -> bool:
    """Whether a name has the rival of its group's component or moment, and not its own."""
    rivals = {"x": "z", "z": "x", "lm": "hm", "hm": "lm"}
    return any(
        word in rivals and rivals[word] in name.lower() and word not in name.lower()
        for name, label in zip(names, labels, strict=True)
        for word in label.lower().split()
    )


def _groups(system: TransientSystem) -> str:
    return listed(f"{each.label} ({len(each.moment.gates)})" for each in system._channels())
