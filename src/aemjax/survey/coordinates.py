"""Coordinate systems, and how they lie on the ground."""

import functools
import re
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import numpy as np
import pydantic

from aemjax._errors import InputError
from aemjax.survey.notes import Notes

if TYPE_CHECKING:
    import pyproj

GPS = "EPSG:4326"

# No survey has stations 5 cm apart, and hardly any has them 5 km (0.05°) apart.
_LARGEST_STEP_IN_DEGREES = 0.05

# Distances beyond the area for which a coordinate system is meant, m.
_BORDER = 25e3  # areas are given roughly
_NEARBY = 200e3
_NEXT_ZONE = 700e3  # countries stretch one zone over its neighbours
FAR = 1600e3

# The share by which a projection's distances may differ from those on the ground.
SCALE_ERROR = 0.02
_SCALE_ERROR_AT_HOME = 0.05  # the standard maps of Antarctica, Canada and Europe come to 3 or 4 %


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


def to_metres(
    x: np.ndarray,
    y: np.ndarray,
    *,
    named_degrees: bool,
    crs: str | None,
    target: str | None,
    place: str,
    notes: Notes,
) -> tuple[np.ndarray, np.ndarray, str | None]:
    """A file's coordinates as metres east and north, and the coordinate system they are then in.

    Args:
        x, y: As in the file, [record].
        named_degrees: Whether the columns' names say longitude and latitude.
        crs: The coordinate system that the user gave.
        target: The system to end in, where another file has settled it.
        place: The file and columns, for messages.
        notes: Takes a note of any projection.
    """
    located = np.isfinite(x) & np.isfinite(y)
    if not located.any():
        raise InputError(f"{place}: no record has both coordinates. Check [columns] x and y.")
    geographic = crs is not None and parse_crs(crs).is_geographic
    smaller, larger = sorted(np.median(np.abs([x[located], y[located]]), axis=1))
    in_range = larger <= 360 and smaller <= 90
    if (named_degrees or geographic) and not in_range:
        raise InputError(
            f"{place}: {f'crs {crs} means' if geographic else 'the names mean'} longitude and latitude, but "
            f"({x[located][0]:.10g}, {y[located][0]:.10g}) is not in degrees. "
            "Check [survey] crs, and [columns] x (east) and y (north)."
        )
    degrees = named_degrees or geographic or (in_range and _steps_like_degrees(x[located], y[located]))
    if crs is None:
        if degrees:
            raise InputError(
                f"{place}: the coordinates are in degrees, and there is no crs to project them with. Set "
                f'[survey] crs to the projection you want, or to "{GPS}" for the local UTM zone.'
            )
        return x, y, None

    source = GPS if degrees and not geographic else crs
    placing = Placing.of(x, y, source, crs, target, place, notes)
    x, y = placing.apply(x, y)
    if np.isnan(x).all():
        raise InputError(f"{place}: the coordinates lie outside {placing.target}. Check [survey] crs.")
    return x, y, placing.target


