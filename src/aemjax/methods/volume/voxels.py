"""The columns of a volume: a square grid turned to the lines, kept only where some sounding sees it."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np

from aemjax._errors import InputError
from aemjax.inversion.model import Geometry
from aemjax.inversion.soundings import SoundingData
from aemjax.optim.least_squares import Chain
from aemjax.survey.geometry.neighbours import inverse_distance_weights
from aemjax.survey.model_files import doubt_cover, read_topography

_WINDOW = 3.0  # times the coils' reach each way, beyond which a sounding takes the ground to run on unchanged
_WIDEST_WINDOW = 15  # columns each way


@dataclass(frozen=True)
class Voxels:
    """Places are complex, east plus i times north. Columns come row by row."""

    size: float
    rotation: float  # degrees clockwise
    centre: np.ndarray  # [column]
    index: np.ndarray  # [column, 2]: its row, and its place in that
    windows: np.ndarray  # [sounding, row, place]: the columns that it sees, its own in the middle
    offset: np.ndarray  # [sounding]: from it to its own column's centre, along the grid's axes

    @classmethod
    def around(cls, soundings: SoundingData, size: float | None = None) -> Self:
        profiles, reach = soundings.profiles, soundings.reach
        size = size or max(0.7 * reach, min(profiles.spacing / 2, 2 * reach))
        half = max(math.ceil(_WINDOW * reach / size), 2)
        if half > _WIDEST_WINDOW:
            raise InputError(
                f"[method] voxel_size is {size:g} m, far finer than coils with a reach of {reach:.0f} m can "
                f"resolve. Give at least {math.ceil(_WINDOW * reach / _WIDEST_WINDOW)} m."
            )
        rotation = round((np.degrees(profiles.line_direction) + 45) % 90 - 45, 1)
        turn, position = np.exp(1j * np.radians(rotation)), profiles.x + 1j * profiles.y
        turned = (position - position[0]) * turn / size
        nearest, steps = np.round(turned), np.arange(-half, half + 1)
        seen = nearest[:, None, None] + steps + 1j * steps[:, None]
        keys, windows = np.unique(seen.imag + 1j * seen.real, return_inverse=True)
        centre = position[0] + (keys.imag + 1j * keys.real) * size / turn
        index = np.c_[keys.real, keys.imag].astype(int)
        return cls(size, rotation, centre, index, windows.reshape(seen.shape), (nearest - turned) * size)

    def __len__(self) -> int:
        return len(self.centre)

    @property
    def under(self) -> np.ndarray:
        """Each sounding's own column."""
        middle = self.windows.shape[1] // 2
        return self.windows[:, middle, middle]

    def links(self) -> np.ndarray:
        """Columns that share a side, `[link, 2]`."""
        keys, found = self.index @ [1, 1j], []
        for step in 1, 1j:
            other = np.minimum(np.searchsorted(keys, keys + step), len(keys) - 1)
            found.append(np.c_[np.arange(len(keys)), other][keys[other] == keys + step])
        return np.vstack(found)

    def chain(self) -> Chain:
        row, place = self.index.T
        linked = np.r_[False, (np.diff(row) == 0) & (np.diff(place) == 1)]
        return Chain(linked, place % 3 + 3 * (row % 2), 6)

    def geometry(self, ground: np.ndarray) -> Geometry:
        """As regularisers get it, with columns for soundings and rows for profiles."""
        links, places = self.links(), np.c_[self.centre.real, self.centre.imag]
        offset = np.diff(places[links], axis=1)[:, 0]
        return Geometry(
            places[:, 0],
            places[:, 1],
            ground,
            np.arange(len(self)),
            self.index[:, 0],
            links,
            offset,
            extra={},
        )


def ground_surface(path: Path | None, soundings: SoundingData, voxels: Voxels) -> np.ndarray:
    """The elevation of each column."""
    from scipy.interpolate import interpn

    survey = soundings.survey
    if path is not None:
        east, north, elevation = topography = read_topography(path, survey.crs)
        x, y = soundings.profiles.x, soundings.profiles.y
        if x.min() > east[-1] or x.max() < east[0] or y.min() > north[-1] or y.max() < north[0]:
            raise InputError(f"[method] topography: {path} lies outside the survey. Check its coordinates.")
        doubt_cover(topography, x, y, path)
        places = np.c_[
            np.clip(voxels.centre.imag, *north[[0, -1]]), np.clip(voxels.centre.real, *east[[0, -1]])
        ]
        return interpn((north, east), elevation, places)
    if survey.ground is None or not np.ptp(soundings.ground):
        return np.full(len(voxels), soundings.ground[0])
    known = np.isfinite(survey.x + survey.y + survey.ground)
    points = (survey.x + 1j * survey.y)[known]
    nearest, weights = inverse_distance_weights(points, voxels.centre, 24, voxels.size / 2)
    return (weights * survey.ground[known][nearest]).sum(axis=1)
