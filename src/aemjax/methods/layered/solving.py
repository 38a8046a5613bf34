"""Solving a posed survey: once, from several starts, or as an ensemble."""

import warnings
from typing import Any, NamedTuple

import jax
import numpy as np

from aemjax._errors import InputWarning
from aemjax.methods.layered.plan import Plan
from aemjax.methods.layered.posing import Posed, pose
from aemjax.methods.layered.settings import LayeredMethod
from aemjax.methods.shared.model import Model
from aemjax.methods.shared.runner import Batch, Runner
from aemjax.methods.shared.screening import Soundings
from aemjax.optim.iteration import Outcome, State
from aemjax.optim.problem import Unknowns
from aemjax.optim.trade_off import TradeOff

_AGREEMENT = 200.0  # m of line each way over which tied soundings choose their start together


class Solution(NamedTuple):
    posed: Posed
    states: list[State]
    model: Model


def solve(posed: Posed, plan: Plan, runner: Runner) -> Solution:
    states = runner.solve("Inverting", posed.batches, plan.trade_off)
    local = posed.gather([state.unknowns.local.astype(float) for state in states])
    return Solution(posed, states, posed.stack.parameterisation.unpack(local, plan.start))


def best_trial(method: LayeredMethod, plan: Plan, soundings: Soundings, runner: Runner) -> Model:
    """Each sounding's best model from the plan's trial starts, all solved alone and in one batch."""
    if not plan.trials:
        return plan.start
    alone = method.model_copy(update={"constraints": "none", "solve_bias": False, "solve_gain": False})
    posed = pose(alone, plan, soundings)
    (batch,), parameterisation = posed.batches, posed.stack.parameterisation
    inputs = _repeated(batch.inputs, len(plan.trials))
    starts = np.concatenate([parameterisation.pack(trial) for trial in plan.trials])[:, None]
    inputs = inputs._replace(initial=Unknowns(starts, inputs.initial.shared))
    (state,) = runner.solve("Trying starts", [batch._replace(inputs=inputs)], plan.trade_off, quick=True)
    cost = np.nan_to_num(state.cost, nan=1e12).reshape(len(plan.trials), -1)
    if method.constraints != "none":
        # Neighbours that settled on different kinds of model would be poor starts for a tied line.
        cost = np.array([soundings.profiles.running_mean(np.log1p(row), _AGREEMENT) for row in cost])
    local = state.unknowns.local.reshape(*cost.shape, -1)[cost.argmin(axis=0), np.arange(len(soundings))]
    return parameterisation.unpack(local.astype(float), plan.start)


def ensemble(solution: Solution, members: int, plan: Plan, runner: Runner) -> Model:
    """Models `[sounding, member, ...]`, each the best fit to its own draw of the data and the priors."""
    posed, random = solution.posed, np.random.default_rng(0)

    def as_models(local: np.ndarray) -> Model:
        held = jax.tree.map(lambda leaf: np.repeat(leaf[:, None], members, axis=1), plan.start)
        return posed.stack.parameterisation.unpack(local, held)

    if posed.scalar_penalties:
        warnings.warn(
            f"the ensemble is blank, since the scalar from {', '.join(posed.scalar_penalties)} has no "
            "residuals to perturb, and the spread would be too small. Return residuals, or use deviations.",
            InputWarning,
            stacklevel=4,
        )
        return as_models(
            np.full((len(plan.start.height), members, solution.states[0].unknowns.local.shape[-1]), np.nan)
        )

    def perturbed(batch: Batch, state: State) -> Batch:
        inputs = _repeated(
            batch.inputs._replace(initial=state.unknowns, trade_off=state.trade_off.value), members
        )
        observed = inputs.observed + inputs.error * random.normal(size=inputs.error.shape)
        seed = random.integers(2**31, size=len(observed), dtype=np.int32)
        return batch._replace(inputs=inputs._replace(observed=observed, seed=seed))

    batches = [perturbed(*parts) for parts in zip(posed.batches, solution.states, strict=True)]
    parts = []
    for state in runner.solve("Ensemble", batches, TradeOff()):
        local = np.where((state.outcome == Outcome.CONVERGED)[:, None, None], state.unknowns.local, np.nan)
        parts.append(np.moveaxis(local.reshape(members, -1, *local.shape[1:]), 0, 2))
    drawn = posed.gather(parts).astype(float)
    if unfinished := np.isnan(drawn).any(axis=-1).mean():
        warnings.warn(
            f"{100 * unfinished:.2g} % of the ensemble's models did not converge, and are blank. The "
            "spread of the rest may be too small. Raise [solver] iterations.",
            InputWarning,
            stacklevel=4,
        )
    return as_models(drawn)


def _repeated(inputs: Any, times: int) -> Any:
    return jax.tree.map(lambda leaf: np.concatenate([leaf] * times), inputs)
