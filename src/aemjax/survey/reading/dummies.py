"""Numbers that stand for no value, whether or not anybody said so."""

import numpy as np

from aemjax.survey.notes import Notes, counted, listed

_ABSURD = 1e30  # Geosoft's -1e32, and the largest float32
_NINES = sorted({round(10**digits - 10**-decimals, 3) for digits in range(3, 10) for decimals in range(4)})

# Nobody measures -9999 or -999.99. But -999 ppm and an easting of 99999 m do occur, among values like them.
_ALWAYS = [-nines for nines in _NINES if nines != 999]
_IF_ISOLATED = [-999, *(nines for nines in _NINES if nines != 999)]


def without_dummies(values: np.ndarray, declared: list[float], place: str, notes: Notes) -> np.ndarray:
    """A column with NaN for its declared dummies and, with a warning, for the customary ones."""
    values = np.where(_among(values, declared), np.nan, values)
    suspect = _among(values, _ALWAYS) | (np.abs(values) >= _ABSURD)
    doubtful = _among(values, _IF_ISOLATED)
    for nines in np.unique(values[doubtful]):
        if not np.any(np.abs(values[~doubtful] - nines) < 0.2 * abs(nines)):
            suspect |= values == nines
    if suspect.any():
        found = listed((f"{value:.12g}" for value in np.unique(values[suspect])), 3)
        notes.warn(
            f"{place}: {found} looks like a dummy, so {counted(suspect.sum(), 'value')} taken as missing. "
            "Set [survey] dummy to confirm it."
        )
    return np.where(suspect, np.nan, values)


def _among(values: np.ndarray, dummies: list[float]) -> np.ndarray:
    """Equal to a dummy, or to what is left of a short one that was once stored as float32."""
    # 99999.999 would become 100000, which is an ordinary coordinate.
    rounded = [float(np.float32(dummy)) for dummy in dummies if abs(dummy) < 1e5 and np.float32(dummy) % 1]
    # Six decimals forgive the parser its last digit. Clipping keeps the rounding from overflowing.
    ours, theirs = (np.clip(array, -_ABSURD, _ABSURD).round(6) for array in (values, [*dummies, *rounded]))
    # Gates in volts are so small that they all round to zero.
    return np.isin(ours, theirs[theirs != 0]) | np.isin(values, dummies)
