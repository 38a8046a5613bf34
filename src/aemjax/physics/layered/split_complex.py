"""Complex numbers as two real arrays.

XLA vectorises real arithmetic but not its complex `exp` and `sqrt`, nor its float64 sine, so the
layer recursion runs several times faster in this form. Each elementary function carries its own
derivative rule, as JAX's do, which lets autodiff reuse the value instead of retracing the polynomial.
"""

import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array


class Split(NamedTuple):
    """A complex array. In arithmetic, a real operand goes on the right."""

    real: Array
    imag: Array

    def __add__(self, other: "Split | Array | float") -> "Split":  # type: ignore[override]
        if isinstance(other, Split):
            return Split(self.real + other.real, self.imag + other.imag)
        return Split(self.real + other, self.imag)

    def __sub__(self, other: "Split") -> "Split":
        return Split(self.real - other.real, self.imag - other.imag)

    def __mul__(self, other: "Split | Array | float") -> "Split":  # type: ignore[override]
        if isinstance(other, Split):
            return Split(
                self.real * other.real - self.imag * other.imag,
                self.real * other.imag + self.imag * other.real,
            )
        return Split(self.real * other, self.imag * other)

    @classmethod
    def of(cls, values: Array) -> "Split":
        return cls(values.real, values.imag)

    def joined(self) -> Array:
        return jax.lax.complex(self.real, self.imag)


@jax.custom_jvp
def reciprocal(z: Split) -> Split:
    scale = 1 / (z.real * z.real + z.imag * z.imag)
    return Split(z.real * scale, -z.imag * scale)


@reciprocal.defjvp
def _reciprocal_jvp(primals: tuple[Split], tangents: tuple[Split]) -> tuple[Split, Split]:
    value = reciprocal(*primals)
    return value, value * value * tangents[0] * -1.0


@jax.custom_jvp
def exp(z: Split) -> Split:
    """Its phase is Padé's approximant p(iθ) / p(-iθ), which has full precision within half a turn.

    XLA keeps the result of a division, where it would repeat a plain series for each use.
    """
    turns = z.imag * (1 / math.tau)
    turns -= jnp.floor(turns + 0.5)
    degree, square = 11 if turns.dtype == jnp.float64 else 7, -turns * turns
    terms = [math.tau**n * math.comb(degree, n) / math.perm(2 * degree, n) for n in range(degree + 1)]
    even, odd = _polynomial(terms[::2], square), turns * _polynomial(terms[1::2], square)
    size = even * even + odd * odd
    return Split((even * even - odd * odd) / size, 2 * even * odd / size) * jnp.exp(z.real)


def _polynomial(terms: list[float], x: Array) -> Array:
    return terms[0] + x * (terms[1] if len(terms) == 2 else _polynomial(terms[1:], x))


@exp.defjvp
def _exp_jvp(primals: tuple[Split], tangents: tuple[Split]) -> tuple[Split, Split]:
    value = exp(*primals)
    return value, value * tangents[0]


@jax.custom_jvp
def root_excess(a: Array, b: Array) -> Split:
    """sqrt(a² + ib) - a for positive a and b, without the cancellation where b is small."""
    square = a * a
    real = jnp.sqrt(0.5 * (jnp.sqrt(square * square + b * b) + square))
    imag = 0.5 * b / real
    return Split(imag * imag / (real + a), imag)


def _root_excess_jvp(primals: tuple[Array, Array], tangents: tuple[Array, Array]) -> tuple[Split, Split]:
    (a, b), (da, db) = primals, tangents
    value = root_excess(a, b)
    over_root = reciprocal(value + a)
    terms = []
    if not isinstance(da, jax.custom_derivatives.SymbolicZero):
        terms.append(value * over_root * -da)
    if not isinstance(db, jax.custom_derivatives.SymbolicZero):
        terms.append(Split(-over_root.imag, over_root.real) * (0.5 * db))
    return value, sum(terms[1:], terms[0])


root_excess.defjvp(_root_excess_jvp, symbolic_zeros=True)


@jax.custom_jvp
def sqrt(z: Split) -> Split:
    """The root with a positive real part."""
    larger = jnp.sqrt(0.5 * (jnp.sqrt(z.real * z.real + z.imag * z.imag) + jnp.abs(z.real)))
    smaller = 0.5 * z.imag / larger
    right = z.real >= 0
    return Split(
        jnp.where(right, larger, jnp.abs(smaller)), jnp.where(right, smaller, jnp.copysign(larger, z.imag))
    )


@sqrt.defjvp
def _sqrt_jvp(primals: tuple[Split], tangents: tuple[Split]) -> tuple[Split, Split]:
    value = sqrt(*primals)
    return value, reciprocal(value) * tangents[0] * 0.5
