"""How a text table is laid out: its delimiter, its decimal mark, its names, and where its records begin."""

import csv
import dataclasses
import re
import statistics
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path

from aemjax._errors import InputError
from aemjax.survey.formats.limits import LIMITS, check_limit
from aemjax.survey.formats.numbers import BLANKS, is_number

# None is any run of white space. Commas come last, since they may be decimal marks.
DELIMITERS = {"\t": "tabs", ";": "semicolons", "|": "bars", None: "spaces", ",": "commas"}

# A spreadsheet's error in the first column, such as #N/A, does not make its record a comment.
COMMENT = re.compile(r'\s*"?(/|#(?!(N/A|DIV/0!|NAME\?|[A-Z]+!)))')

_SAMPLE = 50  # records that decide the layout
_FEWEST_NUMBERS = 3  # two coordinates and a reading
_POSITION = re.compile(r"[xy]|(east|north)(ing)?|lon(gitude)?|lat(itude)?", re.IGNORECASE)


@dataclasses.dataclass(frozen=True)
class Layout:
    """What it takes to read the records of a text table.

    Attributes:
        delimiter: Between the cells; None for white space.
        decimal: The decimal mark.
        names: One for each cell of a record.
        start: Number of the first record's line, from 1.
        last_decimals: Digits after the decimal mark in the last column, if they never vary.
        units: By name, from a row of units under the names.
    """

    delimiter: str | None
    decimal: str
    names: Sequence[str]
    start: int
    last_decimals: int | None
    units: Mapping[str, str] = dataclasses.field(default_factory=dict)


def split(line: str, delimiter: str | None) -> list[str]:
    """The cells of a line. Quotes protect delimiters, but never reach into the next line."""
    if '"' not in line:
        return line.split(delimiter)
    if delimiter is None:
        return [
            quoted.replace('""', '"') or bare.strip('"')
            for quoted, bare in re.findall(r'"((?:[^"]|"")*)"|(\S+)', line)
        ]
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return [line]


def decimals(cell: str) -> int:
    """How many characters follow the decimal mark."""
    return len(cell.strip().replace(",", ".").partition(".")[2])


def find_layout(path: Path, head: Sequence[str]) -> Layout:
    """The layout of a file from its first lines. Titles, comments and rows of units are passed over."""
    body = {number: line for number, line in enumerate(head, 1) if line.strip() and not COMMENT.match(line)}
    sample = dict(list(body.items())[: 4 * _SAMPLE])
    delimiter = _find_delimiter(list(sample.values())[-_SAMPLE:])
    rows = {number: _cells(line, delimiter) for number, line in sample.items()}
    records = {number: cells for number, cells in rows.items() if _numbers_in(cells) >= _FEWEST_NUMBERS}
    if not records:
        raise InputError(
            f"{path} has no records: none of its first lines holds {_FEWEST_NUMBERS} numbers or more. "
            "Give a CSV or Geosoft XYZ file with one reading a row."
        )
    # Empty cells at the end of a record may be columns or padding, so the names may number either way.
    most = max(statistics.multimode(len(cells) for cells in records.values()))
    check_limit(path, most, "columns")
    typical = {number: cells for number, cells in records.items() if len(cells) == most}
    fewest = statistics.median_low(len(_trimmed(cells)) for cells in typical.values())
    heading, names = _find_names(path, head, list(typical), delimiter, range(fewest, most + 1))

    start = min(number for number, cells in rows.items() if number > heading and _holds_data(cells))
    complete = [cells for number, cells in typical.items() if number > heading]
    last = [cells[len(names) - 1] for cells in complete[:-1]]
    digits = {decimals(cell) for cell in last if is_number(cell)}
    last_decimals = digits.pop() if len(digits) == 1 and len(last) > 1 else None
    units = _find_units(head[heading : start - 1], delimiter, names)
    return Layout(delimiter, _find_decimal(complete, delimiter), names, start, last_decimals, units)


