"""Rough made-up ground, which breaks what the joint method assumes.

Its rock units fold, pinch out and dip, susceptibility varies inside them, and other bodies lie deep below.
Its magnetics come from a grid of voxels by Fourier transform, and share no code with the inversion's prisms.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from aemjax.survey.field import Field

_MARGIN = 1200.0  # m of ground around the survey
_CELL = 10.0, 20.0  # m, east and north
_DEPTHS = np.r_[0:12:2, np.geomspace(12, 700, 26)]  # m, of the voxels' tops and the last one's bottom
_WAVES = 24


@dataclass(frozen=True)
class Landscape:
    """The typical values of one kind of ground, and how it is usually flown."""

    system: str
    height: float  # m
    floor: float  # of the EM's noise, ppm
    field: Field
    cover_resistivity: float
    cover_thickness: float
    basement_resistivity: float
    relief: float = 0.35  # the deviation of the cover's ln thickness
    bogs: bool = False


def _field(intensity: float, inclination: float, declination: float) -> Field:
    return Field(intensity=intensity, inclination=inclination, declination=declination)


LANDSCAPES = {
    "till": Landscape("twin-otter", 35, 10, _field(52000, 75, 7), 600, 5, 5000, relief=0.6, bogs=True),
    "esker": Landscape("aem-05", 55, 15, _field(50000, 66, -3), 2000, 13, 150),
    "regolith": Landscape("resolve", 33, 5, _field(54000, -55, 4), 25, 16, 1200),
    "equator": Landscape("resolve", 33, 5, _field(32000, -10, -8), 150, 8, 2500),
    "buried": Landscape("aem-05", 55, 15, _field(57000, -64, 1), 8, 40, 1000, relief=0.25),
}


class _RandomField:
    """A smooth function of place with unit variance, which changes over `lengths` metres along each axis."""

    def __init__(self, random: np.random.Generator, *lengths: float) -> None:
        self._wavenumbers = random.normal(size=(_WAVES, len(lengths))) / lengths
        self._phases = random.uniform(0, 2 * np.pi, _WAVES)

    def __call__(self, *place: np.ndarray | float) -> np.ndarray:
        total = np.zeros(np.broadcast(*place).shape)
        for wave, phase in zip(self._wavenumbers, self._phases, strict=True):
            angle = phase + sum(k * np.asarray(axis) for k, axis in zip(wave, place, strict=True))
            total += np.cos(angle, dtype=np.float32)  # several times quicker than in double precision
        return total * np.sqrt(2 / _WAVES)


class Terrain:
    """One draw of a landscape, `length` metres east by `breadth` north."""

    def __init__(
        self, landscape: Landscape, random: np.random.Generator, length: float, breadth: float
    ) -> None:
        self.landscape, self.field = landscape, landscape.field
        self._east, self._north = (
            np.arange(-_MARGIN, size + _MARGIN, cell)
            for size, cell in zip((length, breadth), _CELL, strict=True)
        )
        self._thickness, self._conductivity, self._wetness = (
            _RandomField(random, 220, 350) for _ in range(3)
        )
        self._folds, self._steepening = _RandomField(random, 900, 350), _RandomField(random, 1200)
        self._grade, self._weathering = _RandomField(random, 90, 200, 120), _RandomField(random, 120, 250)
        self._slant = np.tan(np.radians(random.uniform(-30, 30)))
        self._lean = 1 / np.tan(np.radians(random.uniform(50, 130)))

        widths = random.lognormal(np.log(150), 0.7, round((length + 6 * _MARGIN) / 150))
        self._contacts = np.cumsum(widths) - 3 * _MARGIN
        self._swelling = [_RandomField(random, 300) for _ in widths]
        # Each run of ten units has one that is strongly magnetic and two that are weakly so.
        kinds = np.concatenate([random.permutation(10) for _ in range(len(widths) // 10 + 1)])
        typical = np.select([kinds == 0, kinds < 3], [0.08, 0.012], 3e-4)
        self._susceptibility = typical * random.lognormal(0, 0.35, len(kinds))
        self._resistivity = landscape.basement_resistivity * random.lognormal(0, 0.6, len(kinds))
        self._resistivity /= np.where(random.uniform(size=len(kinds)) < 0.08, 30, 1)  # black schists

        count = max(1, round(length / 3000))
        self._deep_centres = random.uniform([0, 0, 250], [length, breadth, 450], (count, 3))
        self._deep_susceptibility = random.uniform(0.1, 0.3, count)

    def cover(self, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Resistivity and thickness."""
        kind = self.landscape
        resistivity = kind.cover_resistivity * np.exp(0.35 * self._conductivity(x, y))
        resistivity /= np.where(kind.bogs & (self._wetness(x, y) > 1.2), 6, 1)
        return resistivity, kind.cover_thickness * np.exp(kind.relief * self._thickness(x, y))

    def basement(self, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Resistivity and susceptibility, at its top."""
        unit, susceptibility = self._rock(x, y, self.cover(x, y)[1])
        return self._resistivity[unit] * np.exp(0.2 * self._weathering(x, y)), susceptibility

    def regional(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        return self.field.intensity + 60 * np.sin(x / 2500) + 0.02 * y

    def anomaly(self, x: np.ndarray, y: np.ndarray, height: np.ndarray) -> np.ndarray:
        return voxel_anomaly(self._voxels, self._east, self._north, _DEPTHS, self.field, (x, y, height))

    def _rock(self, x: np.ndarray, y: np.ndarray, depth: np.ndarray | float) -> tuple[np.ndarray, np.ndarray]:
        """The unit at each place, and its susceptibility there."""
        lean = self._lean + 0.25 * self._steepening(x)
        across = (
            x + self._slant * y + 90 * self._folds(x, y) - lean * (depth - self.landscape.cover_thickness)
        )
        unit = np.zeros(across.shape, int)
        for contact, swelling in zip(self._contacts, self._swelling, strict=True):
            unit += across > contact + 45 * swelling(y)
        return unit, self._susceptibility[unit] * np.exp(0.3 * self._grade(across, y, depth))

    @cached_property
    def _voxels(self) -> np.ndarray:
        """Susceptibility, `[layer, east, north]`."""
        x, y = self._east[:, None], self._north[None]
        thickness, layers = self.cover(x, y)[1], []
        for top, bottom in pairwise(_DEPTHS):
            middle = (top + bottom) / 2
            layer = self._rock(x, y, middle)[1] * np.clip((bottom - thickness) / (bottom - top), 0, 1)
            for (east, north, depth), body in zip(self._deep_centres, self._deep_susceptibility, strict=True):
                layer += body * ((x - east) ** 2 + (y - north) ** 2 + (middle - depth) ** 2 < 150**2)
            layers.append(layer)
        return np.array(layers)


def voxel_anomaly(
    susceptibility: np.ndarray,
    east: np.ndarray,
    north: np.ndarray,
    depths: np.ndarray,
    field: Field,
    points: tuple[np.ndarray, np.ndarray, np.ndarray],
) -> np.ndarray:
    """The total-field anomaly, nT, of voxels `[layer, east, north]` that repeat beyond their grid.

    `points` are east, north and height.
    """
    from scipy.interpolate import RegularGridInterpolator

    k_east, k_north = (2 * np.pi * np.fft.fftfreq(len(axis), axis[1] - axis[0]) for axis in (east, north))
    k = np.hypot(k_east[:, None], k_north)
    down, turn = np.radians([field.inclination, field.declination])
    along = np.cos(down) * (np.sin(turn) * k_east[:, None] + np.cos(turn) * k_north)
    phase = np.sin(down) + 1j * along / np.maximum(k, 1e-12)
    layers = np.fft.fft2(susceptibility) * -np.diff(np.exp(-k * depths[:, None, None]), axis=0)
    at_ground = field.intensity / 2 * phase**2 * layers.sum(axis=0)
    levels = np.linspace(points[2].min() - 1, points[2].max() + 1, 16)
    fields = np.fft.ifft2(at_ground * np.exp(-k * levels[:, None, None])).real
    return RegularGridInterpolator((east, north, levels), np.moveaxis(fields, 0, -1))(np.column_stack(points))
