"""Solves are padded to standard sizes, so that like surveys share compiled code."""

import jax
import numpy as np
import pytest

import aemjax
from aemjax._batching import standard_size
from aemjax.demo.synthetic import shield_survey
from aemjax.executor.executor import Executor
from aemjax.executor.tasks import Evaluating
from aemjax.inversion.changes import Changes
from aemjax.inversion.soundings import screen
from aemjax.inversion.subproblem import Subproblem

METHODS = [aemjax.Joint(), aemjax.Smooth(layers=6), aemjax.Layers(layers=2, starts=1)]


def line(count, seed=0):
    return shield_survey(seed, lines=1, length=12.5 * count)[0]


def test_few_small_solves_have_coarse_sizes_and_the_rest_fine_ones():
    assert {standard_size(count) for count in range(1, 65)} == {64}
    for count, solves in (130, 1000), (1358, 238), (40_001, 1):
        assert count <= standard_size(count, solves) <= count * 33 / 32


@pytest.mark.parametrize("method", METHODS, ids=lambda method: method.name)
def test_like_surveys_have_one_program(method):
    def program(survey):
        with jax.enable_x64(True):
            problem = method._build(screen(survey), Changes(), Executor())
        batch = problem._split()[0][1].as_batch(Subproblem.least_squares)
        return Evaluating(batch.function, batch.per_call, "float64").kernel(batch.inputs, None).program

    assert program(line(50)) is program(line(57, seed=3))


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS, ids=lambda method: method.name)
def test_padding_changes_no_answer(method, monkeypatch):
    survey, solver = line(35), {"iterations": 6}
    padded = aemjax.invert(survey, method, solver=solver)
    for module in "inversion.partition", "inversion.magnetics.misfit", "methods.joint.prisms":
        monkeypatch.setattr(f"aemjax.{module}.standard_size", lambda count, *others: count)
    exact = aemjax.invert(survey, method, solver=solver)
    for name in exact:
        if exact[name].dtype.kind == "f":
            np.testing.assert_allclose(padded[name], exact[name], rtol=1e-5, atol=1e-6, err_msg=name)
