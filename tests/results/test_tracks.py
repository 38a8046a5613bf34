import numpy as np
from numpy.testing import assert_allclose

from aemjax.results.slices.sections import Track, broken_at_gaps, column_edges


def test_a_straight_line_runs_eastwards_however_its_rows_are_ordered():
    steps = np.array([3.0, 2, 0, 1])
    track = Track.through(np.arange(4), 40 * steps, -30 * steps)
    assert track.rows.tolist() == [2, 3, 1, 0]
    assert_allclose(track.distance, [0, 50, 100, 150])
    assert_allclose(track.distance_of(np.array([-8.0, 60]), np.array([6.0, -45])), [-10, 75])


def test_a_winding_line_is_measured_along_its_path():
    angle = np.linspace(0, 1.5 * np.pi, 200)
    track = Track.through(np.arange(200), 1000 * np.cos(angle), 1000 * np.sin(angle))
    assert_allclose(track.distance, 1000 * angle, rtol=1e-4)
    assert_allclose(track.distance_of(np.array([-1000.0]), np.array([0.0])), 1000 * np.pi, rtol=1e-4)


def test_columns_meet_and_curves_join_except_across_a_gap():
    distance = np.array([0.0, 10, 22, 200, 210])
    assert column_edges(distance).tolist() == [[-5, 5], [5, 16], [16, 27], [195, 205], [205, 215]]
    assert_allclose(broken_at_gaps(distance, np.arange(5))[1], [0, 1, 2, np.nan, 3, 4])


def test_repeated_positions_do_not_make_every_step_a_gap():
    distance = np.repeat([0.0, 30, 60], 4)
    assert np.isfinite(broken_at_gaps(distance, distance)).all()
