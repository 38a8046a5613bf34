"""The magnetic field of a uniformly magnetised parallelepiped, which every prism is.

The second derivatives of its potential are a sum over edges and faces (Werner and Scheeres 1997).
Unlike the usual sum over corners, those terms are singular only on the body itself: the field and all
its derivatives are smooth straight above an edge or a corner. Parallel edges and faces share a
logarithm or an arctangent, which leaves three of each.
"""

import itertools
from collections.abc import Sequence
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array

from aemjax.physics.magnetic.elementary import arctan2, log

Vector = Sequence[Any] | Array  # east, north and up, each an array or a number; all broadcast

_OTHERS = (1, 2), (2, 0), (0, 1)  # the axes that span the faces across each axis


def direction(inclination: Any, declination: Any) -> Vector:
    """The unit vector at degrees below the horizontal and east of north."""
    down, east = jnp.radians(inclination), jnp.radians(declination)
    return jnp.cos(down) * jnp.sin(east), jnp.cos(down) * jnp.cos(east), -jnp.sin(down)


class Parallelepiped(NamedTuple):
    """All that its field depends on, apart from where it lies. Lists have an entry for each axis."""

    edges: list[Vector]
    lengths: list[Any]
    areas: list[Vector]  # out of the far faces
    diagonals: list[Any]  # of the faces, squared
    volume: Any
    edge_weights: list[Any]  # of the logarithms
    face_weights: list[Any]  # of the solid angles

    @classmethod
    def of(
        cls, axes: Sequence[Vector], lengths: Sequence[Any], magnetisation: Vector, along: Vector
    ) -> "Parallelepiped":
        """For the field along a unit vector, in the unit of `magnetisation` (μ0 M).

        The three unit `axes` of the edges are ordered like east, north and down. The first two span the top.
        """
        edges: list[Vector] = [[length * x for x in axis] for length, axis in zip(lengths, axes, strict=True)]
        crossed = [_cross(axes[v], axes[u]) for u, v in _OTHERS]
        normals = [[part / jnp.sqrt(_dot(each, each)) for part in each] for each in crossed]
        areas = [_cross(edges[v], edges[u]) for u, v in _OTHERS]
        diagonals = [lengths[u] ** 2 + lengths[v] ** 2 + 2 * _dot(edges[u], edges[v]) for u, v in _OTHERS]
        # An edge's dyad pairs each of its two faces' normals with the way out of that face over the edge.
        of_edges = [
            _dot(along, normals[u]) * _dot(magnetisation, _cross(normals[u], axis))
            + _dot(along, normals[v]) * _dot(magnetisation, _cross(axis, normals[v]))
            for axis, (u, v) in zip(axes, _OTHERS, strict=True)
        ]
        of_faces = [-2 * _dot(along, normal) * _dot(magnetisation, normal) for normal in normals]
        weights = ([dyad / (4 * jnp.pi) for dyad in dyads] for dyads in (of_edges, of_faces))
        return cls(edges, list(lengths), areas, diagonals, _dot(edges[2], areas[2]), *weights)

    def field(self, top_centre: Vector) -> Array:
        """At the origin."""
        edges, lengths = self.edges, self.lengths
        # In units of the body's size plus its distance, no product below overflows float32.
        is_wide = jnp.result_type(*top_centre) == jnp.float64
        unit = 1.0 if is_wide else 1 / (sum(abs(part) for part in top_centre) + sum(lengths))
        first = [top_centre[i] - (edges[0][i] + edges[1][i]) / 2 for i in range(3)]
        distances = {}
        for side in itertools.product((0, 1), repeat=3):
            corner = [first[i] + sum(edges[a][i] for a in range(3) if side[a]) for i in range(3)]
            distances[side] = jnp.sqrt(_dot(corner, corner)) * unit

        def face(axis: int, far: int) -> list[Array]:
            """Its corners' distances, in turn around it."""
            ring = (0, 0), (1, 0), (1, 1), (0, 1)
            return [distances[tuple((far, b, c)[(i - axis) % 3] for i in range(3))] for b, c in ring]

        total: Any = 0.0
        for axis, (u, v) in enumerate(_OTHERS):
            length, above, below = lengths[axis] * unit, 1.0, 1.0
            for near, far, sign in zip(face(axis, 0), face(axis, 1), (1, -1, 1, -1), strict=True):
                above, below = above * (near + far + sign * length), below * (near + far - sign * length)
            total += self.edge_weights[axis] * log(above / below)

            sides, diagonal = (lengths[u] * unit, lengths[v] * unit), self.diagonals[axis] * unit**2
            volume = _dot(first, self.areas[axis]) * unit**3
            a, b = _half_solid_angle(face(axis, 0), sides, diagonal, -volume)
            c, d = _half_solid_angle(face(axis, 1), sides, diagonal, volume + self.volume * unit**3)
            total += self.face_weights[axis] * arctan2(a * d + b * c, a * c - b * d)
        return total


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
