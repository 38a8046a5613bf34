"""Gauss-Newton for EM so dear that its soundings must be shared out among the workers.

Each iteration maps the soundings to their responses and sensitivities. The optimiser then minimises the whole
objective with the EM made linear, and all other terms as they are.
"""

import warnings
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from aemjax._errors import InputError, InputWarning
from aemjax.methods.shared.outputs import Variables, fit_variables
from aemjax.methods.shared.runner import Batch, Runner
from aemjax.methods.shared.screening import Soundings
from aemjax.optim.iteration import Outcome
from aemjax.optim.norms import OUTLIER, Residuals, blocky
from aemjax.optim.problem import Chain, Problem, RowData, Unknowns
from aemjax.optim.trade_off import TradeOff
from aemjax.results.status import Status

_TRIALS = 4
_LITTLE_GAIN = 0.01
_STALL = 0.1  # of the cost: a gain that was forecast, and that no step could make


class Sensed(NamedTuple):
    """The EM at one model. A sounding whose solve failed is NaN."""

    predicted: np.ndarray  # [sounding, channel]
    slopes: np.ndarray  # [sounding, channel, pick, parameter], for the rows of unknowns that it sees


class Fitting(NamedTuple):
    """What a descent holds fixed."""

    start: Unknowns
    lower: Unknowns
    upper: Unknowns
    picks: np.ndarray  # [sounding, pick]: rows of the local unknowns
    observed: np.ndarray  # [sounding, channel]; NaN where missing
    error: np.ndarray
    terms: Callable[[Any, Unknowns, Array], Sequence[Residuals]]  # all but the EM; a pytree, and traced
    inputs: Any  # its first argument, in arrays. The last is the trade-off [row]
    chain: Chain


class Descent(NamedTuple):
    unknowns: Unknowns
    sensed: Sensed
    trade_off: float
    outcome: Outcome
    costs: list[float]  # from the start
    misfits: list[float]


class _Linear(NamedTuple):
    at: Unknowns
    residuals: Any  # [sounding, channel]
    slopes: Any
    picks: Any
    damping: Any

    def terms(self, unknowns: Unknowns, trade_off: Array) -> list[Residuals]:
        step = unknowns.local - self.at.local
        change = jnp.einsum("sckp,skp->sc", self.slopes, step[self.picks])
        return [blocky(self.residuals + change, OUTLIER), Residuals(step * self.damping**0.5)]


def descend(
    fitting: Fitting,
    sense: Callable[[Unknowns, str], Sensed],
    runner: Runner,
    trade_off: float = 1.0,
    target: float | None = None,
    wary: bool = False,
) -> Descent:
    """`sense` takes a title for its progress.

    With a `target`, the trade-off falls until the misfit meets it. Without, the cost is minimised.
    A `wary` descent is for few unknowns that no smoothing holds. It starts with short steps.
    """
    at, sensed = fitting.start, sense(fitting.start, "Starting model")
    if np.isnan(sensed.predicted).all():
        raise InputError("no response of the starting model could be computed. Start from milder contrasts.")
    damping = 0.3 * trade_off + (0.2 * _cost(_linearise(fitting, at, sensed, 0).residuals) if wary else 0)
    costs: list[float] = []
    misfits, outcome = [misfit(fitting, sensed)], Outcome.OUT_OF_ITERATIONS
    quiet = 0
    for iteration in range(1, runner.iterations + 1):
        promised = 0.0
        for _ in range(_TRIALS):
            linear = _linearise(fitting, at, sensed, damping)
            trial, before, forecast, rest, size = _step(fitting, linear, trade_off, runner)
            promised = max(promised, (before - forecast) / max(size, np.isfinite(fitting.observed).sum()))
            found = sense(trial, f"Iteration {iteration}, from a misfit of {misfits[-1]:.2f}")
            after = rest + _cost(_linearise(fitting, trial, found, 0.0).residuals)
            # A solve that fails has no residuals, which must not count as a gain.
            gained = after < before and np.isnan(found.predicted).sum() <= np.isnan(sensed.predicted).sum()
            agreement = (before - after) / max(before - forecast, 1e-12) if gained else 0.0
            damping *= 8 if not gained else 3 if agreement < 0.4 else 1 / 3 if agreement > 0.7 else 1
            if gained or before - forecast < 1e-4 * size:
                break
        costs = costs or [before]
        if gained:
            at, sensed = trial, found
        costs.append(after if gained else before)
        misfits.append(misfit(fitting, sensed))
        progress = (before - costs[-1]) / size if target is None else 1 - misfits[-1] / misfits[-2]
        # A step that went as forecast, and that only the damping kept short, is no sign of a minimum.
        held_back = 4 * linear.damping * ((trial.local - linear.at.local) ** 2).sum() > before - forecast
        held_back &= target is None and agreement > 0.7 and progress > 1e-6
        quiet = quiet + 1 if abs(progress) < _LITTLE_GAIN and not held_back else 0
        if quiet >= 2 or (not gained if target is None else misfits[-1] < 1.02 * target):
            stalled = target is None and not gained and promised > _STALL
            outcome = Outcome.OUT_OF_ITERATIONS if stalled else Outcome.CONVERGED
            outcome = outcome if np.isfinite(before) else Outcome.NOT_FINITE
            break
        if target is not None and iteration < runner.iterations:
            trade_off /= float(np.clip((misfits[-1] / target) ** 4, 1.5, 4))
    if target is not None and outcome == Outcome.CONVERGED and misfits[-1] > 1.1 * target:
        warnings.warn(
            f"the misfit stopped falling at {misfits[-1]:.2f}, above the target of {target:g}, so the model "
            "may be rougher than the data warrant. Check the errors, or raise target_misfit.",
            InputWarning,
            stacklevel=5,
        )
    return Descent(at, sensed, trade_off, outcome, costs, misfits)


