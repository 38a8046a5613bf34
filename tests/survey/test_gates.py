import dataclasses

import h5py
import numpy as np
import pandas as pd
import pytest
from system_files import GEX, STM

from aemjax import InputError, InputWarning, TransientSystem, process, read_survey
from aemjax.cli.commands import info
from aemjax.run.job import make_job, read_job
from aemjax.run.record import job_of
from aemjax.survey.survey import GATE_DATA
from aemjax.survey.write import survey_files

pytestmark = pytest.mark.filterwarnings("error::aemjax.InputWarning")

GATES = np.array([8.0, 4, 2, 30, 20, 10]) * (1 + np.random.default_rng(0).normal(0, 0.02, (12, 6)))
COLUMNS = {"gates": ["EMX", "EMZ_"]}


@pytest.fixture
def system(write):
    return TransientSystem.from_files(write(STM, "a.stm"), components="xz", receiver_offset=(-30, 0, -10))


def table(gates=GATES):
    names = ["EMX9", "EMX10", "EMX11", "EMZ_9", "EMZ_10", "EMZ_11"]
    frame = pd.DataFrame(gates, columns=names).assign(x=5e5 + 10 * np.arange(12), y=7e6, height=30.0)
    return frame[sorted(frame.columns, reverse=True)]


@pytest.fixture
def survey(system):
    frame = table().assign(aft_ft=-100.0, up=-10 - np.arange(12) % 2, yaw=[359, 1] * 6, px=[1, 3] * 6, pz=2)
    frame.loc[3, "EMZ_11"] = np.nan
    geometry = {"receiver_offset": ["aft_ft", 0, "up"], "receiver_attitude": [0, 0, "yaw"]}
    frame[[f"sd{n}" for n in range(6)]] = 0.5
    columns = COLUMNS | geometry | {"primary": ["px", "pz"], "gate_errors": "sd"}
    return read_survey(frame, system, columns=columns)


def test_prefixes_and_geometry(survey):
    np.testing.assert_array_equal(survey.gates[:3], GATES[:3])
    assert np.isnan(survey.gates).sum() == 1
    np.testing.assert_allclose(survey.receiver_offset[1], [-30.48, 0, -11])


def test_arrays_and_their_units(system, tmp_path):
    with h5py.File(tmp_path / "em.h5", "w") as file:
        file.update({name: table()[name] for name in ("x", "y", "height")} | {"em": GATES})
        file["em"].attrs["units"] = "nV/Am^4"
    with pytest.warns(InputWarning, match="in nV/Am.4, but the system gives pV"):
        survey = read_survey(tmp_path / "em.h5", system, columns={"gates": "em"})
    np.testing.assert_array_equal(survey.gates, GATES)


def test_given_units_are_converted(system):
    survey = read_survey(table(GATES / 1e3), system, units="nV/Am4", columns=COLUMNS)
    np.testing.assert_allclose(survey.gates, GATES)


def test_a_dummy_of_zero_spares_small_data(system):
    in_volts = system.model_copy(update={"moments": (system.moments[0].model_copy(update={"scale": 1.0}),)})
    survey = read_survey(
        table(GATES * [1e-12, 0, 1e-12, 1e-12, 1e-12, 1e-12]), in_volts, dummy=0, columns=COLUMNS
    )
    assert np.isnan(survey.gates).sum(axis=0).tolist() == [0, 12, 0, 0, 0, 0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, r"nothing says which columns are the gates.* x \(3\), z \(3\)"),
        ({"columns": {"gates": ["EMX", "EMZ_9"]}}, "has 1 column, but the system's z has 3 gates"),
        ({"columns": {"gates": "EMX"}}, "gives 3 columns, but the system has 6 gates"),
        ({"columns": COLUMNS | {"in_phase": "EMX9"}}, "in_phase is not for a time-domain"),
        ({"columns": COLUMNS | {"receiver_offset": ["x"]}}, "list of three"),
        ({"columns": COLUMNS, "units": "ppm"}, "'ppm' is not for a time-domain"),
        ({"columns": COLUMNS, "noise": {"floor": [1, 2]}}, "has 6 gates"),
    ],
)
def test_refusals(system, options, message):
    with pytest.raises(InputError, match=message):
        read_survey(table(), system, **options)


@pytest.mark.parametrize(
    ("factor", "columns", "message"),
    [
        (1e6, {}, "exceed the response"),
        (1e-12, {}, "below the response"),
        (-1, {}, "opposite sign"),
        (1, {"receiver_offset": [-30, 0, -40]}, "under the ground at 12"),
        (1, {"gates": ["EMZ", "EMX"]}, "Check the order"),
    ],
)
def test_doubts(system, factor, columns, message):
    with pytest.warns(InputWarning, match=message):
        read_survey(table(factor * GATES), system, columns=COLUMNS | columns)


