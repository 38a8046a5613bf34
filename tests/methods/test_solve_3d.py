"""The Gauss-Newton driver with a forward operator that is evaluated outside it, as the 3D ones are."""

import numpy as np
import pytest

import aemjax
from aemjax.executor.executor import Executor
from aemjax.inversion.forward import Operator3D, Sensitivities
from aemjax.inversion.parameterisation import LayerParameterisation, Unknown
from aemjax.inversion.regulariser import built_in
from aemjax.inversion.solve import solve
from aemjax.inversion.soundings import screen
from aemjax.optim.optimiser import Outcome
from aemjax.optim.trade_off import Cooling

pytestmark = pytest.mark.usefixtures("float64")


class Reading(Operator3D):
    """Both channels of each sounding read its one unknown. It fails for those beyond `failing`."""

    def __init__(self, slope, failing):
        self.rows_seen, self.slope, self.failing = np.arange(3)[:, None], slope, failing

    def sensitivities(self, unknowns, executor, title):
        predicted = np.where(unknowns > self.failing, np.nan, unknowns)
        return Sensitivities(np.tile(predicted, 2), np.full((3, 2, 1, 1), self.slope))


def constant(model, geometry, *, cost):
    return cost + 0 * model.height.sum()


def minimise_for(observed, slope=1.0, penalty=0.0, failing=np.inf, **options):
    """The state at the end, for three soundings with errors of 1."""
    in_phase, quadrature = np.array(observed, float).T
    where = {"x": np.arange(3), "y": np.zeros(3), "height": 30, "noise": {"relative": 0, "floor": 1}}
    survey = aemjax.Survey(system="dc-3", in_phase=in_phase, quadrature=quadrature, **where)
    start, lower, upper = (aemjax.Model(np.ones((3, 1)), height=np.full(3, at)) for at in (0.0, -1e4, 1e4))
    problem = aemjax.InverseProblem(
        screen(survey),
        start,
        LayerParameterisation((Unknown("height"),)),
        [built_in("constant", constant, cost=np.array(penalty))],
        forward=Reading(slope, failing),
        lower=lower,
        upper=upper,
        **options,
    )
    (state,) = solve(problem._constrained("none"), aemjax.Solver(), Executor()).states
    return state._replace(unknowns=state.unknowns.local[0, :, 0], outcome=state.outcome[0])


def test_a_solve_finds_the_mean_and_passes_over_a_missing_channel():
    state = minimise_for([[1, -1], [2, 2], [np.nan, -1.5]])
    np.testing.assert_allclose(state.unknowns, [0, 2, -1.5], atol=0.01)
    assert state.outcome == Outcome.CONVERGED
    assert (np.diff(state.cost_history[0, : state.iteration[0] + 1]) <= 0).all()


def test_the_short_first_steps_of_a_damped_solve_are_no_convergence():
    assert minimise_for([[500, 500]] * 3).unknowns == pytest.approx(500, abs=0.5)


def test_a_solve_that_cannot_make_the_forecast_gain_has_not_converged():
    assert minimise_for([[4, 4]] * 3, slope=-1.0).outcome == Outcome.OUT_OF_ITERATIONS


def test_a_solve_that_fails_is_no_gain():
    state = minimise_for([[4, 4]] * 3, failing=1.0)
    assert (state.unknowns <= 1).all()
    assert state.outcome == Outcome.OUT_OF_ITERATIONS


def test_a_constant_in_a_penalty_does_not_end_a_solve_early():
    found, plain = (minimise_for([[8, 8]] * 3, penalty=penalty) for penalty in (1e6, 0.0))
    np.testing.assert_allclose(found.unknowns, plain.unknowns, atol=0.01)


def test_a_target_out_of_reach_is_warned_of():
    with pytest.warns(aemjax.InputWarning, match=r"stopped falling at 2\.00, above the target of 1"):
        minimise_for([[2, -2]] * 3, trade_off=Cooling(target=1.0))