class Placing(NamedTuple):
    """What turns given coordinates into metres on the ground, east before north."""

    exchanged: bool
    source: str
    target: str

    @classmethod
    def of(
        cls, x: np.ndarray, y: np.ndarray, source: str, crs: str, target: str | None, place: str, notes: Notes
    ) -> "Placing":
        """For points in `source`: the user's `crs`, or degrees that are to be projected into it."""
        if is_metric(source) and not is_on_earth(source):
            return cls(False, source, target or source)
        site, other = Site.of(x, y, source), Site.of(y, x, source)
        exchanged = _are_exchanged(site, other, source, crs)
        if exchanged:
            site, other = other, site
            notes.warn(
                f"{place}: x holds the northing and y the easting, since only then do the points lie in the "
                f"area of {crs}. They are exchanged. To confirm it, give the easting as x; "
                "or else check [survey] crs."
            )
        if source != crs and is_metric(crs) and site.beyond(crs) > FAR:
            raise InputError(
                f"{place}: longitude {site.longitude:.1f}, latitude {site.latitude:.1f} is far outside the "
                f"area of {crs}. Check [survey] crs, and that [columns] x is the longitude."
            )
        if np.isnan(site.latitude) and not is_metric(source):
            raise InputError(f"{place}: the coordinates lie outside {source}. Check [survey] crs.")
        _doubt_area(site, other, crs, place, notes)
        target = target or _true_to_scale(site, crs, place, notes)
        if source != target:
            notes.append(
                f"{place}: projected from {parse_crs(source).name} to {target} ({parse_crs(target).name})."
            )
        return cls(exchanged, source, target)

    def apply(self, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        x, y = (y, x) if self.exchanged else (x, y)
        return (x, y) if self.source == self.target else transform(x, y, self.source, self.target)


def _leeway(crs: str) -> float:
    """How far beyond its area a coordinate system is in ordinary use, m."""
    parsed = parse_crs(crs)
    if parsed.is_geographic:
        return FAR
    return _NEXT_ZONE if parsed.utm_zone or "zone" in parsed.name.lower() else _NEARBY


def _are_exchanged(site: Site, other: Site, source: str, crs: str) -> bool:
    """Whether only the `other` order of the axes is possible."""
    if source != crs:  # degrees may be right, and the projection wrong
        return bool(np.isnan(site.latitude) and other.beyond(crs) <= FAR)
    return other.beyond(crs) <= _leeway(crs) and site.beyond(crs) > _NEXT_ZONE + 2 * other.beyond(crs)


def _doubt_area(site: Site, other: Site, crs: str, place: str, notes: Notes) -> None:
    """The numbers stay as they are, since it is more likely the crs that is wrong."""
    distance = site.beyond(crs)
    may_be_exchanged = distance > _BORDER and other.beyond(crs) < 1
    # Near a pole every zone is close, and transverse Mercator is as good as at home.
    outside = distance > _leeway(crs) and not (abs(site.latitude) > 80 and distance < FAR)
    cause = f"outside the area of {crs}"
    if (outside or may_be_exchanged) and not any(cause in note for note in notes):
        where = f"at longitude {site.longitude:.1f}, latitude {site.latitude:.1f}, {distance / 1e3:,.0f} km "
        harmless = not may_be_exchanged and _is_named_in(place, crs) and site.scale_error(crs) <= SCALE_ERROR
        (notes.append if harmless else notes.warn)(
            f"{place}: the points lie {where if np.isfinite(distance) else ''}{cause}"
            f"{', but inside it if x and y are exchanged' if may_be_exchanged else ''}. "
            "Check [survey] crs, and that x is the easting and y the northing."
        )


def _is_named_in(place: str, crs: str) -> bool:
    """Whether the columns bear the projection's initials, as ITM_X does, so that file and user agree."""
    initials = "".join(word[0] for word in parse_crs(crs).name.rpartition("/")[2].split()).upper()
    return len(initials) > 2 and initials in re.split(r"[\W_]", place.partition(", columns ")[2].upper())


def _true_to_scale(site: Site, crs: str, place: str, notes: Notes) -> str:
    """The `crs` if its metres are those of the ground, or else the local UTM zone."""
    if not is_metric(crs):
        return site.utm_zone()
    if site.beyond(crs) > FAR or not (error := site.scale_error(crs)) > SCALE_ERROR:
        return crs
    cause = f"distances in {parse_crs(crs).name} differ from those on the ground"
    area = area_of_use(crs)
    at_home = area is not None and area.north - area.south < 90 and site.beyond(crs) <= _BORDER
    if at_home and error <= _SCALE_ERROR_AT_HOME:
        if not any(cause in note for note in notes):
            notes.append(f"{place}: {cause} by up to {error:.1%} here, and are used as they are.")
        return crs
    notes.warn(
        f"{place}: {cause} by up to {error:.0%} here, so the survey is projected to {site.utm_zone()}. "
        "Results are in that system. Give any window, shapes and declination in it too."
    )
    return site.utm_zone()


def _steps_like_degrees(x: np.ndarray, y: np.ndarray) -> bool:
    """Tell degrees from a small local grid in metres, whose numbers are no larger, by the station spacing."""
    steps = np.hypot(np.diff(x), np.diff(y))
    return bool(steps.any() and np.median(steps[steps > 0]) < _LARGEST_STEP_IN_DEGREES)
