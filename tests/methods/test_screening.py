import numpy as np
import pytest

import aemjax
from aemjax.inversion.partition import partition
from aemjax.inversion.soundings import screen
from aemjax.survey.geometry.profiles import find_profiles


def survey(count=400, **changes):
    data = np.random.default_rng(0).normal(300, 20, (2, count))
    arrays = {
        "x": np.arange(count) * 10.0,
        "y": np.zeros(count),
        "height": 35,
        "in_phase": data[0],
        "quadrature": data[1],
    }
    return aemjax.Survey(system="twin-otter", **arrays | changes)


def test_the_noise_floor_follows_the_scatter_of_dense_data_only():
    assert screen(survey()).floor == pytest.approx(20, rel=0.2)
    assert screen(survey(x=np.arange(400) * 1000.0)).floor == pytest.approx(4.1, rel=0.05)


def test_gaps_in_the_channels_do_not_lower_the_floor():
    sparse = survey(x=np.arange(400) * 1000.0)
    kept = np.arange(400)[:, None] % 2 == np.arange(2)
    pairs = [{"frequency": frequency, "separation": 21.4, "orientation": "vcp"} for frequency in (3e3, 14e3)]
    data = {name: np.where(kept, getattr(sparse, name), np.nan) for name in ("in_phase", "quadrature")}
    gappy = aemjax.Survey(system=aemjax.System(pairs=pairs), x=sparse.x, y=sparse.y, height=35, **data)
    assert screen(gappy).floor == pytest.approx(screen(sparse).floor[0])


@pytest.mark.parametrize("ferry", [200, 380])
def test_a_ferry_leg_is_not_taken_for_the_survey(ferry):
    height = np.where(np.arange(400) < ferry, 600.0, 30.0)
    height[[5, 390]] = 0
    soundings = screen(survey(height=height))
    assert np.flatnonzero(~soundings.usable).tolist() == [5, 390]
    assert soundings.usual_height == 30


def test_zero_errors_and_zero_data_leave_errors_positive():
    assert (screen(survey(in_phase=np.zeros(400), noise={"relative": 0, "floor": 0})).error > 0).all()


def test_a_survey_with_nothing_usable_says_why():
    with pytest.raises(aemjax.InputError, match="400 with BAD_HEIGHT"):
        screen(survey(height=-5))


def test_layouts_hold_every_sounding_once_in_few_shapes():
    line = np.repeat(np.arange(60), [5000] * 3 + list(range(900, 957)))
    profiles = find_profiles(line, np.arange(len(line)) * 10.0, 0.0 * line, line >= 0)
    layouts = partition(profiles, "line", np.zeros((0, 2), int))
    assert [layout.rows.shape[1] for layout in layouts] == [5120, 960]
    assert sorted(np.concatenate([layout.rows[layout.real] for layout in layouts])) == list(range(len(line)))
