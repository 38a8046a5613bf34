"""What a researcher can change. docs/research.md shows each, and its examples run among the slow tests."""

import dataclasses
from importlib.metadata import EntryPoint

import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from surveys import over_layers

import aemjax
from aemjax.methods import registry
from aemjax.results.status import Status
from aemjax.run.job import read_job

pytestmark = pytest.mark.usefixtures("float64")

TRUE = np.geomspace(30, 90, 18)[:, None]
HALF_SPACE = aemjax.Layers(layers=1, deviations=False)
LINES = [slice(0, 6), slice(6, 10), slice(10, 11)]
RAGGED = over_layers(TRUE, [], count=6, lines=3).select(np.r_[:10, 12])  # lines of six, four and one


def bent(model):
    return aemjax.optim.blocky(jnp.diff(jnp.log(model.resistivity), 2, axis=0) / 0.01)


def sloping(model, geometry):
    first, second = jnp.log(model.resistivity[:, 0])[geometry.neighbours.T]
    return 1e3 * (first - second) / geometry.distance


def level(model):
    return jnp.log(model.resistivity / model.resistivity.mean()) / 0.01


def near_fifty(model):
    return (jnp.log(model.resistivity / 50) ** 2).sum() / 0.01


def test_a_scope_gives_a_function_each_line_or_sounding_alone():
    functions = {bent: "line", sloping: "line", level: "line", near_fifty: "sounding"}
    terms = [aemjax.Regulariser(function, scope=scope, weight=2) for function, scope in functions.items()]
    objective = aemjax.Objective(RAGGED, HALF_SPACE, regularisers=terms)
    resistivity = np.random.default_rng(0).uniform(20, 80, (11, 1))
    costs = objective.costs(objective.parameters(aemjax.Model(resistivity)))

    lines = [np.log(resistivity[line, 0]) for line in LINES]
    expected = {
        "bent": sum((2 * np.hypot(1, np.diff(line, 2) / 0.01) - 2).sum() for line in lines),
        "sloping": sum(((50 * np.diff(line)) ** 2).sum() for line in lines),
        "level": sum((((line - np.log(np.exp(line).mean())) / 0.01) ** 2).sum() for line in lines),
        "near_fifty": (np.log(resistivity / 50) ** 2).sum() / 0.01,
    }
    assert {name: costs[name] / 2 for name in expected} == pytest.approx(expected)
    assert [term._is_padded for term in objective._whole.regularisers[-4:-1]] == [True, True, False]


def test_lines_are_solved_apart_and_a_weight_changes_without_compiling(monkeypatch):
    def invert(weight, lateral):
        terms = [aemjax.Regulariser(level, scope="line", weight=weight)]
        return aemjax.invert(RAGGED, HALF_SPACE, regularisers=terms, weights={"lateral_resistivity": lateral})

    stiff = invert(1e3, 1)
    monkeypatch.setattr("jax._src.compiler.compile_or_get_cached", lambda *a, **k: pytest.fail("it compiled"))
    free, constrained = invert(0, 0), invert(0, 1e7)
    assert stiff.solve.tolist() == [0] * 6 + [1] * 4 + [2]
    assert_allclose(free.resistivity, TRUE[np.r_[:10, 12]], rtol=1e-3)
    for result in stiff, constrained:
        assert max(np.ptp(result.resistivity[line]) for line in LINES) < 0.01
        assert result.resistivity[0, 0] < result.resistivity[6, 0] < result.resistivity[10, 0]


def test_built_in_regularisers_are_replaced_and_removed_by_name():
    replace = {"vertical_resistivity": near_fifty, "lateral_resistivity": None}
    objective = aemjax.Objective(RAGGED, aemjax.Smooth(layers=3, trade_off=7), replace=replace)
    assert objective.regularisers == ["vertical_resistivity"]
    costs = objective.costs(objective.start)
    assert costs["vertical_resistivity"] == pytest.approx(7 * near_fifty(objective.model(objective.start)))
    assert costs["data"] == pytest.approx(objective(objective.start) - costs["vertical_resistivity"])


def test_a_start_and_a_reference_come_from_arrays_or_a_result_of_other_layers_and_soundings():
    layers = {"resistivity": [[10.0, 200.0], [20.0, 400.0], [np.nan] * 2], "depth_top": [[0, 12.0]] * 3}
    places = {"x": [0, 0, 0], "y": [0, 100, 200], "susceptibility": np.zeros((3, 2))}
    earlier = aemjax.Result(layers | places, method="layers", job={}, crs=None)
    reference = np.where(np.arange(11) == 3, np.nan, np.arange(11) + 1.0)[:, None]
    fixed = aemjax.Prior("resistivity", 0, value=77, deviation=0)
    method, survey = aemjax.Smooth(thickness=[5, 5, 10], priors=[fixed]), RAGGED.select(np.arange(11)[::-1])
    objective = aemjax.Objective(survey, method, start=earlier, reference={"resistivity": reference})

    start = objective.model(objective.start)
    assert_allclose(
        start.resistivity[np.array([10, 4, 0])], [[77, 10, 200, 200], [77, 20, 400, 400], [77, 20, 400, 400]]
    )
    assert_allclose(start.thickness[0], [5, 5, 10])
    found = objective.geometry.reference.resistivity[np.argsort(objective.geometry.index), 1]
    assert_allclose(np.delete(found, 3), np.delete(reference, 3))
    assert 30 < found[3] < 90
    assert "reference_resistivity" in objective.regularisers
    assert objective.fixed.local[0].tolist() == [True, False, False, False]
    assert_allclose(np.exp([bound.local[0, 1] for bound in objective.bounds]), method.resistivity_bounds)
    assert_allclose(objective.parameters(start).local, objective.start.local)


