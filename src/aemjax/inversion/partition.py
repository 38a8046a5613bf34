"""Soundings grouped into independent solves, padded to a few shapes so that a survey compiles once."""

from typing import Any, NamedTuple

import numpy as np

from aemjax._batching import padded_to, stack_padded, standard_size
from aemjax.survey.geometry.profiles import PARALLEL, Profiles

SCOPES = ("sounding", "line", "tile", "survey")
"""How much of a survey one solve takes, from the least to the most."""

# By a regulariser's scope: places `[group, place]` in a solve, and how many of each group are real.
Groups = dict[str, list[tuple[Any, Any]]]

TILE = 12_000
"""About how many soundings a tile answers for."""

_LINES_PER_TILE = 20  # at least, or much of the work would be overlap
_OVERLAP = 4  # lines on each side of a tile, whose answers are thrown away
_SIDE_BY_SIDE = 0.1  # of the shorter line's soundings have a link to the other
_PADDING_WORTH_A_COMPILATION = 8000  # soundings


class Layout(NamedTuple):
    """Solves of one size, `[solve, place]`. Each takes whole profiles or one sounding, ascending."""

    rows: np.ndarray  # the sounding at each place; copies of the last pad the solve
    real: np.ndarray  # not padding
    kept: np.ndarray  # real, and not overlap: each sounding is kept from just one solve

    def local_links(self, links: np.ndarray) -> np.ndarray:
        """Those within each solve, as places `[solve, link, 2]`. Padding joins place 0 to itself."""
        if not links.size:
            return np.zeros((len(self.rows), 0, 2), int)
        found = []
        for rows in self.rows:
            candidates = links[slice(*np.searchsorted(links[:, 0], [rows[0], rows[-1] + 1]))]
            places = np.minimum(np.searchsorted(rows, candidates), len(rows) - 1)
            found.append(places[(rows[places] == candidates).all(axis=1)])
        count = max(1, standard_size(max(map(len, found)) + 1, len(found)) - 1)
        # Never as many as the places, so that a regulariser's terms on the two can be told apart.
        return np.array(padded_to(count + (count == self.rows.shape[1]), found))


def partition(profiles: Profiles, scope: str, links: np.ndarray) -> list[Layout]:
    everything = np.arange(len(profiles.index))
    if scope == "sounding":
        ones = np.ones((len(everything), 1), bool)
        return [Layout(everything[:, None], ones, ones)]
    if scope == "line":
        solves = [(rows, rows) for rows in np.split(everything, profiles.starts[1:-1])]
    else:
        solves = _tiles(profiles, links) if scope == "tile" else [(everything, everything)]

    layouts = []
    while solves:
        # The longest go together, until padding the rest to match would cost more than a second shape.
        lengths = np.sort([len(rows) for rows, _ in solves])
        saved = np.arange(1, len(lengths) + 1) * (lengths[-1] - lengths)
        split = saved.max() > max(_PADDING_WORTH_A_COMPILATION, 0.1 * len(everything))
        shortest = lengths[saved.argmax()] if split else 0
        taken = [solve for solve in solves if len(solve[0]) > shortest]
        solves = [solve for solve in solves if len(solve[0]) <= shortest]
        size = lengths[-1] if scope == "survey" else standard_size(lengths[-1], len(taken))
        rows = np.array([np.pad(rows, (0, size - len(rows)), "edge") for rows, _ in taken])
        real = np.arange(size) < np.array([[len(rows)] for rows, _ in taken])
        inner = np.array([np.isin(padded, core) for padded, (_, core) in zip(rows, taken, strict=True)])
        layouts.append(Layout(rows, real, real & inner))
    return layouts


def group_lines(profile: np.ndarray, real: np.ndarray, padded: bool = True) -> list[tuple[Any, Any]]:
    """The lines of solves `[solve, place]`: padded to the longest, or in a group for each length."""
    lines = [
        np.unique(row[kept], return_index=True, return_counts=True)[1:]
        for row, kept in zip(profile, real, strict=True)
    ]
    lengths = np.unique(np.concatenate([counts for _, counts in lines]))
    groups = []
    for length in lengths[-1:] if padded else lengths:
        taken = [np.c_[firsts, counts][padded | (counts == length)] for firsts, counts in lines]
        first, count = np.moveaxis(stack_padded(*taken), -1, 0)
        groups.append(
            (first[..., None] + np.minimum(np.arange(length), (count[..., None] - 1).clip(0)), count)
        )
    return groups


def largest_tile(longest_line: int) -> int:
    """About the most soundings that one holds."""
    return max(3 * TILE, 2 * _LINES_PER_TILE * longest_line)


def _tiles(profiles: Profiles, links: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
    """Strips of neighbouring lines: the soundings of each with its overlap, and without."""
    sizes, order = np.diff(profiles.starts), np.argsort(profiles.aside, kind="stable")
    wanted = max(TILE, _LINES_PER_TILE * np.median(sizes))
    count = max(1, round(sizes.sum() / wanted)) if sizes.sum() > 2 * wanted else 1
    strip = np.empty(len(profiles), int)
    strip[order] = (np.cumsum(sizes[order]) - sizes[order] / 2) * count // sizes.sum()

    # Tie lines join the overlap of every strip that they cross, but do not carry it further.
    touching, shared = np.unique(
        profiles.profile[np.vstack([links, links[:, ::-1]])], axis=0, return_counts=True
    )
    # Lines also have a few links to distant lines at their ends, and many to a tie line that juts out.
    alike = np.equal(*profiles.is_tie[touching].T)
    beside = touching[alike & (shared >= _SIDE_BY_SIDE * sizes[touching].min(axis=1))]
    carries, crossings = profiles.alignment > PARALLEL, touching[profiles.is_tie[touching[:, 1]]]
    tiles = []
    for number in np.unique(strip):
        inside = strip == number
        for _ in range(_OVERLAP):
            inside[beside[(inside & carries)[beside[:, 0]], 1]] = True
        inside[crossings[(inside & ~profiles.is_tie)[crossings[:, 0]], 1]] = True
        tiles.append(
            (np.flatnonzero(inside[profiles.profile]), np.flatnonzero((strip == number)[profiles.profile]))
        )
    return tiles
