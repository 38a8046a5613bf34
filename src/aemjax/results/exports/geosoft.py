"""Geosoft XYZ: line markers, array channels for layers and gates, and `*` for dummies."""

from pathlib import Path

from aemjax.results.data import ResultData
from aemjax.results.exports.table import crs_on_one_line, fields, gate_times, line_words, text_rows
from aemjax.results.files import replacing


def write(result: ResultData, path: Path) -> None:
    """Write every variable of the soundings, with a marker wherever the line changes."""
    table = fields(result)
    header = [
        f"aemjax result of the method {result.method}",
        f"Coordinate system: {crs_on_one_line(result)}",
        *(f"{field.name}: {field.variable.units}" for field in table if field.variable.symbol),
        *gate_times(result),
        "",
        " ".join(heading for field in table for heading in field.headings("{}[{}]", first=0)),
    ]
    rows = text_rows([(field.values, field.format) for field in table], " ", dummy="*")
    with replacing(path) as file:
        file.write("".join(f"/ {text}\n" for text in header).encode())
        current = None
        for line, row in zip(line_words(result).tolist(), rows, strict=True):
            if line != current:
                file.write(f"Line {line}\n".encode())
                current = line
            file.write(f"{row}\n".encode())
