"""A compressed table reads like the table, and any other archive says what to do."""

import bz2
import gzip
import io
import lzma
import tarfile
import zipfile

import pytest

from aemjax import InputError
from aemjax.survey.formats.limits import LIMITS

TABLE = b"/ x y alt re im\nLine 5\n0 0 30 1 2\n9 0 31 3 4\n"


def zipped(**members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, member in members.items():
            archive.writestr(name, member)
    return content.getvalue()


def tarred():
    content = io.BytesIO()
    with tarfile.open(fileobj=content, mode="w:gz") as archive:
        archive.addfile(tarfile.TarInfo("em.xyz"))
    return content.getvalue()


def from_a_mac(content):
    return zipped(**{"a/": b"", "a/em.xyz": content, "__MACOSX/a/._em.xyz": b"\0"})


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress, from_a_mac])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_packed_table(read, pack, encoding):
    survey = read(pack(TABLE.decode().encode(encoding)))
    assert (survey.line.tolist(), survey.height.tolist()) == ([5, 5], [30, 31])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (zipped(em=TABLE, mag=TABLE), r"2 files \(em, mag\). Unpack it"),
        (zipped(**{"[Content_Types].xml": b""}), "is a spreadsheet"),
        (tarred(), "Unpack it"),
        (gzip.compress(b"\x89HDF\r\n"), "not text. Unpack it"),
        (gzip.compress(b"1 2 3 4\n5 6 7 8\n"), "unpack it beside its .dfn"),
        (gzip.compress(TABLE)[:-9], "cannot be unpacked"),
        (gzip.compress(TABLE)[:-8] + bytes(8), "cannot be unpacked"),
    ],
    ids=["two files", "workbook", "tar", "netCDF", "no names", "cut short", "wrong checksum"],
)
def test_other_archives(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_the_limit_counts_unpacked_text(read, monkeypatch):
    monkeypatch.setitem(LIMITS, "bytes", 1000)
    with pytest.raises(InputError, match="more than 1,000 bytes"):
        read(gzip.compress(TABLE + b"\n" * 2000))
