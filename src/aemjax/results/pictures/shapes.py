"""The shapes of a `bodies` result, in section below a line."""

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from aemjax.results.data import ResultData
from aemjax.results.pictures import drawing
from aemjax.results.pictures.drawing import METRES_PER_KM
from aemjax.results.slices.limits import colour_limits
from aemjax.results.slices.sections import Track
from aemjax.results.variables import VARIABLES

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_OBLIQUE = 0.2  # the cosine between a line and a section, under which it runs along the strike


def draw_shapes(axes: "Axes", result: ResultData, track: Track) -> None:
    """Plates and bodies are carried along their strike to the line, and spheres square to it."""
    from matplotlib import colormaps
    from matplotlib.cm import ScalarMappable

    parts = _by_shape(result)
    host = parts.pop("", {})
    outlines = list(_outlines(parts, host.get("strike", [0.0])[0], track))
    bottom = 1.15 * max([10.0, *(depth.max() for _, _, depth in outlines)])
    resistivity = result.parameter_value[result.parameter_unit == "ohm m"]
    scale = drawing.colour_scale("resistivity", colour_limits(resistivity, "resistivity"))
    colours: Any = ScalarMappable(scale, colormaps[VARIABLES["resistivity"].colours])
    if resistivity.size:
        drawing.add_colour_bar(axes, colours, VARIABLES["resistivity"].label)
    tops = np.cumsum([0, *host.get("thickness", [])])
    for top, value in zip(tops, host.get("resistivity", []), strict=False):
        axes.axhspan(top, max(top, bottom), color=colours.to_rgba(value), linewidth=0)
    for label, distance, depth in outlines:
        distance = distance / METRES_PER_KM
        if "resistivity" in parts[label]:
            colour = colours.to_rgba(parts[label]["resistivity"][0])
            axes.fill(distance, depth, facecolor=colour, edgecolor="grey", linewidth=0.8)
        else:
            axes.plot(distance, depth, color="black", linewidth=2.5)
        box = {"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 1}
        axes.annotate(label, (distance.mean(), depth.mean()), fontsize="small", bbox=box)
    axes.set(ylim=(bottom, 0), ylabel="Depth (m)")


def _by_shape(result: ResultData) -> dict[str, dict[str, list[float]]]:
    """The numbers under each key of each shape, and of the host under no name."""
    parts: dict[str, dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    for name, value in zip(result.parameter_name, result.parameter_value, strict=True):
        shape, _, rest = name.partition(".")
        parts[shape if rest else ""][re.split(r"[.\[]", rest or shape)[0]].append(value)
    return parts


def _outlines(parts: dict[str, Any], strike: float, track: Track) -> Iterator[tuple[str, Any, Any]]:
    """Distances and depths, in the order in which shapes cover one another. Points are complex here."""
    origin, ahead = complex(*track.points[0]), complex(*track.heading.mean(axis=0)) or 1
    ahead, turn = ahead / abs(ahead), np.exp(-1j * np.radians(strike))

    def distance(points: Any, across: complex) -> Any:
        if abs((ahead / across).real) < _MOST_OBLIQUE:
            across = ahead
        return ((points - origin) / across).real / (ahead / across).real

    for label, shape in sorted(parts.items(), key=lambda item: "radius" in item[1]):
        if "polygon" in shape:
            east, depth = np.reshape(shape["polygon"], (-1, 2)).T
            yield label, distance((east + 1j * np.mean(shape["north"])) * turn, turn), depth
        elif "radius" in shape:
            east, north, depth = shape["centre"]
            ring = shape["radius"][0] * np.exp(1j * np.linspace(0, 2 * np.pi, 90))
            yield label, distance(complex(east, north) * turn, ahead) + ring.real, depth + ring.imag
        else:
            east, north, depth = shape["top_centre"]
            across = np.exp(-1j * np.radians(shape["strike"][0]))
            down = np.array([0, shape["depth_extent"][0]]) * np.exp(1j * np.radians(shape["dip"][0]))
            yield label, distance(complex(east, north) + down.real * across, across), depth + down.imag
