"""How a coil pair's response changes with the conductivity or susceptibility at a point in flat layers.

By reciprocity the receiver's field changes by ∫ (δκ Ht·Hr - iωμ0 δσ At·Ar) dV, where the magnetic field H
and the electric field -iωμ0 A are those of each coil as a unit dipole. In layers both follow from one
function f of wavenumber and depth (Ward and Hohmann 1988): the vertical flux density is μ0 λ f.
"""

from typing import NamedTuple

import libdlf
import numpy as np

from aemjax.physics.hankel import MU_0


class Strata(NamedTuple):
    """Flat layers, `[layer]`."""

    conductivity: np.ndarray
    permeability: np.ndarray  # relative
    top: np.ndarray


def dipole_field(
    strata: Strata,
    frequency: float,
    position: np.ndarray,
    axis: np.ndarray,
    grid: tuple[np.ndarray, ...],
    magnetic: bool,
) -> np.ndarray:
    """H or A of a dipole in the air, on the grid of east, north and depth: `[component, north, east, depth]`.

    The dipole's vectors are east, north and up; H is east, north and down. A is level, and comes turned
    by a right angle, which leaves its products unchanged.
    """
    from scipy.interpolate import CubicSpline

    east, north, depth = grid
    offset = np.stack(np.meshgrid(east - position[0], north - position[1]))[..., None]
    radius = np.maximum(np.hypot(*offset), 1e-3 * position[2])
    distinct, places = np.unique(radius, return_inverse=True)
    outward = offset / radius
    level, along = axis[:2, None, None, None], np.tensordot(axis[:2], outward, 1)

    # Radii at the filter's own spacing share their wavenumbers.
    base, *weights = libdlf.hankel.key_401_2009()
    spacing = np.log(base[1] / base[0])
    count = int(np.log(radius.max() / radius.min()) / spacing) + 4
    radii = radius.min() * np.exp(spacing * np.arange(count))
    wavenumber = base[0] / radii[-1] * np.exp(spacing * np.arange(count + len(base) - 1))[:, None]
    filters = np.zeros((2, count, len(wavenumber)))
    rows = np.arange(count)[:, None]
    filters[:, rows, count - 1 - rows + np.arange(len(base))] = np.array(weights)[:, None] / radii[:, None]

    def transform(kernel: np.ndarray, order: int) -> np.ndarray:
        values = filters[order] @ (kernel * np.exp(-wavenumber * position[2])) / (4 * np.pi)
        return CubicSpline(np.log(radii), values)(np.log(distinct))[places.reshape(radius.shape[:2])]

    def gradient(kernel: np.ndarray) -> np.ndarray:
        """Horizontal, of the dipole's derivative of ∫ kernel J0 dλ / λ."""
        slope = transform(kernel, 1) / radius
        even, odd = (transform(kernel * wavenumber, order) for order in (0, 1))
        return level * slope + outward * (along * (even - 2 * slope) + axis[2] * odd)

    flux, descent, permeability = _transmitted(strata, frequency, wavenumber, depth)
    if not magnetic:
        return gradient(flux)
    vertical = flux * wavenumber**2 / permeability
    down = along * transform(vertical, 1) - axis[2] * transform(vertical, 0)
    return np.concatenate([gradient(descent / permeability), down[None]])


def _transmitted(
    strata: Strata, frequency: float, wavenumber: np.ndarray, depth: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """f and df/dz, `[wavenumber, depth]`, where exp(-λz) comes down through the air; and μ at each depth."""
    conductivity, permeability, top = strata
    decay = np.sqrt(wavenumber**2 + 2j * np.pi * frequency * MU_0 * permeability * conductivity)
    thickness = np.append(np.diff(top), 0)
    crossing, admittance = np.exp(-decay * thickness), decay / permeability

    # Upwards, what each layer's base reflects; then downwards, what enters at each top.
    reflected, below = np.zeros_like(decay), admittance[:, -1]
    for layer in reversed(range(len(top) - 1)):
        reflected[:, layer] = (admittance[:, layer] - below) / (admittance[:, layer] + below)
        echo = reflected[:, layer] * crossing[:, layer] ** 2
        below = admittance[:, layer] * (1 - echo) / (1 + echo)
    at_surface = 2 * wavenumber / (wavenumber + below[:, None])
    passed = np.concatenate([at_surface, (crossing * (1 + reflected))[:, :-1]], axis=1)
    entering = np.cumprod(passed / (1 + reflected * crossing**2), axis=1)

    within = np.searchsorted(top, depth, side="right") - 1
    inside, rate = depth - top[within], decay[:, within]
    sinking = entering[:, within] * np.exp(-rate * inside)
    rising = (entering * reflected)[:, within] * np.exp(-rate * abs(2 * thickness[within] - inside))
    return sinking + rising, rate * (rising - sinking), permeability[within]
