"""Results that were damaged, or cut down in another program."""

import h5py
import numpy as np
import pytest
import xarray
from numpy.testing import assert_allclose, assert_array_equal

from aemjax._errors import InputError
from aemjax.cli import main
from aemjax.results.result import load
from aemjax.results.status import Status


@pytest.fixture(params=[(10, 20), ("L10", "L20")], ids=["numbered", "named"])
def whole(request, made_up, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = made_up(lines=request.param, voxel_size=12.345)
    result.save("r.h5")
    return result


def flipped(path, offset):
    content = bytearray(path.read_bytes())
    content[offset] ^= 1 << offset % 8
    path.with_name("bad.h5").write_bytes(content)
    return path.with_name("bad.h5")


def cut(change, **options):
    change(xarray.load_dataset("r.h5")).to_netcdf("part.h5", **options)
    return load("part.h5")


def test_a_flipped_bit_is_found_in_numbers_text_scalars_and_headers(whole, tmp_path):
    content = (tmp_path / "r.h5").read_bytes()
    parts = [b"vcp", b"inclination", b"ohm m", b"EPSG:32635", np.float64(12.345).tobytes()]
    for offset in [*map(content.index, parts), *range(48), *range(48, len(content) - 21, 997), -1]:
        with pytest.raises(InputError, match="damaged"):
            load(flipped(tmp_path / "r.h5", offset))


def test_other_programs_find_a_flipped_bit_too(whole, tmp_path):
    offset = (tmp_path / "r.h5").read_bytes().index(whole.resistivity.tobytes())
    with h5py.File(flipped(tmp_path / "r.h5", offset)) as file, pytest.raises(OSError):
        file["resistivity"][...]


@pytest.mark.parametrize("notes", ["{", "[]", 3])
def test_notes_that_are_no_table_end_in_a_message(whole, capsys, notes):
    with h5py.File("r.h5", "r+") as file:
        file.attrs["notes"] = notes
    assert main(["info", "r.h5"]) == 1
    assert "damaged" in capsys.readouterr().err


@pytest.mark.parametrize(
    "change",
    [
        lambda data, keep: data.isel(sounding=keep),
        lambda data, keep: data.where(keep, drop=True),
        lambda data, keep: data.isel(sounding=keep).transpose(),
    ],
)
def test_one_line_from_xarray_exports_as_in_the_whole(whole, change):
    part = cut(lambda data: change(data, data.line == whole.line[0]))
    rows = whole.export("whole.csv")[0].read_text().splitlines()
    assert part.export("part.csv")[0].read_text().splitlines() == rows[:21]
    assert_array_equal(part.reading_magnetic_field, whole.reading_magnetic_field)
    assert main(["info", "part.h5"]) == 0


def test_blanked_soundings_are_not_selected(whole):
    part = cut(lambda data: data.where(data.line == whole.line[-1]))
    assert_array_equal(part.status, np.repeat([Status.NOT_SELECTED, 0], 20))
    assert_array_equal(part.frequency, whole.frequency)


def test_packed_numbers_are_unpacked(whole):
    packing = {"dtype": "int16", "scale_factor": 0.1, "add_offset": 5.0, "_FillValue": -99}
    part = cut(lambda data: data.where(data.line == whole.line[0]), encoding={"resistivity": packing})
    assert_allclose(part.resistivity[:20], whole.resistivity[:20], atol=0.05)
    assert np.isnan(part.resistivity[20:]).all()


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda data: data[["resistivity", "depth_top"]], "no line"),
        (lambda data: data.drop_vars("frequency"), "no frequency"),
        (lambda data: data.isel(layer=0), "resistivity has the axes (sounding)"),
        (lambda data: data.isel(sounding=slice(0)), "no soundings"),
    ],
)
@pytest.mark.parametrize("command", ["export part.h5 -o part.csv", "report part.h5"])
@pytest.mark.usefixtures("coarse_pictures")
def test_what_a_part_lacks_is_named(whole, capsys, change, cause, command):
    cut(change)
    assert main(command.split()) == 1
    assert cause in capsys.readouterr().err
