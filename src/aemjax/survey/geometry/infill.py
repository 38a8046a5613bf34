"""The wider lines of a survey whose spacing is set by its infill, told from the gaps of missing lines."""

import numpy as np

_ALIKE = 1.25  # the ratio within which two gaps count as one spacing
_SAME = 1.12  # the same for a gap far from the wider lines, which might be one of missing infill
_WIDER = 1.3  # than the usual spacing
_WIDEST_ACROSS = 4.5  # usual spacings: lines that cross the others further apart than this are tie lines
_LEAST_GAPS = 2.5  # a lone line between two blocks has two like gaps, so it takes a third to make a spacing


def local_spacing(points: np.ndarray, triangles: np.ndarray, usual: float) -> np.ndarray:
    """The line spacing at each triangle, m: the `usual` one, or that of regular wider lines."""
    from scipy.spatial import KDTree

    places = points[:, 0] + 1j * points[:, 1]
    corners = places[triangles]
    sides = corners - np.roll(corners, 1, axis=1)
    longest = np.take_along_axis(sides, abs(sides).argmax(axis=1)[:, None], axis=1)[:, 0]
    span, area = abs(longest), abs((sides[:, 0] * sides[:, 1].conj()).imag) / 2
    line_direction = np.sum((longest / span)[span <= usual] ** 2)  # angles doubled, so that opposites add

    spacing, large = np.full(len(triangles), usual), np.flatnonzero(span > _WIDER * usual)
    span, area, middles = span[large], area[large], points[triangles[large]].mean(axis=1)
    for line, across in _evenly_flanked(places, triangles, usual):
        gap = abs(across)
        length = np.hypot(*np.ptp(points[line], axis=0))
        alike = (span > gap / _ALIKE) & (span < gap * _ALIKE)
        is_tie_line = (across**2 * line_direction.conj()).real < 0 and gap > _WIDEST_ACROSS * usual
        if length < gap or is_tie_line or area[alike].sum() < _LEAST_GAPS * gap * length:
            continue
        distance, _ = KDTree(points[line]).query(middles, distance_upper_bound=gap)
        wide = large[np.isfinite(distance) | (abs(np.log(span / gap)) < np.log(_SAME))]
        spacing[wide] = np.maximum(spacing[wide], gap)
    return spacing


def _evenly_flanked(
    places: np.ndarray, triangles: np.ndarray, usual: float
) -> list[tuple[np.ndarray, complex]]:
    """Stretches of line with like wide gaps on both sides: their points, and the step to the next line."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    start, end = triangles.repeat(2, axis=1).ravel(), triangles[:, [1, 2, 0, 2, 0, 1]].ravel()
    steps = places[end] - places[start]

    def longest(allowed: np.ndarray) -> np.ndarray:
        order = np.flatnonzero(allowed)[np.argsort(-abs(steps[allowed]))]
        point, first = np.unique(start[order], return_index=True)
        found = np.zeros_like(places)
        found[point] = steps[order[first]]
        return found

    def cosine(direction: np.ndarray) -> np.ndarray:
        return np.cos(np.angle(steps) - np.angle(direction[start]))

    ahead = longest(abs(steps) > _WIDER * usual)
    behind = longest((ahead[start] != 0) & (cosine(ahead) < -0.5))
    even = abs(behind) * _ALIKE > np.maximum(abs(ahead), _WIDER * usual)
    across = (ahead - behind) / 2
    along = even[start] & even[end] & (abs(cosine(across)) < 0.6)
    links = coo_array((np.ones(along.sum()), (start[along], end[along])), shape=(len(places),) * 2)
    _, labels = connected_components(links, directed=False)
    lines = (np.flatnonzero(labels == label) for label in np.flatnonzero(np.bincount(labels) >= 3))
    return [(line, across[line[np.argsort(abs(across[line]))[len(line) // 2]]]) for line in lines]
