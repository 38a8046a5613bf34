"""Gauss-Newton for a 3D forward operator, whose sensitivities the executor computes between steps."""

import warnings
from typing import Any

import equinox as eqx
import jax
import numpy as np

from aemjax._errors import InputError, InputWarning
from aemjax.executor.executor import Executor
from aemjax.inversion.forward import Sensitivities
from aemjax.inversion.problem import InverseProblem
from aemjax.inversion.solver import Solver
from aemjax.inversion.subproblem import MISFIT_NORMS, Subproblem
from aemjax.optim.gauss_newton import GaussNewton, Linearisation, converged_step
from aemjax.optim.least_squares import LeastSquares, LinearData, Unknowns, arcsinh_residuals
from aemjax.optim.optimiser import Outcome, State
from aemjax.optim.trade_off import robust_misfit

_TOLERANCE = 0.01


def minimise_3d(
    problem: InverseProblem, whole: Subproblem, solver: Solver, executor: Executor
) -> tuple[State, Sensitivities]:
    """With a target misfit the trade-off falls until that is met. Without, the cost is minimised."""
    operator, target = problem.forward, problem.trade_off.target
    computed: dict[bytes, Sensitivities] = {}  # at the present model, and at the latest trial

    def sensitivities(at: Unknowns, title: str = "Starting model") -> Sensitivities:
        local = np.asarray(at.local)
        if local.tobytes() not in computed:
            computed[local.tobytes()] = operator.sensitivities(local, executor, title)
        return computed[local.tobytes()]

    def linearise_at(state: State, at: Unknowns) -> Linearisation:
        present, misfit = sensitivities(state.unknowns), float(state.misfit_history[state.iteration])
        computed_at = {np.asarray(each.local).tobytes() for each in (state.unknowns, at)}
        for stale in computed.keys() - computed_at:
            del computed[stale]
        title = f"Iteration {state.iteration + 1}" + f", from a misfit of {misfit:.2f}" * (misfit >= 0)
        return _linearised(whole, operator.rows_seen, at, sensitivities(at, title), present)

    start = jax.tree.map(np.clip, whole.start, whole.lower, whole.upper)
    if np.isnan((first := sensitivities(start)).predicted).all():
        raise InputError("no response of the starting model could be computed. Start from milder contrasts.")
    here, damping = (
        _linearised(whole, operator.rows_seen, start, first, first),
        0.3 * problem.trade_off.first,
    )
    if target is None:  # few unknowns that no smoothing holds need short steps at first
        residuals, known = _scaled_by_arcsinh(whole, first)[0], np.isfinite(whole.observed + first.predicted)
        damping += 0.2 * known.sum() * robust_misfit(np.nan_to_num(residuals), known) ** 2
    optimiser = GaussNewton(
        solver.iterations, _TOLERANCE, problem.trade_off, converged_step, np.array(damping), longest_step=1e9
    )
    state = jax.tree.map(np.asarray, optimiser.minimise_from_host(here, linearise_at))

    last = sensitivities(state.unknowns)
    misfit = robust_misfit(state.residuals, np.isfinite(whole.observed + last.predicted))
    if target is not None and state.outcome == Outcome.CONVERGED and misfit > 1.1 * target:
        warnings.warn(
            f"the misfit stopped falling at {misfit:.2f}, above the target of {target:g}, so the model "
            "may be rougher than the data warrant. Check the errors, or raise target_misfit.",
            InputWarning,
            stacklevel=5,
        )
    return state, last


def _scaled_by_arcsinh(whole: Subproblem, found: Sensitivities) -> tuple[np.ndarray, np.ndarray]:
    """Residuals and their Jacobian on a scale that is logarithmic for large data, and nearer to linear."""
    knee = np.maximum(0.3 * abs(whole.observed), 5 * whole.error)
    residuals = arcsinh_residuals(found.predicted, whole.observed, knee) / whole.error
    slope = np.hypot(knee, whole.observed) / whole.error / np.hypot(knee, found.predicted)
    return residuals, slope[..., None] * found.jacobian.reshape(*slope.shape, -1)


def _linearised(
    whole: Subproblem, rows_seen: np.ndarray, at: Unknowns, found: Sensitivities, present: Sensitivities
) -> Linearisation:
    """Data whose solve fails at the `present` model are left out. Any other failure leaves the cost NaN."""
    residuals, jacobian = _scaled_by_arcsinh(whole, found)
    known = np.isfinite(whole.observed + present.predicted)
    arrays = np.where(known, residuals, 0), np.nan_to_num(jacobian, copy=False), np.where(known, 0.0, np.nan)
    unscaled = np.where(known, (found.predicted - whole.observed) / whole.error, 0)
    return Linearisation(eqx.Partial(_least_squares, whole, rows_seen, at, *arrays), unscaled)


def _least_squares(
    whole: Subproblem, rows_seen: Any, at: Unknowns, residuals: Any, jacobian: Any, zeros: Any
) -> LeastSquares:
    def seen(unknowns: Unknowns) -> Unknowns:
        return unknowns._replace(local=unknowns.local[rows_seen].reshape(len(rows_seen), -1))

    data = {"observed": zeros, "error": zeros + 1, "norm": MISFIT_NORMS[whole.misfit_norm], "mapping": seen}
    return whole.least_squares(LinearData.about(seen(at).local, residuals, jacobian, **data))
