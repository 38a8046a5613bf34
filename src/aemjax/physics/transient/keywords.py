"""The keywords of a system file, which know their lines and whether they were read."""

import math
import re
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

from aemjax._errors import InputError, InputWarning
from aemjax.physics.transient.moment import LowPass, Moment

_LARGEST = 20_000_000  # bytes, far more than a finely sampled waveform takes


class Entry(NamedTuple):
    """A keyword as the file spells it, and its value."""

    key: str
    text: str
    place: str  # the file and the line

    def numbers(self, count: int | None = None) -> list[float]:
        try:
            values = [float(word) for word in self.text.replace(",", " ").split()]
        except ValueError:
            values = []
        if not values or not all(map(math.isfinite, values)) or count not in (None, len(values)):
            raise self.wrong(
                {None: "Give numbers.", 1: "Give one number."}.get(count, f"Give {count} numbers.")
            )
        return values

    def positive(self) -> float:
        if (value := self.numbers(1)[0]) <= 0:
            raise self.wrong("Give a number above zero.")
        return value

    def whole(self) -> int:
        if (value := self.numbers(1)[0]) < 0 or value % 1:
            raise self.wrong("Give a whole number.")
        return int(value)

    def choice(self, *allowed: str) -> str:
        """In any letter case."""
        for word in allowed:
            if word.lower() == self.text.lower():
                return word
        raise self.wrong(f"Choose from: {', '.join(allowed)}.")

    def wrong(self, remedy: str) -> InputError:
        return InputError(f"{self.place}: {self.key} is {self.text[:60]!r}. {remedy}")

    def warn(self, sentence: str) -> None:
        warnings.warn(f"{self.place}: {sentence}", InputWarning, stacklevel=2)


class Block:
    """One block or section: its keywords, its rows of bare numbers and the blocks within it."""

    def __init__(self, name: str, place: str) -> None:
        self.name, self.place = name, place
        self.entries: dict[str, Entry] = {}
        self.blocks: dict[str, Block] = {}
        self.rows: list[Entry] = []
        self._read: set[str] = set()

    def add(self, line: str, place: str) -> None:
        key, equals, text = (part.strip() for part in line.partition("="))
        if not equals:
            self.rows.append(Entry(f"a row of {self.name}", line, place))
        elif self.entries.setdefault(key.lower(), Entry(key, text, place)).text.split() != text.split():
            raise InputError(f"{place}: {key} is given twice in {self.name}. Keep one.")

    def open(self, name: str, place: str) -> "Block":
        if name.lower() in self.blocks:
            raise InputError(f"{place}: there is a second {name}. Keep one.")
        return self.blocks.setdefault(name.lower(), Block(name, place))

    def get(self, key: str) -> Entry | None:
        self._read.add(key.lower())
        return self.entries.get(key.lower())

    def need(self, key: str) -> Entry:
        if (entry := self.get(key)) is None:
            raise InputError(f"{self.place}: {self.name} has no {key}. Add it.")
        return entry

    def number(self, key: str, default: float) -> float:
        return entry.numbers(1)[0] if (entry := self.get(key)) else default

    def block(self, name: str) -> "Block":
        if name.lower() not in self.blocks:
            raise InputError(f"{self.place}: {self.name} has no {name}. Add it.")
        return self.blocks[name.lower()]

    def table(self, width: int) -> list[list[float]]:
        self._read.add("")
        return [row.numbers(width) for row in self.rows]

    def numbered(self, stem: str, width: int) -> list[list[float]]:
        """The values of stem1, stem2 and so on."""
        found = (re.fullmatch(rf"{re.escape(stem.lower())}(\d{{1,9}})", key) for key in self.entries)
        keys = sorted((int(match[1]), match[0]) for match in found if match)
        for expected, (number, key) in enumerate(keys, min(keys[0][0], 1) if keys else 1):
            if number != expected:
                raise self.entries[key].wrong(f"Number {expected} should come here. Number them in a row.")
        return [self.need(key).numbers(width) for _, key in keys]

    def warn_of_unread(self, harmless: Iterable[str]) -> None:
        """`harmless` are patterns for the keywords that do not bear on the response."""
        known = re.compile("|".join(harmless), re.IGNORECASE)
        unread = [each for key, each in self.entries.items() if key not in self._read and each.text]
        if unknown := [each for each in unread if not known.fullmatch(each.key)]:
            names = ", ".join(each.key for each in unknown[:8]) + (" and more" if len(unknown) > 8 else "")
            unknown[0].warn(f"aemjax does not know {names} in {self.name}, and models the system without it.")
        if self.rows and "" not in self._read:
            self.rows[0].warn(
                f"{self.rows[0].text[:60]!r} is not a keyword with a value, and is passed over."
            )
        for block in self.blocks.values():
            block.warn_of_unread(harmless)


def lines_of(path: Path, comment: str) -> list[tuple[str, str]]:
    """Each line that holds more than a comment, which the pattern `comment` starts, and its place."""
    try:
        with path.open("rb") as file:
            content = file.read(_LARGEST + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}. Check the name and the folder.") from None
    text = content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig", "replace")
    if len(content) > _LARGEST or "\0" in text:
        raise InputError(f"{path} is not the text of a system file. Give a .stm or .gex file.")
    lines = (re.split(comment, line)[0].strip(" \t\x1a") for line in text.splitlines())
    return [(line, f"{path}, line {number}") for number, line in enumerate(lines, 1) if line]


def low_pass(entry: Entry, **keys: Any) -> LowPass:
    try:
        return LowPass(**keys)
    except InputError as error:
        raise InputError(f"{entry.place}: in the filter, {error}") from None


def moment(place: str, **keys: Any) -> Moment:
    try:
        return Moment(**keys)
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
