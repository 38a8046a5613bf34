import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

from aemjax._errors import InputError
from aemjax.results.slices.maps import further_themes


@pytest.fixture
def axes():
    return Figure().subplots()


@pytest.mark.parametrize("choice", [{"index": -1}, {"depth": 6}])
def test_a_map_shows_the_chosen_layer(made_up, axes, choice):
    result = made_up(resistivity=np.tile([10.0, 500], (60, 1)))
    assert result.plot_map("resistivity", axes=axes, **choice) is axes
    assert_allclose(axes.images[0].get_array().compressed(), 500)


def test_a_section_holds_the_lines_model(made_up, axes):
    result = made_up()
    result.plot_section("102", axes=axes)
    assert_allclose(axes.collections[0].get_array()[::2], result.resistivity[20:40])


def test_differential_resistivities_are_stacked_by_their_depths(made_up, axes):
    values, depths = np.tile([10.0, 500], (60, 1)), np.tile([30.0, 10], (60, 1))
    result = made_up(0, magnetics=False, differential_resistivity=values, differential_depth=depths)
    mesh = result.plot_section(101, "differential_resistivity", axes=axes).collections[0]
    assert_allclose(mesh.get_array()[0], [500, 10])
    assert_allclose(mesh.get_coordinates()[0, :2, 1], [0, 20])


@pytest.mark.parametrize(
    ("data", "name"), [("em", "predicted_in_phase"), ("magnetics", "reading_predicted_magnetic_field")]
)
def test_a_fit_draws_the_prediction(made_up, axes, data, name):
    result = made_up()
    result.plot_fit(101, data, axes=axes)
    assert_allclose(axes.lines[1].get_ydata(), result[name].reshape(60, -1)[:20, 0])


def test_only_what_was_solved_for_gets_a_map_of_its_deviation(made_up):
    (theme,) = further_themes(made_up(thickness_deviation=np.tile([0.2, 0], (60, 1))))["thickness_deviation"]
    assert theme.title == "Deviation of ln thickness, layer 1"


@pytest.mark.parametrize(
    ("plot", "arguments", "message"),
    [
        ("plot_map", ["resistivity"], "Give an index from 0 to 1"),
        ("plot_map", ["frequency"], "no 'frequency' to draw"),
        ("plot_section", [101, "misfit"], "Use plot_map"),
        ("plot_section", [7], "no line '7'"),
        ("plot_fit", [101, "magnetics"], "no 'magnetics' data"),
    ],
)
def test_what_cannot_be_drawn_is_explained(made_up, axes, plot, arguments, message):
    with pytest.raises(InputError, match=message):
        getattr(made_up(magnetics=False), plot)(*arguments, axes=axes)
