"""A folder with what a run is of, and a record of each task's latest values.

Records are NumPy archives of plain arrays, and are never unpickled. Each is replaced in one step and
carries checksums, so none needs to be forced to the disk: a torn one only costs its task's work.
"""

import json
import os
import re
import warnings
import zlib
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np

from aemjax._errors import InputError, InputWarning
from aemjax.executor.folder_lock import FolderLock
from aemjax.executor.machine import DeviceName

_IDENTITY = "aemjax-run.json"
_OUR_FILE = re.compile(r"(aemjax-run\.json|task-\d+-[0-9a-f]{8}\.npz)(\.\d+\.part)?")


class Record(NamedTuple):
    arrays: list[np.ndarray]
    devices: set[DeviceName]


class Checkpoint:
    """`identity` has a digest for each thing that the result depends on, under a name fit for a message.

    The folder is locked, so that no other run can use it or remove it meanwhile.
    """

    def __init__(self, folder: Path, identity: Mapping[str, str]) -> None:
        self.folder, self._warned = folder, False
        try:
            if folder.exists() and not _is_checkpoint(folder):
                raise InputError(f"{folder} is not a checkpoint. Move it away, or choose another name.")
            folder.mkdir(exist_ok=True)
            self.lock = _lock(folder)
            self._identity = _read_identity(folder)
            self.resumed = bool(self._identity) and any(folder.glob("task-*.npz"))
            if not self.resumed:
                self._identity = {}
                _empty(folder)  # nothing vouches for what is left in it
        except OSError as error:
            raise InputError(
                f"cannot keep a checkpoint at {folder}: {error.strerror}. Choose another place."
            ) from error
        try:
            self.require(identity)
        except InputError:
            self.lock.release()
            raise

    def require(self, identity: Mapping[str, str]) -> None:
        """Refuse to go on if any of these was otherwise in the run that is resumed."""
        if changed := [name for name, now in identity.items() if self._identity.get(name, now) != now]:
            raise InputError(
                f"the checkpoint {self.folder} is of another run, with a difference in "
                f"{' and '.join(changed)}. Undo that to resume, or start afresh: give the command "
                "--restart, or delete the checkpoint."
            )
        if identity.keys() - self._identity.keys():
            self._identity |= identity
            self._replace(_IDENTITY, lambda file: file.write(json.dumps(self._identity, indent=1).encode()))

    def read(self, name: str, like: list[np.ndarray]) -> Record | None:
        """None if the record is missing or damaged."""
        if not self.resumed:
            return None
        try:
            with (self.folder / name).open("rb") as file, np.load(file, allow_pickle=False) as archive:
                arrays = [archive[f"arr_{number}"] for number in range(len(like))]
                devices = {DeviceName(*row) for row in archive["devices"].tolist()}
        except Exception:  # damaged bytes raise almost anything in zipfile and NumPy
            return None
        fitting = all((a.shape, a.dtype) == (b.shape, b.dtype) for a, b in zip(arrays, like, strict=True))
        return Record(arrays, devices) if fitting else None

    def write(self, name: str, arrays: list[np.ndarray], devices: set[DeviceName]) -> None:
        self._replace(name, lambda file: np.savez(file, *arrays, devices=np.array(sorted(devices))))

    def _replace(self, name: str, write: Callable[[IO[bytes]], Any]) -> None:
        """A full disk leaves the earlier file, and is no reason to stop the run."""
        draft = self.folder / f"{name}.{os.getpid()}.part"
        try:
            with draft.open("wb") as file:
                write(file)
            draft.replace(self.folder / name)
        except OSError as error:
            with suppress(OSError):
                draft.unlink()
            if not self._warned:
                self._warned = True
                warnings.warn(
                    f"cannot add to the checkpoint {self.folder}: {error.strerror}. The run goes on; "
                    "make room there before it saves its result.",
                    InputWarning,
                    stacklevel=2,
                )


def record_name(number: int, inputs: list[np.ndarray]) -> str:
    """With the inputs' checksum, so that a run that cuts its tasks otherwise takes no wrong record."""
    checksum = 0
    for array in inputs:
        checksum = zlib.crc32(np.ascontiguousarray(array).data, checksum)
    return f"task-{number}-{checksum:08x}.npz"


def remove_checkpoint(folder: Path) -> None:
    """Only the files that a checkpoint is made of, and the folder if that empties it.

    One that another run is using stays.
    """
    with suppress(OSError):
        lock = FolderLock(folder)
        try:
            _empty(folder)
            folder.rmdir()
        finally:
            lock.release()


def _lock(folder: Path) -> FolderLock:
    try:
        return FolderLock(folder)
    except BlockingIOError:
        raise InputError(
            f"another run is using the checkpoint {folder}. Wait for it to end, or give this run another "
            "output (-o) or checkpoint."
        ) from None


def _empty(folder: Path) -> None:
    for file in folder.iterdir():
        if _OUR_FILE.fullmatch(file.name):
            with suppress(OSError):
                file.unlink()


def _is_checkpoint(folder: Path) -> bool:
    return folder.is_dir() and (
        (folder / _IDENTITY).exists() or all(_OUR_FILE.fullmatch(file.name) for file in folder.iterdir())
    )


def _read_identity(folder: Path) -> dict[str, str]:
    try:
        identity = json.loads((folder / _IDENTITY).read_bytes())
    except (FileNotFoundError, ValueError):
        return {}
    return identity if isinstance(identity, dict) else {}
