"""Timing each work in both precisions, and checking its answers against the CPU's float64."""

import math
import os
import pickle
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from typing import NamedTuple

import jax
import numpy as np

from aemjax._batching import device_chunk, thread_pool
from aemjax._errors import InputError
from aemjax.benchmark.works import Work
from aemjax.executor.machine import count_threads
from aemjax.executor.progress import Progress, no_progress

PRECISIONS = ("float64", "float32")
_SECONDS = 0.5  # for which a call is repeated
_REFERENCES = """
import pickle, sys
from aemjax.benchmark.measure import references
from aemjax.benchmark.works import WORKS
pickle.dump(references([work for work in WORKS if work.name in sys.argv]), sys.stdout.buffer)
"""


class Row(NamedTuple):
    work: Work
    precision: str
    size: int  # in the work's unit
    first_call: float = math.nan  # s, with compilation
    rate: float = math.nan  # units a second
    error: float = math.nan
    fault: str = ""  # why it did not run

    @property
    def passed(self) -> bool:
        return self.error <= self.work.tolerance[self.precision]


def measure(works: Sequence[Work], progress: Progress = no_progress) -> list[Row]:
    with thread_pool(1) as pool:
        apart = None if jax.default_backend() == "cpu" else pool.submit(references_apart, works)
        answered = []
        for work in works:
            for precision in PRECISIONS:
                progress(f"{work.name}, {precision}", 0.0)
                answered.append(_timed(work, precision))
        progress("Checking against the CPU", 0.0)
        expected = apart.result() if apart else references(works)
    return [
        row if row.fault else row._replace(error=row.work.error(answer, expected[row.work.name]))
        for row, answer in answered
    ]


def references(works: Sequence[Work]) -> dict[str, np.ndarray]:
    """The answers for one copy in float64, by name."""
    with jax.enable_x64(True):
        return {work.name: np.ravel(work.prepare(1, "float64")()) for work in works}


def references_apart(works: Sequence[Work]) -> dict[str, np.ndarray]:
    """From another process, since this one's inversions go to its accelerators."""
    command = [sys.executable, "-c", _REFERENCES, *(work.name for work in works)]
    run = subprocess.run(command, env=os.environ | {"JAX_PLATFORMS": "cpu"}, capture_output=True)
    if run.returncode:
        cause = run.stderr.decode(errors="replace").strip().rpartition("\n")[2] or f"status {run.returncode}"
        raise InputError(f"the CPU gave no answers to check against ({cause}). Try with JAX_PLATFORMS=cpu.")
    return pickle.loads(run.stdout)


def _cores() -> int:
    """How many cores' work fills the devices. It is not found by trial, since each size compiles anew."""
    if jax.default_backend() == "cpu":
        return count_threads()
    return max(1, device_chunk(1) // 4) * jax.local_device_count()


def _timed(work: Work, precision: str) -> tuple[Row, np.ndarray]:
    """A row without its error, and the answer `[copy, value]`."""
    copies = work.copies * _cores()
    row = Row(work, precision, copies * work.units)
    try:
        with jax.enable_x64(precision == "float64"):
            call = work.prepare(copies, precision)
            first, answer = _seconds(call)
            times: list[float] = []
            while sum(times) < _SECONDS:
                seconds, answer = _seconds(call)
                times.append(seconds)
    except (jax.errors.JaxRuntimeError, InputError) as error:  # a device may lack memory, or float64
        return row._replace(fault=str(error).partition("\n")[0] or type(error).__name__), np.zeros(0)
    rate = row.size / float(np.median(times))
    return row._replace(first_call=first, rate=rate), np.asarray(answer).reshape(copies, -1)


def _seconds(call: Callable[[], object]) -> tuple[float, object]:
    begun = time.perf_counter()
    answer = jax.block_until_ready(call())
    return time.perf_counter() - begun, answer
