import subprocess
import sys

import jax
import numpy as np
import pytest

import aemjax
from aemjax._batching import Hardware, device_chunk
from aemjax.executor import executor, machine, store
from aemjax.executor.executor import Executor, cut
from aemjax.executor.machine import DeviceName, describe
from aemjax.executor.tasks import Solving
from aemjax.optim.gauss_newton import GaussNewton
from aemjax.optim.optimiser import State

CPU, SMALL, LARGE = Hardware("cpu"), Hardware("gpu", 4e9, 20), Hardware("gpu", 80e9, 132)


def rows(count, numbers):
    return np.broadcast_to(0.0, (count, numbers))


def test_a_cpus_chunk_is_the_methods_whatever_the_survey():
    assert {cut(rows(count, 200), 35, CPU)[0] for count in (1, 100, 10**6)} == {35}
    assert device_chunk(35, Hardware("cpu", memory=1e6)) == 35


def test_an_accelerators_chunk_follows_its_size_and_its_memory():
    assert 35 < device_chunk(35, SMALL) < device_chunk(35, LARGE)
    assert device_chunk(35, LARGE._replace(memory=4e9)) < device_chunk(35, LARGE)


@pytest.mark.parametrize("hardware", [SMALL, LARGE])
def test_chunks_fill_a_cards_memory(hardware):
    working = executor._WORKING_MEMORY * 8 * 50_000
    assert hardware.memory / 5 < cut(rows(10_000, 50_000), 1, hardware)[0] * working <= hardware.memory / 4


def test_solves_that_fit_go_in_one_chunk_for_each_card():
    assert cut(rows(20_000, 200), 35, LARGE) == (20_160, 20_160)
    assert cut(rows(120, 50_000), 1, LARGE._replace(cards=4)) == (30, 30)


def test_an_accelerator_takes_tiles_singly_and_does_not_pad_a_few_lines_to_many():
    assert cut(rows(100, 40_000 * 200), 1, LARGE)[0] == 1
    assert cut(rows(6, 50_000), 1, LARGE)[0] <= 6 < cut(rows(1000, 50_000), 1, LARGE)[0]


def test_devices_are_counted_by_kind():
    names = [DeviceName("gpu (L4)", number, worker) for number in "01" for worker in "ab"]
    assert describe(names) == "4 × gpu (L4) on 2 Dask workers"


def test_chunks_spread_over_all_devices(environment):
    script = """if True:
        import numpy as np
        from aemjax.executor.machine import describe
        from aemjax.executor.executor import Executor

        executor = Executor()
        assert (executor.map(lambda row: 2 * row, np.arange(1001.0), 10) == 2 * np.arange(1001)).all()
        print(describe(executor.devices))
    """
    run = subprocess.run(
        [sys.executable, "-c", script], env=environment | {"JAX_NUM_CPU_DEVICES": "3"}, capture_output=True
    )
    assert run.stdout.decode().strip() == "3 × cpu", run.stderr.decode()


def test_many_threads_trace_and_compile_a_function_once(monkeypatch):
    monkeypatch.setattr(machine, "count_threads", lambda: 6)
    monkeypatch.setattr(executor, "_TASK_BYTES", 400)
    monkeypatch.setattr(store, "_folder", lambda: None)  # or an earlier run's code would be loaded
    traces, compilations, compile = [], [], jax.stages.Lowered.compile

    def doubled(row):
        traces.append(row)
        return {"twice": 2 * row}

    Executor().map(abs, np.zeros(1), 1)  # which compiler options exist is found out once
    monkeypatch.setattr(jax.stages.Lowered, "compile", lambda self: compilations.append(1) or compile(self))
    values = Executor().map(doubled, np.arange(503.0), 10)
    np.testing.assert_array_equal(values["twice"], 2 * np.arange(503))
    assert len(traces) == len(compilations) == 1


def test_the_result_does_not_depend_on_the_threads(survey, method, expected, assert_same, monkeypatch):
    monkeypatch.setattr(machine, "count_threads", lambda: 5)
    assert_same(aemjax.invert(survey, method), expected)
    assert expected.notes["device"] == "cpu"


@pytest.mark.parametrize(
    ("iteration", "outcome", "least", "most"), [(9, 0, 0.4, 0.7), (79, 0, 0.9, 0.99), (4, 1, 1, 1)]
)
def test_progress_expects_far_fewer_iterations_than_the_limit(iteration, outcome, least, most):
    state = State(*[None] * len(State._fields))
    state = state._replace(iteration=np.array([iteration]), outcome=np.array([outcome]))
    assert least <= Solving(None, 1, "float64", GaussNewton(80), 3).share_done(state) <= most
