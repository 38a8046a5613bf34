"""Writing files so that nobody ever finds half of one."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from aemjax._errors import InputError


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """A new file that takes the place of `path` in one step, if the block ends well."""
    target = Path(path).resolve()
    # Made by `open`, since the tempfile module's files are readable by their owner alone.
    draft = target.with_name(f".aemjax-{secrets.token_hex(8)}.part")
    try:
        with draft.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    except OSError as error:
        raise InputError(
            f"cannot write {path}: {error.strerror}. Make room there, or choose another folder."
        ) from error
    finally:
        draft.unlink(missing_ok=True)
