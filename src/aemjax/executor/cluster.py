"""A Dask cluster as the place where tasks run.

Each task carries all that it needs and the executor keeps every answer, so a worker that dies takes nothing
with it: Dask gives its tasks to another.
"""

import inspect
import logging
import os
import pickle
import sys
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from threading import Lock
from types import ModuleType
from typing import Any

import jax

from aemjax._batching import Hardware
from aemjax._errors import InputError
from aemjax.executor.executor import Executor, Submit
from aemjax.executor.machine import DeviceName, available_memory, thread_device, versions
from aemjax.executor.tasks import Task

_SECONDS_TO_CONNECT = 3
_unpickling = Lock()


class ClusterError(InputError):
    """The cluster failed, through no fault of the job."""


@contextmanager
def connect(address: str) -> Iterator[Any]:
    """A command's client of the scheduler at `address`."""
    distributed = _import_distributed()
    remedy = "Start one with `dask scheduler`, and give the address that it prints, such as tcp://host:8786."
    try:
        # Checked first, since a Client that fails on its address hangs when it is collected.
        if not 0 < distributed.comm.get_address_host_port(address)[1] < 2**16:
            raise ValueError("there is no such port")
        client = distributed.Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}. {remedy}") from None
    # On losing its scheduler a client logs tracebacks, where one message of ours says it all.
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
    try:
        yield client
    finally:
        client.close()


class DaskExecutor(Executor):
    """Its workers are taken to be alike. The first to answer speaks for all."""

    def __init__(self, client: Any, *settings: Any) -> None:
        if not isinstance(client, _import_distributed().Client):
            raise InputError(
                f"client is {client!r}. Give a dask.distributed.Client, such as Client(address)."
            )
        if client.asynchronous or client.status != "running":
            raise InputError(
                "the Dask client is closed or asynchronous. Give an ordinary one that is running."
            )
        _take_memory_as_needed()  # this process may share a card with workers too
        super().__init__(*settings)
        self._client = client
        self.progress("Waiting for a Dask worker", 0.0)
        with self._executor() as executor:
            self.hardware, theirs = executor.submit(_introduce).result()
        self.progress("Waiting for a Dask worker", 1.0)
        if theirs != versions():
            raise ClusterError(
                f"a Dask worker has {theirs}, but here are {versions()}. Install the same on all."
            )
        if self.hardware.platform != "cpu":
            self.hardware = _shared(self.hardware, client)

    def make_room(self, solves_in: Callable[[float], float], spare: float) -> None:
        solves_in(self.hardware.memory)  # refuses a solve that no worker can hold

    def _capacity(self) -> int:
        """Some wait their turn, which hides the network and tells an adaptive cluster to grow."""
        return 2 * sum(self._client.nthreads().values()) + 2

    @contextmanager
    def _workers(self) -> Iterator[Submit]:
        def submit(task: Task) -> list[Future[Any]]:
            # As bytes, or Dask would search the trees for tasks of its own.
            work, arrays = pickled(task.work, task.work.function), pickle.dumps((task.inputs, task.values))
            return [executor.submit(_run, work, arrays)]

        with self._executor() as executor, warnings.catch_warnings():
            # Scattered data, which Dask would rather have, are lost with the worker that holds them.
            warnings.filterwarnings("ignore", "Sending large graph")
            yield submit

    @contextmanager
    def _executor(self) -> Iterator[Any]:
        from distributed import KilledWorker

        executor = self._client.get_executor(pure=False)
        try:
            yield executor
        except KilledWorker as error:
            raise ClusterError(
                "several Dask workers died on the same task, most likely for want of memory. "
                "Give each more memory or fewer threads."
            ) from error
        except ImportError as error:
            raise ClusterError(
                f"a Dask worker lacks a module: {error}. Install it there, or use Client.upload_file."
            ) from error
        except Exception as error:
            if isinstance(error, CancelledError | OSError) or self._client.status != "running":
                raise ClusterError(
                    "the Dask scheduler was lost. Start it again, and repeat the run."
                ) from error
            raise
        finally:
            if self._client.status == "running":
                executor.shutdown(wait=False)


def pickled(value: Any, tree: Any, name: str = "a function") -> bytes:
    """With the code of the user's functions in `tree`, whose files the workers need not have."""
    import cloudpickle

    # A node of the tree may be of the user's class, just as a leaf may be the user's function.
    parts: list[Any] = []
    jax.tree.leaves(tree, is_leaf=lambda part: bool(parts.append(part)))  # type: ignore[func-returns-value]
    modules = {module for part in filter(callable, parts) if (module := _users_module(part))}
    modules = {m for m in modules if m.__name__ not in cloudpickle.list_registry_pickle_by_value()}
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        return cloudpickle.dumps(value)
    except (pickle.PicklingError, TypeError) as error:
        raise InputError(
            f"{name} cannot be sent to the Dask workers: {error}. "
            "Let it refer only to arrays, numbers and functions."
        ) from error
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)


def _import_distributed() -> ModuleType:
    try:
        import distributed
    except ImportError:
        raise InputError(
            'a cluster needs Dask, which is not installed. Run: pip install "aemjax[dask]"'
        ) from None
    return distributed


def _users_module(function: Callable[..., Any]) -> ModuleType | None:
    """The one that defines a function, unless that is part of an installed package."""
    while hasattr(function, "func"):
        function = function.func
    name = getattr(inspect.unwrap(function), "__module__", None) or ""
    module = sys.modules.get(name)
    file = getattr(module, "__file__", None)
    installed = file is None or {"site-packages", "dist-packages"} & set(Path(file).parts)
    return None if installed or name.startswith("aemjax.") else module


def _take_memory_as_needed() -> None:
    """JAX would claim three quarters of each card at its first use, and leave other processes none."""
    os.environ.setdefault("XLA_PYTHON_CLIENT_PREALLOCATE", "false")


def _shared(hardware: Hardware, client: Any) -> Hardware:
    """With the memory for two of the threads that share a card, and the cards of the whole cluster."""
    from distributed.comm import get_address_host

    visible, threads = client.run(os.getenv, "CUDA_VISIBLE_DEVICES", on_error="ignore"), Counter[Any]()
    for worker, count in client.nthreads().items():
        threads[get_address_host(worker), visible.get(worker)] += count
    on_a_card = max(threads.values(), default=1) / hardware.cards
    return hardware._replace(
        memory=hardware.memory * min(1, 2 / on_a_card), cards=hardware.cards * max(1, len(threads))
    )


def _introduce() -> tuple[Hardware, str]:
    from distributed import get_worker

    _take_memory_as_needed()
    hardware = Hardware.of(thread_device())
    if hardware.platform == "cpu":
        limit = get_worker().memory_manager.memory_limit or hardware.memory
        hardware = hardware._replace(memory=min(limit, available_memory()))
    return hardware, versions()


def _run(pickled_work: bytes, arrays: bytes) -> tuple[Any, set[DeviceName]]:
    from distributed import get_worker

    _take_memory_as_needed()
    with _unpickling:
        work = _unpickled(pickled_work)
    task = Task(work, *pickle.loads(arrays))
    task.run_until_pause()
    devices = {device._replace(worker=get_worker().address) for device in task.devices}
    return jax.tree.leaves(task.values), devices


@lru_cache(maxsize=32)
def _unpickled(work: bytes) -> Any:
    """Once, since functions that are unpickled anew are compiled anew."""
    return pickle.loads(work)
