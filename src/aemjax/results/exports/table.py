"""What the text formats share: a result as fields with one row per sounding, and those rows as text."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple
from urllib.parse import quote

import numpy as np

from aemjax.results.data import ResultData
from aemjax.results.slices.gates import gate_groups, has_gates
from aemjax.results.slices.soundings import pair_labels
from aemjax.results.variables import CHANNEL, DECAY, MODEL, SOUNDING, VARIABLES, Variable, with_gate_units

_ROWS_AT_ONCE = 2000


class Field(NamedTuple):
    """One column of numbers, [sounding], or an array of them, [sounding, layer] or [sounding, gate]."""

    name: str
    values: np.ndarray
    variable: Variable

    @property
    def format(self) -> str:
        """Whole numbers as they are, coordinates to the millimetre, and the rest to seven figures."""
        if self.values.dtype.kind in "iu":
            return "%.0f"
        return "%.3f" if self.name in ("x", "y") else "%.7g"

    def headings(self, of_layer: str, first: int) -> list[str]:
        """A name for each column. `of_layer` is a template for the name and the layer's number."""
        if self.values.ndim == 1:
            return [self.name]
        return [of_layer.format(self.name, first + layer) for layer in range(self.values.shape[1])]


def fields(result: ResultData) -> list[Field]:
    """Every number that belongs to a sounding, in the catalogue's order.

    Each coil pair has its own field, and each group of gates its own array.
    """
    found = []
    for name, variable in VARIABLES.items():
        if name not in result or name == "line":
            continue
        if variable.axes in (SOUNDING, MODEL):
            found.append(Field(name, result[name], variable))
        elif variable.axes in (CHANNEL, DECAY) and has_gates(result):
            for word, (_, gates, units) in zip(_group_names(result), gate_groups(result), strict=True):
                entry = with_gate_units(name, [" ".join(units.split())])
                found.append(Field(f"{name}_{word}", result[name][:, gates], entry))
        elif variable.axes == CHANNEL:
            pairs = zip(_pair_names(result), result[name].T, strict=True)
            found += [Field(f"{name}_{pair}", values, variable) for pair, values in pairs]
    return found


def text_rows(columns: Sequence[tuple[np.ndarray, str]], separator: str, dummy: str = "") -> Iterator[str]:
    """Each row of (values, format) columns, with `dummy` for what is not finite."""
    template = separator.join(form for values, form in columns for _ in range(values[0].size))
    for start in range(0, len(columns[0][0]), _ROWS_AT_ONCE):
        block = np.column_stack([values[start : start + _ROWS_AT_ONCE] for values, _ in columns])
        for row in np.where(np.isfinite(block), block, np.nan).tolist():
            yield (template % tuple(row)).replace("nan", dummy)


def line_words(result: ResultData) -> np.ndarray:
    """Each sounding's line as one ASCII word, escaped as in a URL, so that distinct names stay distinct."""
    names, index = np.unique(result.line, return_inverse=True)
    return np.array([quote(str(name), safe="") or "%" for name in names], str)[index]


def crs_on_one_line(result: ResultData) -> str:
    """The coordinate system for a header."""
    return " ".join((result.crs or "unknown").split())


def gate_times(result: ResultData) -> list[str]:
    """A line for a header on each group of gates, if there are any."""
    if not has_gates(result):
        return []
    return [
        f"Gate times of {word} (s): {' '.join(f'{time:.6g}' for time in result.gate_time[group.gates])}"
        for word, group in zip(_group_names(result), gate_groups(result), strict=True)
    ]


def _group_names(result: ResultData) -> list[str]:
    """Such as "lm_z"."""
    names = [re.sub("[^a-z0-9]+", "_", group.name.lower()).strip("_") for group in gate_groups(result)]
    return _distinct(names)


def _pair_names(result: ResultData) -> list[str]:
    """Such as "3113hz_vcp"."""
    names = [label.lower().replace(" hz", "hz").replace(" ", "_") for label in pair_labels(result)]
    return _distinct([name.replace(".", "p") for name in names])


def _distinct(names: list[str]) -> list[str]:
    """Numbered where two would be the same."""
    return [name if names.count(name) == 1 else f"{name}_{index + 1}" for index, name in enumerate(names)]
