"""Geosoft XYZ: delimited text with its names in a comment, and markers such as "Line 101" between records."""

import contextlib
import datetime
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import unquote

import numpy as np

from aemjax._errors import InputError
from aemjax.survey.coordinates import crs_name, parse_crs
from aemjax.survey.dates import middle_date
from aemjax.survey.formats.delimited import load_records
from aemjax.survey.formats.layout import Layout, find_layout
from aemjax.survey.formats.table import LINE_MARKERS, Header, Table
from aemjax.survey.formats.text import HEAD_LINES, read_lines
from aemjax.survey.notes import Notes, listed

if TYPE_CHECKING:
    import pandas as pd

_KINDS = ("Line", "Tie", "Trend", "Base", "Test", "Random", "Special")
_NOT_SURVEYED = ("Test", "Trend", "Base", "Special")
# A kind may be cut short, as in LI 10 and T20, if a number follows.
_SHORT_KINDS = "|".join(kind[:length] for kind in _KINDS for length in range(2, len(kind)))
_MARKER = re.compile(
    rf"\s*({'|'.join(_KINDS)}|(?:{_SHORT_KINDS}|L|T)(?=\s*[a-z]?\d))(?:[\s,;:]+|(?=\d))([^\s,;]+(?:,\d+)?)"
    r"(?:\s+/.*|[\s,;]*)$",
    re.IGNORECASE,
)
_DATE = re.compile(r"\s*//\s*date\b[\s:=,;]*(\w.*)", re.IGNORECASE)
_CRS = re.compile(r"\s*/\s*coordinate system\s*:(.+)", re.IGNORECASE)
_AEMJAX_EXPORT = re.compile(r"/ .*\baemjax result\b")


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

    marked = any(map(_MARKER.match, head))
    escaped = any(map(_AEMJAX_EXPORT.match, head))  # aemjax writes the names of lines as in a URL
    days = _days(path, head)
    header = Header(crs=_crs(head), date=_flown(days))

    def load(numbers: Sequence[str], texts: Sequence[str], notes: Notes) -> "pd.DataFrame":
        markers: dict[int, tuple[str, str]] = {}
        in_records = [name for name in texts if name != LINE_MARKERS]
        cells = load_records(path, _without_markers(path, markers), layout, numbers, in_records, notes)
        if LINE_MARKERS in texts:
            lines = _line_names(path, list(markers.values()), notes)
            names = np.array([None, *(map(unquote, lines) if escaped else lines)], dtype=object)
            cells[LINE_MARKERS] = names[np.searchsorted(list(markers), cells.index)]
        elif markers and not marked:
            notes.warn(
                f"{path}, line {min(markers)}: line markers begin only here, and are passed over. "
                "Put one above the first record too."
            )
        if days and not header.date:
            notes.append(f"{path}: //Date {days[0]} is ambiguous or unknown, so it is not taken.")
        return cells

    names = [*layout.names, *([LINE_MARKERS] if marked else [])]
    return Table(str(path), "Geosoft XYZ", names, load, header, layout.units, layout.loose_units)


def _without_markers(path: Path, markers: dict[int, tuple[str, str]]) -> Iterator[tuple[int, str]]:
    """The numbered lines of a file, but for its markers, whose kinds and names go into `markers`."""
    for number, line in enumerate(read_lines(path), 1):
        if marker := _MARKER.match(line):
            kind = next((kind for kind in _KINDS if kind.startswith(marker[1].title())), "Line")
            markers[number] = kind, marker[2].replace(",", ".")
        else:
            yield number, line


def _line_names(path: Path, markers: list[tuple[str, str]], notes: Notes) -> list[str]:
    """Line 10 and Tie 10 are two lines, and a test is always named as one."""
    mixed = len({kind for kind, _ in markers}) > 1
    odd = [f"{kind} {name}" for kind, name in markers if kind in _NOT_SURVEYED and (mixed or kind == "Test")]
    if odd:
        notes.warn(
            f"{path}: {listed(dict.fromkeys(odd), 5)} is not marked as a survey line or a tie, but is read "
            "with them. Take it out of the file if it is not to be inverted."
        )
    kinds: dict[str, str] = {}
    return [
        name if kind != "Test" and kinds.setdefault(name, kind) == kind else f"{kind} {name}"
        for kind, name in markers
    ]


def _days(path: Path, head: Sequence[str]) -> list[str]:
    """As spelled after //Date, anywhere in a file that begins with one."""
    lines = read_lines(path) if len(head) == HEAD_LINES and any(map(_DATE.match, head)) else head
    return list(dict.fromkeys(match[1].rstrip(" \t,;") for match in map(_DATE.match, lines) if match))


def _flown(days: list[str]) -> datetime.date | None:
    """A database whose dates were never set has the year 0 or 1900."""
    return middle_date(day for day in days if not re.match(r"(0+|1900)\D", day))


def _crs(head: Sequence[str]) -> str | None:
    """From a comment that gives a code, a PROJ string or WKT. A mere name could match the wrong datum."""
    for match in map(_CRS.match, head):
        if match and re.search(r"\w:\d|\+proj=|\[", match[1]):
            with contextlib.suppress(InputError):
                # Degrees may be those of other columns than the ones that are read.
                return crs_name(match[1]) if parse_crs(match[1].strip()).is_projected else None
    return None
