"""Numbers as people and their programs spell them."""

import re
from typing import TYPE_CHECKING

import numpy as np

from aemjax._errors import InputError
from aemjax.survey.notes import Notes, counted

if TYPE_CHECKING:
    import pandas as pd

# Ways to say that a value is missing.
BLANKS = ("", "*", "-", "nan", "NaN", "NAN", "NA", "N/A", "n/a", "#N/A", "null", "NULL", "None")

_NUMBER = re.compile(r"[-+−]?(\d+([.,]\d+)*\.?|[.,]\d+)([eEdD][-+]?\d+)?")
_GROUPS_OF_THREE = r"[-+]?[1-9]\d{0,2}(%s\d{3})+"
_RESPELLING = str.maketrans({"−": "-", "d": "e", "D": "e", "\u00a0": " ", "\u202f": " ", "’": " ", "'": " "})


def is_number(cell: str) -> bool:
    """Whether a cell holds a number, with either decimal mark."""
    return _NUMBER.fullmatch(cell) is not None


def to_numbers(cells: "pd.Series", label: str, notes: Notes, decimal: str = ".") -> np.ndarray:
    """A column as floats. Cells that are not numbers become NaN, with a warning."""
    import pandas as pd

    if cells.dtype.kind in "fiu":
        return cells.to_numpy(dtype=float, na_value=np.nan)
    values = np.full(len(cells), np.nan)
    unreadable = []
    for row, (cell, missing) in enumerate(zip(cells.tolist(), pd.isna(cells).tolist(), strict=True)):
        if isinstance(cell, float):
            values[row] = cell
        elif not missing and (text := str(cell).strip()) not in BLANKS:
            try:
                values[row] = parse_number(text, decimal)
            except InputError as error:
                raise InputError(f"{label}, {_place(cells, row)}: {error}") from None
            except ValueError:
                unreadable.append(row)
    if unreadable:
        notes.warn(
            f"{label}, {_place(cells, unreadable[0])}: {cells.iloc[unreadable[0]]!r} is not a number. "
            f"{counted(len(unreadable), 'such cell')} in this column taken as missing."
        )
    return values


def _place(cells: "pd.Series", row: int) -> str:
    return f"{cells.index.name} {cells.index[row]}, column {cells.name}"


def parse_number(text: str, decimal: str) -> float:
    """One cell's number. Raises ValueError if it has none, and InputError if it has two readings."""
    other = "," if decimal == "." else "."
    if other not in text and "_" not in text:
        try:
            return float(text.replace(",", "."))
        except ValueError:
            pass
    spelling = text.translate(_RESPELLING)
    whole, mark, fraction = spelling.partition(decimal)
    if re.fullmatch(_GROUPS_OF_THREE % f"[ {other}]", whole):
        if not mark and whole.count(other) == 1:
            raise InputError(
                f"{text!r} may hold a decimal mark or a thousands separator. "
                "Save the file with one decimal mark and no thousands separators."
            )
        spelling = re.sub(f"[ {other}]", "", whole) + mark + fraction
    if not is_number(spelling):
        raise ValueError(text)
    return float(spelling.replace(",", "."))
