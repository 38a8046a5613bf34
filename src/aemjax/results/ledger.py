"""Fingerprints of the files that aemjax wrote, so that it knows which it may replace.

They are kept in the user's cache: a CSV file or a picture has no room for a mark, and a mark would outlast
an edit. A fingerprint that is lost only costs a needless backup.
"""

import hashlib
import os
from contextlib import suppress
from pathlib import Path

_MOST_BYTES = 2**16  # in each of 256 pages: the ledger holds at least the last 100,000 files


def cache_folder() -> Path:
    """Raises `RuntimeError` for a user without a home."""
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "aemjax")


def fingerprint(path: Path, kind: str) -> str:
    """Of the content and its kind, so that an export does not pass for an earlier survey."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, lambda: hashlib.sha256(kind.encode())).hexdigest()


def enter(mark: str) -> None:
    with suppress(OSError, RuntimeError):
        page = _page(mark)
        page.parent.mkdir(parents=True, exist_ok=True)
        with page.open("ab") as file:
            file.write(f"{mark}\n".encode())
        if page.stat().st_size > _MOST_BYTES:
            page.write_bytes(page.read_bytes()[-_MOST_BYTES // 2 :])


def has(mark: str) -> bool:
    try:
        return mark.encode() in _page(mark).read_bytes()
    except (OSError, RuntimeError):
        return False


def _page(mark: str) -> Path:
    return cache_folder() / "written" / mark[:2]
