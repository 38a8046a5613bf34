"""References for plates: Sommerfeld's perfectly conducting half-plane in closed form, and scale models."""

import itertools

import numpy as np

EAST, NORTH, UP = np.eye(3)
# From transmitter to receiver, and the axis of each, when flying east.
LAYOUTS = {
    "vcx": (-EAST, EAST, EAST),
    "hcp": (-EAST, UP, UP),
    "vcp": (-NORTH, EAST, EAST),
    "prp": (-EAST, UP, -EAST),
}


def half_plane_response(pair, x, height, dip):
    """In ppm, flying east at `height` above an edge that runs north at x = 0; the plane dips east."""
    offset, *axes = LAYOUTS[pair.orientation]
    middle, step = np.multiply.outer(x, EAST) + height * UP, 1e-3 * height
    transmitter, receiver = middle - offset * pair.separation / 2, middle + offset * pair.separation / 2
    # A dipole is the difference of two poles, and a field the difference of two potentials.
    field = (
        -sum(
            a
            * b
            * _scattered(transmitter + a * step * axes[0], receiver + b * step * axes[1], np.radians(dip))
            for a, b in itertools.product((-1, 1), repeat=2)
        )
        / (2 * step) ** 2
    )
    return 1e6 * pair.scale * field * pair.separation**3 / (3 * (offset @ axes[0]) ** 2 - 1)


def _scattered(pole, point, dip):
    """4π times the potential of a unit pole, less its own 1/r, where no flux crosses the plane."""
    (a, alpha), (b, beta) = (
        (np.hypot(p[..., 0], p[..., 2]), (np.arctan2(p[..., 2], p[..., 0]) + dip) % (2 * np.pi))
        for p in (pole, point)
    )

    def two_sheeted(angle):
        across = (a - b) ** 2 + 4 * a * b * np.sin(angle / 2) ** 2
        distance = np.sqrt(across + (pole - point)[..., 1] ** 2 + 1e-20)  # a point may lie on an image
        return np.arctan2(distance, -2 * np.sqrt(a * b) * np.cos(angle / 2)) / (np.pi * distance)

    return two_sheeted(alpha - beta) + two_sheeted(alpha + beta) - 1 / np.linalg.norm(pole - point, axis=-1)


# Peltoniemi (1982), Table 12a: peaks in ppm of a coaxial pair two separations above a vertical sheet, by
# conductance times frequency in S Hz. Wieduwilt; Brant et al.; Ghosh; Ovaskainen and Peltoniemi.
SCALE_MODELS = {
    3.6e3: [-110 - 250j, -60 - 200j, -85 - 230j, -110 - 240j],
    12e3: [-450 - 510j, -400 - 400j, -310 - 410j, -460 - 390j],
    36e3: [-920 - 500j, -800 - 280j, -810 - 480j, -770 - 290j],
    120e3: [-1220 - 200j, -950 - 140j, -1200 - 320j, -950 - 150j],
    360e3: [-1260 - 67j, -1000 - 35j, -1300 - 200j, -1000 - 50j],
}


def within_spread(peak, measured):
    """Whether a real peak lies among the negative ones measured, widened by a tenth."""
    return 1.1 * min(measured) <= peak <= 0.9 * max(measured)
