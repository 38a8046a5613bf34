"""The Gauss-Newton model of a problem about a point, as operators: no problem-wide matrix is formed."""

import copy
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from aemjax.optim.band import Band, probe_band
from aemjax.optim.least_squares import LeastSquares, RowData, Terms, Unknowns, scalar_cost, total_cost
from aemjax.optim.norms import Penalty, Residuals

_SKETCHES = 16


@dataclass(frozen=True)
class Linearised:
    """Terms about a point: near it, their cost is `cost + 2 gradient·step + step·curvature(step)`."""

    cost: Any
    penalty: Any  # the scalar penalties' part in it
    gradient: Unknowns
    jvp: Callable[[Unknowns], list[Array]]  # the residuals' Jacobian times a step
    vjp: Callable[[list[Array]], Unknowns]  # and its transpose times residuals
    weights: list[Array]
    hessian_product: Callable[[Unknowns], Unknowns] | None  # of the scalar penalties

    @classmethod
    def of(cls, function: Terms, at: Unknowns, trade_off: Any) -> "Linearised":
        def residuals(unknowns: Unknowns) -> tuple[list[Array], Sequence[Residuals]]:
            terms = function(unknowns, trade_off)
            return [term.values for term in terms if not isinstance(term, Penalty)], terms

        def half_penalty(unknowns: Unknowns) -> Array:
            return 0.5 * scalar_cost(function(unknowns, trade_off))

        values, jvp, terms = jax.linearize(residuals, at, has_aux=True)
        transposed = jax.linear_transpose(jvp, at)
        weights = [term.weights() for term in terms if not isinstance(term, Penalty)]
        (gradient,), hessian_product = transposed(jax.tree.map(jnp.multiply, weights, values)), None
        if len(values) < len(terms):
            slope, hessian_product = jax.linearize(jax.grad(half_penalty), at)
            gradient = gradient.plus(slope)
        costs = total_cost(terms), scalar_cost(terms)
        return cls(*costs, gradient, jvp, lambda rows: transposed(rows)[0], weights, hessian_product)

    def curvature(self, step: Unknowns) -> Unknowns:
        product = self.vjp(jax.tree.map(jnp.multiply, self.weights, self.jvp(step)))
        return product if self.hessian_product is None else product.plus(self.hessian_product(step))

    def noise(self, key: Array) -> Unknowns:
        """A random vector whose covariance is the residuals' curvature."""
        parts = zip(jax.random.split(key, len(self.weights)), self.weights, strict=True)
        return self.vjp([jnp.sqrt(w) * jax.random.normal(k, w.shape, w.dtype) for k, w in parts])

    def sketch(self) -> Unknowns:
        """Vectors whose outer products sum to about that curvature, `[sketch, ...]`."""
        return jax.vmap(self.vjp)([_random_signs(weight) for weight in self.weights])


class RowJacobian:
    """That of the row data, with the reweighting of their norm. `local` is `[row, datum, parameter]`."""

    def __init__(self, data: RowData, at: Unknowns, residuals: Array | None = None) -> None:
        """Given the `residuals` (NaN where they are not yet known), it may be in single precision."""
        if residuals is None or data.single is None:
            self.residuals, local, picked = data.jacobian(at)
        else:
            rounded, local, picked = replace(data, predict=data.single).jacobian(at)
            self.residuals = data.norm(jnp.where(jnp.isnan(residuals), rounded.values, residuals))
        self.root = jnp.sqrt(self.residuals.weights())
        self.local, self._picked = local * self.root[..., None], picked * self.root[..., None]
        self._data, self._at = data, at
        self.mapped = jax.linearize(data.mapping, at)[1] if data.mapping else lambda step: step

    def jvp(self, step: Unknowns) -> Array:
        step = self.mapped(step)
        picked = step.shared[self._data.picks]
        return (self.local * step.local[:, None]).sum(-1) + (self._picked * picked[:, None]).sum(-1)

    def vjp(self, rows: Array) -> Unknowns:
        picked = (self._picked * rows[..., None]).sum(1)
        shared = jnp.zeros_like(self._at.shared).at[self._data.picks].add(picked)
        product = Unknowns(jnp.einsum("rda,rd->ra", self.local, rows), shared)
        return jax.linear_transpose(self.mapped, self._at)(product)[0] if self._data.mapping else product

    def diagonal(self) -> tuple[Array, Array]:
        """Of the curvature: its blocks, and the shared unknowns' elements. Exact without a mapping."""
        if self._data.mapping:
            return _diagonal(jax.vmap(self.vjp)(_random_signs(jnp.ones_like(self.root))))
        shared = jnp.zeros_like(self._at.shared).at[self._data.picks].add((self._picked**2).sum(1))
        return jnp.einsum("rda,rdb->rab", self.local, self.local), shared


