"""The executor cuts batches into tasks, has threads carry them out, and keeps them in the checkpoint."""

import itertools
import math
import sys
import time
from collections import Counter, deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from operator import itemgetter
from queue import Empty, SimpleQueue
from typing import Any, NamedTuple

import jax
import numpy as np

from aemjax._batching import Hardware, fitting_in_memory, standard_size, thread_pool
from aemjax.executor import machine, tasks
from aemjax.executor.checkpoint import Checkpoint, record_name
from aemjax.executor.progress import Progress, no_progress
from aemjax.executor.tasks import Evaluating, Solving, Task, count_rows
from aemjax.optim.optimiser import Optimiser, State

_ROUND = 2  # iterations, and three times as many at first
_TASK_BYTES = 2**22  # of inputs
_EXPENSIVE_CHUNKS = 8
_CHUNKS_ON_A_CARD = 4  # in a task, among which solves are regrouped as they converge
_WORKING_MEMORY = 256  # times a problem's inputs, at most

# Starts a round of a task. Each future gives values for it to take, or None if they are in place.
Submit = Callable[[Task], list[Future[Any]]]


class Batch(NamedTuple):
    """Independent rows of one shape."""

    function: Callable[[Any], Any]  # of one row; a pytree, whose arrays change without a new compilation
    inputs: Any  # NumPy arrays [row, ...]
    per_call: int  # how many rows fill a CPU core's cache


class Executor:
    """On this machine. All tasks share the threads, so that even a single one uses every core and device."""

    def __init__(
        self,
        precision: str = "float64",
        progress: Progress = no_progress,
        checkpoint: Checkpoint | None = None,
    ) -> None:
        self.precision, self.progress, self.checkpoint = precision, progress, checkpoint
        self.hardware, self.threads = Hardware.of(jax.local_devices()[0]), machine.count_threads()
        self.devices: set[machine.DeviceName] = set()  # that have run so far
        self._task_numbers = itertools.count()

    def announce(self, text: str) -> None:
        """Tell a user who is watching."""
        if self.progress is not no_progress:
            print(text, file=sys.stderr)

    def make_room(self, solves_in: Callable[[float], float], spare: float) -> None:
        """Drop threads until their solves fit side by side. CPU devices share the host's `spare` bytes."""
        if self.hardware.platform == "cpu":
            self.threads = int(min(self.threads, solves_in(spare)))
        elif solves_in(self.hardware.memory) < 2:
            self.threads = jax.local_device_count()

    def solve(self, batches: list[Batch], optimiser: Optimiser, title: str) -> list[State]:
        """The final states of the least-squares problems that each batch builds, `[row, ...]`."""
        self.progress(title, 0.0)
        states, work_list = [], list[Task]()
        for function, inputs, per_call in batches:
            chunk, task_rows = cut(inputs, per_call, self.hardware)
            # A problem that fills a task, such as a tile, is slow enough to pause after any iteration.
            iterations, stays = 1 if task_rows == 1 else _ROUND, self.hardware.platform != "cpu"
            work = Solving(function, chunk, self.precision, optimiser, iterations, stays)
            states.append(work.blank(inputs))
            work_list += _tasks(work, inputs, states[-1], task_rows)
        self._carry_out(work_list, title)
        return states

    def map(
        self,
        function: Callable[..., Any],
        inputs: Any,
        per_call: int,
        title: str | None = None,
        expensive: bool = False,
    ) -> Any:
        """`function` of each row. Few `expensive` rows make a task, whatever their size."""
        if title:
            self.progress(title, 0.0)
        chunk, task_rows = cut(inputs, per_call, self.hardware)
        task_rows = min(task_rows, _EXPENSIVE_CHUNKS * chunk) if expensive else task_rows
        work = Evaluating(function, chunk, self.precision)
        values = work.blank(inputs)
        self._carry_out(list(_tasks(work, inputs, values, task_rows)), title)
        return values

    def _capacity(self) -> int:
        """How many tasks to have under way."""
        return self.threads + 1

    @contextmanager
    def _workers(self) -> Iterator[Submit]:
        with thread_pool(self.threads) as pool:
            yield lambda task: [pool.submit(call) for call in task.next_round()]

    def _carry_out(self, work_list: list[Task], title: str | None) -> None:
        def report() -> None:
            if title and work_list:
                self.progress(title, float(np.average([task.done for task in work_list], weights=weights)))

        weights = [task.weight for task in work_list]
        for task in work_list:
            self._restore(task)
        report()
        waiting, running = deque(task for task in work_list if task.done < 1), Counter[Task]()
        ended: SimpleQueue[tuple[Task, Future[Any]]] = SimpleQueue()
        with self._workers() as submit:
            while waiting or running:
                for _ in range(min(len(waiting), self._capacity() - len(running))):
                    task = waiting.popleft()
                    task.pause = min(task.pause, time.monotonic() + tasks.SECONDS_BETWEEN_PAUSES)
                    for future in submit(task):
                        running[task] += 1
                        future.add_done_callback(lambda future, task=task: ended.put((task, future)))  # type: ignore[misc]
                with suppress(Empty):  # the time limit lets workers that join a cluster get tasks
                    task, future = ended.get(timeout=1.0)
                    if answer := future.result():
                        task.take(*answer)
                    running -= Counter([task])
                    if task not in running:
                        self._keep(task)
                        waiting.extendleft([task] * (task.done < 1))
                        report()

    def _restore(self, task: Task) -> None:
        if self.checkpoint:
            task.record = record_name(next(self._task_numbers), jax.tree.leaves(task.inputs))
            if found := self.checkpoint.read(task.record, like=jax.tree.leaves(task.values)):
                task.take(*found)
                self.devices |= task.devices

    def _keep(self, task: Task) -> None:
        task.done = task.work.share_done(task.values)
        self.devices |= task.devices
        if self.checkpoint and (task.done == 1 or time.monotonic() >= task.pause):
            task.fetch()
            self.checkpoint.write(task.record, jax.tree.leaves(task.values), task.devices)
            task.pause = math.inf


def cut(inputs: Any, per_call: int, hardware: Hardware) -> tuple[int, int]:
    """The rows in a chunk and in a task. A CPU's are the same for any survey, which then shares its code."""
    row_bytes = sum(leaf.itemsize * math.prod(leaf.shape[1:]) for leaf in jax.tree.leaves(inputs))
    per_call = max(1, per_call)
    chunks = max(1, _TASK_BYTES // (per_call * row_bytes))
    if hardware.platform == "cpu":
        return per_call, per_call * chunks
    # Each card's share goes in as few chunks as its memory allows, and those are nearly equal.
    most = fitting_in_memory(per_call, hardware, _WORKING_MEMORY * row_bytes)
    share = math.ceil(max(1, count_rows(inputs)) / hardware.cards)
    calls = math.ceil(share / most)
    chunk = min(most, per_call * standard_size(math.ceil(share / calls / per_call), step=1))
    return chunk, chunk * min(chunks, calls, _CHUNKS_ON_A_CARD)


def _tasks(work: Evaluating | Solving, inputs: Any, values: Any, rows: int) -> Iterator[Task]:
    for first in range(0, count_rows(inputs), rows):
        yield Task(work, *jax.tree.map(itemgetter(slice(first, first + rows)), (inputs, values)))
