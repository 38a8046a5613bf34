"""Which line each record is on, and signs that several lines would pass for one."""

import re
from collections import Counter
from collections.abc import Collection
from typing import TYPE_CHECKING

import numpy as np

from aemjax.survey.formats.numbers import BLANKS
from aemjax.survey.formats.table import Table
from aemjax.survey.notes import Notes, Unheard, counted, listed

if TYPE_CHECKING:
    import pandas as pd

_WHOLE = re.compile(r"(-?\d{1,18})(\.0*)?")
_FORMULA_GUARD = r"^'(?=\s*[-=+@])"  # keeps a spreadsheet from running a name
_LIKE_A_LINE = re.compile(
    r"(?!.*(power|base|linear)).*(line|prof|trans?ect|trav|track)|l?id$|l$", re.IGNORECASE
)
_MOST_SUSPECTS = 16  # unused columns that are searched for lines
_JUMP = 1.8  # usual steps between records: more is a move to another line, or a gap


def line_names(cells: "pd.Series", placed: np.ndarray, label: str, notes: Notes) -> np.ndarray | None:
    """A record without a line stays on the one before, as in a sheet that names each line only once."""
    import pandas as pd

    codes, spellings = pd.factorize(cells)
    names = [re.sub(_FORMULA_GUARD, "", str(name).strip()) for name in spellings]
    line = np.array([*names, ""], dtype=str)[codes]
    named = ~_are_gaps(line, all(name in BLANKS or name[-1].isdigit() for name in names))
    if not named.any():
        return None
    line = line[np.maximum.accumulate(np.where(named, np.arange(len(line)), named.argmax()))]
    if unnamed := int(np.sum(~named)):
        sentence = f"{label}: {counted(unnamed, 'record')} without a line put on the line before."
        if _hides_a_line(line[placed], named[placed]):
            notes.warn(f"{sentence} If they are a line of their own, name it in column {cells.name}.")
        else:
            notes.append(sentence)
    return line


def kept_apart(line: np.ndarray, label: str, notes: Notes) -> np.ndarray:
    """Lines 010 and 10 with names that stay two in exports, whose readers take them for numbers."""
    names, index = np.unique(line, return_inverse=True)
    digits = [match[1] for match in map(_WHOLE.fullmatch, names.tolist()) if match]
    if len(digits) < len(names) or len(set(digits)) == len(set(map(int, digits))):
        return line
    padded = {each for each in digits if each != str(int(each))}
    notes.warn(
        f"{label}: some lines differ only in their leading zeros. They are kept apart, and "
        f"{listed(sorted(padded), 5)} named as in 'Line {min(padded)}'. Spell them alike if they are one."
    )
    return np.array([f"Line {each}" if each in padded else each for each in digits])[index]


def doubt_one_line(
    table: Table, used: Collection[str], kept: np.ndarray, x: np.ndarray, y: np.ndarray, notes: Notes
) -> None:
    """For a table with no line column: warn of an unused column that changes as lines do.

    `kept` tells the rows of the table that `x` and `y` belong to.
    """
    unused = [name for name, uses in Counter(table.names).items() if name not in used and uses == 1]
    steps = np.hypot(np.diff(x), np.diff(y))
    jumps = steps > _JUMP * np.median(steps[steps > 0]) if np.any(steps > 0) else steps > 0
    suspects = [name for name in unused if _LIKE_A_LINE.match(name)]
    suspects = list(dict.fromkeys(suspects + (unused if jumps.any() else [])))[:_MOST_SUSPECTS]
    if jumps.any():
        notes.append(
            f"{table.label}: with no line column it is one line, despite {counted(jumps.sum(), 'jump')}."
        )
    if not suspects:
        return
    cells = table.load([], suspects, Unheard())[kept]
    for name in suspects:
        codes, distinct = cells[name].ffill().factorize()
        changes = np.diff(codes) != 0
        if 1 < len(distinct) <= len(codes) / 2 and (_LIKE_A_LINE.match(name) or jumps[changes].mean() > 0.5):
            notes.warn(
                f"{table.label} has no column with a usual name for the line, so it is read as one line. "
                f'If {name} holds the lines, set [columns] line = "{name}".'
            )
            return


def _runs(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The value and the length of each stretch of equal values."""
    starts = np.flatnonzero(np.r_[True, values[1:] != values[:-1]])
    return values[starts], np.diff(starts, append=len(values))


def _are_gaps(line: np.ndarray, numbered: bool) -> np.ndarray:
    """NA is a line's name, unless it stands alone among numbered lines or interrupts one."""
    names, lengths = _runs(line)
    blank = np.isin(names, BLANKS)
    within = np.zeros(len(names), bool)
    within[1:-1] = names[:-2] == names[2:]
    word = np.isin(names, [each for each in BLANKS if each.isalpha() and each not in ("nan", "NaN")])
    is_name = word & ~(numbered & (within | (lengths == 1))) & ~blank.all()
    # Where each line is named only once, what follows its name is a gap.
    is_name &= not (len(names) > 2 and np.all(lengths[~blank] == 1) and np.any(lengths > 1))
    return np.repeat(blank & ~is_name, lengths)


def _hides_a_line(line: np.ndarray, named: np.ndarray) -> bool:
    """Whether records without a line come as a block beside lines that name each of theirs."""
    if not np.any(named[1:] & named[:-1]):
        return False
    is_named, lengths = _runs(named)
    ends = np.cumsum(lengths)
    last = np.r_[line[1:] != line[:-1], True][ends - 1]
    return bool(np.any(~is_named & (lengths > 2) & (last | (ends == lengths))))
