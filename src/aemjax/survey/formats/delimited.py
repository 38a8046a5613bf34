"""Delimited text: CSV, and its kin with tabs, semicolons, bars or spaces."""

import csv
import io
import itertools
import operator
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from aemjax._errors import InputError
from aemjax.survey.formats.cells import COMMENT, DELIMITERS, split
from aemjax.survey.formats.layout import Layout, decimals, find_layout
from aemjax.survey.formats.limits import check_limit
from aemjax.survey.formats.numbers import BLANKS, Marks, to_numbers
from aemjax.survey.formats.table import Table
from aemjax.survey.formats.text import read_lines
from aemjax.survey.notes import Notes, counted, listed

if TYPE_CHECKING:
    import pandas as pd

_CHUNK = 50_000  # records held as text at a time
SEPARATOR = "\0"  # between the cells picked from a record: a character that `read_lines` never gives


def open_table(path: Path, head: Sequence[str]) -> Table:
    """The table in a file whose first lines are `head`."""
    layout = find_layout(path, head)

    def load(numbers: Sequence[str], texts: Sequence[str], notes: Notes) -> "pd.DataFrame":
        return load_records(path, enumerate(read_lines(path), 1), layout, numbers, texts, notes)

    marks = DELIMITERS[layout.delimiter] + (", decimal commas" if layout.decimal == "," else "")
    kind = f"delimited text ({marks})"
    return Table(str(path), kind, layout.names, load, units=layout.units, loose_units=layout.loose_units)


def load_records(
    path: Path,
    lines: Iterable[tuple[int, str]],
    layout: Layout,
    numbers: Sequence[str],
    texts: Sequence[str],
    notes: Notes,
) -> "pd.DataFrame":
    """Some columns of the records among numbered lines, as `Table.load` gives them."""
    damaged: list[int] = []
    hidden: list[int] = []
    records = _records(
        lines, layout, [layout.names.index(name) for name in (*numbers, *texts)], damaged, hidden
    )
    cells = parse_records(path, records, damaged, layout, numbers, texts, notes)
    if hidden:
        notes.warn(
            f"{path}, line {listed(hidden, 5)}: {counted(len(hidden), 'whole record')} skipped as comments. "
            "If that is not meant, take the # or / from the start of the first cell."
        )
    return cells


def parse_records(
    path: Path,
    records: Iterator[tuple[int, str]],
    damaged: list[int],
    layout: Layout,
    numbers: Sequence[str],
    texts: Sequence[str],
    notes: Notes,
) -> "pd.DataFrame":
    """Records of cells between `SEPARATOR`, by line number. `damaged` fills as they are consumed."""
    import pandas as pd

    chunks = iter(lambda: dict(itertools.islice(records, _CHUNK)), {})
    parts = []
    for chunk in chunks:
        parts.append(_parse(chunk, layout, numbers, texts))
        check_limit(path, sum(map(len, parts)), "records")
    if sum(map(len, parts)) == len(damaged):
        raise InputError(f"{path} has no complete record below its names. Export the file again.")
    if damaged:
        notes.warn(
            f"{path}, line {listed(damaged, 5)}: cut short, or not {len(layout.names)} values. "
            f"{counted(len(damaged), 'record')} kept as missing."
        )
    cells = pd.concat(parts).rename_axis("line")
    for name in numbers:
        cells[name] = to_numbers(cells[name], str(path), notes, Marks(layout.decimal, layout.grouped))
    if layout.doubtful and (fractional := [name for name in numbers if (cells[name] % 1 > 0).any()]):
        notes.warn(
            f"{path}, column {listed(fractional, 5)}: 1{layout.decimal}234 is read with a decimal mark, but "
            "nothing shows that it is not a thousands separator. If it is, save the file without those."
        )
    return cells


def _records(
    lines: Iterable[tuple[int, str]], layout: Layout, wanted: list[int], damaged: list[int], hidden: list[int]
) -> Iterator[tuple[int, str]]:
    """Each record's line number and wanted cells. A damaged record is listed, and its cells are empty.

    The cells are counted here because pandas pads a short record without a word, which would shift every
    value after a gap into the wrong column.
    """
    width, delimiter = len(layout.names), layout.delimiter
    padding = ' \t\n"' + (delimiter or "")
    pick = operator.itemgetter(*wanted) if len(wanted) > 1 else lambda cells: [cells[each] for each in wanted]
    for number, line in lines:
        if line[-1:] == "\n" and line.lstrip(" ")[:1].isdigit() and number >= layout.start:
            cells = split(line[:-1], delimiter)
            if len(cells) == width and cells[0].strip() != layout.names[0]:  # as nearly all records are
                yield number, SEPARATOR.join(pick(cells))
                continue
        if COMMENT.match(line):
            cells = split(line, delimiter) if delimiter else []
            if len(cells) == width and sum(cell.strip()[:1].isdigit() for cell in cells) > 1:
                hidden.append(number)
            continue
        if number < layout.start or not line.strip(padding):
            continue
        cells = split(line.rstrip("\n"), delimiter)
        if cells and cells[0].strip() == layout.names[0] and cells[-1].strip() in ("", layout.names[-1]):
            continue  # files joined end to end repeat their names
        whole = len(cells) == width or (len(cells) > width and not "".join(cells[width:]).strip())
        if whole and (line.endswith("\n") or not _is_truncated(cells[width - 1], layout)):
            yield number, SEPARATOR.join(pick(cells))
        else:
            damaged.append(number)
            yield number, SEPARATOR.join("" for _ in wanted)


def _is_truncated(last_cell: str, layout: Layout) -> bool:
    """Whether a file stops within its last number, which only a fixed count of decimals can show."""
    return last_cell.strip() not in BLANKS and decimals(last_cell) < (layout.last_decimals or 0)


def _parse(
    records: dict[int, str], layout: Layout, numbers: Sequence[str], texts: Sequence[str]
) -> "pd.DataFrame":
    """Columns of plain numbers come out as floats; the rest stay text for `to_numbers`."""
    import pandas as pd

    # pandas cannot split at NUL, so tabs take its place.
    rows = "\n".join([*records.values(), ""]).replace("\t", " ").replace(SEPARATOR, "\t")
    cells = pd.read_csv(
        io.StringIO(rows),
        sep="\t",
        header=None,
        names=[*numbers, *texts],
        dtype=dict.fromkeys(texts, str),
        decimal=layout.decimal,
        na_values=dict.fromkeys(numbers, BLANKS) | dict.fromkeys(texts, ("", "*")),  # NA may be a name
        keep_default_na=False,
        quoting=csv.QUOTE_NONE,
        skipinitialspace=True,
        skip_blank_lines=False,
        low_memory=False,
    )
    return cells.set_axis(list(records))
