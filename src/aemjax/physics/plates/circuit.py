"""Resistance, inductance and flux of the modes of thin plates, for Galerkin's method.

Inductances are ∫∫ K·K' / 4πr, without μ0. Written as a sum of Gaussians, 1/r is a product of one factor for
each of a plate's axes, so the fourfold integrals fall apart. The current at each point is spread as a
Gaussian too, which removes the singularity and lets plates touch or cross.
"""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from aemjax.physics.plates.modes import Modes, Side

_GAUSSIANS = 24
_SPREAD = 0.15  # a point's variance over its width squared: just enough for neighbours to merge


def flux(modes: Modes, position: Array, axis: Array) -> Array:
    """∫ ψ H·normal for a unit dipole, `[mode]`. By reciprocity it is also each mode's field at the dipole."""
    local, moment = modes.frame.locate(position), modes.frame.axes @ axis
    along, down, normal = modes.along.position[:, None] - local[0], modes.down.position - local[1], -local[2]
    inverse = jax.lax.rsqrt(along**2 + down**2 + normal**2)
    radial = along * moment[0] + down * moment[1] + normal * moment[2]
    field = (3 * radial * normal * inverse**2 - moment[2]) * inverse**3 / (4 * jnp.pi)
    return (modes.along.value.T @ field @ modes.down.value).ravel()


def resistance(modes: Modes) -> Array:
    """For a conductance of 1 S, `[mode, mode]`."""

    def overlaps(side: Side) -> Array:
        return jnp.stack([part.T @ (part / side.width[:, None]) for part in (side.value, side.slope)])

    return _sum_of_products(overlaps(modes.along), overlaps(modes.down)[::-1])


def self_inductance(modes: Modes) -> Array:
    """`[mode, mode]`."""
    variance, weight = _gaussians(modes, modes.frame.size.sum())

    def overlaps(side: Side) -> Array:
        spread = _SPREAD * (side.width[:, None] ** 2 + side.width**2)
        kernel = _blurred(side.position[:, None] - side.position, spread, variance[:, None, None])
        return jnp.stack([part.T @ kernel @ part for part in (side.value, side.slope)])

    along, down = overlaps(_sharpened(modes.along)), overlaps(_sharpened(modes.down))
    return _sum_of_products(jnp.concatenate(along * weight[:, None, None]), jnp.concatenate(down[::-1]))


def mutual_inductance(source: Modes, target: Modes) -> Array:
    """`[source mode, target mode]`, from the vector potential of one plate at the points of the other."""
    turn = target.frame.axes[:2] @ source.frame.axes.T  # [target axis, source axis]
    corner = source.frame.locate(target.frame.corner)
    reach = jnp.sqrt(corner @ corner + (source.frame.size.sum() + target.frame.size.sum()) ** 2)
    variance, weight = _gaussians(source, reach)
    along, down = _sharpened(target.along), _sharpened(target.down)
    sides = _sharpened(source.along), _sharpened(source.down)

    @jax.checkpoint
    def down_the_dip(row: tuple[Array, Array]) -> Array:
        local = corner + row[0] * turn[0] + down.position[:, None] * turn[1]  # [point, 3]
        # A target point keeps its variance along each of the source's axes, but not the covariances.
        spread = _SPREAD * ((row[1] * turn[0]) ** 2 + (down.width[:, None] * turn[1]) ** 2)

        def potentials(axis: int) -> tuple[Array, Array]:
            side = sides[axis]
            both = spread[:, axis, None, None] + _SPREAD * side.width**2
            kernel = _blurred(local[:, axis, None, None] - side.position, both, variance[:, None])
            return kernel @ side.value, kernel @ side.slope  # [point, gaussian, mode]

        (value_along, slope_along), (value_down, slope_down) = potentials(0), potentials(1)
        normal = weight * _blurred(local[:, 2:], spread[:, 2:], variance)
        strike_part = jnp.einsum("pg,pgm,pgn->pmn", normal, value_along, slope_down)
        dip_part = -jnp.einsum("pg,pgm,pgn->pmn", normal, slope_along, value_down)
        seen = (turn[:, 0, None, None, None] * strike_part + turn[:, 1, None, None, None] * dip_part).reshape(
            2, len(local), -1
        )
        return jnp.einsum("cps,cpn->csn", seen, jnp.stack([down.slope, down.value]))

    rows = jax.lax.map(down_the_dip, (along.position, along.width))
    coupling = jnp.einsum("rcsn,rcm->smn", rows, jnp.stack([along.value, -along.slope], axis=1))
    return coupling.reshape(len(coupling), -1)


def _gaussians(modes: Modes, reach: Array) -> tuple[Array, Array]:
    """Variances and weights of Gaussians that add up to 1 / 4πr, but for a constant that no loop feels."""
    finest = jax.lax.rsqrt((modes.along.width**-2).sum() + (modes.down.width**-2).sum())
    step = jnp.arcsinh(4 * reach / finest) / _GAUSSIANS
    node = step * (np.arange(_GAUSSIANS, dtype=step.dtype) + 0.5)
    variance = (finest * jnp.sinh(node)) ** 2
    return variance, step * finest * jnp.cosh(node) / variance / (2 * jnp.pi) ** 1.5


def _blurred(offset: Array, spread: Array, variance: Array) -> Array:
    """exp(-offset² / 2 variance), averaged over offsets with the variance `spread`."""
    inverse = 1 / (variance + spread)
    return jnp.sqrt(variance * inverse) * jnp.exp(-(offset**2) * inverse / 2)


def _sharpened(side: Side) -> Side:
    """Undo beforehand, to second order, the smoothing that comes from spreading the points."""
    identity = np.eye(len(side.width), dtype=side.width.dtype)
    difference = np.diff(identity, axis=0)
    blur = -_SPREAD / 2 * difference.T @ difference
    sharpen = identity - blur
    return Side((identity + blur) @ side.position, side.width, sharpen @ side.value, sharpen @ side.slope)


def _sum_of_products(along: Array, down: Array) -> Array:
    """The sum of Kronecker products over the first axis."""
    count = along.shape[1] * down.shape[1]
    return jnp.einsum("gij,gkl->ikjl", along, down).reshape(count, count)
