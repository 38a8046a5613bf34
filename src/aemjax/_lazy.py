"""Names that are imported on first use, so that a command waits only for the code that it runs."""

import importlib
from collections.abc import Mapping, Sequence
from typing import Any


def imported(package: str, homes: Mapping[str, Sequence[str]], name: str) -> Any:
    """One of the names that `homes` lists for each module of a package."""
    for home, names in homes.items():
        if name in names:
            return getattr(importlib.import_module(f"{package}.{home}"), name)
    raise AttributeError(f"module {package!r} has no attribute {name!r}")
