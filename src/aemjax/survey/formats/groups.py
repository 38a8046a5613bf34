"""Which of the tables in a netCDF or HDF5 file is meant: the one that has the columns asked for."""

import dataclasses
import posixpath
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from aemjax._errors import InputError
from aemjax.survey.notes import Notes, listed


@dataclasses.dataclass(frozen=True)
class Column:
    """A variable, or one place along its second axis.

    Attributes:
        group: Its table, as in "survey/data".
        name: Within the group.
        records: Its length.
        unit: As spelled in the file.
        key: The variable's path.
        index: Of the column in the variable.
    """

    group: str
    name: str
    records: int
    unit: str
    key: str
    index: tuple[slice | int, ...]

    @property
    def path(self) -> str:
        return posixpath.join(self.group, self.name)


def offered(columns: Sequence[Column]) -> dict[str, list[Column]]:
    """What each name may stand for. A name that several groups use is also offered with each path."""
    # gspy keeps models beside the data, under names that would compete with the data's.
    plain = [column for column in columns if "models" not in column.group.lower().split("/")]
    uses = Counter(column.name.lower() for column in columns)
    if all(uses[column.name.lower()] == 1 for column in plain):
        plain = list(columns)
    names: dict[str, list[Column]] = {}
    spellings: dict[str, Column] = {}
    for column in plain:
        first = spellings.setdefault(column.name.lower(), column)
        names.setdefault(column.name if first.group == column.group else first.name, []).append(column)
    by_path = (each for each in columns if uses[each.name.lower()] > 1 or each.name not in names)
    return names | {column.path: [column] for column in by_path if column.group}


def choose(
    path: Path, names: dict[str, list[Column]], wanted: Sequence[str], strict: bool, notes: Notes
) -> dict[str, Column]:
    """The column for each name, all of one table. A name that only another table has is left out.

    Of tables that serve equally well the root's is taken. Failing that, the longest is, unless `strict`.
    """
    pinned = [names[name][0] for name in wanted if _is_path(name, names)]
    if len({column.records for column in pinned}) > 1:
        paths = listed(column.path for column in pinned)
        raise InputError(f"{path}: {paths} lie in tables of different lengths. Name columns of one table.")
    homes = pinned or [column for name in wanted for column in names[name]]
    tables = {home.group: home for home in sorted(homes, key=lambda each: (each.group != "", -each.records))}
    choices = {group: _seen_from(home, names, wanted) for group, home in tables.items()}
    group, best = max(choices.items(), key=lambda choice: len(choice[1]))
    rivals = [other for other, choice in choices.items() if len(choice) == len(best) and choice != best]
    if rivals and strict and group:
        example = next(column for column in best.values() if column not in choices[rivals[0]].values())
        raise InputError(
            f"{path} has such columns in several tables: {listed(each or '/' for each in [group, *rivals])}. "
            f"Say which table by naming a column with its path in [columns], such as {example.path!r}."
        )
    if {each[0].group for each in names.values()} - {column.group for column in best.values()}:
        notes.append(f"{path}: of its tables, {group or '/'} is read.")
    for name in wanted:
        if name not in best:
            notes.warn(
                f"{path}: {name} is in the table {names[name][0].group or '/'}, not in {group or '/'}, so it "
                "is left out. Name another column, or give the file again as magnetics if it holds those."
            )
        elif strict and best[name].unit.lower() != unit_of(names[name]).lower():
            raise InputError(
                f"{path}: its tables differ in the unit of {name}. Name {best[name].path!r} in [columns]."
            )
    return best


def unit_of(columns: Sequence[Column]) -> str:
    """The unit that is passed on for a name: the root's, which has no path, or the first that is stated."""
    root = [column.unit for column in columns if not column.group]
    return next(iter(root or [column.unit for column in columns if column.unit]), "")


def _is_path(name: str, names: dict[str, list[Column]]) -> bool:
    return name == names[name][0].path and bool(names[name][0].group)


def _seen_from(home: Column, names: dict[str, list[Column]], wanted: Sequence[str]) -> dict[str, Column]:
    """The columns of one group, and those of groups that continue it: as long, and with other names."""
    at_home = {name: each for name in wanted for each in names[name] if each.group == home.group}
    rivals = {each.group for name in at_home for each in names[name]}
    found = {}
    for name in wanted:
        others = [each for each in names[name] if each.records == home.records and each.group not in rivals]
        if name in at_home or _is_path(name, names):
            found[name] = at_home.get(name, names[name][0])
        elif len(others) == 1:
            found[name] = others[0]
    return {name: column for name, column in found.items() if column.records == home.records}
