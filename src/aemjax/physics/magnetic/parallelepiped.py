"""The magnetic field of a uniformly magnetised parallelepiped, which every prism is.

The second derivatives of its potential are a sum over edges and faces (Werner and Scheeres 1997).
Unlike the usual sum over corners, those terms are singular only on the body itself: the field and all
its derivatives are smooth straight above an edge or a corner. Parallel edges and faces share a
logarithm or an arctangent, which leaves three of each.
"""

import itertools
from collections.abc import Sequence
from typing import Any

import jax.numpy as jnp
from jax import Array

from aemjax.physics.magnetic.elementary import arctan2, log

Vector = Sequence[Any] | Array  # east, north and up, each an array or a number; all broadcast


def direction(inclination: Any, declination: Any) -> Vector:
    """The unit vector at degrees below the horizontal and east of north."""
    down, east = jnp.radians(inclination), jnp.radians(declination)
    return jnp.cos(down) * jnp.sin(east), jnp.cos(down) * jnp.cos(east), -jnp.sin(down)


def projected_field(
    top_centre: Vector, axes: Sequence[Vector], lengths: Sequence[Any], magnetisation: Vector, along: Vector
) -> Array:
    """The field at the origin along a unit vector, in the unit of `magnetisation` (μ0 M).

    The three unit `axes` of the edges are ordered like east, north and down. The first two span the top.
    """
    # In units of the body's size plus its distance, no product below overflows.
    unit = 1 / (sum(abs(part) for part in top_centre) + sum(lengths))
    edges = [[length * part for part in axis] for length, axis in zip(lengths, axes, strict=True)]
    first = [top_centre[i] - (edges[0][i] + edges[1][i]) / 2 for i in range(3)]
    distances = {}
    for side in itertools.product((0, 1), repeat=3):
        corner = [first[i] + sum(edges[a][i] for a in range(3) if side[a]) for i in range(3)]
        distances[side] = jnp.sqrt(_dot(corner, corner)) * unit

    areas = [_cross(axes[(a + 2) % 3], axes[(a + 1) % 3]) for a in range(3)]  # out of the far faces
    normals = [[part / _dot(area, area) ** 0.5 for part in area] for area in areas]
    total: Any = 0.0
    for axis in range(3):
        u, v = (axis + 1) % 3, (axis + 2) % 3

        def face(far: int, axis: int = axis) -> list[Array]:
            """Its corners' distances, in turn around it."""
            ring = (0, 0), (1, 0), (1, 1), (0, 1)
            return [distances[tuple((far, b, c)[(i - axis) % 3] for i in range(3))] for b, c in ring]

        length, above, below = lengths[axis] * unit, 1.0, 1.0
        for near, far, sign in zip(face(0), face(1), (1, -1, 1, -1), strict=True):
            above, below = above * (near + far + sign * length), below * (near + far - sign * length)
        # An edge's dyad pairs each of its two faces' normals with the way out of that face over the edge.
        dyad = _dot(along, normals[u]) * _dot(magnetisation, _cross(normals[u], axes[axis]))
        dyad += _dot(along, normals[v]) * _dot(magnetisation, _cross(axes[axis], normals[v]))
        total += dyad * log(above / below)

        sides = lengths[u] * unit, lengths[v] * unit
        diagonal = sides[0] ** 2 + sides[1] ** 2 + 2 * sides[0] * sides[1] * _dot(axes[u], axes[v])
        volume = sides[0] * sides[1] * _dot(first, areas[axis]) * unit
        further = sides[0] * sides[1] * length * _dot(axes[axis], areas[axis])
        a, b = _half_solid_angle(face(0), sides, diagonal, -volume)
        c, d = _half_solid_angle(face(1), sides, diagonal, volume + further)
        dyad = _dot(along, normals[axis]) * _dot(magnetisation, normals[axis])
        total -= 2 * dyad * arctan2(a * d + b * c, a * c - b * d)
    return total / (4 * jnp.pi)


def _half_solid_angle(distances: list[Array], sides: Vector, diagonal: Any, volume: Any) -> tuple[Any, Any]:
    """A complex number whose argument that is, for a parallelogram cut along its squared `diagonal`.

    Each triangle's is van Oosterom and Strackee's (1983), with the cosine rule for its dot products.
    """
    p, q, r, s = distances

    def cosine(middle: Array, first: Any, second: Any) -> Array:
        return ((p + middle) * (middle + r) * (r + p) - first**2 * r - second**2 * p - diagonal * middle) / 2

    one, other = cosine(q, *sides), cosine(s, *sides[::-1])
    return one * other - volume * volume, volume * (one + other)


def _dot(a: Vector, b: Vector) -> Any:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def _cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]
