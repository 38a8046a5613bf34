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

Vector = Sequence[Any]  # east, north and up, each an array or a number; all broadcast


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
    corners = {
        side: [
            top_centre[i] + sum((side[a] - (0.5, 0.5, 0)[a]) * lengths[a] * axes[a][i] for a in range(3))
            for i in range(3)
        ]
        for side in itertools.product((0, 1), repeat=3)
    }
    distances = {side: jnp.sqrt(_dot(corner, corner)) for side, corner in corners.items()}
    normals = [_unit(_cross(axes[(a + 2) % 3], axes[(a + 1) % 3])) for a in range(3)]  # out of the far faces

    total = jnp.zeros_like(distances[0, 0, 0])
    for axis in range(3):
        second, third = normals[(axis + 1) % 3], normals[(axis + 2) % 3]

        def side(a: int, b: int, c: int, axis: int = axis) -> tuple[int, ...]:
            return tuple((a, b, c)[(i - axis) % 3] for i in range(3))

        above = below = 1.0
        for b, c in itertools.product((0, 1), repeat=2):
            reach = distances[side(0, b, c)] + distances[side(1, b, c)]
            signed = lengths[axis] if b == c else -lengths[axis]
            above, below = above * (reach + signed), below * (reach - signed)
        # An edge's dyad pairs each of its two faces' normals with the way out of that face over the edge.
        dyad = _dot(along, second) * _dot(magnetisation, _cross(second, axes[axis]))
        dyad += _dot(along, third) * _dot(magnetisation, _cross(axes[axis], third))
        total += dyad * jnp.log(above / below)

        real, imaginary = 1.0, 0.0
        for a, turn in (0, 1), (1, -1):
            ring = [side(a, b, c) for b, c in ((0, 0), (1, 0), (1, 1), (0, 1))[::turn]]
            for triangle in ring[:3], [*ring[2:], ring[0]]:
                cosine, sine = _half_solid_angle(
                    [corners[s] for s in triangle], [distances[s] for s in triangle]
                )
                real, imaginary = real * cosine - imaginary * sine, real * sine + imaginary * cosine
        total -= (
            2 * _dot(along, normals[axis]) * _dot(magnetisation, normals[axis]) * jnp.arctan2(imaginary, real)
        )
    return total / (4 * jnp.pi)


def _half_solid_angle(corners: list[Any], distances: list[Array]) -> tuple[Any, Any]:
    """A complex number of order one whose argument that is (van Oosterom and Strackee 1983)."""
    (a, b, c), (p, q, r) = corners, distances
    scale = 1 / (p * q * r)
    return 1 + (_dot(a, b) * r + _dot(b, c) * p + _dot(c, a) * q) * scale, _dot(a, _cross(b, c)) * scale


def _dot(a: Vector, b: Vector) -> Any:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def _cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


def _unit(a: Vector) -> Vector:
    return [part / _dot(a, a) ** 0.5 for part in a]
