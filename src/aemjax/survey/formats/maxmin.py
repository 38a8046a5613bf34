"""MaxMin Slingram profiles: Geosoft XYZ whose comments give the coil separation and the frequencies."""

import contextlib
import dataclasses
import itertools
import re
from collections.abc import Sequence
from pathlib import Path

from aemjax._errors import InputError
from aemjax.survey.formats import geosoft
from aemjax.survey.formats.table import Table, coplanar_system
from aemjax.survey.formats.text import read_lines

_SEPARATION = re.compile(
    r"^\s*/\s*COIL SEPARATION\s*:\s*(\d+(?:[.,]\d+)?)\s*(\w*)", re.IGNORECASE | re.MULTILINE
)
_FREQUENCIES = re.compile(r"^\s*/\s*FREQUENCIES.*:(.*)", re.IGNORECASE | re.MULTILINE)
_METRES_IN = {"m": 1.0, "metres": 1.0, "meters": 1.0, "ft": 0.3048, "feet": 0.3048}
_CARRYING_HEIGHT = 1.0  # m: the operators wear the coils at the waist


def recognises(head: Sequence[str]) -> bool:
    """Whether a file's first lines have MaxMin's comments."""
    return all(any(map(pattern.match, head)) for pattern in (_SEPARATION, _FREQUENCIES))


def open_table(path: Path, head: Sequence[str]) -> Table:
    """The table in a file whose first lines are `head`."""
    # Each profile has its own comments, and one far down the file may have another separation.
    text = "".join(line for line in read_lines(path) if line.lstrip().startswith("/"))
    separations = {
        float(length.replace(",", ".")) * _METRES_IN.get(unit.lower(), 0)
        for length, unit in _SEPARATION.findall(text)
    }
    system, doubt = None, "the header does not give frequencies and one coil separation in metres or feet"
    if len(separations) == 1:
        with contextlib.suppress(InputError):
            system = coplanar_system(itertools.product(_hertz(_FREQUENCIES.findall(text)[0]), separations))
            doubt = (
                "the header does not say how the coils were held, so they are taken as horizontal coplanar"
            )
    table = geosoft.open_table(path, head)
    header = dataclasses.replace(
        table.header, system=system, system_doubt=doubt, units="percent", height=_CARRYING_HEIGHT
    )
    return dataclasses.replace(table, format="MaxMin XYZ", header=header)


def _hertz(text: str) -> list[float]:
    """A list of frequencies, in which a unit holds for all since the last one: "440, 880 Hz, 1.76 kHz"."""
    return [
        float(number) * (1000 if unit.lower() == "khz" else 1)
        for numbers, unit in re.findall(r"(.+?)(k?hz|$)", text, re.IGNORECASE)
        for number in re.findall(r"\d+(?:\.\d+)?", numbers)
    ]
