"""Digests of all that a result depends on, by which a checkpoint knows its own run.

They are of contents and not of paths, so a job may be moved, or run from another folder.
"""

import hashlib
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from aemjax._errors import InputError
from aemjax._settings import Settings
from aemjax.executor.machine import versions
from aemjax.inversion.changes import Changes
from aemjax.inversion.solver import Solver
from aemjax.methods.method import files_wanted
from aemjax.survey.formats.raster import open_raster
from aemjax.survey.survey import Magnetics, Survey


def identify(survey: Survey, method: Any, solver: Solver, changes: Changes) -> dict[str, str]:
    files = files_wanted(method)
    image, paths = files.pop(("guide", "path"), None), {key: True for _, key in files}
    return {
        "the version of aemjax or JAX": versions(),
        "the survey's data or settings": _digest(vars(survey) | {"source": None}),
        "the method's settings": _digest(
            [type(method).__name__, method.model_dump(exclude={"guide": {"path"}} | paths)]
        ),
        "the solver's settings": _digest(solver),
        "the guide's image": _digest(image and _image_digests(image)),
        "the start or the topography": _digest([_image_digests(file) for file in files.values()]),
        "the regularisers": _digest([[each.name for each in changes.functions()], changes.given()]),
    }


def _image_digests(path: Path) -> list[str]:
    """With the files that place it, such as a world file. The method reports an image that is unreadable."""
    import rasterio

    files = {path}
    with suppress(OSError, InputError, rasterio.errors.RasterioError), open_raster(path) as image:
        files = {name for name in map(Path, image.files) if name.is_file()} or files
    digests = []
    for name in sorted(files):
        with suppress(OSError), name.open("rb") as file:
            digests.append(hashlib.file_digest(file, "sha256").hexdigest())
    return digests


def _digest(value: Any) -> str:
    if isinstance(value, Settings | Magnetics):
        value = value.model_dump() if isinstance(value, Settings) else vars(value)
    if isinstance(value, Mapping):
        value = {name: _digest(part) for name, part in sorted(value.items())}
    if isinstance(value, np.ndarray):
        value = (value.dtype.str, value.shape, hashlib.sha256(np.ascontiguousarray(value).data).hexdigest())
    return hashlib.sha256(repr(value).encode()).hexdigest()
