"""Sections below a line, and the figure that sets them beside the data."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from aemjax._errors import InputError
from aemjax.results import drawing, profiles
from aemjax.results.drawing import METRES_PER_KM, Limits
from aemjax.results.result import Result
from aemjax.results.tracks import Track, column_edges
from aemjax.results.variables import VARIABLES

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.collections import QuadMesh
    from matplotlib.figure import Figure

Panel = Callable[["Axes", Result, Track], None]

_LEFT, _RIGHT = 0.09, 0.86  # of the panels, as shares of the figure's width
_HALF_SPACE_DEPTH = 50.0  # m, drawn where nothing else gives a scale


def draw_section(
    axes: "Axes",
    distance: ArrayLike,
    depth_top: ArrayLike,
    values: ArrayLike,
    name: str,
    *,
    ground: ArrayLike | None = None,
    depth_of_investigation: ArrayLike | None = None,
    bottom: float | None = None,
    limits: Limits | None = None,
    colour_bar: bool = True,
) -> "QuadMesh":
    """Draw layered models side by side, against distance in km. NaNs and gaps stay blank.

    Args:
        axes: Where to draw.
        distance: Along the line, m, [sounding], in any order.
        depth_top: Of each layer, m, [sounding, layer] or [layer]. The last layer is the half-space.
        values: [sounding, layer].
        name: The result variable whose units and colours `values` have, such as "resistivity".
        ground: Elevation, m, [sounding]. With it, the vertical axis is elevation instead of depth.
        depth_of_investigation: m, [sounding]. The section fades below it.
        bottom: Depth down to which to draw, m. By default a little below the deepest interface.
        limits: Ends of the colour scale. Give two sections the same `bottom` and `limits` to compare them.
        colour_bar: Whether to add one at the right of `axes`.
    """
    order = np.flatnonzero(np.isfinite(distance))
    order = order[np.argsort(np.asarray(distance)[order], kind="stable")]
    along = np.asarray(distance, float)[order]
    tops = np.broadcast_to(depth_top, np.shape(values))[order]
    cells = np.where(np.isfinite(tops), np.asarray(values, float)[order], np.nan)
    reach = None if depth_of_investigation is None else np.asarray(depth_of_investigation, float)[order]
    bottom = bottom or section_bottom(tops, reach)

    # Heights on the page are `surface + down * depth`.
    surface = None if ground is None else _bridged(along, np.asarray(ground, float)[order])
    surface, down = (np.zeros(len(along)), 1) if surface is None else (surface, -1)
    depths = np.column_stack([np.nan_to_num(tops, nan=bottom).clip(max=bottom), np.full(len(tops), bottom)])
    edges = column_edges(along).ravel() / METRES_PER_KM
    mesh = _draw_columns(axes, edges, surface[:, None] + down * depths, cells, name, limits)
    if reach is not None:
        fade_from = surface + down * np.fmin(reach, bottom)
        fade_to = surface + down * bottom
        axes.fill_between(edges, fade_from.repeat(2), fade_to.repeat(2), color="white", alpha=0.65, lw=0)

    if down > 0:
        axes.set(ylim=(bottom, 0), ylabel="Depth (m)")
    else:
        axes.set(ylim=(surface.min() - bottom, surface.max() + 0.05 * bottom), ylabel="Elevation (m)")
    if colour_bar:
        drawing.add_colour_bar(axes, mesh, VARIABLES[name].label)
    return mesh


def section_bottom(depth_top: np.ndarray, depth_of_investigation: np.ndarray | None = None) -> float:
    """A depth, m, that shows the half-space, unless the data see nothing of it."""
    candidates = []
    for depths, margin in ((depth_top[:, -1], 1.5), (depth_of_investigation, 1.25)):
        if depths is not None and (depths > 0).any():
            candidates.append(margin * float(np.percentile(depths[depths > 0], 98)))
    return min(candidates, default=_HALF_SPACE_DEPTH)


def draw_model(axes: "Axes", result: Result, track: Track, name: str) -> None:
    """The section of a [sounding, layer] variable, on the same depth and colour scales for every line."""
    rows = track.rows
    reach = result.depth_of_investigation if "depth_of_investigation" in result else None
    draw_section(
        axes,
        track.distance,
        result.depth_top[rows],
        drawing.blanked(result[name][rows], drawing.has_model(result)[rows]),
        name,
        ground=result.ground[rows] if "ground" in result else None,
        depth_of_investigation=None if reach is None else reach[rows],
        bottom=section_bottom(result.depth_top, reach),
        limits=drawing.colour_limits(result[name], name),
    )


def draw_pseudo_section(axes: "Axes", result: Result, track: Track, name: str) -> None:
    """A [sounding, pair] variable as one band per pair, with the highest frequency on top."""
    pairs = np.argsort(-result.frequency, kind="stable")
    bands = np.arange(len(pairs))
    values = drawing.blanked(result[name][track.rows], drawing.has_model(result)[track.rows])
    limits = drawing.colour_limits(result[name], name)
    draw_section(axes, track.distance, bands, values[:, pairs], name, bottom=len(pairs), limits=limits)
    axes.set_yticks(bands + 0.5, [f"{frequency:g}" for frequency in result.frequency[pairs]])
    axes.set_ylabel(VARIABLES["frequency"].label)


def line_figure(result: Result, line: str | int) -> "Figure":
    """Data, fit, sections and misfit along one line: whichever of them the result holds."""
    from matplotlib.figure import Figure

    rows = np.flatnonzero((result.line == find_line(result, line)) & drawing.has_position(result))
    panels = _panels(result) if rows.size else []
    heights = [height for _, height in panels]
    # Margins are fixed, in inches: a layout engine would double the time that a figure takes.
    top, foot = 0.45, 0.55
    total = top + sum(heights) + foot
    figure = Figure(figsize=(10, total))
    title = "".join(letter if letter.isprintable() else " " for letter in f"Line {line}")
    figure.text(_LEFT, 1 - 0.32 / total, title, fontsize="large", parse_math=False, usetex=False)
    if not panels:
        figure.text(_LEFT, 0.3, "Nothing to draw: no sounding on this line has both a position and values.")
        return figure

    track = Track.through(rows, result.x, result.y)
    ends = " to ".join(f"{x:.0f} E, {y:.0f} N" for x, y in track.points[[0, -1]])
    figure.text(_RIGHT, 1 - 0.32 / total, ends, fontsize="small", horizontalalignment="right")
    figure.subplots_adjust(left=_LEFT, right=_RIGHT, top=1 - top / total, bottom=foot / total, hspace=0.14)
    grid = figure.add_gridspec(len(panels), height_ratios=heights)
    span = column_edges(track.distance)[[0, -1], [0, 1]] / METRES_PER_KM
    for place, (draw, _) in enumerate(panels):
        axes = figure.add_subplot(grid[place], xlim=span)
        draw(axes, result, track)
        axes.tick_params(labelbottom=place == len(panels) - 1)
        axes.yaxis.set_label_coords(-0.08, 0.5)
    axes.set_xlabel("Distance along the line (km)")
    return figure


def find_line(result: Result, line: str | int) -> str | int:
    """The result's own label for `line`, which may be a number given as text."""
    lines = {str(label): label for label in np.unique(result.line).tolist()}
    if str(line) not in lines:
        shown = ", ".join(list(lines)[:10]) + (f" and {len(lines) - 10} more" if len(lines) > 10 else "")
        raise InputError(f"the result has no line {str(line)!r}. Choose from: {shown}.")
    return lines[str(line)]


