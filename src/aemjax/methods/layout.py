"""Soundings grouped into independent solves, padded to a few shapes so that a survey compiles once."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from aemjax.survey.profiles import Profiles

Extent = Literal["sounding", "profile", "survey"]

_PADDING_WORTH_A_COMPILATION = 8000  # soundings


@dataclass(frozen=True)
class Layout:
    """Solves of one size. Each takes a run of consecutive soundings, padded with copies of its last."""

    first: np.ndarray  # [solve]
    count: np.ndarray
    size: int

    @property
    def rows(self) -> np.ndarray:
        """The sounding at each place, `[solve, place]`."""
        return self.first[:, None] + np.minimum(np.arange(self.size), self.count[:, None] - 1)

    @property
    def real(self) -> np.ndarray:
        return np.arange(self.size) < self.count[:, None]

    def split(self, sounding: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Deal out items by their ascending soundings: `[solve, item]`, and which are not padding."""
        first, end = np.searchsorted(sounding, [self.first, self.first + self.count])
        items = first[:, None] + np.arange((end - first).max())
        return np.minimum(items, len(sounding) - 1), items < end[:, None]


def lay_out(profiles: Profiles, extent: Extent) -> list[Layout]:
    total = len(profiles.index)
    starts = {"sounding": np.arange(total + 1), "profile": profiles.starts, "survey": np.array([0, total])}[
        extent
    ]
    first, count = starts[:-1], np.diff(starts)
    layouts = []
    while first.size:
        # The longest go together, until padding the rest to match would cost more than a second shape.
        by_length = np.sort(count)
        saved = np.arange(1, len(count) + 1) * (by_length[-1] - by_length)
        split = saved.max() > max(_PADDING_WORTH_A_COMPILATION, 0.1 * total)
        taken = count > (by_length[saved.argmax()] if split else 0)
        size = _rounded(count.max()) if extent == "profile" else int(count.max())
        layouts.append(Layout(first[taken], count[taken], size))
        first, count = first[~taken], count[~taken]
    return layouts


def _rounded(count: int) -> int:
    """Up by at most a sixteenth, so that like surveys share compiled code."""
    step = 2 ** max(0, int(count).bit_length() - 5)
    return math.ceil(count / step) * step
