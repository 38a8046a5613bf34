"""Geosoft XYZ: delimited text with its names in a comment, and markers such as "Line 101" between records."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from aemjax.survey.formats.delimited import load_records
from aemjax.survey.formats.layout import Layout, find_layout
from aemjax.survey.formats.table import LINE_MARKERS, Table
from aemjax.survey.formats.text import read_lines
from aemjax.survey.notes import Notes

if TYPE_CHECKING:
    import pandas as pd

_MARKER = re.compile(
    r"\s*(line|tie|trend|base|test|random|special)(?:[\s,;]+|(?=\d))([^\s,;]+(?:,\d+)?)[\s,;]*$",
    re.IGNORECASE,
)


def recognises(head: Sequence[str]) -> bool:
    """Whether a file's first lines have Geosoft's comments or markers."""
    return any(line.lstrip().startswith("/") or _MARKER.match(line) for line in head)


def open_table(path: Path, head: Sequence[str]) -> Table:
    """The table in a file whose first lines are `head`."""
    return table_with(path, head, layout_of(path, head))


def layout_of(path: Path, head: Sequence[str]) -> Layout:
    """The layout of the records between the markers."""
    return find_layout(path, ["" if _MARKER.match(line) else line for line in head])


def table_with(path: Path, head: Sequence[str], layout: Layout) -> Table:
    """The table in a file of known layout, with its markers as one more column."""

    def load(numbers: Sequence[str], texts: Sequence[str], notes: Notes) -> "pd.DataFrame":
        markers: dict[int, str] = {}
        in_records = [name for name in texts if name != LINE_MARKERS]
        cells = load_records(path, _without_markers(path, markers), layout, numbers, in_records, notes)
        if LINE_MARKERS in texts:
            names = np.array([None, *markers.values()], dtype=object)
            cells[LINE_MARKERS] = names[np.searchsorted(list(markers), cells.index)]
        return cells

    marked = any(map(_MARKER.match, head))
    return Table(
        str(path),
        "Geosoft XYZ",
        [*layout.names, *([LINE_MARKERS] if marked else [])],
        load,
        units=layout.units,
    )


def _without_markers(path: Path, markers: dict[int, str]) -> Iterator[tuple[int, str]]:
    """The numbered lines of a file, but for its markers, whose names go into `markers` by line number."""
    kinds: dict[str, str] = {}
    for number, line in enumerate(read_lines(path), 1):
        if marker := _MARKER.match(line):
            kind, name = marker[1].title(), marker[2].replace(",", ".")
            # Line 10 and Tie 10 are two lines.
            markers[number] = name if kinds.setdefault(name, kind) == kind else f"{kind} {name}"
        else:
            yield number, line
