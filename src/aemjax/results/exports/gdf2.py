"""ASEG-GDF2: records of fixed width (.dat), their definition (.dfn) and a description (.des)."""

import re
import textwrap
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np

from aemjax.results.data import ResultData
from aemjax.results.exports.gdf2_projection import projection_lines
from aemjax.results.exports.table import Field, crs_on_one_line, fields, gate_times, line_words, text_rows
from aemjax.results.files import replacing
from aemjax.results.variables import DECAY

_COMMENT_WIDTH = 76
_FIGURES = 7
_MOST_DECIMALS = 10


class _Layout(NamedTuple):
    """How a field is written.

    Some readers take exponents for text, so only gates have them, and only if they would lose figures.
    """

    field: Field
    width: int
    decimals: int
    null: float
    notation: str = "f"

    @classmethod
    def of(cls, field: Field) -> Self:
        sizes = np.abs(field.values[np.isfinite(field.values) & (field.values != 0)]).astype(float)
        digits = max(len(f"{sizes.max(initial=0):.0f}") + 1, 4)  # the null is beyond every value
        if field.values.dtype.kind != "f":
            decimals = 0
        elif field.name in ("x", "y"):
            decimals = 3
        else:
            smallest_power = int(np.floor(np.log10(sizes.min(initial=1))))
            if field.variable.axes == DECAY and _FIGURES - 1 - smallest_power > _MOST_DECIMALS:
                return cls(field, _FIGURES + 8, _FIGURES - 1, -float("9" * min(digits, _FIGURES)), "E")
            decimals = min(_FIGURES - 1 - smallest_power, _MOST_DECIMALS)
        # Room for the sign and the point, and a space for readers that split at spaces.
        return cls(field, digits + decimals + 4, decimals, -float("9" * digits))

    def column(self) -> tuple[np.ndarray, str]:
        values = self.field.values.astype(float)
        return np.where(
            np.isfinite(values), values, self.null
        ), f"%{self.width}.{self.decimals}{self.notation}"

    def definition(self) -> str:
        name, values, variable = self.field
        count = values.shape[1] if values.ndim > 1 else ""
        form = f"{self.notation.upper()}{self.width}.{self.decimals}" if self.decimals else f"I{self.width}"
        details = [
            *([f"UNIT={re.sub('[,:;=]', ' ', variable.units)}"] if variable.symbol else []),
            *([f"NULL={self.null:.{self.decimals}{self.notation}}"] if self.decimals else []),
            f"NAME={variable.long_name.replace(',', '')}",
        ]
        return f"{name}:{count}{form}:{','.join(details)}"


def package(path: Path) -> tuple[Path, ...]:
    """The data, definition and description files that `path` stands for."""
    suffixes = (".dat", ".dfn", ".des")
    stem = path.stem if path.suffix.lower() in suffixes else path.name
    return tuple(path.with_name(stem + (end.upper() if path.suffix.isupper() else end)) for end in suffixes)


def write(result: ResultData, path: Path) -> None:
    """Write every variable of the soundings. No file is replaced until all three are written."""
    layouts, lines = [_Layout.of(field) for field in fields(result)], line_words(result).tolist()
    line_width = 1 + max(map(len, lines))
    definitions = [f"line:A{line_width}:NAME=line", *map(_Layout.definition, layouts), "END DEFN"]
    about = f"aemjax result of the method {result.method}. Coordinate system: {crs_on_one_line(result)}"
    comments = [
        part for text in (about, *gate_times(result)) for part in textwrap.wrap(text, _COMMENT_WIDTH - 1)
    ]
    rows = text_rows([layout.column() for layout in layouts], separator="")

    data_path, definition_path, description_path = package(path)
    with (
        replacing(description_path) as description,
        replacing(definition_path) as definition,
        replacing(data_path) as data,
    ):
        description.writelines(f"COMM {text}\n".encode() for text in comments)
        definition.write(f"DEFN   ST=RECD,RT=COMM;RT:A4;COMMENTS:A{_COMMENT_WIDTH}\n".encode())
        for number, text in enumerate(definitions, start=1):
            definition.write(f"DEFN {number} ST=RECD,RT=;{text}\n".encode())
        definition.writelines(f"{text}\n".encode() for text in projection_lines(result.crs))
        for line, row in zip(lines, rows, strict=True):
            data.write(f"{line:>{line_width}}{row}\n".encode())
