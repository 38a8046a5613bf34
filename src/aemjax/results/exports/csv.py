"""Comma-separated values: one row per sounding, with empty cells for dummies."""

from pathlib import Path

from aemjax.results.data import ResultData
from aemjax.results.exports.table import fields, text_rows
from aemjax.results.files import replacing


def write(result: ResultData, path: Path) -> None:
    """Write every variable of the soundings, in UTF-8."""
    table = fields(result)
    headings = ["line", *(heading for field in table for heading in field.headings("{}_{}", first=1))]
    rows = text_rows([(field.values, field.format) for field in table], ",", dummy="")
    with replacing(path) as file:
        file.write(f"{','.join(headings)}\n".encode())
        for line, row in zip(result.line.tolist(), rows, strict=True):
            file.write(f"{_as_text(line) if isinstance(line, str) else line},{row}\n".encode())


def _as_text(name: str) -> str:
    """Quoted, and behind an apostrophe if a spreadsheet would run it as a formula."""
    guard = "'" if name.lstrip().startswith(("=", "+", "-", "@")) or name.startswith(("\t", "\r")) else ""
    return '"' + guard + name.replace('"', '""') + '"'
