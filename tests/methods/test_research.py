"""What a researcher can change. docs/research.md shows each, and its examples run among the slow tests."""

import dataclasses
from importlib.metadata import EntryPoint

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from surveys import over_layers

import aemjax
from aemjax.executor.executor import Executor
from aemjax.inversion.changes import Changes
from aemjax.inversion.soundings import screen
from aemjax.methods import registry
from aemjax.results.status import Status
from aemjax.run.job import read_job

pytestmark = pytest.mark.usefixtures("float64")

TRUE = np.geomspace(30, 90, 18)[:, None]
HALF_SPACE = aemjax.Layers(layers=1, deviations=False)
LINES = [slice(0, 6), slice(6, 10), slice(10, 11)]
RAGGED = over_layers(TRUE, [], count=6, lines=3).select(np.r_[:10, 12])  # lines of six, four and one
TWO_LAYERS = aemjax.Layers(layers=2, starts=2)
DEPTH = np.arange(10.0, 21.0)


def built(method=TWO_LAYERS, survey=RAGGED, **changes):
    """The problem, which is far quicker to build than to solve."""
    return method._build(screen(survey), Changes(**changes), Executor())


def result_at(y, resistivity, depth_top, **more):
    variables = {"x": np.zeros(len(y)), "y": y, "resistivity": resistivity, "depth_top": [depth_top] * len(y)}
    return aemjax.Result(variables | more, method="layers", job={}, crs=None)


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


@pytest.mark.parametrize(
    "function",
    [
        lambda model: jax.nn.relu(model.thickness.mean() - 300) ** 2,
        lambda model: jax.nn.relu(jnp.log(model.resistivity / 5000)).ravel(),
        lambda model: jnp.diff(model.thickness, axis=0) + jax.nn.relu(model.thickness.mean() - 300),
    ],
)
def test_a_penalty_that_is_idle_at_the_start_has_its_true_cost_on_short_lines(function):
    (_, whole), *_ = built(regularisers=[aemjax.Regulariser(function, scope="line")])._split(whole=True)
    whole, model = (
        whole.map_solves(lambda leaf: leaf[0]),
        aemjax.Model(np.full((11, 2), 1e4), 40 * DEPTH[:, None]),
    )
    terms = jax.jit(lambda: whole.regularisers[-1]._evaluate(model, whole.geometry, whole.groups))()
    lines = [np.asarray(function(jax.tree.map(lambda x, line=line: x[line], model))) for line in LINES]
    expected = sum((values**2).sum() if values.ndim else values for values in lines)
    assert sum(term.costs().sum() for term in terms) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("function", "scope"),
    [
        (lambda model: model.thickness[:, 0] - DEPTH, "sounding"),
        (lambda model: ((model.thickness - DEPTH[:, None]) ** 2).sum(), "sounding"),
        (lambda model: model.thickness - DEPTH, "line"),
    ],
)
def test_an_array_of_the_whole_survey_is_refused_in_a_part_of_it(function, scope):
    with pytest.raises(aemjax.InputError, match=r"11 values.*geometry\.index"):
        built(regularisers=[aemjax.Regulariser(function, scope=scope)])


@pytest.mark.filterwarnings("error")
def test_arrays_by_layer_or_taken_by_index_are_no_arrays_of_the_survey():
    def drilled(model, geometry):
        return jnp.log(model.resistivity / DEPTH) * jnp.asarray(DEPTH)[geometry.index, None]

    problem = built(aemjax.Smooth(layers=11), regularisers=[aemjax.Regulariser(drilled, scope="sounding")])
    assert problem.regularisers[-1].name == "drilled"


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
    expected = [
        [77, top, top**0.2 * bottom**0.8, bottom] for top, bottom in ((10, 200), (20, 400), (20, 400))
    ]
    assert_allclose(start.resistivity[np.array([10, 4, 0])], expected)
    assert_allclose(start.thickness[0], [5, 5, 10])
    found = objective.geometry.reference.resistivity[np.argsort(objective.geometry.index), 1]
    assert_allclose(np.delete(found, 3), np.delete(reference, 3))
    assert 30 < found[3] < 90
    assert "reference_resistivity" in objective.regularisers
    assert objective.fixed.local[0].tolist() == [True, False, False, False]
    assert_allclose(np.exp([bound.local[0, 1] for bound in objective.bounds]), method.resistivity_bounds)
    assert_allclose(objective.parameters(start).local, objective.start.local)


