import os
import re

import pytest

import aemjax
from aemjax.run.job import read_job

GOOD = '[system]\npreset = "twin-otter"\n[survey]\npath = "em.xyz"\n'


def job_from(tmp_path, text, encoding="utf-8", **overrides):
    (tmp_path / "job.toml").write_text(text, encoding)
    return read_job(tmp_path / "job.toml", overrides)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_paths_are_relative_to_the_job(tmp_path, encoding):
    job = job_from(tmp_path, GOOD, encoding)
    assert (job.survey.path, job.method) == (tmp_path / "em.xyz", aemjax.Joint())


def test_flags_overrule_keys(tmp_path):
    job = job_from(tmp_path, GOOD, system={"preset": "aem-05"}, survey={"crs": "EPSG:2157"})
    assert (len(job.system), job.survey.crs) == (4, "EPSG:2157")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            GOOD + "[method]\nknot_spaceing = 1",
            "[method] unknown key 'knot_spaceing'. Did you mean 'knot_spacing'?",
        ),
        (GOOD + '[method]\nname = "jiont"', "Did you mean 'joint'?"),
        (GOOD + "[method]\nvertical_extent = -1", "vertical_extent is -1, but it should be greater than 0"),
        (GOOD + "[nosie]\nfloor = 1", "Did you mean 'noise'?"),
        (GOOD + '[method]\nguide = "a.tif"\n[guide]\npath = "b.tif"', "both given"),
        (GOOD + '[magnetics_columns]\nground = "dem"', "unknown key 'ground'"),
        ("floor = 1\n" + GOOD, "outside any table"),
        (GOOD + "crs = EPSG:1", "line 5"),
        ('[system]\npreset = "dc-3"', "[survey] path is missing"),
        (GOOD.replace("preset", "presets"), "Did you mean 'preset'?"),
        (GOOD.replace("twin-otter", "twinotter"), "Did you mean 'twin-otter'?"),
    ],
)
def test_mistakes_name_the_file_and_the_remedy(tmp_path, text, message):
    with pytest.raises(aemjax.InputError, match="job.toml.*" + re.escape(message)):
        job_from(tmp_path, text)


def test_another_method_keeps_only_the_shared_settings(tmp_path):
    text = GOOD + '[method]\nname = "smooth"\nlayers = 20\nsolve_bias = true\n[guide]\npath = "map.tif"'
    assert job_from(tmp_path, text, method={"name": "apparent"}).method == aemjax.Apparent()
    layers = job_from(tmp_path, text, method={"name": "layers"}).method
    assert (layers.layers, layers.solve_bias, layers.guide.path) == (None, True, tmp_path / "map.tif")
    assert job_from(tmp_path, text, method={"name": "smooth"}).method.layers == 20


def test_the_3d_methods_keep_each_others_choice_of_soundings(tmp_path):
    text = GOOD + '[method]\nname = "bodies"\nlines = [7]\nspacing = 50\nsolve_host = false'
    assert job_from(tmp_path, text, method={"name": "volume"}).method == aemjax.Volume(lines=[7], spacing=50)


@pytest.mark.parametrize(
    "guide", ['guide = "map.tif"', 'guide = { path = "map.tif" }', '[guide]\npath = "map.tif"']
)
def test_a_guide_is_beside_the_job_however_it_is_given(tmp_path, guide):
    job = job_from(tmp_path, f'{GOOD}[method]\nname = "volume"\ntopography = "hills.tif"\n{guide}')
    assert job.files() == [tmp_path / name for name in ("em.xyz", "hills.tif", "map.tif")]


def test_paths_from_windows(tmp_path):
    text = GOOD.replace('"em.xyz"', r"""['.\a\em.xyz', "a\north.xyz"]""") + "[guide]\npath = 'maps\\g.tif'"
    found = job_from(tmp_path, text).files()
    assert found == [tmp_path / name for name in ("a/em.xyz", "a/north.xyz", "maps/g.tif")]


@pytest.mark.skipif(os.name == "nt", reason="Windows has drives")
def test_a_windows_drive_is_blamed(tmp_path):
    with pytest.raises(aemjax.InputError, match=r"\[survey\] path is D:.*Windows drive"):
        job_from(tmp_path, GOOD.replace('"em.xyz"', r"'D:\em.xyz'"))
