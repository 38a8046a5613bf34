"""Writing files so that nobody ever finds half of one, or loses one that aemjax did not write."""

import itertools
import os
import secrets
import tempfile
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

from aemjax._errors import InputError, InputWarning
from aemjax.results import ledger

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@contextmanager
def replacing(
    path: str | os.PathLike[str],
    kind: str = "export",
    *,
    is_as_written: Callable[[Path], bool] | None = None,
    since: float | None = None,
) -> Iterator[BinaryIO]:
    """A new file that takes the place of `path`, if the block ends well.

    What is there already is moved aside with a warning, unless aemjax wrote it just so, as the same kind.

    Args:
        path: The file.
        kind: What it is, in a word.
        is_as_written: In place of the ledger, for files that show for themselves that nobody edited them.
        since: When the run began. What was written after that is another run's, and is moved aside too.
    """
    target = Path(path).resolve()
    # Made by `open`, since the tempfile module's files are readable by their owner alone.
    draft = target.with_name(f".aemjax-{secrets.token_hex(8)}.part")
    try:
        with draft.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        mark = None if is_as_written else ledger.fingerprint(draft, kind)
        if mark:
            ledger.enter(mark)

        def in_ledger(earlier: Path) -> bool:
            found = ledger.fingerprint(earlier, kind)
            return found == mark or ledger.has(found)

        reason = _reason_to_keep(target, kind, is_as_written or in_ledger, since)
        backup = _put_in_place(draft, target, keep=bool(reason))
    except OSError as error:
        raise InputError(
            f"cannot write {path}: {error.strerror}. Make room there, or choose another folder."
        ) from error
    finally:
        draft.unlink(missing_ok=True)
    if backup:
        message = f"{path} {reason}, so it is kept as {backup}. Delete that if you do not need it."
        warnings.warn(message, InputWarning, stacklevel=4)


def save_picture(figure: "Figure", path: Path, dpi: int, **options: Any) -> None:
    with replacing(path, "picture") as file:
        figure.savefig(file, format=path.suffix[1:].lower(), dpi=dpi, **options)


def _reason_to_keep(
    target: Path, kind: str, is_as_written: Callable[[Path], bool], since: float | None
) -> str:
    if not target.exists():
        return ""
    check_writable(target)  # a folder or a pipe is neither read nor moved
    with suppress(OSError):  # what cannot be read is kept
        if not target.stat().st_size:  # as a script's temporary file is
            return ""
        if is_as_written(target):
            overlaps = since is not None and target.stat().st_mtime > since
            return "was written by another run while this one ran" if overlaps else ""
    return f"was edited, or is no {kind} that aemjax wrote"


def _put_in_place(draft: Path, target: Path, keep: bool) -> Path | None:
    """Gives the new name of the earlier file, if that is kept."""
    if not keep:
        draft.replace(target)
        return None
    backup = _free_name(target)
    try:
        target.replace(backup)
    except OSError:
        backup.unlink()
        raise
    try:
        draft.replace(target)
    except OSError:
        backup.replace(target)
        raise
    return backup


def _free_name(target: Path) -> Path:
    """With the same extension, so that the file still opens. It is created, so that no other run takes it."""
    for number in itertools.count(1):
        backup = target.with_name(f"{target.stem}.backup-{number}{target.suffix}")
        with suppress(FileExistsError):
            backup.touch(exist_ok=False)
            break
    return backup


def check_writable(path: str | os.PathLike[str]) -> None:
    """Raise `InputError` now, rather than after hours of work, if a result cannot be saved at `path`."""
    try:
        target = Path(path).resolve()
        if target.is_dir():
            raise InputError(f"{path} is a folder. Name a file in it, such as {Path(path, 'result.h5')}.")
        if target.exists() and not target.is_file():
            raise InputError(f"{path} is a device or a pipe. Name an ordinary file, such as result.h5.")
        if not target.parent.is_dir():
            raise InputError(f"cannot write {path}: there is no folder {target.parent}. Create it first.")
        # Only trying tells: permission bits say nothing of read-only mounts.
        tempfile.TemporaryFile(dir=target.parent).close()
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}. Choose another place.") from error


def spare_inputs(output: Path, inputs: Iterable[Path]) -> None:
    for source in inputs:
        if output.exists() and source.exists() and output.samefile(source):
            raise InputError(f"{output} would overwrite the input {source}. Give -o another name.")
