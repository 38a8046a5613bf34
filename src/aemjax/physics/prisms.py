"""The magnetic field of uniformly magnetised dipping prisms.

A dipping prism (Hjelt 1972) is a parallelepiped, so the second derivatives of its potential are a sum
over edges and faces (Werner and Scheeres 1997). Unlike the usual sum over corners, those terms are
singular only on the prism itself: the field and all its derivatives are smooth straight above an edge
or a corner. Parallel edges and faces share a logarithm or an arctangent, which leaves three of each.
"""

import itertools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from aemjax._batching import in_precision_of, map_in_chunks
from aemjax._compile import compiled
from aemjax._errors import InputError

Vector = Sequence[Any]  # three components, each an array or a number


class Prisms(NamedTuple):
    """Dipping prisms. Every field is a number or an array `[prism]`.

    Attributes:
        x, y: East and north of the centre of the level top face, m.
        top: Depth of that face below the ground, m.
        width: Horizontal, across the strike, m.
        length: Along the strike, m.
        depth_extent: Vertical, m.
        strike: Degrees clockwise from north.
        dip: Degrees below the horizontal, towards the right of the strike; 90 is vertical.
    """

    x: Any
    y: Any
    top: Any
    width: Any
    length: Any
    depth_extent: Any
    strike: Any = 0.0
    dip: Any = 90.0


def prism_anomaly(
    x: Any,
    y: Any,
    height: Any,
    prisms: Prisms,
    susceptibility: Any,
    *,
    intensity: Any,
    inclination: Any,
    declination: Any,
    remanence: Any = None,
) -> Array:
    """The total-field anomaly of prisms, in nT, at points outside them. Demagnetisation is neglected.

    Args:
        x, y, height: East, north and height above the ground of the points, m, of any common shape.
        prisms: The bodies.
        susceptibility: SI, a number or `[prism]`.
        intensity, inclination, declination: The inducing field: nT, degrees down, degrees east of north.
        remanence: A/m, east, north and up on the last axis: `[3]` or `[prism, 3]`.
    """
    arguments = (x, y, height, *prisms, susceptibility, intensity, inclination, declination)

    def evaluate(dtype: np.dtype) -> Array:
        arrays = [jnp.asarray(value, dtype) for value in arguments]
        vector = jnp.asarray((0, 0, 0) if remanence is None else remanence, dtype)
        if vector.shape[-1:] != (3,):
            raise InputError(f"remanence has shape {vector.shape}. Put east, north and up on its last axis.")
        return _sum_over_prisms(arrays[:3], Prisms(*arrays[3:11]), arrays[11], vector, *arrays[12:])

    return in_precision_of((arguments, remanence), evaluate)


