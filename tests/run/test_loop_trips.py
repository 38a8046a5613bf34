"""The loops of the lowered module: few for a GPU, which pays for each trip, and some that a CPU needs."""

import re

import jax
import pytest

import aemjax
from aemjax._batching import Hardware
from aemjax.demo.synthetic import shield_survey
from aemjax.executor.executor import Executor
from aemjax.inversion.changes import Changes
from aemjax.inversion.soundings import screen
from aemjax.optim import steps
from aemjax.optim.band import Band
from aemjax.optim.elimination import preconditioner
from aemjax.optim.gauss_newton import GaussNewton


def children(region):
    return [each.operation for block in region.blocks for each in block.operations]


def trips(operation, functions):
    """Those of all the loops in an operation, as if none ran beside another."""
    if operation.name == "func.call":
        return trips(functions[operation.attributes["callee"].value], functions)
    inner = sum(trips(child, functions) for region in operation.regions for child in children(region))
    if operation.name != "stablehlo.while":
        return inner
    (most,) = [
        int(each.operands[1].owner.attributes["value"].get_splat_value().value)
        for each in children(operation.regions[0])
        if each.name == "stablehlo.compare" and str(each.operands[1].type) in ("tensor<i32>", "tensor<i64>")
    ]
    return most * max(inner, 1)


@pytest.mark.slow
@pytest.mark.usefixtures("float64")
@pytest.mark.parametrize("method", [aemjax.Smooth(layers=30), aemjax.Joint()], ids=["smooth", "joint"])
def test_an_iteration_on_a_line_of_2000_soundings_makes_under_300_trips(method, monkeypatch):
    survey = shield_survey(1, lines=1, length=25_000)[0]
    assert len(survey) >= 2000
    line = method._build(screen(survey), Changes(), Executor())._split()[0][1].map_solves(lambda x: x[0])

    solve = steps.conjugate_gradients
    monkeypatch.setattr(steps, "conjugate_gradients", lambda *given: solve(*given[:-1], most=1))
    monkeypatch.setattr(Hardware, "of", lambda device: Hardware("gpu", 16e9, 64))

    def iteration(unknowns):
        problem, optimiser = line.map_solves(jax.numpy.asarray).least_squares(), GaussNewton()
        return optimiser.move(problem, optimiser.start(problem)._replace(unknowns=unknowns))

    module = jax.jit(iteration).trace(line.start).lower(lowering_platforms=("cuda",)).compiler_ir()
    functions = {each.attributes["sym_name"].value: each for each in children(module.operation.regions[0])}
    count = trips(functions["main"], functions)
    assert 50 < count < 300


@pytest.mark.usefixtures("float64")
@pytest.mark.parametrize("rows", [1, 300])
def test_no_batch_of_matrices_goes_to_lapack_on_a_cpu(rows):
    """Two threads that each wait for such a batch can leave XLA none to do it."""
    blocks = jax.ShapeDtypeStruct((32, rows, 25, 25), float)
    solve = jax.vmap(lambda band: preconditioner(band)(band.diagonal[:, 0]))
    calls = re.findall(r"custom_call @lapack.*", jax.jit(solve).lower(Band(blocks, blocks)).as_text())
    assert calls
    assert not [call for call in calls if re.search(r"tensor<\d+x\d+x\d+x", call)]