def _find_units(lines: Sequence[str], delimiter: str | None, names: list[str]) -> dict[str, str]:
    """From the first row of words under the names that has a cell for each of them."""
    for line in lines:
        cells = _cells(line.lstrip("/# "), delimiter)
        if len(_trimmed(cells)) <= len(names) <= len(cells) and any(map(str.isalpha, line)):
            return dict(zip(names, cells, strict=False))
    return {}


def _with_arrays(names: list[str], widths: range) -> list[str]:
    """With Geosoft's array channels spelled out, where one name such as RE[4] stands for four values."""
    if len(names) in widths:
        return names
    spelled = []
    uses = Counter(name.partition("[")[0] for name in names)
    for name in names:
        array = re.fullmatch(r"(.+)\[(\d{1,4})\]", name)
        if array and uses[array[1]] == 1:
            spelled += [f"{array[1]}[{element}]" for element in range(int(array[2]))]
        else:
            spelled.append(name)
        if len(spelled) > LIMITS["columns"]:
            break
    return spelled if len(spelled) in widths else names


def _cells(line: str, delimiter: str | None) -> list[str]:
    return [cell.strip() for cell in split(line, delimiter)]


def _trimmed(cells: list[str]) -> list[str]:
    return cells[: max((column + 1 for column, cell in enumerate(cells) if cell), default=0)]


def _numbers_in(cells: list[str]) -> int:
    return sum(map(is_number, cells))


def _holds_data(cells: list[str]) -> bool:
    """Whether a row under the names is a record, however poor, and not units or a rule of dashes."""
    return _numbers_in(cells) > 0 or (any(cell.strip("-") for cell in cells) and set(cells) <= set(BLANKS))


def _find_delimiter(lines: list[str]) -> str | None:
    """The first that sets nearly as many numbers free as any other."""
    freed = {mark: sum(_numbers_in(_cells(line, mark)) for line in lines) for mark in DELIMITERS}
    return next(mark for mark, count in freed.items() if count >= 0.7 * max(freed.values()))


def _find_decimal(records: list[list[str]], delimiter: str | None) -> str:
    cells = [cell for record in records for cell in record if is_number(cell)]
    commas = [cell for cell in cells if cell.rfind(",") > cell.rfind(".")]
    points = [cell for cell in cells if cell.rfind(".") > cell.rfind(",")]
    # A comma before three digits may separate thousands, except in the custom that goes with semicolons.
    certain = delimiter == ";" or any(decimals(cell) != 3 for cell in commas)
    return "," if certain and len(commas) > len(points) else "."


def _find_names(
    path: Path, head: Sequence[str], records: list[int], delimiter: str | None, widths: range
) -> tuple[int, list[str]]:
    """The number of the line that names the columns, and the names."""
    candidates = []
    for number, line in enumerate(head[: records[min(1, len(records) - 1)] - 1], 1):
        text = line.lstrip("/# ") if COMMENT.match(line) else line
        # Names are often spaced out by hand, whatever separates the numbers; "X (m)" is still one name.
        for cells in (_trimmed(_cells(text, delimiter)), _cells(re.sub(r"\s+(?=[(\[])", "", text), None)):
            names = _with_arrays(cells, widths)
            words = {name for name in names if re.search(r"[^\W\d_]", name) and not is_number(name)}
            if len(words) > 1 and 2 * _numbers_in(names) < len(names):
                # A title can have as many words as there are columns, but it seldom names coordinates.
                positions = sum(any(map(_POSITION.fullmatch, re.split(r"[\W_]", word))) for word in words)
                candidates.append(((min(positions, 2), len(names) in widths, len(words), number), names))
    if not candidates:
        raise InputError(
            f"{path} has no column names above its first record, on line {records[0]}. Add a row of names."
        )
    (_, fits, _, number), names = max(candidates)
    if not fits:
        raise InputError(
            f"{path}, line {number}: there are {len(names)} column names, but the records below have "
            f"{widths[0]} values between {DELIMITERS[delimiter]}. "
            "Give each column one name (an array of four as in RE[4])"
            + (", and use decimal points." if delimiter == "," else ".")
        )
    return number, [name or f"column {column}" for column, name in enumerate(names, 1)]
