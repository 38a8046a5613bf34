import numpy as np
import pytest

from aemjax import InputWarning
from aemjax.methods.joint.strike import estimate_obliquity, given_attitude
from aemjax.survey.geometry.profiles import find_profiles


@pytest.fixture
def profiles():
    line, x = np.repeat(np.arange(3), 300), np.tile(np.arange(300) * 10.0, 3)
    return find_profiles(line, np.where(line == 1, 3000 - x, x), 200.0 * line, line >= 0)


def test_finds_the_strike_of_a_dyke_whichever_way_a_line_was_flown(profiles):
    field = np.exp(-(((profiles.x - 1500 - profiles.y * np.tan(np.radians(24))) / 80) ** 2))
    assert np.degrees(estimate_obliquity(profiles, field)) == pytest.approx(24, abs=1.5)


def test_noise_has_no_strike(profiles):
    assert not estimate_obliquity(profiles, np.random.default_rng(0).normal(size=900)).any()


def test_a_given_attitude_is_turned_into_each_line(profiles):
    np.testing.assert_allclose(given_attitude(profiles, strike=20, dip=60), [[20, 20, 20], [60, 120, 60]])


def test_a_strike_along_the_lines_gives_square_upright_prisms_and_a_warning(profiles):
    with pytest.warns(InputWarning, match="within 20° of the lines"):
        np.testing.assert_allclose(given_attitude(profiles, strike=80, dip=60), [[0, 0, 0], [90, 90, 90]])
