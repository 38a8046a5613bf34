"""The uniform earth that explains each gate at the measured height: its all-time apparent resistivity.

A gate of dB/dt fits two half-spaces. The one that is nearer to the best for the whole decay is taken.
"""

import dataclasses

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from aemjax.executor.executor import Executor
from aemjax.inversion.model import Model, with_known
from aemjax.inversion.soundings import ApparentHalfSpace, SoundingData
from aemjax.inversion.transient.forward import TransientOperator
from aemjax.results.status import ApparentStatus

_TRIED = np.log(np.geomspace(0.01, 1e5, 43))  # resistivities
_FINER = 8  # points between them, by interpolation
_HEARD = 2.0  # errors
_PER_CALL = 16


def apparent_half_spaces(soundings: SoundingData, executor: Executor) -> tuple[ApparentHalfSpace, np.ndarray]:
    """Also what each gate's half-space predicts for it."""
    count = len(soundings)
    model = with_known(
        Model(np.ones((count, 1)), np.ones((count, 0)), height=soundings.height), soundings.flight
    )
    model = dataclasses.replace(model, primary=None)  # the gates are taken for the secondary field
    forward = TransientOperator.of(soundings.survey.system, model, magnetic=False)  # type: ignore[arg-type]
    rows = model, soundings.observed, soundings.error
    logarithm, status, predicted = executor.map(
        eqx.Partial(_match, forward), rows, _PER_CALL, "Apparent values"
    )
    is_known = np.isfinite(soundings.observed)
    resistivity, predicted = (np.where(is_known, values, np.nan) for values in (np.exp(logarithm), predicted))
    return ApparentHalfSpace(resistivity, None, np.where(is_known, status, ApparentStatus.NO_DATA)), predicted


def _match(forward: TransientOperator, row: tuple[Model, Array, Array]) -> tuple[Array, Array, Array]:
    """One sounding's ln resistivity, status and prediction, each `[gate]`."""
    model, observed, error = row

    def half_space(logarithm: Array) -> Array:
        return forward(dataclasses.replace(model, resistivity=jnp.exp(logarithm)[None]))

    # Values go on a scale that is logarithmic, for either sign, down to well below their errors.
    knee, noise = error / 100, np.arcsinh(100 * _HEARD).item()
    fine, weights = (jnp.asarray(part, error.dtype) for part in _interpolation())
    curves = weights @ jnp.arcsinh(jax.vmap(half_space)(jnp.asarray(_TRIED, error.dtype)) / knee)
    observed = jnp.arcsinh(observed / knee)
    best = jnp.nansum(abs(_above(curves, noise) - _above(observed, noise)), axis=1).argmin()

    # A gate that is lost in noise gets the most resistive earth that would just be heard.
    is_weak = abs(observed) < noise
    target = jnp.where(is_weak, noise * jnp.sign(curves.sum(axis=0)), observed)
    place, is_met = jax.vmap(_crossing, (1, 0))(curves - target, jnp.where(is_weak, len(fine), best))
    status = jnp.select(
        [is_weak, ~is_met], [ApparentStatus.WEAK_SIGNAL.value, ApparentStatus.NO_HALF_SPACE.value]
    )
    places = jnp.arange(len(fine), dtype=place.dtype)
    predicted = jax.vmap(jnp.interp, (0, None, 1))(place, places, curves)
    return jnp.interp(place, places, fine), status, knee * jnp.sinh(predicted)


def _crossing(curve: Array, near: Array) -> tuple[Array, Array]:
    """The fractional index of the zero that is nearest to `near`, and whether there is one at all."""
    crosses, index = curve[:-1] * curve[1:] < 0, jnp.arange(len(curve) - 1)
    first = jnp.where(crosses, abs(index - near), 2 * len(curve)).argmin()
    between = first + curve[first] / (curve[first] - curve[first + 1])
    return jnp.where(crosses.any(), between, abs(curve).argmin()), crosses.any()


def _above(values: Array, noise: float) -> Array:
    return jnp.sign(values) * jnp.maximum(abs(values) - noise, 0)


def _interpolation() -> tuple[np.ndarray, np.ndarray]:
    """Finer logarithms of resistivity, and the weights `[fine, tried]` of cubic interpolation to them."""
    position = np.arange((len(_TRIED) - 1) * _FINER + 1) / _FINER
    first = np.clip(position.astype(int) - 1, 0, len(_TRIED) - 4)
    weights = np.zeros((len(position), len(_TRIED)))
    for own in range(4):
        factors = [(position - first - other) / (own - other) for other in range(4) if other != own]
        weights[np.arange(len(position)), first + own] = np.prod(factors, axis=0)
    return np.interp(position, np.arange(len(_TRIED)), _TRIED), weights
