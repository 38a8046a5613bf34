"""Timing each work in both precisions, and checking its answers against the CPU's float64."""

import math
import os
import pickle
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from concurrent.futures import as_completed
from typing import NamedTuple

import jax
import numpy as np

from aemjax._batching import count_cores, device_chunk, thread_pool
from aemjax._errors import InputError
from aemjax.benchmark.works import Work
from aemjax.executor.machine import count_threads
from aemjax.executor.progress import Progress, no_progress

PRECISIONS = ("float64", "float32")
_SECONDS = 0.5  # for which a call is repeated
_COMPILED_AT_ONCE = 4  # compilation takes most of the time
_REFERENCES = """
import pickle, sys
from aemjax.benchmark.measure import references
from aemjax.benchmark.works import WORKS
pickle.dump(references([work for work in WORKS if work.name in sys.argv]), sys.stdout.buffer)
"""


class Row(NamedTuple):
    work: Work
    precision: str
    copies: int
    rate: float = math.nan  # units a second
    error: float = math.nan
    fault: str = ""  # why it did not run

    @property
    def size(self) -> int:
        return self.copies * self.work.units

    @property
    def passed(self) -> bool:
        return self.error <= self.work.tolerance[self.precision]


def measure(works: Sequence[Work], progress: Progress = no_progress) -> list[Row]:
    rows = [Row(work, precision, work.copies * _cores()) for work in works for precision in PRECISIONS]
    with thread_pool(1) as waiting, thread_pool(min(count_cores(), _COMPILED_AT_ONCE)) as pool:
        apart = None if jax.default_backend() == "cpu" else waiting.submit(references_apart, works)
        progress("Compiling", 0.0)
        calls = [pool.submit(_compiled, row) for row in reversed(rows)][::-1]  # the last take longest
        for done, _ in enumerate(as_completed(calls), 1):
            progress("Compiling", done / len(rows))
        progress("Timing", 0.0)
        expected = apart.result() if apart else references(works)
    for place, (row, call) in enumerate(zip(rows, calls, strict=True)):
        try:
            rows[place] = _timed(row, call.result(), expected[row.work.name])
        except (jax.errors.JaxRuntimeError, InputError) as error:  # a device may lack memory, or float64
            rows[place] = row._replace(fault=str(error).partition("\n")[0] or type(error).__name__)
        progress("Timing", (place + 1) / len(rows))
    return rows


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


def _compiled(row: Row) -> Callable[[], object]:
    """The call to time, after it has run once."""
    with jax.enable_x64(row.precision == "float64"):
        call = row.work.prepare(row.copies, row.precision)
        jax.block_until_ready(call())
    return call


def _timed(row: Row, call: Callable[[], object], reference: np.ndarray) -> Row:
    times: list[float] = []
    with jax.enable_x64(row.precision == "float64"):
        while sum(times) < _SECONDS:
            begun = time.perf_counter()
            answer = jax.block_until_ready(call())
            times.append(time.perf_counter() - begun)
    error = row.work.error(np.asarray(answer).reshape(row.copies, -1), reference)
    return row._replace(rate=row.size / float(np.median(times)), error=error)
