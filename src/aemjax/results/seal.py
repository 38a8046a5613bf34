"""A checksum of a whole HDF5 file, after the file's own end.

HDF5's checksums leave out text and scalars, and damaged text can hang the library. Readers pass over what
follows the end, and HDF5 cuts it off when it writes to the file. So a file that was edited has no seal, and
one whose seal does not match is damaged.
"""

import os
import zlib
from collections.abc import Iterable
from pathlib import Path
from typing import Literal

_MARK = b"aemjax crc32 "
_BLOCK = 2**20
# In a superblock of version 2, with addresses of eight bytes
_LAYOUT, _END = slice(8, 10), slice(28, 36)


def seal(blocks: Iterable[bytes | memoryview]) -> bytes:
    checksum = 0
    for block in blocks:
        checksum = zlib.crc32(block, checksum)
    return _MARK + b"%08x" % checksum


def state(path: Path) -> Literal["whole", "broken", "absent"]:
    with path.open("rb") as file:
        head, size = file.read(_END.stop), os.fstat(file.fileno()).st_size
        end = int.from_bytes(head[_END], "little")
        if head[_LAYOUT] != b"\x02\x08" or size <= end:
            return "absent"
        file.seek(end)
        found = file.read(len(seal([])))
        if not _MARK.startswith(found[: len(_MARK)]):
            return "absent"
        file.seek(0)
        blocks = (file.read(min(_BLOCK, end - start)) for start in range(0, end, _BLOCK))
        return "whole" if seal(blocks) == found else "broken"