def _panels(result: Result) -> list[tuple[Panel, float]]:
    """What to draw from top to bottom, each with its height in inches."""
    panels: list[tuple[Panel, float]] = []
    if "in_phase" in result or "predicted_in_phase" in result:
        both = ("in_phase", "quadrature")
        groups = [both] if len(result.frequency) == 1 else [(component,) for component in both]
        panels += [(partial(profiles.draw_em, components=group), 1.8) for group in groups]
    if "reading_field" in result or "magnetic_field" in result:
        panels.append((profiles.draw_magnetics, 1.8))
    if "depth_top" in result:
        draw, names = draw_model, ("resistivity", "susceptibility")
    else:
        draw, names = draw_pseudo_section, ("apparent_resistivity", "apparent_depth")
    panels += [(partial(draw, name=name), 2.0) for name in names if drawing.worth_drawing(result, name)]
    if "misfit" in result:
        panels.append((profiles.draw_misfit, 1.1))
    return panels


def _draw_columns(
    axes: "Axes", edges: np.ndarray, levels: np.ndarray, cells: np.ndarray, name: str, limits: Limits | None
) -> "QuadMesh":
    """One mesh of `cells` [sounding, layer] between `levels` [sounding, layer + 1].

    Each sounding has its own two `edges` and a blank column before the next, so interfaces step.
    """
    columns = np.full((len(edges) - 1, cells.shape[1]), np.nan)
    columns[::2] = cells
    heights = levels.repeat(2, axis=0)
    return axes.pcolormesh(
        np.broadcast_to(edges[:, None], heights.shape),
        heights,
        np.ma.masked_invalid(columns),
        norm=drawing.colour_scale(name, limits or drawing.colour_limits(cells, name)),
        cmap=VARIABLES[name].colours,
        rasterized=True,
    )


def _bridged(distance: np.ndarray, ground: np.ndarray) -> np.ndarray | None:
    """The ground with its dummies interpolated, or None if it has nothing else."""
    known = np.isfinite(ground)
    return np.interp(distance, distance[known], ground[known]) if known.any() else None
