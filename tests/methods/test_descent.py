import numpy as np
import pytest

import aemjax
from aemjax.methods.shared.descent import Fitting, Sensed, descend
from aemjax.optim.iteration import Outcome
from aemjax.optim.norms import Penalty
from aemjax.optim.problem import Chain, Unknowns, no_terms
from aemjax.run.tasks.runner import TaskRunner

pytestmark = pytest.mark.usefixtures("float64")


def descend_to(observed, slope=1.0, terms=no_terms, **options):
    """Both channels of each sounding read its one unknown, with errors of 1."""
    observed = np.array(observed, float)
    rows = np.arange(len(observed))
    start, lower, upper = (
        Unknowns(np.full((len(rows), 1), value), np.zeros(0)) for value in (0.0, -9.0, 9.0)
    )
    chain = Chain(rows < 0, 0 * rows, 1)
    fitting = Fitting(start, lower, upper, rows[:, None], observed, 1 + 0 * observed, terms, (), chain)

    def sense(unknowns, title):
        return Sensed(np.tile(unknowns.local, 2), np.full((*observed.shape, 1, 1), slope))

    return descend(fitting, sense, TaskRunner(aemjax.Solver()), **options)


def test_a_descent_finds_the_mean_and_passes_over_a_missing_channel():
    descent = descend_to([[1, -1], [2, 2], [np.nan, -1.5]])
    np.testing.assert_allclose(descent.unknowns.local[:, 0], [0, 2, -1.5], atol=0.01)
    assert descent.outcome == Outcome.CONVERGED
    assert (np.diff(descent.costs) <= 0).all()


def test_the_short_first_steps_of_a_wary_descent_are_no_convergence():
    def sense(unknowns, title):
        return Sensed(np.tile(unknowns.local, 2), np.ones((1, 2, 1, 1)))

    start, lower, upper = (Unknowns(np.full((1, 1), value), np.zeros(0)) for value in (0.0, -999.0, 999.0))
    observed, chain = np.full((1, 2), 500.0), Chain(np.zeros(1, bool), np.zeros(1, int), 1)
    fitting = Fitting(
        start, lower, upper, np.zeros((1, 1), int), observed, 1 + 0 * observed, no_terms, (), chain
    )
    descent = descend(fitting, sense, TaskRunner(aemjax.Solver()), wary=True)
    assert descent.unknowns.local[0, 0] == pytest.approx(500, abs=0.5)


def test_a_descent_that_cannot_make_the_forecast_gain_has_not_converged():
    assert descend_to([[4, 4]] * 3, slope=-1.0).outcome == Outcome.OUT_OF_ITERATIONS


def test_a_constant_in_a_penalty_does_not_end_a_descent_early():
    def constant(inputs, unknowns, trade_off):
        return [Penalty(1e6 + 0 * unknowns.local.sum())]

    found, plain = (descend_to([[8, 8]] * 3, terms=terms, wary=True) for terms in (constant, no_terms))
    np.testing.assert_allclose(found.unknowns.local, plain.unknowns.local, atol=0.01)


def test_a_target_out_of_reach_is_warned_of():
    with pytest.warns(aemjax.InputWarning, match=r"stopped falling at 2\.00, above the target of 1"):
        descend_to([[2, -2]] * 3, target=1.0)
