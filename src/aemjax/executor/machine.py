"""What this process has to work with: its devices, the threads that keep them busy, and its memory."""

import itertools
import math
import os
import re
import threading
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

import jax

from aemjax._batching import count_cores

_thread = threading.local()
_turns = itertools.count()

# By the controller's name, which version 2 leaves blank: the mount, the limit's file, the usage's statistic.
_CONTROLLERS = {
    "": ("sys/fs/cgroup", "memory.max", "anon"),
    "memory": ("sys/fs/cgroup/memory", "memory.limit_in_bytes", "total_rss"),
}


class DeviceName(NamedTuple):
    kind: str
    number: str
    worker: str = ""  # the address of its Dask worker


def name_of(device: Any) -> DeviceName:
    kind = "cpu" if device.platform == "cpu" else f"{device.platform} ({device.device_kind})"
    return DeviceName(kind, str(device.id))


def local_names() -> list[DeviceName]:
    return [name_of(device) for device in jax.local_devices()]


def describe(devices: Iterable[DeviceName]) -> str:
    """Such as "cpu", or "8 × gpu (NVIDIA L4) on 2 Dask workers"."""
    names = set(devices)
    kinds = sorted(Counter(name.kind for name in names).items())
    text = ", ".join(kind if count == 1 else f"{count} × {kind}" for kind, count in kinds)
    workers = len({name.worker for name in names} - {""})
    return f"{text} on {workers} Dask worker{'s' * (workers > 1)}" if workers else text


def thread_device() -> Any:
    """The calling thread's device. Threads, Dask's too, take the devices in turn and keep theirs."""
    if not hasattr(_thread, "device"):
        devices = jax.local_devices()
        _thread.device = devices[next(_turns) % len(devices)]
    return _thread.device


def count_threads() -> int:
    """XLA runs one chunk on one core. An accelerator needs a second thread only to hide transfers."""
    if jax.default_backend() != "cpu":
        return 2 * jax.local_device_count()
    cores = count_cores()
    return max(cores, jax.local_device_count())


def versions() -> str:
    return ", ".join(f"{package} {version(package)}" for package in ("aemjax", "jax"))


def available_memory(root: Path = Path("/")) -> float:
    """Bytes; infinite where the system does not say. Cached files count as free."""
    return min([_on_machine(root), *_in_control_groups(root)])


def _on_machine(root: Path) -> float:
    if kilobytes := _statistic(root / "proc/meminfo", "MemAvailable:"):
        return 1024 * kilobytes
    with suppress(AttributeError, OSError, ValueError):
        return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    return math.inf


def _in_control_groups(root: Path) -> Iterator[float]:
    """A batch system often sets its limit on a group above the process's own."""
    for controller, group in re.findall(r"^\d+:(memory|):/(.*)$", _text(root / "proc/self/cgroup"), re.M):
        mount, limit_file, usage = _CONTROLLERS[controller]
        for level in Path(group), *Path(group).parents:
            folder = root / mount / level
            if (limit := _text(folder / limit_file).strip()).isdigit():
                yield max(0, int(limit) - _statistic(folder / "memory.stat", usage))


def _statistic(path: Path, name: str) -> int:
    found = re.search(rf"^{name}\s+(\d+)", _text(path), re.M)
    return int(found[1]) if found else 0


def _text(path: Path) -> str:
    try:
        return path.read_text()
    except OSError:
        return ""
