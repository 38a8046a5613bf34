import numpy as np
import pytest

from aemjax.physics import Prisms, prism_anomaly
from aemjax.physics.profile import Sightlines, form_blocks, group_edges, profile_anomaly

pytestmark = pytest.mark.usefixtures("float64")


@pytest.mark.parametrize(("count", "spacing"), [(2400, 12.5), (2000, 3.0), (30, 1000.0)])
def test_merging_far_prisms_errs_by_under_a_fifth_of_a_per_cent(count, spacing):
    random = np.random.default_rng(count)
    edges = np.cumsum(random.uniform(0.7, 1.3, count + 1)) * spacing
    centre, width = (edges[1:] + edges[:-1]) / 2, np.diff(edges)
    susceptibility = 0.1 * (np.sin(centre / 170) > 0.6)
    depth = 12 + 9 * np.sin(centre / 260)
    along = np.sort(random.uniform(edges[0], edges[-1], 500))
    exact = prism_anomaly(
        along,
        0,
        35,
        Prisms(centre, 0, depth, width, 1000, 1000),
        susceptibility,
        intensity=1,
        inclination=60,
        declination=70,
    )

    members, real = form_blocks(edges, along)
    middle = along[members].mean(axis=1, keepdims=True)
    groups = group_edges(edges, middle[:, 0])
    ones = np.ones(members.shape)
    sight = Sightlines(
        groups,
        edges[groups] - middle,
        along[members] - middle,
        35 * ones,
        60 * ones,
        70 * ones,
        0 * ones[:, 0],
        90 * ones[:, 0],
    )
    merged = profile_anomaly(sight, width, -depth, susceptibility, 1000.0, 1000.0)[real]
    assert abs(merged - exact).max() < 2e-3 * abs(exact).max()


def test_oblique_dipping_cells_tile_one_long_dyke():
    edges, along = np.linspace(-50, 50, 11), np.linspace(-200, 200, 8)
    dyke = Prisms(0, 0, 10, 100 * np.cos(np.radians(30)), 2e5, 400, strike=30, dip=55)
    exact = prism_anomaly(along, 0, 35, dyke, 0.1, intensity=1, inclination=60, declination=70)
    groups, ones = group_edges(edges, np.zeros(1)), np.ones((1, 8))
    sight = Sightlines(
        groups,
        edges[groups],
        along[None],
        35 * ones,
        60 * ones,
        70 * ones,
        np.array([30.0]),
        np.array([55.0]),
    )
    cells = profile_anomaly(sight, np.diff(edges), np.full(10, -10.0), np.full(10, 0.1), 2e5, 400.0)
    np.testing.assert_allclose(cells[0], exact, rtol=1e-5)
