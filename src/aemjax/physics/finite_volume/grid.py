"""Differences on a staggered grid.

Arrays are `[..., up, north, east]`, one value for each cell. Along an axis a value lies either in the cell
or on the node before it; the first node is the boundary, where all is zero. A vector has its three
components, in the order of the axes, on the axis before those. Each value is scaled by the root of its
volume, so that plain sums are integrals and the transpose of a difference is its adjoint.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

AXES = UP, NORTH, EAST = 0, 1, 2


class Grid(NamedTuple):
    nodes: Sequence[Array]

    def width(self, axis: int) -> Array:
        return jnp.diff(self.nodes[axis])

    def dual_width(self, axis: int) -> Array:
        """Around each node; zero at the boundary."""
        width = self.width(axis)
        return jnp.pad((width[1:] + width[:-1]) / 2, (1, 0))

    def roots(self, axis: int) -> tuple[Array, Array]:
        """One over the root of each cell's width and each node's."""
        return self.width(axis) ** -0.5, jnp.pad(self.dual_width(axis)[1:] ** -0.5, (1, 0))

    def to_cells(self, values: Array, axis: int) -> Array:
        """The derivative along an axis, of values on its nodes."""
        cell, node = (along(root, axis) for root in self.roots(axis))
        return cell * (shifted(node, axis, 1) * shifted(values, axis, 1) - node * values)

    def to_nodes(self, values: Array, axis: int) -> Array:
        """Its transpose."""
        cell, node = (along(root, axis) for root in self.roots(axis))
        return node * (shifted(cell, axis, -1) * shifted(values, axis, -1) - cell * values)

    def gradient(self, potential: Array) -> Array:
        return jnp.stack([self.to_cells(potential, axis) for axis in AXES], axis=-4)

    def gradient_transposed(self, edges: Array) -> Array:
        up, north, east = (self.to_nodes(component(edges, axis), axis) for axis in AXES)
        return up + north + east

    def curl(self, edges: Array) -> Array:
        """From edges to faces."""
        return jnp.stack(
            [
                self.to_cells(component(edges, u), v) - self.to_cells(component(edges, v), u)
                for u, v in _OTHERS
            ],
            axis=-4,
        )

    def curl_transposed(self, faces: Array) -> Array:
        return jnp.stack(
            [
                self.to_nodes(component(faces, v), u) - self.to_nodes(component(faces, u), v)
                for u, v in _OTHERS
            ],
            axis=-4,
        )

    def dipole_flux(self, position: Array, moment: Array, softening: Array) -> Array:
        """A magnetic dipole's free-space field on the faces, from its potential's exact edge integrals.

        Vectors are in the order of the axes. `softening` spreads the dipole over about that distance.
        """
        offset = [along(self.nodes[axis] - position[axis], axis) for axis in AXES]
        integrals = []
        for axis, (u, v) in enumerate(_OTHERS):
            start, end = (
                jax.lax.slice_in_dim(offset[axis], a, b, axis=axis) for a, b in ((0, -1), (1, None))
            )
            square = offset[u] ** 2 + offset[v] ** 2 + softening**2
            near, far = jnp.sqrt(start**2 + square), jnp.sqrt(end**2 + square)
            inverse_cube = (end - start) * (near + far) / (near * far * (near * far + start * end + square))
            integrals.append((moment[v] * offset[u] - moment[u] * offset[v]) * inverse_cube / (4 * jnp.pi))
        faces = []
        for axis, (u, v) in enumerate(_OTHERS):
            flux = jnp.diff(integrals[u], axis=v) - jnp.diff(integrals[v], axis=u)
            scale = along(self.dual_width(axis), axis) / (along(self.width(u), u) * along(self.width(v), v))
            faces.append(jax.lax.slice_in_dim(flux, 0, -1, axis=axis) * jnp.sqrt(scale))
        return jnp.stack(faces)


_OTHERS = (NORTH, EAST), (EAST, UP), (UP, NORTH)  # up, north and east are left-handed: hence the curl's sign


def component(vector: Array, axis: int) -> Array:
    return vector[..., axis, :, :, :]


def along(values: Array, axis: int) -> Array:
    return values.reshape([-1 if each == axis else 1 for each in AXES])


def shifted(values: Array, axis: int, by: int) -> Array:
    """Each place gets the value `by` further on, or zero."""
    padding = [(0, 0, 0)] * values.ndim
    padding[axis - 3] = (-by, by, 0)
    return jax.lax.pad(values, jnp.zeros((), values.dtype), padding)


def transformed(values: Array, matrices: Sequence[Any]) -> Array:
    """With a matrix applied along each of the last axes."""
    values = values @ matrices[-1].T
    for axis in range(-2, -len(matrices) - 1, -1):
        # A batch of products needs no transposed copy.
        before, after = values.shape[:axis], values.shape[axis + 1 :]
        batch = values.reshape(-1, values.shape[axis], math.prod(after))
        values = (jnp.broadcast_to(matrices[axis], (len(batch), *matrices[axis].shape)) @ batch).reshape(
            *before, -1, *after
        )
    return values


def as_parts(values: Array) -> Array:
    """Real and imaginary on a new first axis: XLA vectorises those, and not complex numbers."""
    return jnp.stack([values.real, values.imag])


def times(factor: Array, parts: Array) -> Array:
    """The product of two complex arrays, each as its parts."""
    sign = jnp.array([-1, 1], parts.dtype).reshape(2, *[1] * (parts.ndim - 1))
    return factor[0] * parts + factor[1] * sign * parts[::-1]
