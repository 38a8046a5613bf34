"""Compiled code on disk, in the folder of JAX's compilation cache.

Like JAX's, the code is kept under a digest of its lowered module, which takes seconds to make. So a second,
small file leads to it from the function's fingerprint. The files hold code that will be run, as JAX's own do.
Whatever is wrong with one, or with the folder, costs only time.
"""

import hashlib
import math
import os
import pickle
import secrets
import threading
import zlib
from collections.abc import Callable
from contextlib import nullcontext, suppress
from pathlib import Path
from typing import Any

import jax
import numpy as np
from jax.experimental import serialize_executable

from aemjax._compile import tuned_options
from aemjax.executor.fingerprint import (
    NoFingerprintError,
    compiler_fingerprint,
    fingerprint,
    module_states,
    modules_are_as,
)

_PLAIN_NAME = "chunk"


def module_name() -> str:
    """One that JAX's own cache cannot know. XLA would write out code from there without its functions."""
    return f"chunk_{secrets.token_hex(8)}" if _folder() else _PLAIN_NAME


def stored_shapes(parts: Any, trace: Callable[[], Any]) -> Any:
    """The tree of `ShapeDtypeStruct` that `trace` gives for the function that `parts` describe."""
    name = _name("shapes", parts)
    with suppress(Exception):
        return _recall(name)
    shapes = jax.tree.map(lambda like: jax.ShapeDtypeStruct(like.shape, like.dtype), trace())
    _remember(name, shapes)
    return shapes


def stored_executable(parts: Any, device: Any, lower: Callable[[], Any], name_of_module: str) -> Any:
    """`lower` keeps unused arguments, and names its module by `module_name`."""
    if _folder() is None or name_of_module == _PLAIN_NAME:
        return lower().compile()
    hardware = device.platform, device.device_kind, device.id, device.client.platform_version
    name = _name(hardware, parts)
    with suppress(Exception):
        return _load(device, *_recall(name))

    lowered = lower()
    module = lowered.as_text().replace(name_of_module, "")
    code = compiler_fingerprint(hardware, tuned_options(), module)
    found, executable = (code, lowered.in_tree, lowered.out_tree), None
    with suppress(Exception):
        executable = _load(device, *found)
    if executable is None:
        with _without_a_copy():
            executable = lowered.compile()
        with suppress(Exception):
            if "callback" not in module:  # into this process's Python
                _write(code, serialize_executable.serialize(executable)[0])
    _remember(name, found)
    return executable


def _without_a_copy() -> Any:
    """JAX would write one that it never finds again. Its switch for this thread alone is not public."""
    try:
        from jax._src.config import persistent_cache_min_compile_time_secs
    except ImportError:
        return nullcontext()
    return persistent_cache_min_compile_time_secs(math.inf)


def _load(device: Any, code: str, in_tree: Any, out_tree: Any) -> Any:
    serialised = _read(code)
    if b"lapack_" in serialised:
        # jaxlib finds LAPACK's routines only when it lowers a call to one, and would crash without them.
        from jaxlib.lapack import prepare_lapack_call

        prepare_lapack_call("potrf_ffi", np.dtype(float))
    return serialize_executable.deserialize_and_load(serialised, in_tree, out_tree, device.client, [device])


def _name(*parts: Any) -> str | None:
    with suppress(NoFingerprintError, OSError):
        return fingerprint(*parts) if _folder() else None
    return None


def _recall(name: str | None) -> Any:
    states, value = pickle.loads(_read(name))
    if not modules_are_as(states):
        raise LookupError(name)
    return value


def _remember(name: str | None, value: Any) -> None:
    if name:
        with suppress(Exception):
            _write(name, pickle.dumps((module_states(), value)))


def _folder() -> Path | None:
    settings = jax.config.values
    folder = settings["jax_enable_compilation_cache"] and settings["jax_compilation_cache_dir"]
    return Path(folder) if folder and "://" not in str(folder) else None


def _path(name: str | None) -> Path:
    if name is None or (folder := _folder()) is None:
        raise LookupError(name)
    return folder / f"aemjax-{name}-cache"


def _read(name: str | None) -> bytes:
    content = (path := _path(name)).read_bytes()
    if content[:32] != _checksum(path, content[32:]):
        raise LookupError(name)
    return zlib.decompress(content[32:])


def _write(name: str, content: bytes) -> None:
    """A draft that a kill leaves behind has a name that is trimmed with the rest."""
    path, content = _path(name), zlib.compress(content, 1)
    draft = path.with_name(f"{os.getpid()}-{threading.get_ident()}-{path.name}")
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        draft.write_bytes(_checksum(path, content) + content)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def _checksum(path: Path, content: bytes) -> bytes:
    """With the name, so that no file passes for another."""
    return hashlib.sha256(path.name.encode() + content).digest()
