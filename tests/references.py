"""Plain, slow versions of the physics that share no code with the tuned ones."""

import numpy as np
from scipy.special import j0, j1

MU_0 = 4e-7 * np.pi


def reflection(wavenumber, frequency, resistivity, thickness, susceptibility):
    """The textbook tanh recursion (Ward and Hohmann 1988)."""
    mu = 1 + np.asarray(susceptibility)
    u = np.sqrt(wavenumber[:, None] ** 2 + 2j * np.pi * frequency * MU_0 * mu / np.asarray(resistivity))
    admittance = u[:, -1] / mu[-1]
    for layer in reversed(range(len(thickness))):
        own, tanh = u[:, layer] / mu[layer], np.tanh(u[:, layer] * thickness[layer])
        admittance = own * (admittance + own * tanh) / (own + admittance * tanh)
    return (wavenumber - admittance) / (wavenumber + admittance)


def direct_quadrature(pair, height, resistivity, thickness, susceptibility):
    """Gauss-Legendre panels, none longer than half a Bessel period, out to where exp(-2λh) has died."""
    end = 20 / height
    edges = np.union1d(np.geomspace(1e-9, end, 80), np.arange(0, end, np.pi / pair.separation))
    nodes, weights = np.polynomial.legendre.leggauss(12)
    half = np.diff(edges)[:, None] / 2
    wavenumber = (edges[:-1, None] + half * (1 + nodes)).ravel()
    z = wavenumber * pair.separation
    kernel = {
        "hcp": -(z**2) * j0(z),
        "vcp": -z * j1(z),
        "vcx": (z**2 * j0(z) - z * j1(z)) / 2,
        "prp": -(z**2) * j1(z),
    }[pair.orientation]
    integrand = reflection(wavenumber, pair.frequency, resistivity, thickness, susceptibility) * kernel
    weights = (half * weights).ravel() * np.exp(-2 * wavenumber * height)
    return 1e6 * pair.scale * pair.separation * (integrand * weights).sum()
