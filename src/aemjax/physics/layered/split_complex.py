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
    turns = z.imag * (1 / math.tau)
    quarter = (turns - jnp.floor(turns + 0.5)) * (math.tau / 4)
    # Eight Taylor terms reach float64's precision within ±π/4; two doublings restore the angle.
    square = quarter * quarter
    sine = cosine = jnp.zeros_like(square)
    for order in reversed(range(8)):
        sine = sine * square + (-1) ** order / math.factorial(2 * order + 1)
        cosine = cosine * square + (-1) ** order / math.factorial(2 * order)
    sine = sine * quarter
    for _ in range(2):
        sine, cosine = 2 * sine * cosine, cosine * cosine - sine * sine
    return Split(cosine, sine) * jnp.exp(z.real)


@exp.defjvp
def _exp_jvp(primals: tuple[Split], tangents: tuple[Split]) -> tuple[Split, Split]:
    value = exp(*primals)
    return value, value * tangents[0]


@jax.custom_jvp
def root_excess(a: Array, b: Array) -> Split:
    """sqrt(a² + ib) - a for positive a and b, without the cancellation where b is small."""
    square = a * a
    real = jnp.sqrt(0.5 * (jnp.sqrt(square * square + b * b) + square))
    shared = 1 / (real * (real + a))  # one division serves both parts
    imag = 0.5 * b * shared * (real + a)
    return Split(imag * imag * shared * real, imag)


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
