"""Which soundings constrain each other: along their lines, and across to the next."""

import numpy as np

from aemjax.survey.geometry.profiles import Profiles


def along_lines(profiles: Profiles) -> np.ndarray:
    """Each sounding with the next on its profile, `[link, 2]`."""
    first = np.flatnonzero(np.diff(profiles.profile) == 0)
    return np.stack([first, first + 1], axis=1)


def across_lines(profiles: Profiles, obliquity: float = 0.0) -> np.ndarray:
    """Each sounding with its nearest natural (Delaunay) neighbour on each other profile, `[link, 2]`.

    The links follow a strike that is turned clockwise from square to the lines by `obliquity`, in radians.
    """
    from scipy.spatial import Delaunay

    points = np.stack([profiles.x - profiles.x.mean(), profiles.y - profiles.y.mean()], axis=1)
    ahead = np.array([np.sin(profiles.line_direction), np.cos(profiles.line_direction)])
    points -= np.tan(obliquity) * (points @ [-ahead[1], ahead[0]])[:, None] * ahead
    if len(profiles) == 1:
        return np.zeros((0, 2), int)
    if len(points) < 4:
        first, second = np.nonzero(np.ones((len(points),) * 2))
    else:
        # A seeded nudge, since soundings on a perfect grid or one straight line have no one triangulation.
        nudge = np.random.default_rng(0).normal(0, 1e-3 * profiles.spacing, points.shape)
        starts, second = Delaunay(points + nudge).vertex_neighbor_vertices
        first = np.repeat(np.arange(len(points)), np.diff(starts))
    length = np.linalg.norm(points[first] - points[second], axis=1)
    crossing = np.flatnonzero(profiles.profile[first] != profiles.profile[second])
    crossing = crossing[np.argsort(length[crossing], kind="stable")]
    _, nearest = np.unique(
        first[crossing] * len(profiles) + profiles.profile[second[crossing]], return_index=True
    )
    kept = crossing[nearest]
    kept = kept[length[kept] <= 5 * np.median(length[kept])]  # not across bays in the survey's outline
    return np.unique(np.sort(np.stack([first[kept], second[kept]], axis=1), axis=1), axis=0)


def colour_profiles(profiles: Profiles, links: np.ndarray) -> np.ndarray:
    """A small number for each profile that differs from those of all profiles linked to it."""
    pairs = np.unique(np.sort(profiles.profile[links], axis=1), axis=0)
    colours = np.zeros(len(profiles), int)
    for later in np.unique(pairs[:, 1]):
        taken = colours[pairs[(pairs[:, 1] == later) & (pairs[:, 0] != later), 0]]
        colours[later] = min(set(range(len(taken) + 1)) - set(taken))
    return colours


def inverse_distance_weights(
    points: np.ndarray, places: np.ndarray, count: int, blur: float
) -> tuple[np.ndarray, np.ndarray]:
    """The points nearest to each place and their weights, `[place, count]`. Both are east plus i north."""
    from scipy.spatial import KDTree

    tree, ranks = KDTree(np.c_[points.real, points.imag]), [*range(1, min(len(points), count) + 1)]
    distance, nearest = tree.query(np.c_[places.real, places.imag], ranks)
    weight = (distance**2 + blur**2) ** -2.0
    return nearest, weight / weight.sum(axis=1, keepdims=True)
