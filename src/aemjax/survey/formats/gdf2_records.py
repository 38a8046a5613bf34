"""How the records of an ASEG-GDF2 package are split into cells. Few writers keep to their .dfn."""

import dataclasses
import functools
import itertools
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Literal

from aemjax._errors import InputError
from aemjax.survey.formats.cells import split
from aemjax.survey.formats.gdf2_definitions import OTHER_RECORDS, Definition, Field
from aemjax.survey.formats.layout import decimals
from aemjax.survey.formats.numbers import BLANKS, is_number

_SAMPLE = 50


@dataclasses.dataclass(frozen=True)
class Splitter:
    """One way to split a record.

    Attributes:
        fields: As defined.
        delimiter: Between the cells; None for spaces. With "widths" the cells have their defined widths,
            and with "trimmed" too, but for the spaces before the first.
        prefix: How many characters the record's type takes, before the first field.
        starred: Whether a star may follow the last field.
        last_decimals: The fewest in the last cell, by which a file that stops within it is told.
    """

    fields: Sequence[Field]
    delimiter: Literal["widths", "trimmed", "\t", ",", None]
    prefix: int
    starred: bool
    last_decimals: int

    @property
    def is_fixed(self) -> bool:
        return self.delimiter in ("widths", "trimmed")

    @functools.cached_property
    def ends(self) -> list[int]:
        return list(itertools.accumulate(field.gap + field.width for field in self.fields))

    @functools.cached_property
    def _shortest(self) -> int:
        """Editors trim the spaces after a text, but a number fills its field to the right."""
        numeric = [end for end, field in zip(self.ends, self.fields, strict=True) if not field.is_text]
        return max(numeric, default=0)

    def cells(self, line: str, wanted: Sequence[int]) -> list[str] | None:
        """Some cells of a record, or None if it is damaged."""
        text = line.rstrip("\n")[self.prefix :]
        if self.starred:
            text = text.rstrip().removesuffix("*")
        if self.is_fixed:
            return self._by_width(text, wanted)
        if self.prefix:
            text = text.lstrip(" ").removeprefix(self.delimiter or "")
        cells = split(text, self.delimiter)
        count = len(self.fields)
        if len(cells) < count or "".join(cells[count:]).strip():
            return None
        if not line.endswith("\n") and decimals(cells[count - 1]) < self.last_decimals:
            return None
        return [cells[column].strip() for column in wanted]

    def _by_width(self, text: str, wanted: Sequence[int]) -> list[str] | None:
        if self.delimiter == "trimmed":
            first, space, rest = text.lstrip().partition(" ")
            text = first.rjust(self.ends[0]) + space + rest
            # Only a space before each field shows that the shift is right, and not one of the widths wrong.
            if any(text[end : end + 1].strip() for end in self.ends[:-1]):
                return None
        if len(text) < self._shortest or len(text.rstrip()) > self.ends[-1] or "\t" in text:
            return None
        return [text[self.ends[at] - self.fields[at].width : self.ends[at]].strip() for at in wanted]

    def fit(self, line: str) -> float:
        """The share of a record's numeric fields that hold a number, or a mark for a missing one."""
        numeric = [at for at, field in enumerate(self.fields) if not field.is_text]
        if (cells := self.cells(line, numeric)) is None:
            return 0
        sound = [(is_number(cell) and cell.count(".") < 2) or cell in BLANKS for cell in cells]
        return sum(sound) / len(sound) if sound else 1

    def is_record(self, line: str) -> bool:
        """Whether a line holds data. A first field of text may begin like a comment, as PROJECT7 does."""
        if _is_plainly_data(line):
            return True
        named = self.fields[0].is_text and not self.prefix and line[4:5].strip(" \t\n,")
        return bool(named) and self.fit(line) == 1 and any(map(str.isdigit, line[self.ends[0] :]))


def choose_splitter(definition: Definition, head: Sequence[str], data: Path, definitions: Path) -> Splitter:
    """The way that fits the first records best, and of equals the one nearest to the standard."""
    lines = list(filter(_is_plainly_data, head)) or list(filter(str.strip, head))
    sample = [f"{line}\n" for line in lines[:_SAMPLE]]
    splitters = list(_splitters(definition, sample))
    best, most = splitters[0], 0.0
    for splitter in splitters:
        if (fit := sum(map(splitter.fit, sample))) > most:
            best, most = splitter, fit
        if most == len(sample):
            break
    # A wrong width still splits records of the right length, but not into numbers.
    fits = [fit for fit in map(best.fit, sample) if fit]
    if 2 * len(fits) < len(sample) or sum(fits) <= len(fits) / 2:
        raise InputError(
            f"{data}: the records are not the {len(best.fields)} fields in {best.ends[-1]} characters that "
            f"{definitions.name} defines; the first has {len(lines[0])}. Check that they belong together."
        )
    return best


def _is_plainly_data(line: str) -> bool:
    return bool(line.strip()) and not line[:4].upper().startswith(OTHER_RECORDS)


def _splitters(definition: Definition, sample: Sequence[str]) -> Iterator[Splitter]:
    prefixes = dict.fromkeys(_prefixes(definition, sample))
    last = min((decimals(re.split(r"[\s,]", line.strip())[-1]) for line in sample[:-1]), default=0)
    stars = [False, True] if any(line.rstrip().endswith("*") for line in sample) else [False]
    for delimiter in ("widths", "\t", ",", "trimmed", None):
        for prefix, starred in itertools.product(prefixes, stars):
            yield Splitter(definition.fields, delimiter, prefix, starred, last)


def _prefixes(definition: Definition, sample: Sequence[str]) -> list[int]:
    """How wide the record's type may be, likeliest first. It may be only defined, or only written."""
    kind, width = definition.kind or ("DATA" if definition.kind_width else ""), definition.kind_width
    # RT holds spaces where the type has no name, or a name that the .dfn does not give.
    filled = 2 * sum(not re.search(r"\d", line[:width]) for line in sample) > len(sample)
    defined = [width] if width and filled else []
    if kind and 2 * sum(line.upper().startswith(kind) for line in sample) > len(sample):
        return [*defined, len(kind), 0]
    return [0, *defined]
