"""What a raster's stored numbers stand for, by what its file declares and by custom."""

import warnings
from typing import Any

import numpy as np

from aemjax._errors import InputWarning
from aemjax.survey.notes import Notes, counted, listed
from aemjax.survey.reading.dummies import without_dummies

# Grids of whole numbers mark a void with an end of their type's range, and keep it when saved as floats.
_ENDS_OF_TYPES = [-(2**31), 1 - 2**31, -(2**15), 1 - 2**15, 2**15 - 1, 2**16 - 1, 2**31 - 1, 2**32 - 1]


def has_colours(raster: Any) -> bool:
    """Whether it is a picture, whose numbers are colours or rows in a table of them."""
    return bool({"palette", "red"} & {kind.name for kind in raster.colorinterp})


def read_values(raster: Any, band: int, place: str, **part: Any) -> tuple[np.ndarray, np.ndarray]:
    """A band after its scale and offset, NaN where it is blank, and which blanks are undeclared dummies.

    `part` is rasterio's `window` and `out_shape`.
    """
    stored = raster.read(band, masked=True, **part).astype(float).filled(np.nan)
    stored[np.isinf(stored) | _transparent(raster, part)] = np.nan
    dummies = undeclared_dummies(stored, place)
    stored[dummies] = np.nan
    return stored * raster.scales[band - 1] + raster.offsets[band - 1], dummies


def read_brightness(raster: Any, place: str, **part: Any) -> np.ndarray:
    """The mean of three bands or of a palette's colours, or else the first band. NaN where it is blank."""
    from rasterio.errors import NodataShadowWarning

    kinds = [kind.name for kind in raster.colorinterp]
    bands = [band for band, kind in enumerate(kinds, 1) if kind != "alpha"] or [1]
    if not has_colours(raster):
        bands = bands[: 3 if len(bands) >= 3 else 1]
        return np.mean([read_values(raster, band, place, **part)[0] for band in bands], axis=0)
    if kinds[0] == "palette":
        bands = [1]
    elif {"red", "green", "blue"} <= set(kinds):
        bands = [1 + kinds.index(colour) for colour in ("red", "green", "blue")]
    stored = raster.read(bands[:3], **part)
    # Pure red has no green, so a no-data value of 0 blanks a cell only if all its bands have it.
    with warnings.catch_warnings(action="ignore", category=NodataShadowWarning):
        blank = ~raster.read_masks(bands[:3], **part).any(axis=0) | _transparent(raster, part)
    if kinds[0] != "palette":
        return np.where(blank, np.nan, stored.mean(axis=0))
    palette = raster.colormap(1)
    colours = np.array([*(palette[row] for row in range(len(palette))), (0, 0, 0, 0)])
    brightness = np.where(colours[:, 3] > 0, colours[:, :3].mean(axis=1), np.nan)
    return np.where(blank, np.nan, brightness[np.clip(stored[0].astype(int), -1, len(palette))])


def undeclared_dummies(values: np.ndarray, place: str) -> np.ndarray:
    """Which cells hold a customary mark for no value. Any give a warning."""
    distinct = np.unique(values[np.isfinite(values)])
    suspect = np.isnan(without_dummies(distinct, [], place, _Unspoken())) | np.isin(distinct, _ENDS_OF_TYPES)
    # Among a million cells some are -999.9 by chance, but then others lie close to it.
    ordinary, doubtful = distinct[~suspect], distinct[suspect]
    ends = np.searchsorted(ordinary, np.clip(doubtful, -1e300, 1e300) * [[0.9], [1.1]])
    suspect[np.flatnonzero(suspect)] = ends[0] == ends[1]
    found = np.isin(values, distinct[suspect])
    if found.any():
        warnings.warn(
            f"{place}: {listed((f'{value:.10g}' for value in distinct[suspect]), 3)} looks like a dummy, so "
            f"{counted(found.sum(), 'cell')} taken as missing. Check it, and how the file marks no data.",
            InputWarning,
            stacklevel=2,
        )
    return found


def _transparent(raster: Any, part: dict[str, Any]) -> Any:
    """GDAL's own masks leave the alpha band out where there is also a no-data value."""
    kinds = [kind.name for kind in raster.colorinterp]
    return "alpha" in kinds[1:] and raster.read(1 + kinds.index("alpha", 1), **part) == 0


class _Unspoken(Notes):
    """For warnings whose remedy suits only a survey's file."""

    def warn(self, sentence: str) -> None:
        self.append(sentence)
