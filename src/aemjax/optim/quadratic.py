"""The Gauss-Newton model of a problem about a point, as operators: no problem-wide matrix is formed."""

import copy
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from aemjax.optim.band import Band, probe_band
from aemjax.optim.norms import Penalty, Residuals
from aemjax.optim.problem import Problem, Terms, Unknowns, scalar_cost, total_cost

_SKETCHES = 16


@dataclass(frozen=True)
class Linearised:
    """Terms about a point: near it, their cost is `cost + 2 gradient·step + step·curvature(step)`."""

    cost: Any
    penalty: Any  # the scalar penalties' part in it
    gradient: Unknowns
    push: Callable[[Unknowns], list[Array]]  # the residuals' Jacobian times a step
    pull: Callable[[list[Array]], Unknowns]  # and its transpose times residuals
    weights: list[Array]
    bend: Callable[[Unknowns], Unknowns] | None  # the scalar penalties' curvature

    @classmethod
    def of(cls, function: Terms, at: Unknowns, trade_off: Any) -> "Linearised":
        def residuals(unknowns: Unknowns) -> tuple[list[Array], Sequence[Residuals]]:
            terms = function(unknowns, trade_off)
            return [term.values for term in terms if not isinstance(term, Penalty)], terms

        def half_penalty(unknowns: Unknowns) -> Array:
            return 0.5 * scalar_cost(function(unknowns, trade_off))

        values, push, terms = jax.linearize(residuals, at, has_aux=True)
        transposed = jax.linear_transpose(push, at)
        weights = [term.weights() for term in terms if not isinstance(term, Penalty)]
        (gradient,), bend = transposed(jax.tree.map(jnp.multiply, weights, values)), None
        if len(values) < len(terms):
            slope, bend = jax.linearize(jax.grad(half_penalty), at)
            gradient = gradient.plus(slope)
        costs = total_cost(terms), scalar_cost(terms)
        return cls(*costs, gradient, push, lambda rows: transposed(rows)[0], weights, bend)

    def curvature(self, step: Unknowns) -> Unknowns:
        product = self.pull(jax.tree.map(jnp.multiply, self.weights, self.push(step)))
        return product if self.bend is None else product.plus(self.bend(step))

    def noise(self, key: Array) -> Unknowns:
        """A random vector whose covariance is the residuals' curvature."""
        keys = jax.random.split(key, len(self.weights))
        return self.pull(
            [
                jnp.sqrt(w) * jax.random.normal(k, w.shape, w.dtype)
                for k, w in zip(keys, self.weights, strict=True)
            ]
        )

    def sketch(self) -> Unknowns:
        """Vectors whose outer products sum to about that curvature, `[sketch, ...]`."""

        # A hash of the position serves as random signs here, and compiles far faster than a generator.
        def signed(weight: Array) -> Array:
            bits = jnp.arange(_SKETCHES * weight.size, dtype=jnp.uint32).reshape(_SKETCHES, *weight.shape)
            for multiplier in 0x7FEB352D, 0x846CA68B:
                bits = (bits ^ (bits >> 16)) * np.uint32(multiplier)
            return jnp.where(bits >> 31, 1, -1) * jnp.sqrt(weight / _SKETCHES)

        return jax.vmap(self.pull)([signed(weight) for weight in self.weights])


class Quadratic:
    """Near the point, the objective is `cost + 2 gradient·step + step·curvature(step)`."""

    def __init__(self, problem: Problem, at: Unknowns, trade_off: Any) -> None:
        self.problem, self.at = problem, at
        self.data, local, picked = problem.data.jacobian(at)
        self._root = jnp.sqrt(self.data.weights())
        self.local, self._picked = local * self._root[..., None], picked * self._root[..., None]
        self.wide = Linearised.of(problem.wide_data, at, trade_off)
        self.regularisers = Linearised.of(problem.regularisers, at, trade_off)
        self._parts = (self.wide, self.regularisers)

        self.cost = self.data.costs().sum() + sum(part.cost for part in self._parts)
        self.gradient = self._pull_rows(self._root * self.data.values)
        for part in self._parts:
            self.gradient = self.gradient.plus(part.gradient)

    def curvature(self, step: Unknowns) -> Unknowns:
        product = self._pull_rows(self._push_rows(step))
        for part in self._parts:
            product = product.plus(part.curvature(step))
        return product

    def noise(self, key: Array, floor: float) -> Unknowns:
        """A random vector whose covariance is the residuals' curvature, plus `floor` on its diagonal."""
        keys, dtype = jax.random.split(key, 5), self._root.dtype
        total = self._pull_rows(jax.random.normal(keys[0], self._root.shape, dtype))
        for part, own in zip(self._parts, keys[1:3], strict=True):
            total = total.plus(part.noise(own))
        white = (
            jax.random.normal(own, leaf.shape, dtype) for own, leaf in zip(keys[3:], self.at, strict=True)
        )
        return total.plus(Unknowns(*white), floor**0.5)

    def with_penalties_times(self, factor: Array) -> "Quadratic":
        """The same, with that multiple of the scalar penalties' curvature."""
        other, bend = copy.copy(self), self.regularisers.bend
        if bend is not None:
            other.regularisers = replace(
                self.regularisers, bend=lambda step: bend(jax.tree.map(lambda leaf: factor * leaf, step))
            )
            other._parts = (other.wide, other.regularisers)
        return other

    def row_forecast(self, step: Unknowns) -> tuple[Array, Array]:
        """For each row's own data: the cost expected after the step, and the step's curvature term."""
        change = self._push_rows(step)
        square = (change * change).sum(-1)
        return (self.data.costs() + 2 * self._root * self.data.values * change).sum(-1) + square, square

    def band(self) -> tuple[Band, Array]:
        """The curvature's blocks along the chain, and its diagonal for the shared unknowns.

        Exact for row data and chained regularisers. Wide data add a random estimate of their diagonal.
        """
        shared = jnp.zeros_like(self.at.shared)

        def regularised(local: Array) -> Array:
            step = Unknowns(local, jnp.zeros_like(self.at.shared))
            return self.regularisers.curvature(step).local

        diagonal, below = probe_band(regularised, self.at.local, self.problem.chain)
        diagonal += jnp.einsum("rda,rdb->rab", self.local, self.local)
        shared = shared.at[self.problem.data.picks].add((self._picked**2).sum(1))
        for part in self._parts:
            if part.weights and (part is self.wide or shared.size):
                sketch = part.sketch()
                shared += (sketch.shared**2).sum(0)
                if part is self.wide:
                    diagonal += jnp.einsum("sra,srb->rab", sketch.local, sketch.local)
        return Band(diagonal, below), shared

    def _push_rows(self, step: Unknowns) -> Array:
        picked = step.shared[self.problem.data.picks]
        return (self.local * step.local[:, None]).sum(-1) + (self._picked * picked[:, None]).sum(-1)

    def _pull_rows(self, rows: Array) -> Unknowns:
        picked = (self._picked * rows[..., None]).sum(1)
        shared = jnp.zeros_like(self.at.shared).at[self.problem.data.picks].add(picked)
        return Unknowns(jnp.einsum("rda,rd->ra", self.local, rows), shared)
