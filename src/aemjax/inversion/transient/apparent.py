"""The uniform earth that explains each gate at the measured height: its all-time apparent resistivity.

A gate of dB/dt fits two half-spaces. Gates before some time take the more conductive and the later ones
the more resistive, and that time is chosen to make the sounding's resistivities vary least.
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
from aemjax.physics.transient.labels import gate_labels
from aemjax.physics.transient.system import TransientSystem
from aemjax.results.status import ApparentStatus

_TRIED = np.log(np.geomspace(0.01, 1e5, 43))  # resistivities
_FINER = 8  # points between them, by interpolation
_HEARD = 2.0  # errors
_SEA = 0.2  # Ωm
_PER_CALL = 16


def apparent_half_spaces(soundings: SoundingData, executor: Executor) -> tuple[ApparentHalfSpace, np.ndarray]:
    """Also what each gate's half-space predicts for it."""
    assert isinstance(soundings.system, TransientSystem)
    count = len(soundings)
    model = with_known(
        Model(np.ones((count, 1)), np.ones((count, 0)), height=soundings.height), soundings.flight
    )
    model = dataclasses.replace(model, primary=None)  # the gates are taken for the secondary field
    forward = TransientOperator.of(soundings.system, model, magnetic=False)
    group = np.unique(gate_labels(soundings.system)["gate_group"], return_inverse=True)[1]
    function = eqx.Partial(_match, forward, 1 / soundings.frequency, group)
    rows = model, soundings.observed, soundings.error
    logarithm, status, predicted = executor.map(function, rows, _PER_CALL, "Apparent values")
    is_known = np.isfinite(soundings.observed)
    resistivity, predicted = (np.where(is_known, values, np.nan) for values in (np.exp(logarithm), predicted))
    return ApparentHalfSpace(resistivity, None, np.where(is_known, status, ApparentStatus.NO_DATA)), predicted


def _match(
    forward: TransientOperator, delay: Array, group: Array, row: tuple[Model, Array, Array]
) -> tuple[Array, Array, Array]:
    """One sounding's ln resistivity, status and prediction, each `[gate]`."""
    model, observed, error = row

    def half_space(logarithm: Array) -> Array:
        return forward(dataclasses.replace(model, resistivity=jnp.exp(logarithm)[None]))

    # Values go on a scale that is logarithmic, for either sign, down to well below their errors.
    knee, noise = error / 100, np.arcsinh(100 * _HEARD).item()
    fine, weights = (jnp.asarray(part, error.dtype) for part in _interpolation())
    curves = weights @ jnp.arcsinh(jax.vmap(half_space)(jnp.asarray(_TRIED, error.dtype)) / knee)
    observed = jnp.arcsinh(observed / knee)

    # A gate that is lost in noise gets the most resistive earth that would just be heard.
    is_weak = abs(observed) < noise
    target = jnp.where(is_weak, noise * jnp.sign(curves.sum(axis=0)), observed)
    both, is_met = jax.vmap(_zeros, (1, None))(curves - target, fine)
    is_early = _early_gates(both, is_met & ~is_weak, delay, group) & ~is_weak
    logarithm = jnp.where(is_early, both[:, 0], both[:, 1])
    flags = [ApparentStatus.WEAK_SIGNAL.value, ApparentStatus.NO_HALF_SPACE.value]
    predicted = knee * jnp.sinh(jax.vmap(jnp.interp, (0, None, 1))(logarithm, fine, curves))
    return logarithm, jnp.select([is_weak, ~is_met], flags), predicted


def _zeros(curve: Array, along: Array) -> tuple[Array, Array]:
    """Where its first and its last are, or else where it comes nearest; and whether it has any."""
    crosses = (curve[:-1] < 0) != (curve[1:] < 0)
    before = jnp.array([crosses.argmax(), len(crosses) - 1 - crosses[::-1].argmax()])
    between = along[before] + (along[1] - along[0]) * curve[before] / (curve[before] - curve[before + 1])
    return jnp.where(crosses.any(), between, along[abs(curve).argmin()]), crosses.any()


def _early_gates(both: Array, counts: Array, delay: Array, group: Array) -> Array:
    """Which take the first of `both` solutions `[gate, 2]`, the more conductive. Some gates have no say."""
    choices = delay <= jnp.append(0, delay)[:, None]
    logarithms, index = jnp.where(choices, both[:, 0], both[:, 1]), jnp.arange(len(delay))
    previous = jnp.append(-1, jax.lax.cummax(jnp.where(counts, index, -1))[:-1])
    follows = counts & (previous >= 0) & (group[previous] == group)
    variation = jnp.where(follows, abs(logarithms - logarithms[:, previous]), 0).sum(axis=1)
    # A resistor over a conductor decays as slowly as ground more conductive than the sea, and is likelier.
    unlikely = 0.3 * jnp.where(counts, jnp.maximum(np.log(_SEA).item() - logarithms, 0), 0).sum(axis=1)
    return choices[
        (variation + unlikely + (choices & counts & (both[:, 0] < both[:, 1])).any(axis=1)).argmin()
    ]


def _interpolation() -> tuple[np.ndarray, np.ndarray]:
    """Finer logarithms of resistivity, and the weights `[fine, tried]` of cubic interpolation to them."""
    position = np.arange((len(_TRIED) - 1) * _FINER + 1) / _FINER
    first = np.clip(position.astype(int) - 1, 0, len(_TRIED) - 4)
    weights = np.zeros((len(position), len(_TRIED)))
    for own in range(4):
        factors = [(position - first - other) / (own - other) for other in range(4) if other != own]
        weights[np.arange(len(position)), first + own] = np.prod(factors, axis=0)
    return np.interp(position, np.arange(len(_TRIED)), _TRIED), weights
