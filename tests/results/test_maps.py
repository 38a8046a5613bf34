import numpy as np
import pytest
from numpy.testing import assert_allclose

from aemjax.results.pictures.maps import SurveyMap
from aemjax.results.slices.maps import model_themes
from aemjax.survey.geometry.gridding import Grid


def flown(northings, heading=0.0):
    along, across = (axis.ravel() for axis in np.meshgrid(np.arange(0, 3001, 12.5), northings))
    points = (along + 1j * across) * np.exp(1j * np.radians(heading))
    return points.real, points.imag


def cell_at(grid, cells, x, y):
    return cells[np.searchsorted(grid.north, y) - 1, np.searchsorted(grid.east, x) - 1]


@pytest.mark.parametrize("heading", [0, 30, 90])
def test_a_plane_is_gridded_exactly_between_the_lines(heading):
    x, y = flown([0, 200, 400, 600], heading)
    grid = Grid.covering(x, y)
    cell = grid.east[1] - grid.east[0]
    east, north = np.meshgrid(grid.east[1:] - cell / 2, grid.north[1:] - cell / 2)
    local = (east + 1j * north) * np.exp(-1j * np.radians(heading))
    between = (abs(local.real - 1500) < 1490) & (abs(local.imag - 300) < 295)
    assert cell == pytest.approx(25, rel=0.02)
    assert_allclose(grid.interpolate(x + 2 * y)[between], (east + 2 * north)[between], atol=1e-6)


def test_the_grid_is_blank_away_from_lines_and_around_missing_values():
    x, y = flown([0, 200, 400, 600, 800, 2000, 2200])
    grid = Grid.covering(x, y)
    cells = grid.interpolate(np.where((y == 400) & (x > 2000), np.nan, 7))
    assert np.isnan([cell_at(grid, cells, 1000, 1400), cell_at(grid, cells, 2500, 400)]).all()
    assert_allclose([cell_at(grid, cells, 1000, 400), cell_at(grid, cells, 2500, 250)], 7)


@pytest.mark.parametrize("made", [{"lines": [1]}, {"lines": [1], "soundings": 1}, {"y": np.zeros(60)}])
def test_soundings_that_cover_no_area_are_drawn_as_dots(made_up, made):
    result = made_up(**made)
    axes = SurveyMap(result).figure(model_themes(result)[:1]).axes[0]
    assert len(axes.collections[0].get_offsets()) == len(result.x)
    assert axes.get_aspect() == 1 and np.ptp(axes.get_ylim()) > 0.1


def test_depth_slices_cut_the_right_layer_and_stop_at_the_depth_of_investigation(made_up):
    reach = np.append(np.full(59, 12.0), 4)
    result = made_up(layers=5, magnetics=False, depth_of_investigation=reach)
    *slices, last = model_themes(result)
    assert [theme.title for theme in slices] == [f"Resistivity at {depth} m" for depth in (2, 5, 10)]
    assert last.title == "Depth of investigation"
    assert len({theme.limits for theme in slices}) == 1
    assert_allclose(slices[0].values, result.resistivity[:, 0])
    assert_allclose(slices[2].values, np.append(result.resistivity[:-1, 2], np.nan))


def test_a_half_space_is_mapped_whole(made_up):
    titles = [theme.title for theme in model_themes(made_up(layers=1))]
    assert titles == ["Resistivity", "Susceptibility", "Regional field", "Residual field"]
