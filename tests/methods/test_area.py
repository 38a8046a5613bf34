"""The joint method with spatial constraints."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pins import assert_model_pinned

import aemjax
from aemjax.demo.geology import Lenses
from aemjax.demo.synthetic import fly_over
from aemjax.inversion.magnetics.regional import AlongLines, OverArea, Places
from aemjax.inversion.partition import partition
from aemjax.methods.joint.cells import cells_under, tile_area
from aemjax.physics import Prisms
from aemjax.survey.geometry.neighbours import across_lines
from aemjax.survey.geometry.profiles import find_profiles


def tiled(lines):
    """Lines given by their two ends, with soundings every 20 m."""
    tracks = [np.linspace(start, end, round(abs(end - start) / 20) + 1) for start, end in lines]
    line, track = np.repeat(np.arange(len(lines)), list(map(len, tracks))), np.concatenate(tracks)
    profiles = find_profiles(line, track.real, track.imag, line >= 0)
    return tile_area([cells_under(profiles, number, 500.0) for number in range(len(lines))], profiles)


def times_covered(cells, places):
    offset = (places[:, None] - cells.centre) / cells.heading
    beside = (offset.imag < cells.reach[:, 0]) & (-offset.imag < cells.reach[:, 1])
    return (beside & (abs(offset.real) < abs(cells.step) / 2)).sum(axis=1)


@pytest.mark.parametrize(
    "more",
    [
        [],
        [(1000 - 100j, 1000 + 700j)],
        [(2000 + 200j, 200j)],
        [(200j, 2000 + 200j)],
        [(700 + 300j, 1300 + 300j)],
        [(300 - 100j, 1700 + 700j)],
        [(-900 + 203j, -20 + 203j)],
    ],
    ids=["plain", "tie", "reflown back", "reflown", "infill", "oblique", "second segment"],
)
def test_cells_cover_the_area_once(more):
    lines = [(0, 2000), (200j, 2000 + 200j), (2000 + 430j, 430j), (600j, 2000 + 600j), *more]
    east, north = np.random.default_rng(0).uniform([[0], [-400]], [[2000], [1000]], (2, 2000))
    cells = tiled(lines)
    for counted in cells, cells.chosen(~cells.is_margin):
        assert (times_covered(counted, east + 1j * north) == 1).mean() > 0.97


def test_a_tie_line_has_prisms_only_over_bare_ground():
    cells = tiled([(0, 4000), (200j, 4000 + 200j), (1000 - 100j, 1000 + 2500j)])
    assert 600 < cells.centre[cells.profile == 2].imag.min() < 800


@pytest.mark.parametrize("slant", [0, 1.2])
def test_a_tile_overlaps_by_four_lines_and_tie_lines_though_the_ends_of_lines_are_ragged(slant):
    random = np.random.default_rng(0)
    east = [np.arange(random.uniform(0, 9), 12_000, 12.5) for _ in range(48)]
    east.append(303 + slant * 12.5 * np.arange(760))
    north = [np.full(len(x), 200.0 * line) for line, x in enumerate(east[:-1])] + [12.5 * np.arange(760)]
    line = np.repeat(np.arange(49), [len(x) for x in east])
    profiles = find_profiles(line, np.concatenate(east), np.concatenate(north), line >= 0)
    tiles = [
        (np.unique(profiles.profile[rows]), np.unique(profiles.profile[rows[owned]]))
        for layout in partition(profiles, "tile", across_lines(profiles))
        for rows, owned in zip(layout.rows, layout.kept, strict=True)
    ]
    assert len(tiles) == 2
    for inside, own in tiles:
        own = own[own < 48]
        assert inside.tolist() == [*range(max(own[0] - 4, 0), min(own[-1] + 5, 48)), 48]


def test_the_regional_surface_holds_any_cubic_over_a_ragged_outline():
    profile, along = np.repeat(np.arange(40), 100), np.tile(np.arange(100) * 150.0, 40)
    places = Places(profile, along, (along + 300 * profile + 400j * profile) * np.exp(0.6j))
    field = 5e4 + 300 * (places.position.real / 1e4) ** 3 - 200 * (places.position.imag / 1e4) ** 2
    surface = OverArea(places, places, AlongLines(np.full(40, 15e3), places, field, 5e3), np.exp(0.6j), 5e3)
    assert_allclose(surface.at(places, surface.through(places, field)), field, atol=0.1)


@pytest.fixture(scope="module")
def remanent():
    bodies = Prisms(np.array([500.0, 1400.0]), 700.0, 8.0, 280.0, 2600.0, 800.0, strike=10.0)
    geology = Lenses(bodies, np.array([0.1, 0.08]), np.array([2.75, 0.0]), remanence_direction=(50, -30))
    survey, truth = fly_over(
        geology, np.random.default_rng(0), 8, 2000, 25, "aem-05", ties=(950.0,), taper=20
    )
    method = aemjax.Joint(
        constraints="spatial", solve_remanence=True, remanence_direction=(50, -30), knot_spacing=5000
    )
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("aemjax.inversion.partition.TILE", 1)
        patch.setattr("aemjax.inversion.partition._LINES_PER_TILE", 3)
        return aemjax.invert(survey, method, solver={"iterations": 25}), truth


@pytest.mark.slow
def test_tells_remanent_from_induced_magnetisation(remanent):
    result, truth = remanent
    rock, ratio = truth.susceptibility[:, 1], result.koenigsberger_ratio
    assert np.nanmedian(ratio[rock == 0.1]) == pytest.approx(2.75, rel=0.25)
    assert np.nanmedian(ratio[rock == 0.08]) < 0.3
    assert np.median(result.overburden_thickness[rock == 0.1]) == pytest.approx(8, abs=2)
    assert result.susceptibility_seen[rock > 0.01].mean() > 0.9
    assert np.isnan(ratio[rock < 0.01]).mean() > 0.9
    assert result.induced_field.max() < 0.5 * result.residual_field.max()


def test_the_answer_is_as_pinned(remanent):
    result = remanent[0]
    assert_model_pinned("joint-spatial", result, 0.02, 5e-4, remanence=(result.remanence, 0.1))


def test_tiles_and_a_tie_line_share_one_smooth_regional_field(remanent):
    result = remanent[0]
    assert result.solve.max() > 0
    assert np.median(result.magnetic_misfit) < 1
    lines = [np.flatnonzero(result.line == line) for line in range(101, 109)]
    lines = [rows[np.argsort(result.x[rows])] for rows in lines]
    crossings = [np.interp(500_950, result.x[rows], result.regional[rows]) for rows in lines]
    assert abs(np.diff(crossings, 4)).max() < 0.05  # one cubic spans all the lines
    tie, north = result.line == 901, [result.y[rows[0]] for rows in lines]
    assert_allclose(np.interp(north, result.y[tie], result.regional[tie]), crossings, atol=3)


@pytest.mark.slow
@pytest.mark.parametrize("constraints", ["lateral", "spatial"])
def test_strong_remanence_in_weakly_magnetic_rock_is_not_left_to_deep_sources(constraints):
    geology = Lenses(Prisms(1400.0, 380.0, 8.0, 330.0, 1500.0, 700.0, strike=17.0), 0.02, 13.0)
    survey, truth = fly_over(geology, np.random.default_rng(1), length=3000, system="aem-05")
    result = aemjax.invert(survey, aemjax.Joint(constraints=constraints, solve_remanence=True))
    ratio = result.koenigsberger_ratio[truth.susceptibility[:, 1] > 0.01]
    assert np.nanmedian(ratio) == pytest.approx(13, rel=0.25)


@pytest.mark.slow
def test_finds_magnetic_rock_below_a_layered_cover():
    geology = Lenses(Prisms(600.0, 0.0, 35.0, 300.0, 1000.0, 1000.0), 0.1, cover_resistivity=60)
    survey, truth = fly_over(geology, np.random.default_rng(0), 1, 1200, 20, "aem-05")
    result = aemjax.invert(survey, aemjax.Joint(solve_magnetic_top=True, overburden_layers=2))
    over = truth.susceptibility[:, -1] > 0.01
    assert np.median(result.depth_top[over, -1]) == pytest.approx(35, rel=0.2)
    assert np.median(result.conductance / truth.thickness[:, 0] * truth.resistivity[:, 0]) == pytest.approx(
        1, abs=0.1
    )
    assert_allclose(result.resistivity[:, -2], result.resistivity[:, -1], rtol=0.01)
    assert not result.susceptibility[:, :-1].any()


@pytest.mark.parametrize(
    ("settings", "remedy"),
    [
        ({"solve_remanence": True, "magnetics": False}, "magnetics = true"),
        ({"remanence_direction": (10, 20)}, "solve_remanence"),
        ({"solve_remanence": True, "solve_remanence_direction": True}, "spatial"),
        ({"solve_remanence": True, "remanence_direction": (100, 0)}, "90"),
    ],
)
def test_settings_that_contradict_are_refused(settings, remedy):
    with pytest.raises(aemjax.InputError, match=remedy):
        aemjax.Joint(**settings)
