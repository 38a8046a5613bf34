"""Every number of the shapes and their host in one table, and its place among the unknowns."""

from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from aemjax._errors import InputError
from aemjax.methods.bodies.settings import Fitted
from aemjax.physics.shapes import Body, Earth, Plate, Sphere


class Shapes(eqx.Module):
    """The model that regularisers see, in physical units.

    Attributes:
        spheres, plates, bodies: Tuples of `physics.Sphere`, `Plate` and `Body`.
        koenigsberger_ratio: Of each sphere, then each body.
        resistivity, thickness, susceptibility: Of the host, `[layer]`. Free space is one insulating layer.
        strike: Of the host, degrees.
    """

    spheres: tuple[Sphere, ...]
    plates: tuple[Plate, ...]
    bodies: tuple[Body, ...]
    koenigsberger_ratio: Any
    resistivity: Any
    thickness: Any
    susceptibility: Any
    strike: Any

    def __getitem__(self, name: str) -> Any:
        return getattr(self, name)


def as_earth(shapes: Shapes) -> Earth:
    """All but the plates."""
    none = np.zeros(0)
    layers = Earth(shapes.resistivity, shapes.thickness, shapes.susceptibility, east=none, north=none)
    return layers._replace(bodies=shapes.bodies, spheres=shapes.spheres, strike=shapes.strike)


class Parameter(NamedTuple):
    name: str  # empty for one that plays no part
    unit: str
    start: float
    change: float = 0.0  # that is large but believable, or zero if it is fixed
    logarithmic: bool = False
    low: float = -np.inf
    high: float = np.inf


class ShapeParameterisation(eqx.Module):
    """One row of unknowns, which start at zero. They give values `[parameter]`, and those give shapes."""

    start: Any
    free: Any  # rows of the table
    rate: Any  # [free]: of the logarithm, or zero
    step: Any  # [free]: of the value, or zero
    rows: Shapes  # of the table, in the place of each value

    def values(self, unknowns: Array) -> Array:
        start = jnp.asarray(self.start)
        return start.at[self.free].set(
            start[self.free] * jnp.exp(self.rate * unknowns) + self.step * unknowns
        )

    def arrange(self, values: Any) -> Shapes:
        return jax.tree.map(lambda rows: values[rows], self.rows)

    def unpack(self, local: Array, known: Any = None) -> Shapes:
        return self.arrange(self.values(local[0]))

    def pack(self, shapes: Shapes) -> Array:
        rows, values = (
            jnp.hstack(list(map(jnp.ravel, jax.tree.leaves(tree)))) for tree in (self.rows, shapes)
        )
        values, start = values[(rows == self.free[:, None]).argmax(axis=1)], self.start[self.free]
        by_ratio = self.rate > 0
        ratio = jnp.where(by_ratio, values, 1) / jnp.where(by_ratio, start, 1)
        return (jnp.where(by_ratio, jnp.log(ratio), values - start) / (self.rate + self.step))[None]


_LOGARITHMIC = {
    "resistivity": ("ohm m", 1.0),
    "conductance": ("S", 1.0),
    **dict.fromkeys(("radius", "strike_length", "depth_extent", "thickness"), ("m", 0.5)),
}
_LINEAR = {
    "susceptibility": ("SI", 0.05),
    "koenigsberger_ratio": ("1", 2.0),
    "strike": ("degree", 20.0),
    "dip": ("degree", 20.0),
    "remanence": ("A/m", 0.0),
}


def tabulate(method: Any, reach: float) -> tuple[list[Parameter], ShapeParameterisation]:
    """For `Bodies` whose shapes lack no value. A position's believable change is the `reach`."""
    table: list[Parameter] = []

    def add(parameters: list[Parameter], shape: tuple[int, ...] = ()) -> np.ndarray:
        table.extend(parameters)
        return np.arange(len(table) - len(parameters), len(table)).reshape(shape)

    def add_shape(label: str, shape: Fitted) -> dict[str, np.ndarray]:
        rows = {}
        for key, value in shape.values().items():
            unused = key in ("remanence", "koenigsberger_ratio") and not method.magnetics
            unused |= key == "remanence" and not np.any(value)
            parameters = [
                _parameter(f"{label}.{name}", key, number, reach, *shape.bounds_of(name))
                if not shape.is_fixed(name)
                else _parameter(f"{label}.{name}", key, number, reach)._replace(change=0.0)
                for name, number in zip(shape.names(key), np.ravel(value), strict=True)
            ]
            rows[key] = add(
                [Parameter("", "", p.start) if unused else p for p in parameters], np.shape(value)
            )
        return rows

    def add_layers(key: str, default: list[float]) -> np.ndarray:
        if (given := getattr(method, key)) is None:
            return add([Parameter("", "", value) for value in default], (len(default),))
        layers = [_parameter(f"{key}[{layer}]", key, value, reach) for layer, value in enumerate(given)]
        return add([each._replace(change=each.change * method.solve_host) for each in layers], (len(given),))

    spheres, plates, bodies = (
        [add_shape(f"{group}[{index}]", shape) for index, shape in enumerate(getattr(method, group))]
        for group in ("spheres", "plates", "bodies")
    )
    ratios = np.array([rows.pop("koenigsberger_ratio") for rows in (*spheres, *bodies)], int)
    permittivity = add([Parameter("", "", 1.0)])
    rows = Shapes(
        tuple(Sphere(**rows) for rows in spheres),
        tuple(Plate(**rows) for rows in plates),
        tuple(Body(**rows, permittivity=permittivity) for rows in bodies),
        ratios,
        add_layers("resistivity", [np.inf]),
        add_layers("thickness", []),
        add_layers("susceptibility", [0.0] * (len(method.thickness) + 1)),
        add([Parameter("strike" if method.strike else "", "degree", method.strike)]),
    )
    start, change, logarithmic = np.array([(each.start, each.change, each.logarithmic) for each in table]).T
    if not (free := np.flatnonzero(change)).size:
        raise InputError("[method] every value is fixed. Free some, or use `aemjax forward` for a response.")
    rate = (change * logarithmic)[free]
    return table, ShapeParameterisation(start, free, rate, change[free] - rate, rows)


def _parameter(
    name: str, key: str, start: float, reach: float, low: float = -np.inf, high: float = np.inf
) -> Parameter:
    """The user's bounds are narrowed to what is possible."""
    unit, change = (_LOGARITHMIC | _LINEAR).get(key, ("m", reach))
    if key in _LOGARITHMIC or key == "dip" or name.endswith(".depth"):
        low = max(low, 0.0)
    elif key in ("susceptibility", "koenigsberger_ratio") and low == -np.inf:
        low = min(start, 0.0)
    if key == "susceptibility":
        low = max(low, min(start, -0.99))
    high = min(high, 180.0) if key == "dip" else high
    return Parameter(name, unit, float(start), change, key in _LOGARITHMIC, low, high)