@compiled
def _sum_over_prisms(
    points: list[Array],
    prisms: Prisms,
    susceptibility: Array,
    remanence: Array,
    intensity: Array,
    inclination: Array,
    declination: Array,
) -> Array:
    field = direction(inclination, declination)
    nanotesla = 4e2 * math.pi  # μ0, per A/m
    magnetisation = [susceptibility * intensity * field[i] + nanotesla * remanence[..., i] for i in range(3)]

    @jax.checkpoint  # so that a gradient stores no point-by-prism matrix either
    def at(point: list[Array]) -> Array:
        return projected_field(point, prisms, magnetisation, field).sum()

    points = jnp.broadcast_arrays(*points)
    count = math.prod(jnp.broadcast_shapes(*(value.shape for value in (*prisms, *magnetisation))))
    flat = map_in_chunks(at, [axis.ravel() for axis in points], 8192 // max(count, 1))
    return flat.reshape(points[0].shape)


def direction(inclination: Any, declination: Any) -> Vector:
    """The unit vector east, north and up."""
    down, east = jnp.radians(inclination), jnp.radians(declination)
    return jnp.cos(down) * jnp.sin(east), jnp.cos(down) * jnp.cos(east), -jnp.sin(down)


def projected_field(point: Vector, prisms: Prisms, magnetisation: Vector, along: Vector) -> Array:
    """Each prism's field along a unit vector, in the unit of `magnetisation` (μ0 M). All broadcasts."""
    sine, cosine = jnp.sin(jnp.radians(prisms.strike)), jnp.cos(jnp.radians(prisms.strike))

    def turned(vector: Vector) -> Vector:  # to across strike, along strike, up
        return vector[0] * cosine - vector[1] * sine, vector[0] * sine + vector[1] * cosine, vector[2]

    across, ahead, up = turned((prisms.x - point[0], prisms.y - point[1], -prisms.top - point[2]))
    dip_sine, dip_cosine = jnp.sin(jnp.radians(prisms.dip)), jnp.cos(jnp.radians(prisms.dip))
    slant = prisms.depth_extent / dip_sine

    # Corners as seen from the point, by their side along the width, the length and the dip.
    corners: dict[tuple[int, ...], Vector] = {
        (i, j, k): (
            across + (i - 0.5) * prisms.width + k * slant * dip_cosine,
            ahead + (j - 0.5) * prisms.length,
            up - k * prisms.depth_extent,
        )
        for i, j, k in itertools.product((0, 1), repeat=3)
    }
    distances = {side: jnp.sqrt(_dot(corner, corner)) for side, corner in corners.items()}
    lengths = (prisms.width, prisms.length, slant)
    normals = ((dip_sine, 0, dip_cosine), (0, 1, 0), (0, 0, -1))  # outward, of each axis's far face
    edges = ((1, 0, 0), (0, 1, 0), (dip_cosine, 0, -dip_sine))
    source, sensor = turned(magnetisation), turned(along)

    total = 0.0
    for axis in range(3):
        second, third = (axis + 1) % 3, (axis + 2) % 3

        def side(a: int, b: int, c: int, axis: int = axis) -> tuple[int, ...]:
            return tuple((a, b, c)[(i - axis) % 3] for i in range(3))

        ratio = 1.0
        for b, c in itertools.product((0, 1), repeat=2):
            reach = distances[side(0, b, c)] + distances[side(1, b, c)]
            far, near = reach + lengths[axis], reach - lengths[axis]
            ratio = ratio * (far / near if b == c else near / far)
        # An edge's dyad pairs each of its two faces' normals with the way out of that face over the edge.
        dyad = _dot(sensor, normals[second]) * _dot(source, _cross(normals[second], edges[axis]))
        dyad += _dot(sensor, normals[third]) * _dot(source, _cross(edges[axis], normals[third]))
        total += dyad * jnp.log(ratio)

        half_angle = (1.0, 0.0)
        for a, turn in (0, 1), (1, -1):
            ring = [side(a, b, c) for b, c in ((0, 0), (1, 0), (1, 1), (0, 1))[::turn]]
            for triangle in ring[:3], [*ring[2:], ring[0]]:
                factor = _half_solid_angle([corners[s] for s in triangle], [distances[s] for s in triangle])
                half_angle = _multiply(half_angle, factor)
        face = _dot(sensor, normals[axis]) * _dot(source, normals[axis])
        total -= 2 * face * jnp.arctan2(half_angle[1], half_angle[0])
    return total / (4 * jnp.pi)


def _half_solid_angle(corners: list[Vector], distances: list[Array]) -> tuple[Array, Array]:
    """A complex number of order one whose argument that is (van Oosterom and Strackee 1983)."""
    (a, b, c), (p, q, r) = corners, distances
    scale = 1 / (p * q * r)
    return 1 + (_dot(a, b) * r + _dot(b, c) * p + _dot(c, a) * q) * scale, _dot(a, _cross(b, c)) * scale


def _multiply(a: Vector, b: Vector) -> tuple[Any, Any]:
    return a[0] * b[0] - a[1] * b[1], a[0] * b[1] + a[1] * b[0]


def _dot(a: Vector, b: Vector) -> Any:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def _cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]
