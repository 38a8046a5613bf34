"""A known model drawn beside the result that should have found it."""

from typing import TYPE_CHECKING

import numpy as np

from aemjax.demo.synthetic import Truth
from aemjax.results.pictures.sections import draw_section
from aemjax.results.result import Result
from aemjax.results.slices.limits import colour_limits, section_bottom

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def basement_errors(resistivity: np.ndarray, susceptibility: np.ndarray, truth: Truth) -> tuple[float, float]:
    """The RMS errors of the last layer: of resistivity in decades, and of susceptibility in SI."""
    errors = (
        np.log10(resistivity[:, -1] / truth.resistivity[:, -1]),
        (susceptibility - truth.susceptibility)[:, -1],
    )
    decades, si = (float(np.sqrt(np.nanmean(error**2))) for error in errors)
    return decades, si


def thickness_error(result: Result, truth: Truth) -> float:
    """The RMS error of the overburden's thickness, in decades."""
    return float(np.sqrt(np.nanmean(np.log10(result.overburden_thickness / truth.thickness[:, 0]) ** 2)))


def comparison_figure(result: Result, truth: Truth, line: int) -> "Figure":
    """Sections of one east-west line: the truth on the left, the result on the right."""
    from matplotlib.figure import Figure

    rows = result.line == line
    distance = result.x[rows] - result.x.min()
    true_tops = np.cumsum(np.c_[np.zeros(len(rows)), truth.thickness], axis=1)
    bottom = 1.5 * section_bottom(true_tops)
    figure = Figure(figsize=(12, 5), layout="constrained")
    grid = figure.subplots(2, 2, sharex=True, sharey=True)
    for (left, right), name in zip(grid, ("resistivity", "susceptibility"), strict=True):
        true = getattr(truth, name)
        style = {"bottom": bottom, "limits": colour_limits(true, name)}
        draw_section(left, distance, true_tops[rows], true[rows], name, colour_bar=False, **style)  # type: ignore[arg-type]
        draw_section(right, distance, result.depth_top[rows], result[name][rows], name, **style)  # type: ignore[arg-type]
        left.set_title(f"True {name}", loc="left")
        right.set_title(f"Inverted {name}", loc="left")
        right.set_ylabel("")
    for axes in grid[-1]:
        axes.set_xlabel("Distance (km)")
    return figure
