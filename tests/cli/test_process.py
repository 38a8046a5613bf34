import csv

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import aemjax
from aemjax.cli import main
from aemjax.run.job import read_job

JOB = """
[system]
preset = "twin-otter"
[survey]
path = "em.csv"
crs = "EPSG:32635"
date = 1986-07-01
{magnetics}
[method]
name = "apparent"
[[process]]
name = "noise"
[[process]]
name = "mask"
column = "=power line"
above = 1
"""


def write_job(folder, lines=(10, 20), magnetics=""):
    random = np.random.default_rng(1)
    table = pd.DataFrame({"x": 5e5 + 5.0 * np.arange(40), "y": 7e6, "line": np.repeat(lines, 20), "h": 35.0})
    table["tmi"] = random.normal(52000, 9, 40)
    table[::3].to_csv(folder / "clean_magnetics.csv", index=False)
    table[["re", "im"]] = random.normal(900, 9, (40, 2))
    table["=power line"] = 5 * (table.index == 7)
    table.to_csv(folder / "em.csv", index=False)
    (folder / "job.toml").write_text(JOB.format(magnetics=magnetics))
    return folder / "job.toml"


@pytest.mark.parametrize("name", ["out.csv", "out.xyz"])
@pytest.mark.parametrize("lines", [(10, 20), ("=1+1", "North, 2")])
@pytest.mark.parametrize("magnetics", ["", 'magnetics = "clean_magnetics.csv"'])
def test_the_written_survey_reads_back_the_same(tmp_path, capsys, name, lines, magnetics):
    job = write_job(tmp_path, lines, magnetics)
    assert main(["process", str(job), "-o", str(tmp_path / name)]) == 0
    for text in capsys.readouterr().out, (tmp_path / name).read_text():
        assert "mask: blanked 1 sounding" in text
    new_job = read_job(tmp_path / f"{name}.toml")
    wanted, found = read_job(job).read_survey(), new_job.read_survey()
    assert new_job.method == aemjax.Apparent()
    for key in "system", "noise", "crs", "date":
        assert getattr(found, key) == getattr(wanted, key)
    for ours, theirs in (found, wanted), (found.magnetics, wanted.magnetics):
        assert_array_equal(ours.line, theirs.line)
        for key, values in vars(theirs).items():
            if isinstance(values, np.ndarray) and key != "line":
                assert_allclose(getattr(ours, key), values, rtol=1e-14)
    assert_array_equal(found.extra["=power line"], wanted.extra["=power line"])


def test_names_do_not_become_formulas(tmp_path):
    main(["process", str(write_job(tmp_path, ("=1+1", "@b"))), "-o", str(tmp_path / "out.csv")])
    with (tmp_path / "out.csv").open() as file:
        cells = {cell for row in csv.reader(file) for cell in row}
    assert "\t=1+1" in cells
    assert not [cell for cell in cells if cell.startswith(("=", "@"))]


@pytest.mark.parametrize(
    ("name", "message"), [("em.csv", "overwrite"), ("clean.csv", "overwrite"), ("out.h5", ".csv or .xyz")]
)
def test_a_refusal_leaves_every_file_as_it_was(tmp_path, capsys, name, message):
    job = write_job(tmp_path, magnetics='magnetics = "clean_magnetics.csv"')
    before = {path: path.read_bytes() for path in tmp_path.glob("*.*")}
    assert main(["process", str(job), "-o", str(tmp_path / name)]) == 1
    assert message in capsys.readouterr().err
    assert {path: path.read_bytes() for path in tmp_path.glob("*.*")} == before


def test_single_brackets_are_explained(tmp_path):
    (tmp_path / "job.toml").write_text('[survey]\npath = "em.csv"\n[process]\nname = "level"')
    with pytest.raises(aemjax.InputError, match=r"job\.toml.*double brackets"):
        read_job(tmp_path / "job.toml")


def test_the_result_records_the_steps(tmp_path, monkeypatch):
    # What is recorded does not depend on the method, whose compilation would take most of the time.
    monkeypatch.setattr(aemjax.Apparent, "_invert", lambda _, soundings, *rest: {"status": soundings.status})
    result = aemjax.invert(read_job(write_job(tmp_path)).read_survey(), "apparent")
    assert result.job["process"][1] == {"name": "mask", "column": "=power line", "above": 1, "margin": 0}
    assert "mask: blanked 1 sounding" in result.notes["processing"]
    assert result.status[7] != 0


def test_the_written_job_keeps_keys_that_need_quotes(tmp_path):
    job = write_job(tmp_path)
    shape = 'name = "bodies"\nspheres = [{ bounds = { "centre.depth" = [10, 80] } }]'
    job.write_text(job.read_text().replace('name = "apparent"', shape))
    assert main(["process", str(job), "-o", str(tmp_path / "out.csv")]) == 0
    assert read_job(tmp_path / "out.csv.toml").method == read_job(job).method
