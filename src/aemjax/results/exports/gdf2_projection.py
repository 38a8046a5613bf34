"""The PROJ record of ASEG-GDF2, which gives a coordinate system by its ellipsoid and its projection."""

import math
import re
from typing import Any

from aemjax._errors import InputError
from aemjax.survey.coordinates import parse_crs

_PARAMETERS = 7


def projection_lines(name: str | None) -> list[str]:
    """The record's definitions and then the record, or nothing if the system is not a known projection."""
    try:
        crs = parse_crs(name).to_2d() if name else None
    except InputError:  # a mine's own grid
        return []
    if crs is not None and crs.is_bound:
        crs = crs.source_crs
    if crs is None or not crs.is_projected:
        return []
    ellipsoid, meridian, projection = crs.ellipsoid, crs.prime_meridian, crs.coordinate_operation
    if ellipsoid is None or meridian is None or projection is None:
        return []
    fields = [
        ("RT:A4", "PROJ"),
        _text("COORDSYS", 40, crs.name),
        _text("DATUM", 40, crs.geodetic_crs.name if crs.geodetic_crs else ellipsoid.name),
        _number("MAJ_AXIS:D12.1:UNIT=m", ellipsoid.semi_major_metre, 12),
        _number("INVFLATT:D14.9", ellipsoid.inverse_flattening, 14),
        _number("PRIMEMER:F10.1:UNIT=deg", _in_metres_or_degrees(meridian.longitude, meridian), 10),
        _text("PROJMETH", 30, projection.method_name),
    ]
    # A conic projection's parallels lead, and the rest keep EPSG's order.
    parameters = sorted(projection.params, key=lambda each: "standard parallel" not in each.name)
    for number, parameter in enumerate(parameters, 1):
        value = _in_metres_or_degrees(float(parameter.value), parameter)
        fields.append(_number(f"PARAM{number}:D14.0:NAME={_plain(parameter.name)}", value, 14))
    fields += [(f"PARAM{number + 1}:D14.0", " " * 14) for number in range(len(parameters), _PARAMETERS)]
    definitions = [*(definition for definition, _ in fields), "END DEFN"]
    return [
        *(f"DEFN {number} ST=RECD,RT=PROJ;{text}" for number, text in enumerate(definitions, 1)),
        "".join(cell for _, cell in fields),
    ]


def _in_metres_or_degrees(value: float, measure: Any) -> float:
    value *= measure.unit_conversion_factor
    return math.degrees(value) if getattr(measure, "unit_category", "angular") == "angular" else value


def _text(name: str, width: int, text: str) -> tuple[str, str]:
    """A longer text widens its field, since its end may be the zone."""
    text = _plain(text)
    return f"{name}:A{max(width, len(text))}", text.ljust(width)


def _number(definition: str, value: float, width: int) -> tuple[str, str]:
    """Always with a point, which overrules the decimals of a Fortran format."""
    decimals = max(width - 2 - len(f"{value:.0f}"), 0)
    return definition, f"{value:#.{decimals}f}".rstrip("0").rjust(width)


def _plain(text: str) -> str:
    return re.sub(r"[^ -~]|[;:,]", " ", text)