def test_workbench_rows_become_soundings(write, capsys):
    header = "/DUMMY\n/9999\n/DATA UNIT\n/dB/dt [V/Am^4]\n/GATE TIMES (s)\n/ 2.9E-5 5.9E-5 8.9E-5 1.19E-4\n"
    names = " ".join(f"{stem}_{n}" for stem in ("DATA", "DATASTD") for n in range(1, 5))
    path = write(
        f"{header}/ LINE_NO UTMX UTMY RECORD ELEVATION ALTITUDE_A-PRIORI_[m] SEGMENTS {names}\n"
        "1 500000 7000000 1 200 30 1 4e-9 2e-9 9999 9999 1.1 1.1 9999 9999\n"
        "1 500000 7000000 1 200 30 2 9999 9999 1e-9 5e-10 9999 9999 1.2 1.2\n"
        "1 500030 7000000 2 201 31 2 9999 9999 2e-9 9999 9999 9999 1.5 9999\n"
    )
    survey = read_survey(path, system := write(GEX, "a.gex"))
    np.testing.assert_allclose(1e9 * survey.gates, [[4, 2, 1, 0.5], [np.nan, np.nan, 2, np.nan]])
    np.testing.assert_allclose(1e9 * survey.gate_errors[0], [0.4, 0.2, 0.2, 0.1])
    assert (survey.height.tolist(), survey.ground.tolist()) == ([30, 31], [200, 201])
    np.testing.assert_array_equal(make_job(job_of(survey), {}).read_survey().gates, survey.gates)

    info(path, system=str(system))
    info(system)
    printed = capsys.readouterr().out
    assert "LM z: 2 gates from 0.029 to 0.059 ms" in printed and "HM x" in printed
    assert "13 m aft, 1 m to starboard, 2 m up" in printed
    with pytest.raises(InputError, match="gate times of segment 2"):
        read_survey(path, write(GEX.replace("6e-05", "6e-04"), "b.gex"))


def test_a_job_finds_its_system_beside_it(write):
    files = write(STM, "a.stm"), write(STM.replace("1e12", "1e9"), "b.stm")
    path = write("[system]\nfiles = 'a.stm'\ncomponents = ['x', 'z']\n[survey]\npath = 'em.csv'", "job.toml")
    assert files[0] in read_job(path).files()
    system = read_job(path, {"system": {"files": [files[1]]}}).system
    assert (system.components, system.moments[0].scale) == (("x", "z"), 1e9)


def test_steps_keep_the_arrays_together(survey):
    mean = process(survey, [{"name": "average", "spacing": 20}])
    np.testing.assert_allclose(mean.gates[0], GATES[:2].mean(axis=0))
    np.testing.assert_allclose(mean.gate_errors[1, -2:], [0.5 / np.sqrt(2), 0.5])
    for each in mean, process(survey, [{"name": "binomial", "points": 3}]):
        np.testing.assert_allclose(each.primary[2], [2, 2])
        np.testing.assert_allclose(each.receiver_attitude[2], 0)
        assert each.receiver_offset[2, 2] == -10.5
    high = dataclasses.replace(survey, height=np.r_[200, survey.height[1:]])
    assert np.isnan(process(high, [{"name": "mask"}]).gates).all(axis=1).tolist() == [True] + 11 * [False]
    np.testing.assert_allclose(
        np.log(process(survey, [{"name": "noise"}]).noise.floor / GATES.std(axis=0)), 0, atol=1.5
    )
    with pytest.raises(InputError, match=r"\(level\): .* frequency-domain data only"):
        process(survey, [{"name": "level"}])


@pytest.mark.parametrize("name", ["clean.csv", "clean.xyz"])
def test_a_written_survey_reads_back(survey, tmp_path, name):
    pulse = survey.system.moments[0].model_copy(update={"base_frequency": None})
    survey = dataclasses.replace(survey, system=survey.system.model_copy(update={"moments": (pulse,)}))
    for path, text in survey_files(survey, tmp_path / name, {}).items():
        path.write_text("".join(text), encoding="utf-8")
    again = read_job(tmp_path / f"{name}.toml").read_survey()
    assert again.system == survey.system
    for key in set(GATE_DATA) - {"transmitter_attitude"}:
        np.testing.assert_allclose(getattr(again, key), getattr(survey, key), rtol=1e-14)
