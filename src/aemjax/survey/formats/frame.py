"""A pandas DataFrame, read as a file would be."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from aemjax._errors import InputError
from aemjax.survey.formats.numbers import find_marks, to_numbers
from aemjax.survey.formats.table import Table
from aemjax.survey.notes import Notes

if TYPE_CHECKING:
    import pandas as pd

LABEL = "DataFrame"
_SAMPLE = 2000  # rows that decide the marks in numbers that are held as text


def open_table(frame: "pd.DataFrame") -> Table:
    """The table in a DataFrame, which is left unchanged."""
    if frame.empty:
        raise InputError(f"the {LABEL} is empty. Give one with a row for each reading.")
    names = [str(name) for name in frame.columns]
    rows = frame.set_axis(names, axis="columns").reset_index(drop=True).rename_axis("row")

    def load(numbers: Sequence[str], texts: Sequence[str], notes: Notes) -> "pd.DataFrame":
        cells = rows[list(texts)].astype("string")
        spelled = ([cell for cell in rows[name].iloc[:_SAMPLE] if isinstance(cell, str)] for name in numbers)
        marks = find_marks(spelled)
        for name in numbers:
            cells[name] = to_numbers(rows[name], LABEL, notes, marks)
        return cells

    return Table(LABEL, "pandas DataFrame", names, load)
