"""Topography from a georeferenced grid: in metres, in the survey's coordinates, and without voids."""

import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from aemjax._errors import InputError, InputWarning
from aemjax.physics.shapes import Topography
from aemjax.survey.coordinates import SCALE_ERROR, Site, is_metric, parse_crs, transform
from aemjax.survey.formats.raster import open_raster
from aemjax.survey.geometry.maps import filled
from aemjax.survey.geometry.raster_values import has_colours, read_values

_METRES_IN = {
    r"m|met(er|re)s?": 1.0,
    r"(us)?(survey)?(ft|foot|feet)(us)?(survey)?|(international|intl?)(ft|foot|feet)": 0.3048,
    r"km|kilomet(er|re)s?": 1e3,
    r"dm|decimet(er|re)s?": 0.1,
    r"cm|centimet(er|re)s?": 0.01,
    r"mm|millimet(er|re)s?": 1e-3,
}
_DATUM = r"(a?m?sl|above.*|ahd|navd|ngvd)?"  # as in "m a.s.l."


def metres_in(unit: str, place: str) -> float:
    """Of a unit of length that a file states. One that is unknown counts as a metre, with a warning."""
    letters = re.sub(r"[^a-z]", "", unit.lower())
    for spellings, metres in _METRES_IN.items():
        if re.fullmatch(f"({spellings}){_DATUM}", letters):
            return metres
    if letters not in ("", "unknown", "unspecified", "none"):
        _warn(f"{place}: the unit {unit!r} is no known length, and is taken as metres. Check the file.")
    return 1.0


def read_elevation_grid(path: Path, crs: str | None) -> Topography:
    """In `crs`, if both it and the grid's own coordinate system are known."""
    place = f"topography, {path}"
    with open_raster(path) as grid:
        corner = grid.transform
        if corner.is_identity or corner.is_degenerate or corner.b or corner.d:
            raise InputError("the grid is rotated or not georeferenced. Save it as a GeoTIFF with north up.")
        if has_colours(grid):
            if grid.count >= 3:
                raise InputError(
                    "the file is a picture in colours. Give a grid of the elevations themselves."
                )
            _warn(f"{place}: the rows of its palette are taken as elevations. Check that it is no picture.")
        own = grid.crs.to_wkt(version="WKT2_2019") if grid.crs else None
        elevation, dummies = read_values(grid, 1, place)
        elevation *= _upward_metres(grid, own, place)
    if (np.isnan(elevation) & ~dummies).any():
        raise InputError("the grid has cells without a value. Fill them, or crop it.")
    rows, columns = (np.arange(count) + 0.5 for count in elevation.shape)
    east, north = corner.c + corner.a * columns, corner.f + corner.e * rows
    elevation = without_voids(elevation)[np.ix_(north.argsort(), east.argsort())]
    found = Topography(np.sort(east), np.sort(north), elevation)
    if own is None or (crs and parse_crs(own).equals(parse_crs(crs), ignore_axis_order=True)):
        return found
    return _projected(found, own, crs) if crs else _in_own_metres(found, own, place)


def without_voids(elevation: np.ndarray) -> np.ndarray:
    """A dummy that nobody declared may lie far from the stations, so it is filled and not refused."""
    if np.isnan(elevation).all():
        raise InputError("every cell is a dummy. Give a grid of elevations.")
    return filled(elevation) if np.isnan(elevation).any() else elevation


def _upward_metres(grid: Any, own: str | None, place: str) -> float:
    """The elevation that a value of 1 stands for."""
    import pyproj

    axes = pyproj.CRS(own).axis_info if own else []
    vertical = next((axis for axis in axes if axis.direction in ("up", "down")), None)
    tags = {key.lower(): value for key, value in (grid.tags() | grid.tags(1)).items()}
    down = (vertical and vertical.direction == "down") or tags.get("positive", "").lower() == "down"
    sign = -1 if down else 1
    if vertical and grid.units[0] in (None, "", vertical.unit_name):
        return float(sign * vertical.unit_conversion_factor)
    if unit := grid.units[0] or tags.get("units") or tags.get("unit"):
        return sign * metres_in(unit, place)
    if axes and "foot" in axes[0].unit_name:
        _warn(
            f"{place}: its coordinates are in feet, but its elevations state no unit and are taken as "
            "metres. Set the band's unit to ft or m."
        )
    return sign


def _projected(found: Topography, own: str, crs: str) -> Topography:
    """On about as many nodes in `crs`. Beyond its old edges the ground is level."""
    from scipy.interpolate import interpn

    east, north, elevation = found
    x, y = np.meshgrid(*(np.linspace(axis[0], axis[-1], 21) for axis in (east, north)))
    x, y = transform(x.ravel(), y.ravel(), own, crs)
    if np.isnan(x).any() or min(elevation.shape) < 2:
        raise InputError(
            f"the grid is in {parse_crs(own).name}. Crop it to the survey, and project it to {crs}."
        )
    cell = np.sqrt(np.ptp(x) * np.ptp(y) / elevation.size) / 1.5
    nodes = [np.linspace(axis.min(), axis.max(), int(np.ptp(axis) / cell) + 2) for axis in (x, y)]
    rows = []
    for northing in nodes[1]:  # row by row, since a tile has millions of cells
        x, y = transform(nodes[0], np.full_like(nodes[0], northing), crs, own)
        if parse_crs(own).is_geographic and east[-1] > 180:
            x %= 360
        places = np.nan_to_num(np.c_[y, x]).clip((north[0], east[0]), (north[-1], east[-1]))
        rows.append(interpn((north, east), elevation, places))
    return Topography(nodes[0], nodes[1], np.array(rows))


def _in_own_metres(found: Topography, own: str, place: str) -> Topography:
    """For stations that have no coordinate system, and so share the grid's."""
    parsed = parse_crs(own)
    if parsed.is_geographic:
        raise InputError(f"the grid is in {parsed.name}. Project it to the metres of x and y.")
    site = Site.of(found.east.mean(keepdims=True), found.north.mean(keepdims=True), own)
    if np.isfinite(site.latitude) and (error := site.scale_error(own)) > SCALE_ERROR:
        _warn(
            f"{place}: distances in {parsed.name} differ from those on the ground by up to {error:.0%} here. "
            f"Project the grid and the stations to {site.utm_zone()}."
        )
    if is_metric(own):
        return found
    unit = parsed.axis_info[0]
    _warn(f"{place}: its coordinates are converted from {unit.unit_name} to metres. Give stations in metres.")
    metres = unit.unit_conversion_factor
    return Topography(metres * found.east, metres * found.north, found.elevation)


def _warn(sentence: str) -> None:
    warnings.warn(sentence, InputWarning, stacklevel=3)
