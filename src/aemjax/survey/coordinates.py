"""Coordinate systems, and how they lie on the ground."""

import functools
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import numpy as np
import pydantic

from aemjax._errors import InputError

if TYPE_CHECKING:
    import pyproj

GPS = "EPSG:4326"

FAR = 1600e3  # m beyond the area for which a coordinate system is meant
SCALE_ERROR = 0.02  # the share by which a projection's distances may differ from those on the ground


@functools.lru_cache
def parse_crs(name: str) -> "pyproj.CRS":
    """The horizontal coordinate system of that name."""
    import pyproj

    remedy = 'Give an EPSG code such as "EPSG:32635", a PROJ string or WKT.'
    try:
        crs = pyproj.CRS.from_user_input(name).to_2d()
    except (pyproj.exceptions.CRSError, UnicodeError):
        raise InputError(f"{name!r} is not a known coordinate system. {remedy}") from None
    if not (crs.is_projected or crs.is_geographic):
        raise InputError(f"{name!r} ({crs.name}) is not a coordinate system for maps. {remedy}")
    return crs


def crs_name(given: object) -> str:
    """A checked name for a coordinate system given as text, an EPSG number or a `pyproj.CRS`."""
    name = str(given).strip()
    name = f"EPSG:{name}" if name.isdigit() else name
    parse_crs(name)
    return name


Crs = Annotated[
    str | None, pydantic.BeforeValidator(lambda given: None if given is None else crs_name(given))
]


def is_metric(crs: str) -> bool:
    """Whether a coordinate system is a projection in metres."""
    parsed = parse_crs(crs)
    return parsed.is_projected and parsed.axis_info[0].unit_conversion_factor == 1


def transform(x: np.ndarray, y: np.ndarray, source: str, target: str) -> tuple[np.ndarray, np.ndarray]:
    """Points in another coordinate system, east before north in both. NaN where they have no place in it."""
    if (transformer := _transformer(source, target)) is None:
        raise InputError(f"there is no way from {source} to {target}. Check [survey] crs.")
    points = np.array(transformer.transform(x.tolist(), y.tolist()))
    east, north = np.where(np.isfinite(points), points, np.nan)
    return east, north


@functools.lru_cache
def _transformer(source: str, target: str) -> "pyproj.Transformer | None":
    import pyproj

    try:
        return pyproj.Transformer.from_crs(parse_crs(source), parse_crs(target), always_xy=True)
    except pyproj.exceptions.ProjError:
        return None


def is_on_earth(crs: str) -> bool:
    return _transformer(crs, GPS) is not None


class Site(NamedTuple):
    """Where on the Earth the middle of some points lies. NaN if their coordinate system has no such place."""

    longitude: float
    latitude: float

    @classmethod
    def of(cls, x: np.ndarray, y: np.ndarray, crs: str) -> "Site":
        located = np.isfinite(x) & np.isfinite(y)
        if not located.any() or not is_on_earth(crs):
            return cls(np.nan, np.nan)
        # A median, which a few wild positions cannot move, and an actual value, since the middle of two
        # longitudes is wrong across the 180th meridian.
        middle = np.quantile([x[located], y[located]], 0.5, axis=1, method="lower")[:, None]
        longitude, latitude = transform(middle[0], middle[1], crs, GPS)
        # Beyond its range a projection may wrap around to a place that looks right.
        back = np.array(transform(longitude, latitude, GPS, crs))
        if not (abs(latitude[0]) <= 90 and (parse_crs(crs).is_geographic or abs(back - middle).max() < 1e3)):
            return cls(np.nan, np.nan)
        # North has no direction at a pole, but has one 10 m from it.
        return cls(longitude.item(), np.clip(latitude, -89.9999, 89.9999).item())

    def axes(self, crs: str) -> np.ndarray:
        """What a metre east and a metre north on the ground add to x and y, [x or y, east or north]."""
        longitude, latitude, _ = _ellipsoid().fwd(
            [self.longitude] * 4, [self.latitude] * 4, [90, 0, 270, 180], [0.5] * 4
        )
        points = np.array(transform(np.array(longitude), np.array(latitude), GPS, crs))
        return points[:, :2] - points[:, 2:]

    def scale_error(self, crs: str) -> float:
        """The share by which distances in a projection are wrong here, in the worst direction."""
        axes = self.axes(crs) * parse_crs(crs).axis_info[0].unit_conversion_factor
        return float(abs(np.linalg.svdvals(axes) - 1).max()) if np.isfinite(axes).all() else np.nan

    def beyond(self, crs: str) -> float:
        """How far outside the area for which a coordinate system is meant, m."""
        if np.isnan(self.latitude):
            return np.inf
        if (area := area_of_use(crs)) is None:
            return 0.0
        span = (area.east - area.west) % 360 or 360
        from_middle = (self.longitude - area.west - span / 2 + 180) % 360 - 180
        longitude = area.west + span / 2 + np.clip(from_middle, -span / 2, span / 2)
        return float(_ellipsoid().inv(*self, longitude, np.clip(self.latitude, area.south, area.north))[2])

    def utm_zone(self) -> str:
        return f"EPSG:{(32601 if self.latitude >= 0 else 32701) + int((self.longitude + 180) % 360 // 6)}"


def _ellipsoid() -> "pyproj.Geod":
    import pyproj

    return pyproj.Geod(ellps="WGS84")


@functools.lru_cache
def area_of_use(crs: str) -> Any:
    """PROJ strings and older WKT state no area, but may spell out a system that has one."""
    parsed = parse_crs(crs)
    if parsed.area_of_use is None and (code := parsed.to_epsg()):
        parsed = parse_crs(f"EPSG:{code}")
    return parsed.area_of_use
