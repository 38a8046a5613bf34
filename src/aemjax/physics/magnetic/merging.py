"""Which cells of a mosaic each block of readings sees merged: a binary tree, opened where it matters most."""

from typing import NamedTuple

import numpy as np

from aemjax.physics.magnetic.mosaic import Mosaic, Outlines


class _Tree(NamedTuple):
    order: np.ndarray  # [cell]: every group is a run of it
    members: np.ndarray  # [group, 2]
    halves: np.ndarray  # [group]: the first of its two, or 0 for a lone cell
    outlines: Outlines


def form_mosaic(
    cells: Outlines,
    row: np.ndarray,
    sensors: np.ndarray,
    clearance: float,
    vertical_extent: float,
    sights: int,
) -> tuple[Mosaic, np.ndarray]:
    """The mosaic, and the order in which it holds the cells.

    Args:
        cells: Each of some area, row after row and in order along each.
        row: Of each cell.
        sensors: `[block, reading, 3]`.
        clearance: The usual height of the sensors above the tops, m.
        vertical_extent: Of the prisms, m.
        sights: How many groups each block sees.
    """
    tree = _grow(cells, row)
    seen = _open(tree, _complex(sensors), clearance, vertical_extent, sights)
    members, seen = tree.members.astype(np.int32), seen.astype(np.int32)
    return Mosaic(_area(cells)[tree.order], members, tree.outlines, seen, sensors), tree.order


def _complex(vectors: np.ndarray) -> np.ndarray:
    return vectors[..., 0] + 1j * vectors[..., 1]


def as_vectors(numbers: np.ndarray) -> np.ndarray:
    return np.stack([numbers.real, numbers.imag], axis=-1)


def _area(outlines: Outlines) -> np.ndarray:
    return (_complex(outlines.across).conj() * _complex(outlines.along)).imag


def _grow(cells: Outlines, row: np.ndarray) -> _Tree:
    """Halve every group, level by level: between its rows if it is longest that way, or else along them."""
    count = len(row)
    order, first, end = np.arange(count), np.array([0]), np.array([count])
    members, halves = [np.zeros((1, 2), int)], [np.zeros(1, int)]
    outlines = [Outlines._make(np.zeros((4, 1, 2)))]
    while first.size:
        sizes = end - first
        starts, group = np.cumsum(sizes) - sizes, np.repeat(np.arange(len(sizes)), sizes)
        places = np.arange(sizes.sum()) + (first - starts)[group]
        picked = order[places]
        merged = _merge(Outlines._make(part[picked] for part in cells), starts, group)
        later = _second_half(_complex(cells.centre[picked]), row[picked], merged, starts, group)
        order[places] = picked[np.argsort(2 * group + later, kind="stable")]
        middle, parted = end - np.add.reduceat(later.astype(int), starts), sizes > 1
        members.append(np.c_[first, end])
        outlines.append(merged)
        halves.append(np.where(parted, sum(map(len, members)) + 2 * (np.cumsum(parted) - 1), 0))
        first, end = np.c_[first, middle][parted].ravel(), np.c_[middle, end][parted].ravel()
    return _Tree(
        order,
        np.vstack(members),
        np.concatenate(halves),
        Outlines._make(map(np.vstack, zip(*outlines, strict=True))),
    )


def _merge(cells: Outlines, starts: np.ndarray, group: np.ndarray) -> Outlines:
    """The parallelograms with the same centroid and second moments as runs of cells."""
    area, (centre, across, along, lean) = _area(cells), map(_complex, cells)

    def mean(values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(area * values, starts) / np.add.reduceat(area, starts)

    middle, strike = mean(centre), np.exp(0.5j * np.angle(mean((along / abs(along)) ** 2)))
    strike *= np.sign((strike / along[starts]).real + 1e-9)
    turn = 1j / strike[group]  # so that the strike is the imaginary axis
    spreads = turn * np.array([np.sqrt(12) * (centre - middle[group]), across, along])
    width = np.sqrt(mean((spreads.real**2).sum(0)))
    skew = mean((spreads.real * spreads.imag).sum(0)) / width
    length = np.sqrt(np.maximum(mean((spreads.imag**2).sum(0)) - skew**2, 1e-6))
    merged = middle, (width + 1j * skew) * strike / 1j, length * strike, mean(lean)
    return Outlines._make(map(as_vectors, merged))


def _second_half(
    centre: np.ndarray, row: np.ndarray, merged: Outlines, starts: np.ndarray, group: np.ndarray
) -> np.ndarray:
    """Whether each cell goes to the second half of its group. Rows are kept whole across their width."""
    across, along = _complex(merged.across)[group], _complex(merged.along)[group]
    offset = centre - _complex(merged.centre)[group]
    ahead, aside = _coordinates(offset, across, along)
    run = np.cumsum(np.r_[0, (np.diff(row) != 0) | (np.diff(group) != 0)])
    aside = (np.bincount(run, aside) / np.bincount(run))[run]
    rows = (np.maximum.reduceat(run, starts) - np.minimum.reduceat(run, starts))[group] + 1
    later = np.where((rows > 1) & (abs(along) > abs(across)), aside, ahead) > 1e-6  # clear of rounding
    # Cells on top of each other are parted by count.
    sizes, taken = np.bincount(group), np.bincount(group, later)
    by_count = np.arange(len(group)) - starts[group] >= sizes[group] / 2
    return np.where(((taken == 0) | (taken == sizes))[group], by_count, later)


def _coordinates(offset: np.ndarray, across: np.ndarray, along: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """In units of the two edges."""
    area = (across.conj() * along).imag
    return (offset.conj() * along).imag / area, (across.conj() * offset).imag / area


def _open(
    tree: _Tree, sensors: np.ndarray, clearance: float, vertical_extent: float, sights: int
) -> np.ndarray:
    """From the whole, each block halves the group whose merging could mislead it most, time after time."""
    centre, across, along, _ = map(_complex, tree.outlines)
    stride = abs(centre[tree.halves + (tree.halves > 0)] - centre[tree.halves])  # zero for a lone cell
    stride *= 1 + 1e-4 * np.linspace(0, 1, len(stride))  # so that rounding settles no tie
    middle, radius = sensors.mean(axis=1), abs(sensors[:, -1] - sensors[:, 0]) / 2
    blocks = np.arange(len(sensors))

    def risk(group: np.ndarray) -> np.ndarray:
        offset, edges = middle - centre[group], (across[group], along[group])
        inside = np.clip(_coordinates(offset, *edges), -0.5, 0.5)
        gap = np.maximum(abs(offset - inside[0] * edges[0] - inside[1] * edges[1]) - radius, 0)
        distance = np.hypot(gap, clearance)
        near_area = abs(edges[0]) * np.minimum(abs(edges[1]), 2 * distance)
        # The field of a top's poles falls as the square of the distance, until the bottom's cancel them.
        return near_area * stride[group] / distance**3 / (1 + distance / vertical_extent)

    sights = min(sights, len(tree.order))
    seen, risks = np.ones((len(blocks), sights), int), np.zeros((len(blocks), sights))
    for count in range(1, sights):
        worst = risks[:, :count].argmax(axis=1)
        half = tree.halves[seen[blocks, worst]]
        for place, group in (worst, half), (count, half + 1):
            seen[blocks, place] = group
            risks[blocks, place] = np.where(tree.halves[group] > 0, risk(group), -1)
    return np.sort(seen, axis=1)
