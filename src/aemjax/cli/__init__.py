"""The command line: parse, call the library, print."""

import gc
import os
import sys
import warnings
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from aemjax._errors import InputError, InputWarning
from aemjax.cli.commands import app
from aemjax.cli.process import process
from aemjax.results.ledger import cache_folder

app.command(process)

_MOST_COMPILED_CODE = 500e6  # bytes
_OBJECTS_BETWEEN_COLLECTIONS = 200_000


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command, and give the exit status. Without `arguments`, it is the process's own command."""
    if arguments is not None:
        return _run(arguments)
    # Importing and tracing make a million objects that live on. Python would search them for garbage
    # again and again, and several times more at its exit.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    try:
        return _run(None)
    finally:
        gc.freeze()


def _run(arguments: Sequence[str] | None) -> int:
    _keep_compiled_code()
    with warnings.catch_warnings():
        warnings.simplefilter("default", InputWarning)
        warnings.showwarning = _show_warning
        try:
            status = app(arguments, result_action="return_int_as_exit_code_else_zero")
            sys.stdout.flush()
            return status
        except InputError as error:
            message = str(error)
        except BrokenPipeError:  # a reader such as `head` has seen enough
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or the last flush complains
            return 141
        except OSError as error:
            message = f"{error.filename or 'a file'}: {error.strerror}. Check the path and its permissions."
        except MemoryError:
            message = "the memory ran out. Close other programs, or invert the survey in parts."
        except KeyboardInterrupt as interrupt:
            print("Interrupted.", *getattr(interrupt, "__notes__", ()), file=sys.stderr, flush=True)
            if arguments is None:  # the process is ours, and an orderly exit would wait for XLA's threads
                sys.stdout.flush()
                os._exit(130)
            return 130
    print(f"error: {message}", file=sys.stderr)
    return 1


def _show_warning(message: Warning | str, *details: Any, **more: Any) -> None:
    print(f"warning: {message}", file=sys.stderr)


def _keep_compiled_code() -> None:
    """Let a second run start quickly. JAX reads these when it is imported, and the user's own come first."""
    try:
        folder = cache_folder()
        folder.mkdir(parents=True, exist_ok=True)
    except (OSError, RuntimeError):
        return
    if os.access(folder, os.W_OK):
        os.environ.setdefault("JAX_COMPILATION_CACHE_DIR", str(folder))
        os.environ.setdefault("JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS", "0.05")
        _trim(folder, _MOST_COMPILED_CODE)


def _trim(folder: Path, most: float) -> None:
    """Drop the code that has gone unused longest. JAX's own limit would lock the folder at each look-up."""
    with suppress(OSError):  # another command may be trimming too
        entries = [(entry.stat(), entry) for entry in folder.glob("*-cache")]
        for stat, entry in sorted(entries, key=lambda pair: -max(pair[0].st_atime, pair[0].st_mtime)):
            most -= stat.st_size
            if most < 0:
                entry.unlink()
