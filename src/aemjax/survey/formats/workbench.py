"""Aarhus Workbench's XYZ: Geosoft XYZ whose header gives each title a line, and its value the next."""

import contextlib
import dataclasses
import itertools
import re
from collections.abc import Sequence
from pathlib import Path

from aemjax._errors import InputError
from aemjax.survey.coordinates import crs_name
from aemjax.survey.formats import geosoft
from aemjax.survey.formats.table import Header, Table

_GATE_TIMES = "/GATE TIMES (S)"


def recognises(head: Sequence[str]) -> bool:
    """Whether a file is an export with gate times."""
    return any(line.strip().upper() == _GATE_TIMES for line in head)


def open_table(path: Path, head: Sequence[str]) -> Table:
    """The table in a file whose first lines are `head`. It has a row for each moment of a sounding."""
    stated = {title.strip().upper(): value.strip("/ \t") for title, value in itertools.pairwise(head)}
    try:
        times = tuple(map(float, stated.get(_GATE_TIMES, "").split()))
        dummy = float(stated["/DUMMY"]) if stated.get("/DUMMY", "*") != "*" else None
    except ValueError:
        raise InputError(
            f"{path}: GATE TIMES or DUMMY is not followed by numbers. Export it again."
        ) from None
    crs = None
    if code := re.search(r"epsg:\d+", stated.get("/COORDINATE SYSTEM", ""), re.IGNORECASE):
        with contextlib.suppress(InputError):
            crs = crs_name(code[0].upper())
    header = Header(dummy=dummy, crs=crs, gate_times=times, gate_units=stated.get("/DATA UNIT", ""))
    return dataclasses.replace(geosoft.open_table(path, head), format="Aarhus Workbench XYZ", header=header)
