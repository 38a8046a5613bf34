"""What is done to the rows of a batch: a function is evaluated, or their solves are carried on.

A chunk is one call of compiled code. A task is a run of rows that fill several, and is done in rounds. Its
values depend on its rows alone, and not on where it runs or when it pauses. That is why a resumed run, or
a cluster, gives the same result. On a CPU it is the same to the bit.
"""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from aemjax._batching import count_cores
from aemjax.executor.kernel import Kernel, in_precision
from aemjax.executor.machine import DeviceName, name_of, thread_device
from aemjax.executor.resident import Resident
from aemjax.optim.least_squares import LeastSquares
from aemjax.optim.optimiser import Optimiser, Outcome, State, choose

SECONDS_BETWEEN_PAUSES = 3.0
_USUAL_ITERATIONS = 18
_MOST_CHUNKS_AT_ONCE = 8


@dataclass(frozen=True)
class Evaluating:
    function: Callable[[Any], Any]  # of one row
    chunk: int
    precision: str

    def blank(self, inputs: Any) -> Any:
        """The values of all rows before any work."""
        shapes = self.kernel(inputs, None).program.value_shapes()
        return jax.tree.map(lambda like: np.zeros((count_rows(inputs), *like.shape[1:]), like.dtype), shapes)

    def kernel(self, inputs: Any, values: Any) -> Kernel:
        return Kernel(self.function, inputs, self.chunk, self.precision)

    def state(self, values: Any) -> list[np.ndarray]:
        """What the kernel takes after the inputs."""
        return []

    def unfinished(self, values: Any) -> np.ndarray:
        return np.arange(count_rows(values))

    def share_done(self, values: Any) -> float:
        """After a round. It is 1 only when there is no more to do."""
        return 1.0


@dataclass(frozen=True)
class Solving:
    function: Callable[[Any], LeastSquares]  # builds one row's problem
    chunk: int
    precision: str
    optimiser: Optimiser
    round: int  # iterations between regroupings of the problems that are still running
    stays_on_device: bool = False  # between rounds. A CPU's chunks instead go to whichever core is free

    def blank(self, inputs: Any) -> State:
        return Evaluating(eqx.Partial(_start, self.optimiser, self.function), 1, self.precision).blank(inputs)

    def kernel(self, inputs: Any, values: State) -> Kernel:
        function = eqx.Partial(_advance, self.optimiser, self.function, np.array(self.round, np.int32))
        return Kernel(function, (inputs, values), self.chunk, self.precision)

    def state(self, values: State) -> list[np.ndarray]:
        return jax.tree.leaves(values)

    def unfinished(self, values: State) -> np.ndarray:
        return np.flatnonzero(values.outcome == Outcome.RUNNING)

    def share_done(self, values: State) -> float:
        """Few solves use all their iterations: expect the usual number, and then always a few more."""
        expected = np.minimum(np.maximum(values.iteration + 5, _USUAL_ITERATIONS), self.optimiser.iterations)
        return float(np.where(values.outcome == Outcome.RUNNING, values.iteration / expected, 1).mean())


@dataclass(eq=False)
class Task:
    work: Evaluating | Solving
    inputs: Any  # views of some rows
    values: Any  # the same, changed in place
    record: str = ""  # its name in the checkpoint
    done: float = 0.0
    devices: set[DeviceName] = field(default_factory=set)  # that have worked on it
    pause: float = math.inf  # the time at which to keep its values next
    _resident: Resident | None = None

    @cached_property
    def weight(self) -> int:
        return sum(leaf.nbytes for leaf in jax.tree.leaves(self.inputs))

    def next_round(self) -> list[Callable[[], None]]:
        """Calls that may run side by side: each for some chunks of the unfinished rows."""
        rows, size = self.work.unfinished(self.values), self.work.chunk
        given = [in_precision(leaf, self.work.precision) for leaf in jax.tree.leaves(self.inputs)]
        if isinstance(self.work, Solving) and self.work.stays_on_device:
            return [partial(self._advance_on_device, self._kernel, given, rows)]
        fill = partial(self._fill, self._kernel, given + self.work.state(self.values), self._leaves)
        # Picking rows holds Python's lock, so it is done for several chunks at once if all cores stay busy.
        size *= int(np.clip(len(rows) // (4 * count_cores() * size), 1, _MOST_CHUNKS_AT_ONCE))
        return [partial(fill, rows[first : first + size]) for first in range(0, len(rows), size)]

    def run_until_pause(self) -> None:
        self.pause = time.monotonic() + SECONDS_BETWEEN_PAUSES
        while True:
            for call in self.next_round():
                call()
            if self.work.share_done(self.values) == 1 or time.monotonic() >= self.pause:
                return self.fetch()

    def fetch(self) -> None:
        """Bring all values up to date. Between rounds, only those that tell how far the work is need be."""
        if self._resident:
            self._resident.fetch()

    def take(self, arrays: list[np.ndarray], devices: set[DeviceName]) -> None:
        """Values from a checkpoint, or from another process."""
        for whole, part in zip(self._leaves, arrays, strict=True):
            whole[...] = part
        self.done, self.devices = self.work.share_done(self.values), self.devices | devices

    @cached_property
    def _kernel(self) -> Kernel:
        return self.work.kernel(self.inputs, self.values)

    @cached_property
    def _leaves(self) -> list[np.ndarray]:
        return jax.tree.leaves(self.values)

    def _advance_on_device(self, kernel: Kernel, given: list[Any], rows: np.ndarray) -> None:
        self._resident = self._resident or Resident(kernel, given, self.values, thread_device())
        self._resident.advance(rows)
        self.devices.add(name_of(self._resident.device))
        if not self.work.unfinished(self.values).size:
            self.fetch()
            self._resident = None

    def _fill(self, kernel: Kernel, given: list[Any], values: list[np.ndarray], rows: np.ndarray) -> None:
        device, padded = thread_device(), np.resize(rows, (math.ceil(len(rows) / kernel.size), kernel.size))
        chunks = zip(*(leaf.take(padded, axis=0) for leaf in given), strict=True)
        found = [kernel(list(chunk), device) for chunk in chunks]
        for whole, *parts in zip(values, *found, strict=True):
            whole[rows] = np.concatenate(parts)[: len(rows)]
        self.devices.add(name_of(device))


def count_rows(inputs: Any) -> int:
    return len(jax.tree.leaves(inputs)[0])


def _start(optimiser: Optimiser, build: Callable[[Any], LeastSquares], row: Any) -> State:
    return optimiser.start(build(row))


def _advance(
    optimiser: Optimiser, build: Callable[[Any], LeastSquares], count: Any, row: tuple[Any, State]
) -> State:
    """A blank state becomes the first one here, which saves a pass over the survey and its compilation."""
    problem, state = build(row[0]), row[1]
    # Few solves end in their first iterations. Later, a chunk waits for its slowest until the round ends.
    count = jnp.where(count > 1, jnp.where(state.iteration == 0, 3 * count, count), 1)
    return optimiser.advance(problem, choose(state.iteration == 0, optimiser.start(problem), state), count)
