"""The records of several files as those of one."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from aemjax.survey.dates import middle_date
from aemjax.survey.notes import Notes, listed
from aemjax.survey.reading.records import Records


def join_records(parts: Sequence[Records], labels: Sequence[str], notes: Notes) -> Records:
    """End to end. What one file lacks is missing there, and a file without lines is a line of its own."""
    if len(parts) == 1:
        return parts[0]
    roles = dict.fromkeys(["line", *(role for part in parts for role in part.values)])
    columns: dict[str, list[np.ndarray]] = {role: [] for role in roles}
    widths = {role: values.shape[1:] for part in parts for role, values in part.values.items()} | {"line": ()}
    seen: set[str] = set()
    for number, (part, label) in enumerate(zip(parts, labels, strict=True), 1):
        count = len(part.values["x"])
        values = {"line": np.full(count, f"File {number}")} | part.values
        if "height" in values:
            values.setdefault("magnetometer_height", values["height"])
        if lacking := [role for role in roles if role not in values]:
            notes.warn(f"{label} has no {listed(lacking)}, unlike the other files. Taken as missing there.")
        lines = set(np.unique(values["line"]).tolist())
        if shared := sorted(seen & lines):
            notes.warn(
                f"{label}: line {listed(shared, 5)} is also in an earlier file, and is taken to continue "
                "it. Rename it if it is another line."
            )
        seen |= lines
        for role in roles:
            columns[role].append(values.get(role, np.full((count, *widths[role]), np.nan)))
    date = middle_date(str(part.date) for part in parts if part.date)
    return Records({role: np.concatenate(arrays) for role, arrays in columns.items()}, parts[0].crs, date)


def join_choices(choices: Sequence[dict[str, Any]], labels: Sequence[str], notes: Notes) -> dict[str, Any]:
    """What was chosen alike for all files. The rest goes into notes."""
    common = {
        key: value for key, value in choices[0].items() if all(each.get(key) == value for each in choices)
    }
    for choice, label in zip(choices, labels, strict=True):
        if particular := [f"{key} = {value}" for key, value in choice.items() if key not in common]:
            notes.append(f"{label}: {'; '.join(particular)}.")
    return common