class Quadratic:
    """Near the point, the objective is `cost + 2 gradient·step + step·curvature(step)`."""

    def __init__(
        self, problem: LeastSquares, at: Unknowns, trade_off: Any, residuals: Array | None = None
    ) -> None:
        self.problem, self.at, self.trade_off = problem, at, trade_off
        self.rows = RowJacobian(problem.data, at, residuals)
        self.coupled = Linearised.of(problem.coupled_data, at, trade_off)
        self.regularisers = Linearised.of(problem.regularisers, at, trade_off)
        self.cost = self.rows.residuals.costs().sum() + (self.coupled.cost + self.regularisers.cost)
        gradient = self.rows.vjp(self.rows.root * self.rows.residuals.values)
        self.gradient = gradient.plus(self.coupled.gradient).plus(self.regularisers.gradient)

    def curvature(self, step: Unknowns) -> Unknowns:
        product = self.rows.vjp(self.rows.jvp(step))
        return product.plus(self.coupled.curvature(step)).plus(self.regularisers.curvature(step))

    def noise(self, key: Array, floor: float) -> Unknowns:
        """A random vector whose covariance is the residuals' curvature, plus `floor` on its diagonal."""
        keys, like = jax.random.split(key, 5), self.rows.root
        total = self.rows.vjp(jax.random.normal(keys[0], like.shape, like.dtype))
        total = total.plus(self.coupled.noise(keys[1])).plus(self.regularisers.noise(keys[2]))
        white = (jax.random.normal(k, x.shape, like.dtype) for k, x in zip(keys[3:], self.at, strict=True))
        return total.plus(Unknowns(*white), floor**0.5)

    def with_penalties_times(self, factor: Array) -> "Quadratic":
        """The same, with that multiple of the scalar penalties' curvature."""
        other, product = copy.copy(self), self.regularisers.hessian_product
        if product is not None:
            other.regularisers = replace(
                self.regularisers,
                hessian_product=lambda step: product(jax.tree.map(lambda leaf: factor * leaf, step)),
            )
        return other

    def row_forecast(self, step: Unknowns) -> tuple[Array, Array]:
        """For each row's data: the cost expected after the step, and the step's curvature term."""
        rows, change = self.rows, self.rows.jvp(step)
        by_row = partial(self.problem.data.by_row, rows=len(step.local))
        square = by_row(change * change)
        linear = rows.residuals.costs() + 2 * rows.root * rows.residuals.values * change
        return by_row(linear) + square, square

    def band(self) -> tuple[Band, Array]:
        """The curvature's blocks along the chain, and its diagonal for the shared unknowns.

        Exact for row data and chained regularisers. Coupled data add a random estimate of their diagonal.
        """

        def regularised(local: Array) -> Array:
            return self.regularisers.curvature(Unknowns(local, jnp.zeros_like(self.at.shared))).local

        diagonal, below = probe_band(regularised, self.at.local, self.problem.chain)
        blocks, shared = self.rows.diagonal()
        diagonal += blocks
        if self.coupled.weights:
            blocks, more = _diagonal(self.coupled.sketch())
            diagonal, shared = diagonal + blocks, shared + more
        if self.regularisers.weights and shared.size:
            shared += _diagonal(self.regularisers.sketch())[1]
        return Band(diagonal, below), shared


def _random_signs(weight: Array) -> Array:
    """`[sketch, ...]`, whose squares sum to `weight`. A hash compiles far faster than a generator."""
    # Numbered so that padding changes no other residual's signs.
    bits = jnp.arange(_SKETCHES * weight.size, dtype=jnp.uint32).reshape(*weight.shape, _SKETCHES)
    bits = jnp.moveaxis(bits, -1, 0)
    for multiplier in 0x7FEB352D, 0x846CA68B:
        bits = (bits ^ (bits >> 16)) * np.uint32(multiplier)
    return jnp.where(bits >> 31, 1, -1) * jnp.sqrt(weight / _SKETCHES)


def _diagonal(sketch: Unknowns) -> tuple[Array, Array]:
    return jnp.einsum("sra,srb->rab", sketch.local, sketch.local), (sketch.shared**2).sum(0)
