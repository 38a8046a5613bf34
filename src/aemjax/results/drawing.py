"""What sections and maps have in common: colour scales, colour bars, and which soundings to show."""

from typing import TYPE_CHECKING

import numpy as np

from aemjax.results.result import Result
from aemjax.results.status import NOT_INVERTED, Status
from aemjax.results.variables import VARIABLES

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import Normalize

Limits = tuple[float, float]

METRES_PER_KM = 1000.0
FADING = 0.65  # opacity of the white over what the data say little of
_ENOUGH_FOR_PERCENTILES = 20_000  # soundings
_LEAST_LOG_RANGE = 3.0  # a uniform model should look uniform


def has_model(result: Result) -> np.ndarray:
    """Which soundings to draw. A poor or unfinished fit is still a model; a failed solve is not."""
    if "status" not in result:
        return np.ones(len(result.x), bool)
    return result.status & int(NOT_INVERTED | Status.SOLVER_FAILED) == 0


def is_selected(result: Result) -> np.ndarray:
    """Which soundings the method was asked to use. The others are no fault, and no picture shows them."""
    if "status" not in result:
        return np.ones(len(result.x), bool)
    return result.status & int(Status.NOT_SELECTED) == 0


def is_flagged(result: Result) -> np.ndarray:
    """Which of the selected soundings have a fault."""
    return is_selected(result) & (result.status != 0 if "status" in result else False)


def has_position(result: Result) -> np.ndarray:
    """Which of the selected soundings can be placed on a line or a map."""
    placed = np.isfinite(result.x) & np.isfinite(result.y) & is_selected(result)
    return placed & (result.status & int(Status.NO_POSITION) == 0) if "status" in result else placed


def worth_drawing(result: Result, name: str) -> bool:
    """Not a property that is zero throughout, as susceptibility is unless it was solved for."""
    return name in result and not (result[name][np.isfinite(result[name])] == 0).all()


def blanked(values: np.ndarray, keep: np.ndarray) -> np.ndarray:
    """`values` [sounding, ...] with NaN at the soundings not to `keep`."""
    return np.where(keep.reshape(-1, *[1] * (values.ndim - 1)), values, np.nan)


def colour_limits(values: np.ndarray, name: str) -> Limits:
    """Ends of a colour scale for `values` [sounding, ...] that a few outliers cannot stretch."""
    variable = VARIABLES[name]
    if variable.limits:
        return variable.limits
    sample = values[:: 1 + len(values) // _ENOUGH_FOR_PERCENTILES]
    sample = sample[np.isfinite(sample) & ((sample > 0) | (variable.scale != "log"))]
    low, high = np.percentile(sample, [0.5, 99.5]) if sample.size else (1.0, 1.0)
    if variable.scale == "log":
        widening = np.sqrt(max(1.0, _LEAST_LOG_RANGE * low / high))
        return low / widening, high * widening
    if variable.scale == "centred":
        reach = max(-low, high) or 1.0
        return -reach, reach
    return (low, high) if high - low > 1e-9 * abs(high) else (low - 0.5, high + 0.5)


def colour_scale(name: str, limits: Limits) -> "Normalize":
    """The map from values to colours. Zero gets a log scale's lowest colour: blank means no model."""
    from matplotlib.colors import LogNorm, Normalize

    return (LogNorm if VARIABLES[name].scale == "log" else Normalize)(*limits, clip=True)


def add_colour_bar(axes: "Axes", picture: "ScalarMappable", label: str, width: float = 0.015) -> None:
    """A colour bar as tall as `axes` at its right. `width` is a share of the width of `axes`."""
    from matplotlib.colors import LogNorm
    from matplotlib.ticker import FuncFormatter, NullLocator

    bar = axes.figure.colorbar(picture, cax=axes.inset_axes((1 + width, 0, width, 1)), label=label)
    if isinstance(picture.norm, LogNorm):
        bar.set_ticks(round_numbers(*bar.ax.get_ylim()))
        bar.ax.yaxis.set_minor_locator(NullLocator())
    bar.ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _: plain_number(value)))


def round_numbers(low: float, high: float) -> list[float]:
    """At least three ticks for a log scale, from the roundest family that has as many."""
    decades = 10.0 ** np.arange(np.floor(np.log10(low)), np.ceil(np.log10(high)) + 1)
    for steps in ([1], [1, 3], [1, 2, 5], [1, 1.5, 2, 3, 5, 7]):
        ticks = [tick for tick in np.outer(decades, steps).flat if 0.999 * low <= tick <= 1.001 * high]
        if len(ticks) >= 3:
            break
    return ticks[:: 1 + len(ticks) // 7]


def plain_number(value: float) -> str:
    """A tick label with no offset and no mathtext, which is slow to set."""
    return f"{round(value, 9) + 0.0:.9g}".replace("-", "−")


def pair_labels(result: Result) -> list[str]:
    """A name for each coil pair, such as "3113 Hz VCP"."""
    labels = [f"{frequency:g} Hz" for frequency in result.frequency]
    if "orientation" not in result:
        return labels
    return [f"{label} {kind.upper()}" for label, kind in zip(labels, result.orientation, strict=True)]
