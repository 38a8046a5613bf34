"""The uniform earth that explains one coil pair: Fraser's (1978) pseudo-layer transform.

Resistivity and distance are solved from in-phase and quadrature. Where the two fit no such earth, the
transform falls back as Peltoniemi (1982) does: on one component and the measured height, on the
resistive side; and for signals lost in noise, on the resistivity at which they would just be heard.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from aemjax.methods.batch import Batch, Runner
from aemjax.methods.screening import HIGHEST, Soundings
from aemjax.optim.problem import Chain, Problem, RowData, Unknowns
from aemjax.optim.trade_off import TradeOff
from aemjax.physics.hankel import AIRBORNE, MU_0, Coils, as_coils
from aemjax.physics.recursion import Earth, sounding_response
from aemjax.results.status import ApparentStatus

_INDUCTION = np.linspace(np.log(1e-7), np.log(1e6), 128)  # log(ωμσr²), the range that is searched
_DISTANCES = 48
_PER_CALL = 512


class Transform(NamedTuple):
    """`[sounding, pair]`, NaN without data."""

    resistivity: np.ndarray  # Ωm
    depth: np.ndarray  # of the earth's top below the ground, m
    status: np.ndarray


def half_space(induction: Array, distance: Array) -> Earth:
    """The earth for coils of unit separation and unit ωμ0, which stand for all by scaling."""
    return Earth(distance, 1 / induction[None], jnp.zeros(0, distance.dtype))


class _Scaled(eqx.Module):
    """One pair over one earth. The unknowns are log(induction) and log(1 + distance / separation)."""

    earth: Callable[[Array, Array], Earth]
    airborne: bool

    def predict(self, local: Array, shared: Any, coils: Coils) -> Array:
        response = sounding_response(coils, self.earth(jnp.exp(local[0]), jnp.expm1(local[1])), self.airborne)
        return jnp.concatenate([response.real, response.imag])

    def tabulate(self, row: tuple[Array, Coils]) -> Array:
        return self.predict(row[0], None, row[1])

    def __call__(self, inputs: dict[str, Any]) -> Problem:
        row = jax.tree.map(lambda leaf: leaf[None], inputs)
        start, lower, upper = (Unknowns(row[name], jnp.zeros(0)) for name in ("start", "lower", "upper"))
        data = RowData(self.predict, row["coils"], row["observed"], row["error"], jnp.zeros((1, 0), int))
        return Problem(start, lower, upper, data, Chain(jnp.zeros(1, bool), jnp.zeros(1, int), 1))


def transform(
    soundings: Soundings, runner: Runner, earth: Callable[[Array, Array], Earth] = half_space
) -> Transform:
    from scipy.spatial import KDTree

    coils = as_coils(soundings.system, np.dtype(float))
    separation, frequency = np.asarray(coils.separation), np.asarray(coils.frequency)
    pairs = len(frequency)
    unit = coils._replace(frequency=np.full(pairs, 1 / (2 * np.pi * MU_0)), separation=np.ones(pairs))

    # Everything from here is flat over the (sounding, pair) that have data.
    data = np.stack(np.split(soundings.observed, 2, axis=1), axis=-1)
    sounding, pair = np.nonzero(np.isfinite(data).any(axis=-1))
    data, noise = data[sounding, pair], soundings.floor[pair, None]
    measured = np.log1p(soundings.height[sounding] / separation[pair])
    flying = measured >= np.log(2)
    nearest = np.where(flying, np.log1p(1.002 * AIRBORNE), 0)
    farthest = np.log1p(2 * HIGHEST / separation.min())
    model = _Scaled(earth, bool(flying.all()))

    def coils_of(pair: np.ndarray) -> Coils:
        return jax.tree.map(lambda leaf: leaf[pair, None], unit)

    def fit(
        rows: np.ndarray, start: np.ndarray, observed: np.ndarray, free: bool
    ) -> tuple[np.ndarray, np.ndarray]:
        """The unknowns, and the misfit in per cent of the amplitude. Distance is held unless `free`."""
        error = 0.01 * np.hypot(*np.nan_to_num(observed).T)[:, None] + 1e-3 * noise[rows]
        inputs = {
            "start": start,
            "lower": np.stack(
                [np.full(len(rows), _INDUCTION[0]), np.where(free, nearest[rows], start[:, 1])], 1
            ),
            "upper": np.stack([np.full(len(rows), _INDUCTION[-1]), np.where(free, farthest, start[:, 1])], 1),
            "observed": observed,
            "error": np.tile(error, 2),
            "coils": coils_of(pair[rows]),
        }
        (state,) = runner.solve("Apparent values", [Batch(model, inputs, _PER_CALL)], TradeOff(), quick=True)
        return np.array(state.unknowns.local[:, 0], float), np.hypot(*state.residuals[:, 0].T)

    distances = np.linspace(nearest.min(), farthest, _DISTANCES)
    nodes = np.stack(np.meshgrid(_INDUCTION, distances), axis=-1).reshape(-1, 2)
    table_inputs = np.tile(nodes, (pairs, 1)), coils_of(np.repeat(np.arange(pairs), len(nodes)))
    table = runner.map(model.tabulate, table_inputs, _PER_CALL).reshape(pairs, _DISTANCES, -1, 2)
    curves = np.clip(
        np.round((measured - distances[0]) / (distances[1] - distances[0])), 0, _DISTANCES - 1
    ).astype(int)

    # Components as a conductor makes them: positive when they are of its sign.
    conductor = np.sign(table[:, -1, len(_INDUCTION) // 3, 1])[pair, None]
    signed = np.where(flying[:, None], data * conductor, abs(data))
    heard = signed > noise
    weak = ~heard.any(axis=1)

    both = np.flatnonzero(heard.all(axis=1) & flying)
    solution = np.stack([np.zeros(len(pair)), measured], axis=1)
    fallback = np.ones(len(pair), bool)
    for one in range(pairs):
        rows = both[pair[both] == one]
        scale = 0.1 * soundings.floor[one]
        solution[rows] = nodes[
            KDTree(np.arcsinh(table[one].reshape(-1, 2) / scale)).query(np.arcsinh(data[rows] / scale))[1]
        ]
    if both.size:
        solution[both], misfit = fit(both, solution[both], data[both], True)
        fallback[both] = ~(misfit < 1)

    # In flight, the stronger component alone; on the ground both, since neither is monotonic there.
    stronger = np.nan_to_num(signed, nan=-np.inf).argmax(axis=1)[:, None] == np.arange(2)
    target = np.where(flying[:, None] & ~stronger, np.nan, data)
    target[weak] = (noise * conductor * [np.nan, 1])[weak]
    rest = np.flatnonzero(fallback)
    if rest.size:
        start = np.concatenate(
            [
                _INDUCTION[_resistive_match(table[pair[rows], curves[rows]], target[rows])]
                for rows in np.array_split(rest, 1 + len(rest) // 4096)
            ]
        )
        solution[rest], _ = fit(rest, np.stack([start, measured[rest]], axis=1), target[rest], False)

    blank = np.full((len(soundings), pairs), np.nan)
    result = Transform(blank, blank.copy(), np.full(blank.shape, ApparentStatus.NO_DATA))
    result.resistivity[sounding, pair] = (2 * np.pi * MU_0 * frequency * separation**2)[pair] / np.exp(
        solution[:, 0]
    )
    depth = np.expm1(solution[:, 1]) * separation[pair] - soundings.height[sounding]
    result.depth[sounding, pair] = np.where(fallback, 0, depth)
    result.status[sounding, pair] = np.select(
        [weak, fallback], [ApparentStatus.WEAK_SIGNAL, ApparentStatus.ONE_COMPONENT]
    )
    return result


def _resistive_match(curves: np.ndarray, target: np.ndarray) -> np.ndarray:
    """Where along each curve `[row, induction, component]` the target is best met.

    A lone component is matched before the curve's first peak, since quadrature falls again beyond it.
    """
    lone = np.isnan(target).any(axis=1, keepdims=True)
    size = np.nansum(abs(curves + 0 * target[:, None]), axis=-1)
    past_peak = size < 0.99 * np.maximum.accumulate(size, axis=1)
    mismatch = np.nansum((curves - target[:, None]) ** 2, axis=-1)
    return np.where(lone & np.logical_or.accumulate(past_peak, axis=1), np.inf, mismatch).argmin(axis=1)
