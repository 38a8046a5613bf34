import numpy as np
import pytest

from aemjax.survey.geometry.gridding import Grid

INFILL = [*range(1000, 2001, 50)]


def mapped(northings, heading=0.0, wander=0.0, ties=()):
    """A function that tells whether the map of lines 3 km long has values all along a northing."""
    along, across = np.meshgrid(np.arange(0, 3001, 15.0), northings)
    phases = np.random.default_rng(0).uniform(0, 7, (len(northings), 1))
    lines = (along + 1j * (across + wander * np.sin(along / 200 + phases))).ravel()
    crossing = [east + 1j * np.arange(min(northings), max(northings), 15.0) for east in ties]
    turn = np.exp(1j * np.radians(heading))
    points = np.concatenate([lines, *crossing]) * turn
    grid = Grid.covering(points.real, points.imag)
    cells = grid.interpolate(np.ones(len(points)))

    def share(northing):
        at = (np.arange(50, 2951, 10) + 1j * northing) * turn
        rows, columns = np.searchsorted(grid.north, at.imag) - 1, np.searchsorted(grid.east, at.real) - 1
        return np.isfinite(cells[rows, columns]).mean()

    return share


@pytest.mark.parametrize("flight", [{}, {"heading": 35, "wander": 10}, {"wander": 5, "ties": [500, 2500]}])
@pytest.mark.parametrize("wide", [100, 200, 250])
def test_wider_lines_are_gridded_beside_infill(flight, wide):
    share = mapped([*range(0, 1000, wide), *INFILL, 2000 + wide], **flight)
    assert [share(north + wide / 2) for north in (*range(0, 1000, wide), 2000)] == [1] * (1000 // wide + 1)


@pytest.mark.parametrize("flight", [{}, {"heading": 35, "wander": 4}])
def test_missing_lines_stay_blank_at_either_spacing(flight):
    infill = [north for north in range(1000, 3001, 50) if north not in (1500, 1550)]
    share = mapped([0, 200, 400, 800, *infill], **flight)
    assert [share(north) for north in (100, 300, 600, 900, 1525)] == [1, 1, 0, 1, 0]


def test_a_lone_line_between_blocks_sets_no_spacing():
    share = mapped([*INFILL, 2300, *range(2600, 3001, 50)])
    assert [share(north) for north in (2150, 2300, 2450)] == [0, 1, 0]


def test_tie_lines_across_a_gap_set_no_spacing():
    share = mapped([*INFILL, *range(4000, 5001, 50)], ties=range(0, 3001, 500))
    assert share(3000) < 0.2