def test_a_parameterisation_and_further_data_are_inverted_jointly(tmp_path):
    def ramp(coefficients, geometry):
        return {
            "resistivity": jnp.exp(coefficients["level"] + coefficients["slope"] * geometry.x / 100)[:, None]
        }

    def conductivity(model):
        return 1000 / model.resistivity

    # The EM says nothing, and two of the further data settle the ramp. A third is absurd.
    survey = dataclasses.replace(RAGGED, noise={"floor": 1e7})
    observed = np.full(11, np.nan)
    observed[[0, 5, 8]] = 50, 5, 1e3
    misfit = aemjax.DataMisfit(conductivity, observed, np.where(observed > 99, 100, 0.01 * observed))
    mapping = aemjax.Parameterisation(ramp, {"level": 4.0, "slope": 0.0})
    method = aemjax.Layers(layers=1, constraints="none")
    aemjax.invert(survey, method, misfits=[misfit], parameterisation=mapping).save(tmp_path / "result.h5")
    result = aemjax.load(tmp_path / "result.h5")

    assert_allclose(result.resistivity[:, 0], 20 * 10 ** (survey.x / 100), rtol=1e-3)
    assert mapping.fitted(result) == pytest.approx({"level": np.log(20), "slope": np.log(10)}, rel=1e-3)
    assert_allclose(result.resistivity_deviation[[0, 5], 0], 0.01, rtol=0.35)  # of 32 draws
    assert np.isfinite(result.other_misfit).sum() == 3
    assert np.flatnonzero(result.status == Status.POOR_FIT).tolist() == [8]


class Uniform(aemjax.LayeredMethod):
    name = "uniform"
    first: float = 10.0

    def problem(self, soundings):
        return aemjax.InverseProblem(soundings, aemjax.Model([self.first]), ["resistivity"])


def test_a_method_from_another_package_runs_from_a_job(tmp_path, monkeypatch):
    monkeypatch.setattr(registry, "METHODS", dict(registry.METHODS))
    monkeypatch.setattr(EntryPoint, "load", lambda self: Uniform)
    entries = [EntryPoint("uniform", "theirs:Uniform", "aemjax.methods")]
    monkeypatch.setattr(registry, "entry_points", lambda group, name: [e for e in entries if e.name == name])
    job = '[survey]\npath = "em.csv"\n[method]\nname = "uniform"\nfirst = 200\ndeviations = false'
    (tmp_path / "job.toml").write_text(job)
    result = aemjax.invert(RAGGED, read_job(tmp_path / "job.toml").method)
    assert_allclose(result.resistivity, TRUE[np.r_[:10, 12]], rtol=1e-3)
    assert (result.method, result.job["method"]["first"]) == ("uniform", 200)
    with pytest.raises(aemjax.InputError, match="no built-in method has"):
        aemjax.register_method(type("Mine", (aemjax.Smooth,), {"__module__": __name__}))


def one_value(model):
    return model.resistivity


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"replace": {"lateral_resistivty": None}}, "Did you mean 'lateral_resistivity'"),
        ({"weights": {"lateral_resistivity": -1}}, "0 or more"),
        ({"regularisers": {"lateral_resistivity": None}}, "give `replace`"),
        ({"start": {"conductivity": 1}}, "a model has no 'conductivity'"),
        ({"start": {"resistivity": np.ones((5, 1))}}, "for 11 soundings"),
        ({"start": {"resistivity": [1, 2, 3]}}, "is for 3 layers"),
        ({"reference": {"resistivity": 0}}, "not above zero"),
        ({"start": 100}, "Give a Result"),
        ({"misfits": [aemjax.DataMisfit(one_value, np.ones((11, 2)), 1)]}, r"give \(11, 1\)"),
        ({"parameterisation": aemjax.Parameterisation(lambda p, g: p, np.ones(2))}, "should return a dict"),
        ({"parameterisation": aemjax.Parameterisation(lambda p, g: {"resistivity": p}, np.ones(2))}, "shape"),
        ({"parameterisation": aemjax.Parameterisation(lambda p, g: {"height": p}, np.ones(11))}, "not solve"),
    ],
)
def test_changes_that_cannot_be_made_are_explained(given, message):
    with pytest.raises(aemjax.InputError, match=message):
        aemjax.invert(RAGGED, HALF_SPACE, **given)
