"""Batches cut into chunks of one shape, with a stream of chunks on each core."""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

import equinox as eqx
import jax
import numpy as np

from aemjax._batching import device_chunk
from aemjax._compile import compiled
from aemjax.methods.batch import Batch
from aemjax.optim.iteration import Optimiser, Outcome, State
from aemjax.optim.levenberg_marquardt import LevenbergMarquardt
from aemjax.optim.problem import Problem
from aemjax.optim.trade_off import TradeOff
from aemjax.run.progress import Progress
from aemjax.run.solver import Solver, choose_optimiser

_ROUND = 3  # iterations between regroupings of the problems that are still running


@dataclass(frozen=True)
class LocalRunner:
    solver: Solver
    progress: Progress

    def solve(
        self, title: str, batches: list[Batch], trade_off: TradeOff, quick: bool = False
    ) -> list[State]:
        optimiser = (
            LevenbergMarquardt(30, 1e-4) if quick else choose_optimiser(self.solver, trade_off, batches)
        )
        self.progress(title, 0.0)
        states = []
        for number, batch in enumerate(batches):
            state = self.map(eqx.Partial(_start, optimiser, batch.build), batch.inputs, batch.per_call)
            advance = eqx.Partial(_advance, optimiser, batch.build)
            while (running := np.flatnonzero(state.outcome == Outcome.RUNNING)).size:
                for rows, advanced in self._stream(advance, (batch.inputs, state), running, batch.per_call):
                    jax.tree.map(
                        lambda whole, part, rows=rows: whole.__setitem__(rows, part), state, advanced
                    )
                    done = np.where(state.outcome, 1, state.iteration / optimiser.iterations).mean()
                    self.progress(title, (number + done) / len(batches))
            states.append(state)
        return states

    def map(self, function: Callable[..., Any], inputs: Any, per_call: int, title: str | None = None) -> Any:
        count, parts = len(jax.tree.leaves(inputs)[0]), []
        if title:
            self.progress(title, 0.0)
        for rows, part in self._stream(function, inputs, np.arange(count), per_call):
            parts.append(part)
            if title:
                self.progress(title, (rows[-1] + 1) / count)
        return jax.tree.map(lambda *pieces: np.concatenate(pieces), *parts)

    def _stream(
        self, function: Callable[..., Any], inputs: Any, rows: np.ndarray, per_call: int
    ) -> Iterator[tuple[np.ndarray, Any]]:
        """Chunks of the rows, each with the function's values there."""
        size = device_chunk(per_call)  # whatever the number of rows, so that it is compiled once
        dtype = np.dtype(self.solver.precision)

        def cast(leaf: Any) -> Any:
            return leaf.astype(dtype, copy=False) if eqx.is_inexact_array(leaf) else leaf

        def work(chunk: np.ndarray) -> tuple[np.ndarray, Any]:
            padded = np.resize(chunk, size)
            arguments = jax.tree.map(cast, (function, jax.tree.map(lambda leaf: leaf[padded], inputs)))
            with jax.enable_x64(dtype == np.float64):  # the switch is per thread
                return chunk, jax.tree.map(lambda leaf: np.asarray(leaf)[: len(chunk)], _each(*arguments))

        pool = ThreadPoolExecutor(_streams())
        try:
            yield from pool.map(work, np.split(rows, np.arange(size, len(rows), size)))
        finally:
            pool.shutdown(cancel_futures=True)


def _streams() -> int:
    """XLA runs one chunk on one core. An accelerator needs a second stream only to hide transfers."""
    if jax.default_backend() != "cpu":
        return 2
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@compiled
def _each(function: Callable[..., Any], rows: Any) -> Any:
    if len(jax.tree.leaves(rows)[0]) > 1:
        return jax.vmap(function)(rows)
    # A lone problem's loops need none of the masking that vmap adds.
    return jax.tree.map(lambda leaf: leaf[None], function(jax.tree.map(lambda leaf: leaf[0], rows)))


def _start(optimiser: Optimiser, build: Callable[[Any], Problem], inputs: Any) -> State:
    return optimiser.start(build(inputs))


def _advance(optimiser: Optimiser, build: Callable[[Any], Problem], row: tuple[Any, State]) -> State:
    return optimiser.advance(build(row[0]), row[1], _ROUND)
