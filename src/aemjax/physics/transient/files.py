"""A time-domain system from the files that describe it."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from aemjax._errors import InputError
from aemjax.physics.transient.gex import components_recorded, read_gex
from aemjax.physics.transient.stm import read_stm, waveform_files


def is_system_file(path: str | os.PathLike[str]) -> bool:
    return Path(path).suffix.lower() in (".stm", ".gex")


def read_system_files(paths: Any, receiver_offset: Any, components: Any) -> dict[str, Any]:
    """The keys of a `TransientSystem`. `receiver_offset` is left out if nothing gives it."""
    files = _as_files(paths)
    axes = [str(name).lower() for name in components] if isinstance(components, Sequence) else []
    if not axes or not set(axes) <= set("xyz"):
        raise InputError(f'components is {components!r}. Give a list of "x", "y" and "z".')
    if files[0].suffix.lower() == ".gex":
        moments, offset = read_gex(files[0], axes)
        offsets = [offset]
    else:
        read = [read_stm(file, axes) for file in files]
        moments, offsets = [each for each, _ in read], [each for _, each in read if each is not None]
        if len(moments) == 1 or len({each.name for each in moments}) < len(
            moments
        ):  # they tell nothing apart
            moments = [each.model_copy(update={"name": ""}) for each in moments]
    keys: dict[str, Any] = {"moments": moments, "components": axes}
    if receiver_offset is not None or offsets:
        keys["receiver_offset"] = offsets[0] if receiver_offset is None else receiver_offset
    return keys


def components_in(path: Path) -> list[str]:
    """Those of a `.gex` file's channels. A `.stm` file does not say, so z stands for all."""
    return (components_recorded(path) if path.suffix.lower() == ".gex" else []) or ["z"]


def files_read(paths: Any) -> list[Path]:
    """Every file that reading opens, so that no output may overwrite one."""
    files = _as_files(paths)
    return [
        *files,
        *(each for file in files if file.suffix.lower() == ".stm" for each in waveform_files(file)),
    ]


def _as_files(paths: Any) -> list[Path]:
    given = paths if isinstance(paths, list | tuple) and paths else [paths]
    for path in given:
        if not isinstance(path, str | os.PathLike) or not is_system_file(path):
            raise InputError(
                f"{path} is not a system file. Give GA-AEM's .stm files, or an Aarhus .gex file."
            )
    files = [Path(path) for path in given]
    if len(files) > 1 and any(file.suffix.lower() == ".gex" for file in files):
        raise InputError("a .gex file describes a whole system. Give it alone.")
    return files
