"""MaxMin Slingram profiles: Geosoft XYZ whose comments give the coil separation and the frequencies."""

import contextlib
import dataclasses
import re
from collections.abc import Sequence
from pathlib import Path

from aemjax._errors import InputError
from aemjax.survey.formats import geosoft
from aemjax.survey.formats.table import Header, Table, coplanar_system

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
    text = "\n".join(head)
    (length, unit), *others = {(length, unit.lower()) for length, unit in _SEPARATION.findall(text)}
    frequencies = re.findall(r"\d+(?:\.\d+)?", _FREQUENCIES.findall(text)[0])
    system, doubt = None, "the header does not give frequencies and one coil separation in metres or feet"
    if unit in _METRES_IN and not others:
        separation = float(length.replace(",", ".")) * _METRES_IN[unit]
        with contextlib.suppress(InputError):
            system = coplanar_system((float(hertz), separation) for hertz in frequencies)
            doubt = (
                "the header does not say how the coils were held, so they are taken as horizontal coplanar"
            )
    header = Header(system, doubt, units="percent", height=_CARRYING_HEIGHT)
    return dataclasses.replace(geosoft.open_table(path, head), format="MaxMin XYZ", header=header)