def test_a_reference_has_no_weight_where_it_says_nothing():
    reference = np.full((11, 3), np.nan)
    reference[4, 1] = 100
    problem = built(aemjax.Smooth(layers=3), reference={"resistivity": reference})
    model = aemjax.Model(np.full((11, 3), 100 * np.e**2))
    (term,) = problem.regularisers[-1]._evaluate(model, problem._whole_geometry, {})
    assert_allclose(term.values, np.where(np.isnan(reference), 0, 2))


def test_failed_and_distant_models_of_a_result_are_left_out():
    survey = dataclasses.replace(RAGGED, y=np.where(RAGGED.y > 150, 20_000, RAGGED.y))
    earlier = result_at([0, 100], [[7.0, 8.0], [1.0, 2.0]], [0, 9.0], status=np.array([0, 64]))
    with pytest.warns(aemjax.InputWarning, match="1 of 11 soundings lie more than 300 m"):
        problem = built(survey=survey, start=earlier)
    plain = built(survey=survey)
    assert_allclose(problem.start.resistivity, [*[[7, 8]] * 10, plain.start.resistivity[10]])
    # Only the sounding without a start tries the method's.
    assert_allclose(problem.trials[-1].resistivity, [*[[7, 8]] * 10, plain.trials[-1].resistivity[10]])
    assert built(start=earlier).trials == ()


def test_many_layers_are_averaged_into_few_and_the_trial_starts_stay():
    interface = built().start.thickness[0, 0]
    many = {"resistivity": [50, 200, 1, 10, 100], "thickness": [interface / 2] * 4}
    problem = built(start=many)
    assert_allclose(problem.start.resistivity, [[100, 10]] * 11)
    assert_allclose([trial.resistivity for trial in problem.trials[:1]], [problem.start.resistivity])
    assert len(problem.trials) == 3


def test_integers_are_parameters_except_inside_an_object():
    class Counted(eqx.Module):
        count: int
        scale: float

    given = {"depth": 15, "knots": [np.arange(2), (jnp.arange(2, 3),)], "flag": True, "net": Counted(4, 0.5)}
    mapping = aemjax.Parameterisation(lambda parameters, geometry: {}, given)
    assert mapping._flat().tolist() == [15, 0, 1, 2, 0.5]


def flat(depth, geometry):
    return {"thickness": jnp.full((11, 1), depth)}


def test_a_parameterisation_that_ends_beyond_the_bounds_is_warned_of():
    problem = built(parameterisation=aemjax.Parameterisation(flat, 15))
    with pytest.warns(aemjax.InputWarning, match="flat gives a thickness .* such as 2000 for 0.2 to 1000"):
        problem.mapping._warn_if_clipped(np.array([2000.0]), *problem._limits)


def test_further_data_without_a_position_are_warned_of():
    survey = dataclasses.replace(RAGGED, x=np.where(np.arange(11) == 3, np.nan, RAGGED.x))
    drilled = aemjax.DataMisfit(lambda model: model.thickness, DEPTH, 1, name="drilling")
    with pytest.warns(aemjax.InputWarning, match="1 data of drilling are at soundings without a position"):
        built(survey=survey, misfits=drilled)


def test_a_minimum_that_was_not_reached_is_warned_of():
    with pytest.warns(aemjax.InputWarning, match="did not converge"):
        aemjax.Objective(RAGGED, HALF_SPACE, start={"resistivity": 1e4}, misfits=None).minimise(iterations=1)


