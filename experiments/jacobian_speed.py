"""Response and Jacobian against SimPEG: 30 layers, AEM-05, float64, one core each."""

import os

os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})  # before any library starts its threads

import time
from collections.abc import Callable

import jax
import numpy as np
from common import save
from matplotlib.figure import Figure
from simpeg import maps
from simpeg.electromagnetics import frequency_domain as fdem

import aemjax

jax.config.update("jax_enable_x64", True)
SYSTEM = aemjax.System.preset("aem-05")
HEIGHT, THICKNESS = 60.0, np.geomspace(1, 15, 29)
RESISTIVITY = 10 ** np.random.default_rng(0).uniform(0.5, 3.5, (10_000, 30))
SAMPLE = 200

# SimPEG keeps one simulation, so that it reuses its Hankel coefficients: its fastest way.
sources = [
    fdem.sources.MagDipole(
        [
            fdem.receivers.PointMagneticFieldSecondary(
                np.array([[0, pair.separation, HEIGHT]]), orientation="x", data_type="ppm", component="both"
            )
        ],
        pair.frequency,
        location=np.array([0, 0, HEIGHT]),
        orientation="x",
    )
    for pair in SYSTEM.pairs
]
simulation = fdem.Simulation1DLayered(
    survey=fdem.Survey(sources), thicknesses=THICKNESS, rhoMap=maps.IdentityMap(nP=30)
)


def peer() -> list[tuple[np.ndarray, np.ndarray]]:
    return [(simulation.dpred(model), simulation.getJ(model)) for model in RESISTIVITY[:SAMPLE]]


def ours() -> tuple[jax.Array, dict[str, jax.Array]]:
    heights = np.full(len(RESISTIVITY), HEIGHT)
    return jax.block_until_ready(aemjax.physics.layered_jacobian(SYSTEM, heights, RESISTIVITY, THICKNESS))


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


first_call = seconds(ours)
theirs = np.array([jacobian["ds"] if isinstance(jacobian, dict) else jacobian for _, jacobian in peer()])
derivative = np.asarray(ours()[1]["resistivity"][:SAMPLE])
mine = np.stack([derivative.real, derivative.imag], axis=2).reshape(theirs.shape)
difference = (
    abs((mine - theirs) * RESISTIVITY[:SAMPLE, None]).max() / abs(theirs * RESISTIVITY[:SAMPLE, None]).max()
)

times = np.median([(seconds(peer), seconds(ours)) for _ in range(5)], axis=0)
rates = np.array([SAMPLE, len(RESISTIVITY)]) / times
print(f"SimPEG dpred + getJ  {rates[0]:8,.0f} soundings/s")
print(
    f"layered_jacobian     {rates[1]:8,.0f} soundings/s, after {first_call - times[1]:.1f} s of compilation"
)
print(f"ratio                {rates[1] / rates[0]:8.1f}")
print(f"largest difference between the Jacobians: {difference:.1e} of the largest entry")

figure = Figure(figsize=(6, 2), layout="constrained")
axes = figure.subplots()
axes.bar_label(axes.barh(["SimPEG", "aemjax"], rates), fmt="{:,.0f}", padding=3)
axes.set(xlabel="Soundings per second, one core", xlim=(0, 1.15 * rates[1]))
save(figure, "jacobian_speed")
