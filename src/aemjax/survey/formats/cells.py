"""A line of text as cells."""

import csv
import re

from aemjax.survey.formats.numbers import is_grouped, is_number

# None is any run of white space. Commas come last, since they may be decimal marks.
DELIMITERS = {"\t": "tabs", ";": "semicolons", "|": "bars", None: "spaces", ",": "commas"}

# A spreadsheet's error in the first column, such as #N/A, does not make its record a comment.
COMMENT = re.compile(r'\s*"?(/|#(?!(N/A|DIV/0!|NAME\?|[A-Z]+!)))')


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


def cells_of(line: str, delimiter: str | None) -> list[str]:
    """The cells of a line, without the spaces around them."""
    return [cell.strip() for cell in split(line, delimiter)]


def uncommented(line: str) -> str:
    """A line without the marks that make it a comment."""
    return line.lstrip("/# ") if COMMENT.match(line) else line


def trimmed(cells: list[str]) -> list[str]:
    """Without the empty cells at the end."""
    return cells[: max((column + 1 for column, cell in enumerate(cells) if cell), default=0)]


def numbers_in(cells: list[str]) -> int:
    """How many cells hold a number, in any spelling."""
    return sum(is_number(cell) or is_grouped(cell) for cell in cells)