def test_a_parameterisation_and_further_data_are_inverted_jointly(tmp_path):
    def ramp(coefficients, geometry):
        return {
            "resistivity": jnp.exp(coefficients["level"] + coefficients["slope"] * geometry.x / 100)[:, None]
        }

    def conductivity(model):
        return 1000 / model.resistivity

    # The EM says nothing, and two of the further data settle the ramp. A third is absurd.
    survey = dataclasses.replace(RAGGED, noise={"floor": 1e7})
    blank = np.where(np.arange(11) == 5, np.nan, 1)[:, None]  # further data act without the EM too
    survey = dataclasses.replace(
        survey, in_phase=blank * survey.in_phase, quadrature=blank * survey.quadrature
    )
    observed = np.full(11, np.nan)
    observed[[0, 5, 8]] = 50, 5, 1e3
    misfit = aemjax.DataMisfit(conductivity, observed, np.where(observed > 99, 100, 0.01 * observed))
    mapping = aemjax.Parameterisation(ramp, {"level": 4.0, "slope": 0.0})
    method = aemjax.Layers(layers=1, constraints="none")
    aemjax.invert(survey, method, misfits=[misfit], parameterisation=mapping).save(tmp_path / "result.h5")
    result = aemjax.load(tmp_path / "result.h5")

    assert_allclose(result.resistivity[:, 0], blank[:, 0] * 20 * 10 ** (survey.x / 100), rtol=1e-3)
    assert mapping.fitted(result) == pytest.approx({"level": np.log(20), "slope": np.log(10)}, rel=1e-3)
    assert_allclose(result.resistivity_deviation[[0, 6], 0], 0.01, rtol=0.35)  # of 32 draws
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


def outside(start, unknowns, **settings):
    class Outside(aemjax.LayeredMethod):
        def problem(self, soundings):
            return aemjax.InverseProblem(soundings, start, unknowns=unknowns)

    return built(Outside(**settings))


def typed_name():
    class Typed(Uniform):
        name: str = "typed"

    aemjax.register_method(Typed)


def objective():
    return aemjax.Objective(RAGGED, HALF_SPACE)


def further(forward=one_value, observed=DEPTH, **name):
    return built(misfits=[aemjax.DataMisfit(forward, observed, 1, **name)])


@pytest.mark.filterwarnings("ignore:Field name")
@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: built(start={"thickness": DEPTH}), r"12 layers.*depth\[:, None\]"),
        (lambda: built(reference={"resistivity": 50, "thickness": DEPTH}), r"depth\[:, None\]"),
        (lambda: built(start={"resistivity": [1, 2, 3], "thickness": [-5, 9]}), "not above zero"),
        (lambda: built(reference={"susceptibility": 0.1}), "takes no susceptibility"),
        (lambda: built(aemjax.Smooth(layers=3), start={"thickness": [5, 5]}), "thicknesses are fixed"),
        (lambda: built(start=result_at([0], [[1.0]], [0.0], status=np.array([64]))), "no layered model"),
        (lambda: built(parameterisation=aemjax.Parameterisation(flat, -1)), "flat gives .* -1 .* start"),
        (lambda: built(parameterisation=aemjax.Parameterisation(flat, 0.1)), "flat gives .* 0.1 .* start"),
        (lambda: aemjax.Regulariser(one_value, name="data"), "name of a data misfit"),
        (lambda: further(name="lateral_depth", forward=lambda model: model.height), "as another term is"),
        (lambda: further(observed=np.nan * DEPTH), "all blank"),
        (lambda: further(observed=1j * DEPTH), "complex"),
        (lambda: further(lambda model: model.resistivity[None]), r"shape \(1, 2\) for one sounding"),
        (lambda: further(lambda model: model.resistivity[:, 0]), r"model of resistivity \(2,\)"),
        (lambda: outside({"resistivity": [9]}, ["resistivity"], solve_susceptibility=True), "lack"),
        (lambda: outside({"resistivity": [9]}, []), "no unknowns"),
        (lambda: outside({"resistivity": [9]}, ["resistivity"] * 2), "repeat"),
        (lambda: outside({"resistivity": [-9]}, ["resistivity"]), "above zero"),
        (typed_name, "without one"),
        (lambda: aemjax.Objective("a.csv"), "Give a Survey"),
        (lambda: objective().minimise({"lateral_variation": 0}), "above 0"),
        (lambda: objective().costs(aemjax.Model(TRUE[:11])), r"objective\.parameters\(model\)"),
        (lambda: objective()(np.zeros(11)), "ravel_pytree"),
        (lambda: objective().parameters({"resistivity": TRUE[:11]}), "Give an aemjax.Model"),
        (lambda: objective().parameters(aemjax.Model(-TRUE[:11])), "not above zero"),
    ],
)
def test_what_would_go_wrong_in_silence_or_with_a_traceback_is_explained(call, message):
    with pytest.raises(aemjax.InputError, match=message):
        call()
