"""Rows that are no readings of their own: a sheet's totals, and records that were pasted in twice."""

import re
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from aemjax.survey.notes import Notes, counted, listed

if TYPE_CHECKING:
    import pandas as pd

_STATISTIC = re.compile(
    r"(.*\W)?((sub)?totals?|sum(me?|ma|mary)?|gesamt\w*|yhteensä|mean|average|avg|mittelwert|moyenne|median"
    r"|min(imum)?|max(imum)?|st(d|d?\.? ?dev)|count)(\W.*)?",
    re.IGNORECASE,
)
_FOOTER = 8  # rows at the end of a table that may be statistics of the rest
_FEWEST_SUMMED = 3


def are_totals(numbers: np.ndarray, lines: "pd.Series | None") -> np.ndarray:
    """Which rows of [record, column] are statistics of others, by their label or their values.

    The first two columns are the coordinates.
    """
    count = len(numbers)
    totals, starts = np.zeros(count, bool), np.array([0])
    if lines is not None:
        codes, names = lines.factorize()
        labelled = np.array([*(_STATISTIC.fullmatch(str(name).strip()) is not None for name in names), False])
        changes = np.r_[True, codes[1:] != codes[:-1], True]
        if np.any(~changes[1:-1] & (codes[1:] >= 0)):  # else each line is named once, and may be called Max
            labelled[codes[~(changes[:-1] & changes[1:])]] = False  # a line has records side by side
            totals = labelled[codes]
        starts = np.unique([0, *np.flatnonzero(np.diff(lines.ffill().factorize()[0])) + 1])
    subtotals = np.zeros(count, bool)
    if len(starts) < count / _FEWEST_SUMMED:
        for start, end in zip(starts, [*starts[1:], count], strict=True):
            subtotals[end - 1] = _sums_up(numbers[end - 1], numbers[start : end - 1])
    totals |= subtotals
    for row in range(max(count - _FOOTER, 0), count):
        above = numbers[:row][~totals[:row]] if totals.any() else numbers[:row]
        if not subtotals[row] and _sums_up(numbers[row], above):
            totals[row:] = True
            break
    return totals


def _sums_up(row: np.ndarray, above: np.ndarray) -> bool:
    """Whether each value in a row is the sum or the mean of those above, and not by being constant."""
    placed, telling = False, []
    for column, value in enumerate(row):
        values = above[:, column][np.isfinite(above[:, column])]
        if not np.isfinite(value) or len(values) < _FEWEST_SUMMED:
            continue
        spread = values.std()
        is_sum = abs(value - values.sum()) <= 1e-3 * abs(value)
        is_mean = abs(value - values.mean()) <= 0.05 * spread + 1e-9 * abs(value)
        if not (is_sum or is_mean):
            return False
        placed |= column < 2
        if (is_sum and value != 0) or (is_mean and spread > 1e-9 * abs(value)):
            telling.append(column)
    # A sounding may lie at the middle of the others, or be as strong as the average, but hardly both.
    return sum(column >= 2 for column in telling) >= 2 and (not placed or telling[0] < 2)


def doubt_repeats(values: Mapping[str, np.ndarray], label: str, notes: Notes) -> None:
    """Warn of records that equal earlier ones. They stay, since a column that is not read may differ."""
    import pandas as pd

    data = [role for role in ("in_phase", "quadrature", "gates") if role in values]
    is_em = bool(data)
    roles = ("height", *data) if is_em else ("magnetics",)
    places = pd.DataFrame({axis: values[axis] for axis in "xy"}).dropna()
    rows = places.index[places.duplicated(keep=False)].to_numpy()
    records = np.column_stack([values[role][rows] for role in ("x", "y", *roles)])
    # Late gates are often missing.
    has_data = np.isfinite(records[:, 3:]).any(axis=1) if "gates" in values else np.isfinite(records[:, -1])
    repeats = pd.DataFrame(records).duplicated().to_numpy() & has_data
    if not is_em:  # a magnetometer is often read faster than its position changes
        repeats[1:] &= np.any(records[1:, :2] != records[:-1, :2], axis=1) | (np.diff(rows) > 1)
        repeats &= len(np.unique(records[repeats, :2], axis=0)) > 1  # a return to base is no copy
    if repeats.any():
        notes.warn(
            f"{label}, record {listed(rows[repeats] + 1, 3)}: the same position and data as an earlier "
            f"record, so {counted(repeats.sum(), 'reading')} would count twice. Delete any that are copies."
        )
