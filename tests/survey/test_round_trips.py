"""Random surveys read back as they were written, by aemjax or in anybody's units, order and marks."""

import dataclasses

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from aemjax import Survey, System, read_survey
from aemjax.results.result import Result
from aemjax.run.job import read_job
from aemjax.survey.write import survey_files

# Random numbers are no response of any ground.
pytestmark = pytest.mark.filterwarnings("error", "ignore:.*(swapped|perfect conductor):aemjax.InputWarning")

ARRAYS = ("x", "y", "height", "ground", "in_phase", "quadrature")
TWINS = System(pairs=[{"frequency": 912.5, "separation": metres, "orientation": "hcp"} for metres in (2, 4)])
SYSTEMS = [*map(System.preset, ("twin-otter", "aem-05", "dighem-v", "resolve")), TWINS]
LINES = [(10, 20, 35), ("NA", "Öja 2", "a,b"), ("-1x", '=A"1', "50%"), ("1.1", "1.10", "T7")]


def random_survey(seed):
    random = np.random.default_rng(seed)
    system, lines = SYSTEMS[seed % len(SYSTEMS)], LINES[seed % len(LINES)]
    line = np.repeat(np.arange(3), random.integers(4, 15, 3))
    count = len(line)
    in_phase, quadrature = random.uniform(20, 2500, (2, count, len(system))).round(1)
    in_phase[random.random(in_phase.shape) < 0.1] = np.nan
    return Survey(
        system=system,
        line=np.array(lines)[line],
        x=(480_000 + random.uniform(5, 30, count).cumsum()).round(2),
        y=(7_100_000 + 200 * line + random.normal(0, 3, count)).round(2),
        height=random.uniform(25, 60, count).round(1),
        ground=random.uniform(-20, 1500, count).round(1),
        in_phase=in_phase,
        quadrature=quadrature,
        magnetics=random.normal(52_000, 300, count).round(2),
        crs=32635,
    )


def assert_same(found, survey):
    assert_array_equal(found.line, survey.line)
    for name in ARRAYS:
        assert_allclose(getattr(found, name), getattr(survey, name), rtol=1e-12, err_msg=name)
    assert_allclose(found.magnetics.magnetic_field, survey.magnetics.magnetic_field, rtol=1e-12)


@pytest.mark.parametrize("suffix", [".csv", ".xyz"])
@pytest.mark.parametrize("seed", range(10))
def test_an_exported_result(tmp_path, seed, suffix):
    survey = random_survey(seed)
    variables = {name: getattr(survey, name) for name in ("line", *ARRAYS)}
    variables |= {
        key: [getattr(pair, key) for pair in survey.system.pairs] for key in ("frequency", "orientation")
    }
    variables |= {
        "magnetic_field": survey.magnetics.magnetic_field,
        "predicted_in_phase": survey.in_phase + 1,
        "in_phase_error": survey.in_phase / 20,
        "model_height": survey.height + 1,
        "resistivity": np.full((len(survey), 1 + seed % 3), 100.0),
        "depth_top": np.tile(np.arange(1.0 + seed % 3), (len(survey), 1)),
        "status": np.zeros(len(survey), int),
    }
    path, *_ = Result(variables, method="layers", job={}, crs=survey.crs).export(tmp_path / f"area{suffix}")
    found = read_survey(path, survey.system)
    assert_same(found, survey)
    assert found.crs == (survey.crs if suffix == ".xyz" else None)


@pytest.mark.parametrize("suffix", [".csv", ".xyz"])
@pytest.mark.parametrize("seed", range(8))
def test_a_written_survey(tmp_path, seed, suffix):
    survey = random_survey(seed)
    if seed % 3:  # magnetics in a file of their own
        survey = dataclasses.replace(survey, magnetics=dataclasses.replace(survey.magnetics, x=survey.x + 2))
    for path, text in survey_files(survey, tmp_path / f"clean{suffix}", {}).items():
        path.write_text("".join(text), encoding="utf-8")
    found = read_job(tmp_path / f"clean{suffix}.toml").read_survey()
    assert_same(found, survey)
    assert (found.system, found.crs) == (survey.system, survey.crs)


@pytest.mark.parametrize("seed", range(60))
def test_units_order_and_marks_change_nothing(read, seed):
    survey, random = random_survey(seed), np.random.default_rng([seed, 1])

    def pick(*options):
        return options[random.integers(len(options))]

    delimiter = pick(",", ";", "\t", "|", " ")
    marks = str.maketrans(dict(zip(",.", pick(("", "."), ("", ","), ",.", ".,", " ,", "'."), strict=True)))
    lengths = ("m", 1), ("km", 1000), ("cm", 0.01)
    columns = {"x": (survey.x, *pick(*lengths)), "y": (survey.y, *pick(*lengths))}
    columns |= {
        name: (getattr(survey, name), *pick(*lengths, ("ft", 0.3048))) for name in ("height", "ground")
    }
    columns["tmi"] = survey.magnetics.magnetic_field, *pick(("nT", 1), ("pT", 1e-3))
    for role in ("in_phase", "quadrature"):
        for pair, values in enumerate(getattr(survey, role).T, 1):
            columns[f"{role}_{pair}"] = values, *pick(("ppm", 1), ("ppt", 1e3), ("%", 1e4), ("1e-6", 1))
    in_names = pick(True, False)
    table = [["line", *([] if in_names else ["-"]), *map(str, survey.line)]]
    for name, (values, unit, size) in columns.items():
        cells = ["*" if np.isnan(value) else f"{value / size:,.14g}".translate(marks) for value in values]
        table.append([f"{name} ({unit})", *cells] if in_names else [name, unit, *cells])
    order, head = random.permutation(len(survey)), 2 - in_names
    rows = np.array(table)[random.permutation(len(table))].T[[*range(head), *(order + head)]]

    def quoted(cell):
        return '"' + cell.replace('"', '""') + '"' if delimiter in cell or '"' in cell else cell

    text = "".join(delimiter.join(map(quoted, row)) + "\n" for row in rows.tolist())
    assert_same(read(text, survey.system, crs=survey.crs), survey.select(order))
