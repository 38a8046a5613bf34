"""ASEG-GDF2: records of fixed width in a .dat file, whose fields a .dfn file of the same name defines."""

import array
import contextlib
import functools
import itertools
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from aemjax._errors import InputError
from aemjax.survey.formats.delimited import SEPARATOR, parse_records
from aemjax.survey.formats.gdf2_definitions import Field, read_definition
from aemjax.survey.formats.gdf2_records import Splitter, choose_splitter
from aemjax.survey.formats.layout import Layout
from aemjax.survey.formats.numbers import parse_number
from aemjax.survey.formats.table import Header, Table
from aemjax.survey.formats.text import HEAD_LINES, read_head, read_lines
from aemjax.survey.notes import Notes, listed

if TYPE_CHECKING:
    import pandas as pd


def package_of(path: Path) -> tuple[Path, Path] | None:
    """The definitions and the data, if a file is either of a package's two."""
    suffix = path.suffix.lower()
    if suffix not in (".dat", ".dfn") or not path.is_file():
        return None
    other = _beside(path, ".dfn" if suffix == ".dat" else ".dat")
    if suffix == ".dat":
        return (other, path) if other else None
    if other is None:
        raise InputError(f"{path} only defines fields. Put its data, {path.stem}.dat, in the same folder.")
    return path, other


def open_table(definitions: Path, data: Path) -> Table:
    """The table in a package."""
    splitter = choose_splitter(read_definition(definitions), read_head(data), data, definitions)
    names, units = (
        [field.name for field in splitter.fields],
        {field.name: field.unit for field in splitter.fields},
    )
    load = functools.partial(_load, data, splitter)
    return Table(str(data), "ASEG-GDF2", names, load, Header(crs=_crs(data)), units)


def _beside(path: Path, suffix: str) -> Path | None:
    spellings = (path.with_suffix(spelling) for spelling in (suffix, suffix.upper(), suffix.title()))
    return next(filter(Path.is_file, spellings), None)


def _load(
    data: Path, splitter: Splitter, numbers: Sequence[str], texts: Sequence[str], notes: Notes
) -> "pd.DataFrame":
    names = [field.name for field in splitter.fields]
    wanted = [names.index(name) for name in (*numbers, *texts)]
    fields = [splitter.fields[column] for column in wanted]
    damaged: list[int] = []
    # By column, the lines on which a field with decimals has no point.
    pointless = {at: array.array("q") for at in range(len(numbers)) if fields[at].decimals}

    def records() -> Iterator[tuple[int, str]]:
        for number, line in enumerate(read_lines(data), 1):
            if not splitter.is_record(line):
                continue
            if (cells := splitter.cells(line, wanted)) is None:
                damaged.append(number)
                cells = [""] * len(wanted)
            for at, lines in pointless.items():
                if cells[at].lstrip("+-").isdigit():
                    lines.append(number)
            kept = ["" if cell == field.null else cell for cell, field in zip(cells, fields, strict=True)]
            yield number, SEPARATOR.join(kept)

    cells = parse_records(data, records(), damaged, Layout(None, ".", names, 1, None), numbers, texts, notes)
    for field in fields:
        cells[field.name] = _without_null(cells[field.name], field)
    bare = {fields[at]: cells.index.isin(lines) for at, lines in pointless.items() if lines}
    _heed_implied_points(data, splitter, cells, bare, notes)
    return cells


def _without_null(column: "pd.Series", field: Field) -> "pd.Series":
    """A null may be spelled otherwise than in its definition, as -99.00 for -99."""
    import pandas as pd

    with contextlib.suppress(ValueError, InputError):
        null = parse_number(field.null, ".")
        return column.mask(pd.to_numeric(column, errors="coerce") == null)
    return column


def _heed_implied_points(
    data: Path, splitter: Splitter, cells: "pd.DataFrame", bare: dict[Field, np.ndarray], notes: Notes
) -> None:
    """To Fortran, 355 in F5.1 is 35.5. But many writers just leave the point off a whole number."""
    doubted = [field for field, rows in bare.items() if _may_be_implied(cells[field.name], field, rows)]
    if not doubted:
        return
    fractions = [at for at, field in enumerate(splitter.fields) if field.decimals]
    head = (
        splitter.cells(f"{line}\n", fractions) or [] for line in read_head(data) if splitter.is_record(line)
    )
    has_points = any("." in cell for record in head for cell in record)
    if has_points and not splitter.is_fixed:
        return  # a spreadsheet's way
    place = (
        f"{data}, {listed(field.name for field in doubted)}: numbers lack the decimal point of their format"
    )
    if has_points or not splitter.is_fixed:
        notes.warn(f"{place}, and are read as written. If the point is implied, write it into the records.")
        return
    for field in doubted:
        cells[field.name] = _without_null(cells[field.name] / 10.0**field.decimals, field)
    notes.warn(
        f"{place}, so it is taken as implied: 355 in F5.1 is 35.5. "
        "If they are whole numbers, give them formats such as F5.0 in the .dfn file."
    )


def _may_be_implied(column: "pd.Series", field: Field, bare: np.ndarray) -> bool:
    """Whether the numbers without a point would fit those with one only if it were implied."""
    sizes = np.abs(column.to_numpy())
    without, others = sizes[bare & (sizes > 0)], sizes[~bare & (sizes > 0)]
    if not (without.size and others.size):
        return bool(without.size)
    typical = np.median(without)
    return bool(typical > 2 * others.max() >= typical / 10.0**field.decimals >= others.min() / 2)


def _crs(data: Path) -> str | None:
    """The projection that the package's PROJ record names, if EPSG knows it by that name."""
    files = filter(None, (_beside(data, suffix) for suffix in (".dfn", ".met", ".prj", ".des", ".dat")))
    for file in files:
        with contextlib.suppress(InputError):  # the data do not depend on these files
            for line in itertools.islice(read_lines(file), HEAD_LINES):
                if line.startswith("PROJ") and (crs := _projection_in(line[4:])):
                    return crs
    return None


def _projection_in(record: str) -> str | None:
    """The name has 40 characters, unless a writer widens its field for a longer one."""
    names = (record[:end].strip().replace("Map Grid of Australia", "MGA") for end in range(100, 39, -1))
    return next(filter(None, (_projections().get(name.lower()) for name in names)), None)


@functools.cache
def _projections() -> dict[str, str]:
    """By their exact names: pyproj's own search also takes a name that is merely alike."""
    from pyproj.database import query_crs_info
    from pyproj.enums import PJType

    return {each.name.lower(): f"EPSG:{each.code}" for each in query_crs_info("EPSG", PJType.PROJECTED_CRS)}
