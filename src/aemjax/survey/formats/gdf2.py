"""ASEG-GDF2: records of fixed width in a .dat file, whose fields a .dfn file of the same name defines."""

import dataclasses
import itertools
import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from aemjax._errors import InputError
from aemjax.survey.formats.delimited import SEPARATOR, parse_records
from aemjax.survey.formats.layout import Layout, decimals
from aemjax.survey.formats.limits import check_limit
from aemjax.survey.formats.numbers import is_number, parse_number
from aemjax.survey.formats.table import Table
from aemjax.survey.formats.text import read_head, read_lines
from aemjax.survey.notes import Notes, listed

if TYPE_CHECKING:
    import pandas as pd

_DEFINITION = re.compile(r"\s*DEFN[^;]*?RT\s*=\s*(\w*)[^;]*;(.*)", re.IGNORECASE)
_FORMAT = re.compile(r"(\d{0,9})([AIFEDGL])(\d{1,4})(?:\.\d+)?", re.IGNORECASE)
_OTHER_RECORDS = ("COMM", "PROJ", "TRNS")


@dataclasses.dataclass(frozen=True)
class _Field:
    name: str
    width: int
    is_text: bool
    null: str
    unit: str


def package_of(path: Path) -> tuple[Path, Path] | None:
    """The definitions and the data, if a file is either of a package's two."""
    suffix = path.suffix.lower()
    if suffix not in (".dat", ".dfn") or not path.is_file():
        return None
    wanted = ".dfn" if suffix == ".dat" else ".dat"
    spellings = (path.with_suffix(spelling) for spelling in (wanted, wanted.upper(), wanted.title()))
    other = next(filter(Path.is_file, spellings), None)
    if suffix == ".dat":
        return (other, path) if other else None
    if other is None:
        raise InputError(f"{path} only defines fields. Put its data, {path.stem}.dat, in the same folder.")
    return path, other


def open_table(definitions: Path, data: Path) -> Table:
    """The table in a package."""
    fields = _read_fields(definitions)
    names = [field.name for field in fields]
    cut = _choose_cutter(fields, definitions, data)

    def load(numbers: Sequence[str], texts: Sequence[str], notes: Notes) -> "pd.DataFrame":
        wanted = [names.index(name) for name in (*numbers, *texts)]
        damaged: list[int] = []

        def records() -> Iterator[tuple[int, str]]:
            for number, line in enumerate(read_lines(data), 1):
                if _is_record(line):
                    if (cells := cut(line, wanted)) is None:
                        damaged.append(number)
                    yield number, SEPARATOR.join(cells or [""] * len(wanted))

        cells = parse_records(
            data, records(), damaged, Layout(None, ".", names, 1, None), numbers, texts, notes
        )
        for name in (*numbers, *texts):
            null = fields[names.index(name)].null
            if name in texts or is_number(null):
                cells[name] = cells[name].mask(
                    cells[name] == (null if name in texts else parse_number(null, "."))
                )
        return cells

    return Table(str(data), "ASEG-GDF2", names, load, units={field.name: field.unit for field in fields})


def _read_fields(path: Path) -> list[_Field]:
    """The fields of the data records. An array becomes name[0], name[1] and so on."""
    fields: list[_Field] = []
    kinds = set()
    for number, line in enumerate(read_lines(path), 1):
        match = _DEFINITION.match(line)
        if match is None and re.match(r"\s*DEFN", line, re.IGNORECASE):
            raise InputError(f"{path}, line {number}: this definition has no 'RT=...;'. Correct it.")
        if match is None or match[1].upper() in _OTHER_RECORDS:
            continue
        for text in re.split(r"END\s+DEFN", match[2], flags=re.IGNORECASE)[0].split(";"):
            # A semicolon may also stand in a description, but what follows it then has no colon.
            if ":" in text:
                kinds.add(match[1].upper())
                fields += _fields_in(text, f"{path}, line {number}")
                check_limit(path, len(fields), "columns")
    if not fields:
        raise InputError(f"{path} defines no fields. Give the package's own .dfn file, with its DEFN lines.")
    if len(kinds - {""}) > 1:
        raise InputError(f"{path} defines records of types {listed(sorted(kinds))}. Export one type a file.")
    return fields


def _fields_in(text: str, place: str) -> list[_Field]:
    name, form, *rest = (part.strip() for part in text.split(":"))
    match = _FORMAT.fullmatch(form)
    if not (match and name and int(match[3])):
        raise InputError(f"{place}: {text.strip()!r} is not a field. Write it as in 'ALT:F8.2:NULL=-99'.")
    pairs = re.findall(r"\b(NULL|UNIT)S?\s*=\s*([^,:]*)", ":".join(rest), re.IGNORECASE)
    stated = {key.upper(): value.strip() for key, value in pairs}
    count = int(match[1] or 1)
    check_limit(place, count, "columns")
    names = [name] if count == 1 else [f"{name}[{element}]" for element in range(count)]
    width, is_text = int(match[3]), match[2].upper() == "A"
    return [_Field(each, width, is_text, stated.get("NULL", ""), stated.get("UNIT", "")) for each in names]


def _is_record(line: str) -> bool:
    return bool(line.strip()) and not line.upper().startswith(_OTHER_RECORDS)


def _choose_cutter(
    fields: list[_Field], definitions: Path, data: Path
) -> Callable[[str, Sequence[int]], list[str] | None]:
    """What takes some cells from a record, or gives None for a damaged one."""
    edges = [0, *itertools.accumulate(field.width for field in fields)]
    # Editors trim the spaces after a text, but a number fills its field to the right.
    shortest = edges[-2] if fields[-1].is_text else edges[-1]

    sample = list(filter(_is_record, read_head(data)))[:50]
    last_decimals = min((decimals(re.split(r"[\s,]", line.strip())[-1]) for line in sample[:-1]), default=0)

    def by_width(line: str, wanted: Sequence[int]) -> list[str] | None:
        if len(line.rstrip("\n")) < shortest or len(line.rstrip()) > edges[-1] or "\t" in line:
            return None
        return [line[edges[column] : edges[column + 1]].strip() for column in wanted]

    def by_delimiter(line: str, wanted: Sequence[int]) -> list[str] | None:
        cells = line.split("," if "," in line else None)
        if len(cells) != len(fields) or (not line.endswith("\n") and decimals(cells[-1]) < last_decimals):
            return None
        return [cells[column].strip() for column in wanted]

    # Many programs ignore the widths that they declare, and keep their values apart instead.
    for cutter in (by_width, by_delimiter):
        if 2 * sum(cutter(line, []) is not None for line in sample) >= len(sample):
            return cutter
    raise InputError(
        f"{data}: the records are not the {len(fields)} fields in {edges[-1]} characters that "
        f"{definitions.name} defines; the first has {len(sample[0])}. Check that the files belong together."
    )
