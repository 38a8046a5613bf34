"""BGR's XYZ: Geosoft XYZ whose comments define the system, each keyword on a line above its values."""

import contextlib
import dataclasses
import datetime
import itertools
import re
from collections.abc import Sequence
from pathlib import Path

from aemjax.physics.coils import System
from aemjax.survey.formats import geosoft
from aemjax.survey.formats.numbers import is_number
from aemjax.survey.formats.table import Header, Table, coplanar_system

_COPLANAR, _COAXIAL_AS_COPLANAR = 1, 4
_MONTHS = (
    "JAN",
    "FEB",
    "MAR|MRZ|MÄR",
    "APR",
    "MAY|MAI",
    "JUN",
    "JUL",
    "AUG",
    "SEP",
    "OCT|OKT",
    "NOV",
    "DEC|DEZ",
)


def recognises(head: Sequence[str]) -> bool:
    """Whether a file's first lines have BGR's keywords."""
    return {"FREQUENCY", "COILGEOMETRY"} <= _keywords(head).keys()


def open_table(path: Path, head: Sequence[str]) -> Table:
    """The table in a file whose first lines are `head`."""
    keywords = _keywords(head)
    layout = geosoft.layout_of(path, head)
    # The row of names has a fixed length, which can cut the last one short.
    *names, last = layout.names
    expected = f"QUAD_{len(keywords['FREQUENCY'])}"
    if expected.startswith(last.upper()) and expected not in names:
        layout = dataclasses.replace(layout, names=[*names, expected])
    system, doubt = _system(keywords)
    dummy = next(iter(keywords.get("DUMMY", [])), None)
    table = geosoft.table_with(path, head, layout)
    header = Header(
        system,
        doubt,
        dummy=dummy,
        crs=_crs(_under("C_MERIDIAN", head)) or table.header.crs,
        date=_date(_under("FIELDOPERATION", head)) or table.header.date,
    )
    return dataclasses.replace(table, format="BGR XYZ", header=header)


def _keywords(head: Sequence[str]) -> dict[str, list[float]]:
    """The keywords that have numbers under them."""
    comments = [line.strip("/ \t").upper() for line in head if line.lstrip().startswith("/")]
    return {
        keyword: [float(value.replace("−", "-").replace("D", "E")) for value in values.split()]
        for keyword, values in itertools.pairwise(comment.replace(",", ".") for comment in comments)
        if all(is_number(value) and value.count(".") < 2 for value in values.split())
    }


def _under(keyword: str, head: Sequence[str]) -> str:
    lines = (line.strip("/ \t").upper() for line in head if line.strip())
    return next((text for above, text in itertools.pairwise(lines) if above.startswith(keyword)), "")


def _crs(text: str) -> str | None:
    """From the central meridian, the zone and the ellipsoid, where all three agree on a known grid."""
    if not (match := re.fullmatch(r"(-?\d{1,3})\s+(\d\d?)\s+(BESSEL|WGS ?84)", text)):
        return None
    meridian, zone = int(match[1]), int(match[2])
    if match[3] == "BESSEL":  # Germany's Gauss-Krüger strips
        return f"EPSG:{31464 + zone}" if meridian == 3 * zone and 2 <= zone <= 5 else None
    # The header names no hemisphere, so only Germany's UTM zones are taken for granted.
    return f"EPSG:{32600 + zone}" if meridian == 6 * zone - 183 and zone in (32, 33) else None


def _date(text: str) -> datetime.date | None:
    """A day such as 10-DEZ-08. The keyword DATE is not used: it tells when the file was processed."""
    for month, spellings in enumerate(_MONTHS, 1):
        if match := re.match(rf"(\d\d?)-(?:{spellings})-(\d{{4}}|\d\d)\b", text):
            pattern = "%d %m %Y" if len(match[2]) == 4 else "%d %m %y"
            with contextlib.suppress(ValueError):
                return datetime.datetime.strptime(f"{match[1]} {month} {match[2]}", pattern).date()
    return None


def _system(keywords: dict[str, list[float]]) -> tuple[System | None, str | None]:
    frequencies, geometries = keywords["FREQUENCY"], keywords["COILGEOMETRY"]
    separations = keywords.get("COILSEPERATION") or keywords.get("COILSEPARATION", [])  # BGR spells the first
    if unknown := set(geometries) - {_COPLANAR, _COAXIAL_AS_COPLANAR}:
        return None, f"the header's coil geometry {min(unknown):g} is not one that aemjax knows"
    try:
        coils = zip(frequencies, separations, geometries, strict=True)
        system = coplanar_system((frequency, separation) for frequency, separation, _ in coils)
    except ValueError:
        return None, "the header does not give each frequency a separation and a geometry"
    if _COAXIAL_AS_COPLANAR in geometries:
        return system, "coaxial pairs (geometry 4) are taken as horizontal coplanar, since BGR scales them so"
    return system, None
