"""Which maps a result deserves."""

from dataclasses import dataclass

import numpy as np

from aemjax.results import drawing
from aemjax.results.drawing import Limits
from aemjax.results.result import Result
from aemjax.results.variables import VARIABLES

# The maps of Pirttijärvi et al. (2014), Figs. 13 and 14: (title, variable, layer)
_TWO_LAYER_MAPS = (
    ("Overburden thickness", "depth_top", 1),
    ("Conductance", "conductance", None),
    ("Overburden resistivity", "resistivity", 0),
    ("Basement resistivity", "resistivity", 1),
    ("Cumulative skin depth", "cumulative_skin_depth", None),
    ("Basement susceptibility", "susceptibility", 1),
    ("Regional field", "regional", None),
    ("Residual field", "residual_field", None),
)
_DERIVED = ("depth_of_investigation", "regional", "residual_field")
_SLICE_DEPTHS = (2, 5, 10, 20, 30, 50, 75, 100, 150, 200, 300)  # m


@dataclass(frozen=True)
class Theme:
    """The subject of one map.

    Attributes:
        title: Its heading, and the source of its file name.
        name: The result variable whose units and colours it has.
        values: [sounding], NaN where there is nothing to show.
        limits: Ends of the colour scale, for maps that share one.
    """

    title: str
    name: str
    values: np.ndarray
    limits: Limits | None = None


def model_themes(result: Result) -> list[Theme]:
    """The maps of the model, chosen by its number of layers."""
    layers = result.depth_top.shape[1] if "depth_top" in result else 0
    if layers == 2:
        return [
            _theme(result, name, title, layer) for title, name, layer in _TWO_LAYER_MAPS if name in result
        ]
    properties = [name for name in ("resistivity", "susceptibility") if drawing.worth_drawing(result, name)]
    if layers == 0:
        themes = _per_pair(result, "apparent_resistivity")
    elif layers == 1:
        themes = [_theme(result, name, column=0) for name in properties]
    else:
        themes = [theme for name in properties for theme in _depth_slices(result, name)]
    return themes + [_theme(result, name) for name in _DERIVED if name in result]


def misfit_themes(result: Result) -> list[Theme]:
    """The maps of how well the data are fitted."""
    return [_theme(result, name) for name in ("misfit", "magnetic_misfit") if name in result]


def _theme(result: Result, name: str, title: str = "", column: int | None = None) -> Theme:
    values = result[name] if column is None else result[name][:, column]
    return Theme(title or VARIABLES[name].title, name, drawing.blanked(values, drawing.has_model(result)))


def _per_pair(result: Result, name: str) -> list[Theme]:
    if name not in result:
        return []
    values = drawing.blanked(result[name], drawing.has_model(result))
    limits = drawing.colour_limits(values, name)
    return [
        Theme(f"{VARIABLES[name].title} at {label}", name, values[:, pair], limits)
        for pair, label in enumerate(drawing.pair_labels(result))
    ]


def _depth_slices(result: Result, name: str) -> list[Theme]:
    """The property at round depths on one colour scale, blank below the depth of investigation."""
    modelled = drawing.has_model(result)
    limited = "depth_of_investigation" in result
    reach = result.depth_of_investigation if limited else np.full(len(modelled), np.inf)
    # With no depth of investigation, go far enough to show the half-space.
    deepest = reach if limited else 2 * result.depth_top[:, -1]
    deepest = deepest[modelled & np.isfinite(deepest)]
    last = np.percentile(deepest, 75) if deepest.size else 0
    depths = [depth for depth in _SLICE_DEPTHS if depth <= last] or [_SLICE_DEPTHS[0]]

    slices = np.empty((len(modelled), len(depths)))
    for index, depth in enumerate(depths):
        layer = np.sum(result.depth_top <= depth, axis=1) - 1
        values = result[name][np.arange(len(layer)), layer]
        slices[:, index] = drawing.blanked(values, modelled & ~(depth > reach))
    limits = drawing.colour_limits(slices, name)
    return [
        Theme(f"{VARIABLES[name].title} at {depth} m", name, slices[:, index], limits)
        for index, depth in enumerate(depths)
    ]
