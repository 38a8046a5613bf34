"""A lock on a folder. It leaves no file, and the system lifts it however its process ends."""

import os
import sys
import threading
import weakref
from pathlib import Path

_HELD: "weakref.WeakValueDictionary[tuple[int, int, int], FolderLock]" = weakref.WeakValueDictionary()


class FolderLock:
    """Held until it is released or dropped. Raises `BlockingIOError` if another process or thread has it.

    Where the system cannot lock a folder, it does nothing.
    """

    def __init__(self, folder: Path) -> None:
        self._close: weakref.finalize | None = None
        if sys.platform == "win32":
            return
        import fcntl

        descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
        self._close = weakref.finalize(self, os.close, descriptor)
        opened = os.fstat(descriptor)
        key = opened.st_dev, opened.st_ino, threading.get_ident()
        if earlier := _HELD.get(key):  # of a run that ended in an error, whose traceback keeps it alive
            earlier.release()
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            self.release()
            raise
        except OSError:  # some network file systems
            self.release()
        _HELD[key] = self

    def release(self) -> None:
        if self._close:
            self._close()