def misfit(fitting: Fitting, sensed: Sensed) -> float:
    """The RMS of residuals over their errors, with outliers counted as the objective counts them."""
    residuals = (sensed.predicted - fitting.observed) / fitting.error
    known = residuals[np.isfinite(residuals)]
    return float(np.sqrt((known**2 - np.maximum(abs(known) - OUTLIER, 0) ** 2).sum() / max(known.size, 1)))


def _cost(residuals: np.ndarray) -> float:
    return float(blocky(jnp.asarray(residuals), OUTLIER).costs().sum())


def _linearise(fitting: Fitting, at: Unknowns, sensed: Sensed, damping: float) -> _Linear:
    """On a scale that is logarithmic for large data, along which responses are far nearer to linear."""
    knee = np.maximum(0.3 * abs(fitting.observed), 5 * fitting.error)
    weight = np.hypot(knee, fitting.observed) / fitting.error
    residuals = weight * (np.arcsinh(sensed.predicted / knee) - np.arcsinh(fitting.observed / knee))
    slopes = (weight / np.hypot(knee, sensed.predicted))[..., None, None] * sensed.slopes
    return _Linear(
        at, np.nan_to_num(residuals), np.nan_to_num(slopes, copy=False), fitting.picks, np.array(damping)
    )


def _step(
    fitting: Fitting, linear: _Linear, trade_off: float, runner: Runner
) -> tuple[Unknowns, float, float, float, float]:
    """The next model; the cost before and as forecast after; the part of the latter that is not EM; and the
    size against which to judge a gain.
    """
    chain = fitting.chain
    inputs = linear, fitting.lower, fitting.upper, fitting.inputs, np.array(trade_off), chain[:2]
    batch = Batch(
        eqx.Partial(_problem, fitting.terms, chain.colours), jax.tree.map(lambda leaf: leaf[None], inputs), 1
    )
    state = jax.tree.map(lambda leaf: leaf[0], runner.solve("Stepping", [batch], TradeOff(), quick=True)[0])
    step = state.unknowns.local - linear.at.local
    forecast = float(state.cost - linear.damping * (step**2).sum())
    data = _cost(linear.residuals + np.einsum("sckp,skp->sc", linear.slopes, step[linear.picks]))
    before = float(state.cost_history[0])
    return state.unknowns, before, forecast, forecast - data, max(before - float(state.penalty), 1e-12)


def _problem(terms: Callable[..., Sequence[Residuals]], colours: int, arrays: Any) -> Problem:
    linear, lower, upper, inputs, trade_off, chain = arrays
    none = jnp.zeros((len(linear.at.local), 0))
    no_data = RowData(
        lambda local, shared, inputs: local[:0], None, none, none, none.astype(int), chunk=len(none)
    )
    return Problem(
        linear.at,
        lower,
        upper,
        no_data,
        Chain(chain[0], chain[1], colours),
        linear.terms,
        lambda unknowns, weight: terms(inputs, unknowns, weight * trade_off),
    )


def descent_variables(soundings: Soundings, descent: Descent) -> Variables:
    """The fit, the flags and the history."""
    flags = Status.NOT_CONVERGED * (descent.outcome == Outcome.OUT_OF_ITERATIONS)
    lost = np.isnan(descent.sensed.predicted) & np.isfinite(soundings.observed)
    failed = lost.any(axis=1) | (descent.outcome == Outcome.NOT_FINITE)
    ones = np.ones(len(soundings), int)
    return fit_variables(soundings, descent.sensed.predicted, flags | Status.SOLVER_FAILED * failed) | {
        "trade_off": soundings.in_survey_order(descent.trade_off * ones),
        "iterations": soundings.in_survey_order((len(descent.costs) - 1) * ones),
        "solve": soundings.in_survey_order(ones) - 1,
        "history_cost": np.array([descent.costs]),
        "history_misfit": np.array([descent.misfits]),
    }
