"""Numbers as people and their programs spell them."""

import dataclasses
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from aemjax._errors import InputError
from aemjax.survey.notes import Notes, counted

if TYPE_CHECKING:
    import pandas as pd

# Ways to say that a value is missing.
BLANKS = ("", "*", "-", "nan", "NaN", "NAN", "NA", "N/A", "n/a", "#N/A", "null", "NULL", "None")

_NUMBER = re.compile(r"[-+−]?(\d+([.,]\d+)*\.?|[.,]\d+)([eEdD][-+]?\d+)?")
_PLAINLY_DECIMAL = re.compile(r"-?\d+\.(\d\d?|\d{4,})")
_GROUPS_OF_THREE = r"[-+]?[1-9]\d{0,2}(%s\d{3})+"
_SPACED = re.compile(_GROUPS_OF_THREE % " " + r"([.,]\d*)?")
_RESPELLING = str.maketrans({"−": "-", "d": "e", "D": "e"} | dict.fromkeys("\u00a0\u2009\u202f’'", " "))


@dataclasses.dataclass(frozen=True)
class Marks:
    """How a table writes its numbers.

    Attributes:
        decimal: The decimal mark.
        grouped: Whether the other mark is known to separate thousands.
        doubtful: Whether `decimal` is a guess, and may itself separate thousands.
    """

    decimal: str = "."
    grouped: bool = False
    doubtful: bool = False


def find_marks(columns: Iterable[Sequence[str]], delimiter: str | None = None) -> Marks:
    """The marks that some cells settle. 1.234 settles nothing, unlike 35,5 or 7.000.000."""
    votes: Counter[str] = Counter()
    open_marks, beside_hundreds, grouping = set(), set(), set()
    for column in columns:
        uses = [_uses(cell) for cell in column]
        votes.update(decimal for decimal, _, _ in uses if decimal)
        grouping |= {thousands for _, thousands, _ in uses}
        open_marks |= (either := {mark for _, _, mark in uses if mark})
        if any(re.fullmatch(r"[-+]?[1-9]\d\d([.,]\d\d?)?", cell) for cell in column):
            beside_hundreds |= either - {decimal for decimal, _, _ in uses}  # as in 995, 1.000, 1.005
    if votes:
        decimal = "," if votes[","] > votes["."] else "."
        return Marks(decimal, _other(decimal) in grouping | beside_hundreds)
    # Decimal commas are the custom that goes with semicolons.
    decimal = "," if delimiter == ";" and "," in open_marks else "."
    unusual = delimiter == ";" and decimal == "." and "." in open_marks
    return Marks(decimal, doubtful=unusual or (delimiter != "," and decimal in beside_hundreds))


def _uses(cell: str) -> tuple[str, str, str]:
    """The mark that is surely decimal in a cell, that surely separates thousands, and that may do either."""
    if _PLAINLY_DECIMAL.fullmatch(cell):  # as nearly all are
        return ".", "", ""
    digits = cell.translate(_RESPELLING)
    if not (marks := re.findall("[.,]", digits)) or not (is_number(cell) or is_grouped(cell)):
        return "", "", ""
    last = marks[-1]
    if re.fullmatch(_GROUPS_OF_THREE % f"[{last}]", digits):
        return ("", "", last) if len(marks) == 1 else (_other(last), last, "")
    if marks.count(last) > 1:  # a date
        return "", "", ""
    return last, _other(last) if len(marks) > 1 else "", ""


def _other(mark: str) -> str:
    return "," if mark == "." else "."


def is_grouped(cell: str) -> bool:
    """Whether a cell holds a number with spaces or apostrophes between its thousands."""
    return _SPACED.fullmatch(cell.translate(_RESPELLING)) is not None


def is_number(cell: str) -> bool:
    """Whether a cell holds a number, with either decimal mark."""
    return _NUMBER.fullmatch(cell) is not None


def to_numbers(cells: "pd.Series", label: str, notes: Notes, marks: Marks | None = None) -> np.ndarray:
    """A column as floats. Cells that are not numbers become NaN, with a warning."""
    import pandas as pd

    if cells.dtype.kind in "fiu":
        return cells.to_numpy(dtype=float, na_value=np.nan)
    marks = marks or Marks()
    # A column that was pasted in from elsewhere may have the other mark as its decimal one.
    other = _other(marks.decimal)
    grouped = marks.grouped and not any(
        isinstance(cell, str) and other in cell and _uses(cell.strip())[0] == other for cell in cells.tolist()
    )
    values = np.full(len(cells), np.nan)
    unreadable = []
    for row, (cell, missing) in enumerate(zip(cells.tolist(), pd.isna(cells).tolist(), strict=True)):
        if isinstance(cell, float):
            values[row] = cell
        elif not missing and (text := str(cell).strip()) not in BLANKS:
            try:
                values[row] = parse_number(text, marks.decimal, grouped=grouped)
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


def parse_number(text: str, decimal: str, *, grouped: bool = False) -> float:
    """One cell's number. Raises ValueError if it has none, and InputError if it has two readings."""
    other = _other(decimal)
    if other not in text and "_" not in text:
        try:
            return float(text.replace(",", "."))
        except ValueError:
            pass
    spelling = text.translate(_RESPELLING)
    whole, mark, fraction = spelling.partition(decimal)
    if re.fullmatch(_GROUPS_OF_THREE % f"[ {other}]", whole):
        if not (mark or grouped) and whole.count(other) == 1:
            raise InputError(
                f"{text!r} may hold a decimal mark or a thousands separator. "
                "Save the file with one decimal mark and no thousands separators."
            )
        spelling = re.sub(f"[ {other}]", "", whole) + mark + fraction
    elif re.fullmatch(_GROUPS_OF_THREE % f"[ {decimal}]" + rf"[{other}]\d+", spelling):  # marks reversed
        spelling = re.sub(f"[ {decimal}]", "", spelling)
    if not is_number(spelling):
        raise ValueError(text)
    return float(spelling.replace(",", "."))
