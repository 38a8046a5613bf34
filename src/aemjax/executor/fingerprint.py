"""All that decides what a function compiles to, found without tracing it.

Code that is wrongly taken for another's gives a wrong answer. So whatever cannot be vouched for here has no
fingerprint, and is traced as usual.
"""

import dataclasses
import enum
import functools
import hashlib
import importlib
import os
import platform
import re
import sys
import sysconfig
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from types import FunctionType
from typing import Any

import jax
import numpy as np

from aemjax._compile import IMPORTED_AT

_PACKAGE = Path(__file__).parents[1]
_VOUCHED_FOR = ("aemjax", "jax", "equinox", "builtins")
_LIBRARIES = ("jax", "jaxlib", "equinox", "numpy", "scipy", "libdlf")
_TRACED = re.compile(r"aemjax\.(_batching|_compile|physics|optim|executor|inversion|methods)\b")
_PLAIN = (type(None), bool, int, float, complex, str, bytes)
_CONSTANT = re.compile(r"_?[A-Z][A-Z\d_]*")
_INSTALLED = (str(_PACKAGE), sysconfig.get_path("stdlib"), "<")  # the last is generated code

_states_seen: dict[str, set[str]] = {}  # of each module, in this process


class NoFingerprintError(Exception):
    """Something may have changed unseen."""


def fingerprint(*parts: Any) -> str:
    """Of plain data, tree structures and aemjax's own functions, as their source is now."""
    return compiler_fingerprint(_source(), *parts)


def compiler_fingerprint(*parts: Any) -> str:
    """Of `parts`, with the libraries, the processor, and the settings of XLA and of JAX in this thread."""
    settings = {
        name: value for name, value in jax.config.values.items() if not re.search("_log|_cache", name)
    }
    about = _described(parts), sorted(settings.items()), os.environ.get("XLA_FLAGS"), _platform()
    return hashlib.sha256(repr(about).encode()).hexdigest()


def module_states() -> dict[str, str]:
    """Of the modules that a trace may have run, whose constants and functions a program can replace."""
    states = {name: _module_state(name) for name in list(sys.modules) if _TRACED.match(name)}
    if any(len(_states_seen[name]) > 1 for name in states):  # JAX may have kept traces from the other state
        raise NoFingerprintError(states)
    return states


def modules_are_as(states: Mapping[str, str]) -> bool:
    return all(_module_state(name) == state for name, state in states.items())


def _described(value: Any) -> Any:
    kind = type(value)
    if kind in _PLAIN:
        return value
    if isinstance(value, jax.tree_util.PyTreeDef):
        node = value.node_data()
        if node and node[0].__name__ == "BoundMethod" and isinstance(node[1][-1], FunctionType):
            node = node[0], node[1][-1]  # equinox's, which also holds a copy of the function's annotations
        return _described(node), [_described(child) for child in value.children()]
    if isinstance(value, FunctionType | type):
        return _name(value)
    if isinstance(value, np.ndarray | np.generic) and not value.dtype.hasobject:
        return value.dtype.str, value.shape, value.tobytes()
    if isinstance(value, jax.ShapeDtypeStruct):
        return value.shape, str(value.dtype), value.weak_type
    if isinstance(value, enum.Enum):
        return _name(kind), value.name
    if isinstance(value, tuple | list):
        return _name(kind), [_described(part) for part in value]
    if kind is functools.partial:
        return "partial", _described((value.func, value.args, value.keywords))
    if kind is dict:
        return "dict", _described(list(value.items()))
    if dataclasses.is_dataclass(value):
        return _name(kind), _described([getattr(value, field.name) for field in dataclasses.fields(value)])
    if kind.__module__.startswith("equinox.") and not jax.tree.leaves(value):  # its mark of a missing field
        return _described(jax.tree.structure(value))
    raise NoFingerprintError(kind)


def _name(value: Any) -> str:
    """Of a function or class that its name leads to, as that of a closure or a lambda does not."""
    module = value.__globals__.get("__name__", "") if isinstance(value, FunctionType) else value.__module__
    found: Any = sys.modules.get(module)
    for part in value.__qualname__.split("."):
        found = getattr(found, part, None)
    if module.partition(".")[0] not in _VOUCHED_FOR or (found is not value and value is not type(None)):
        raise NoFingerprintError(value)
    return f"{module}:{value.__qualname__}"


def _module_state(name: str) -> str:
    seen = _states_seen.setdefault(name, set())
    try:
        state = hashlib.sha256(repr(list(_members(importlib.import_module(name), name))).encode()).hexdigest()
    except NoFingerprintError:
        seen.add("replaced")
        raise
    seen.add(state)
    return state


def _members(owner: Any, module: str) -> Iterator[Any]:
    """The constants of a module or class, and where the code of each of its functions is from."""
    for name, value in list(vars(owner).items()):
        if isinstance(value, type):
            yield name, value.__module__, value.__qualname__
            if value.__module__ == module and not isinstance(owner, type):
                yield from _members(value, module)
        elif callable(value) or isinstance(value, property | classmethod):
            yield name, type(value).__name__, _origin(value)
        elif _CONSTANT.fullmatch(name) and name != "IMPORTED_AT":
            with suppress(NoFingerprintError):
                yield name, _described(value)


def _origin(function: Any) -> Any:
    """The first line of its code, and of the code that it wraps."""
    lines: list[tuple[str, int]] = []
    while function is not None and len(lines) < 8:
        if isinstance(function, FunctionType):
            file = function.__code__.co_filename
            is_library = file.startswith(_INSTALLED) or "-packages" in file
            if not is_library or function.__globals__.get("__name__") == "__main__":
                raise NoFingerprintError(function)
            lines.append((function.__qualname__, function.__code__.co_firstlineno))
        else:
            lines.append((type(function).__name__, 0))
        inner = {property: "fget", functools.partial: "func"}.get(type(function), "__wrapped__")
        function = getattr(function, inner, None)
    return lines


def _source() -> str:
    """A file that was saved since the import may not be the code that runs."""
    files, digest = _source_as_first_read()
    if not files or any(file.stat().st_mtime >= IMPORTED_AT for file in files):
        raise NoFingerprintError(_PACKAGE)
    return digest


@functools.cache
def _source_as_first_read() -> tuple[list[Path], str]:
    files = sorted(_PACKAGE.rglob("*.py"))
    return files, hashlib.sha256(b"\0".join(file.read_bytes() for file in files)).hexdigest()


@functools.cache
def _platform() -> list[Any]:
    """Machine code is for one kind of processor. Where that is not told, it stays on this machine."""
    processor = [platform.node()]
    with suppress(OSError), Path("/proc/cpuinfo").open() as file:
        processor = re.findall(r"^(?:model name|flags|Features|CPU part)\s*:.*", file.read(8192), re.M)[:2]
    versions = [getattr(importlib.import_module(name), "__version__", "") for name in _LIBRARIES]
    return [sys.version, sys.platform, platform.machine(), processor or platform.node(), versions]
