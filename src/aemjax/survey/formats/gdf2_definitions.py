"""The .dfn file of an ASEG-GDF2 package: the name, format, null and unit of each field."""

import dataclasses
import re
from pathlib import Path

from aemjax._errors import InputError
from aemjax.survey.formats.limits import check_limit
from aemjax.survey.formats.text import read_lines
from aemjax.survey.notes import listed

OTHER_RECORDS = ("COMM", "PROJ", "TRNS")

_DEFINITION = re.compile(r"\s*DEFN[^;]*?RT\s*=\s*(\w*)[^;]*;(.*)", re.IGNORECASE)
_END = re.compile(r"END\s*DEFN", re.IGNORECASE)
# A name, perhaps the element at which an array goes on, a Fortran format, and then what else is stated.
_FIELD = re.compile(
    r"(?P<name>[^:]*?[^:\s])(?:\*(?P<first>[1-9]\d{0,4}))?\s*:\s*\(?(?P<count>\d{0,9})"
    r"(?:(?P<letter>E[SN]|[AIFEDGL])(?P<width>[1-9]\d{0,3})(?:\.(?P<decimals>\d{0,2})(?:E\d)?)?|X)"
    r"\)?\s*(?P<rest>[:,].*)?",
    re.IGNORECASE,
)
_STATED = re.compile(
    r"(?:\b(NULL|UNIT)S?\s*=|[:,]\s*(NULL|UNIT)S?\s*:)\s*([^,:=]*)(?=[,:]|$|\s\w+\s*=)", re.I
)


@dataclasses.dataclass(frozen=True)
class Field:
    """One column. `gap` counts the characters that are skipped before it."""

    name: str
    width: int
    is_text: bool
    decimals: int
    null: str
    unit: str
    gap: int = 0


@dataclasses.dataclass(frozen=True)
class Definition:
    """The data records: their fields, their type's name, and the width of the RT field that may hold it."""

    fields: list[Field]
    kind: str
    kind_width: int


def read_definition(path: Path) -> Definition:
    """What a file says of the data records. An array becomes name[0], name[1] and so on."""
    fields: list[Field] = []
    kinds = set()
    kind_width = gap = 0
    for number, line in enumerate(read_lines(path), 1):
        line, place = _END.split(line)[0], f"{path}, line {number}"
        match = _DEFINITION.match(line)
        if match is None and re.match(r"\s*DEFN.*:", line, re.IGNORECASE):
            raise InputError(f"{place}: this definition has no 'RT=...;'. Correct it.")
        if match is None or match[1].upper() in OTHER_RECORDS:
            continue
        for field in _matches(match[2], place):
            kinds.add(match[1].upper())
            if field["letter"] is None:
                gap += int(field["count"] or 1)
            elif field["name"].upper() == "RT" and field["letter"] in "Aa" and not fields:
                kind_width = int(field["width"])
            else:
                first, *others = _elements(field, place)
                fields += [dataclasses.replace(first, gap=gap), *others]
                gap = 0
                check_limit(path, len(fields), "columns")
    if not fields:
        raise InputError(f"{path} defines no fields. Give the package's own .dfn file, with its DEFN lines.")
    if len(kinds := kinds - {""}) > 1:
        raise InputError(f"{path} defines records of types {listed(sorted(kinds))}. Export one type a file.")
    return Definition(fields, "".join(kinds), kind_width)


def _matches(text: str, place: str) -> list[re.Match[str]]:
    """The fields between a line's semicolons."""
    matches: list[re.Match[str]] = []
    for part in map(str.strip, text.split(";")):
        # A semicolon may also stand in a description, but nothing like a format then follows it.
        prose = matches and matches[-1]["rest"] and not re.match(r"\S+\s*:\s*[A-Za-z]?\d", part)
        if match := _FIELD.fullmatch(part):
            matches.append(match)
        elif ":" in part and not prose:
            raise InputError(f"{place}: {part!r} is not a field. Write it as in 'ALT:F8.2:NULL=-99'.")
    return matches


def _elements(field: re.Match[str], place: str) -> list[Field]:
    name, letter = field["name"], field["letter"].upper()
    count, first = max(int(field["count"] or 1), 1), int(field["first"] or 1) - 1
    check_limit(place, count, "columns")
    is_array = count > 1 or field["first"]
    names = [f"{name}[{first + element}]" for element in range(count)] if is_array else [name]
    # The first of each counts, since a description at the end may use the same words.
    stated = {(a or b).upper(): value.strip() for a, b, value in _STATED.findall(field["rest"] or "")[::-1]}
    decimals = 0 if letter == "I" else int(field["decimals"] or 0)
    null, unit = stated.get("NULL", ""), stated.get("UNIT", "")
    return [Field(each, int(field["width"]), letter in "AL", decimals, null, unit) for each in names]
