"""Whether the sampled posterior can be believed, and what it says of Langeoog's fresh water.

python experiments/posterior.py [calibration] [blocky] [langeoog]
"""

import sys
import time

import numpy as np
from common import DATA, has_data, save
from matplotlib.figure import Figure

import aemjax
from aemjax.results.status import Status

SYSTEM, HEIGHT, COUNT = aemjax.System.preset("resolve"), 35.0, 150
FRESH = 30.0  # Ωm: Langeoog's sand is more resistive than this only with fresh water in it, or dry


def survey_of(data: np.ndarray, error: np.ndarray) -> aemjax.Survey:
    noise = np.random.default_rng(1).normal(size=(2, *data.shape)) * error
    places = {"x": 20.0 * np.arange(len(data)), "y": np.zeros(len(data)), "height": HEIGHT}
    errors = {"in_phase_error": error, "quadrature_error": error}
    return aemjax.Survey(
        system=SYSTEM, in_phase=data.real + noise[0], quadrature=data.imag + noise[1], **places, **errors
    )


def sampled(survey: aemjax.Survey, method: aemjax.Posterior) -> aemjax.Result:
    begun, result = time.time(), aemjax.invert(survey, method)
    good = np.mean((result.r_hat < 1.05) & (result.effective_samples >= 200))
    print(f"  {len(survey):,} soundings in {time.time() - begun:.0f} s")
    print(f"  {good:.1%} reach an R-hat under 1.05 and 200 effective samples")
    print(f"  {np.mean(result.status & Status.NOT_MIXED > 0):.1%} are flagged as not mixed")
    return result


def calibration() -> None:
    """Simulation-based calibration: the truth's rank among the draws must be uniform."""
    usual = aemjax.physics.layered_response(SYSTEM, HEIGHT, [100.0], [])[None]
    method = aemjax.Posterior(prior_resistivity=100.0, first_thickness=1.0, depth=100.0)
    earths = method.draw_prior(survey_of(usual, 0.03 * abs(usual)), COUNT)
    data = aemjax.physics.layered_response(SYSTEM, HEIGHT, earths.resistivity, earths.thickness)
    result = sampled(survey_of(data, 0.03 * abs(data) + 5), method)
    below = 100 * (earths.resistivity[..., None] < result.resistivity_percentiles).mean(axis=0)
    apart = abs(below - result.percentile_level)
    print(f"  ranks depart from uniform by at most {apart.max():.1f} points in any layer")
    print(f"  chance allows one layer {163 / COUNT**0.5:.1f} at 1 %")
    print(f"  over all layers, by {abs(below.mean(axis=0) - result.percentile_level).max():.1f}")


def blocky() -> None:
    """Four layers of 3 to 1000 Ωm, whose contacts lie anywhere, and not on the grid."""
    random = np.random.default_rng(0)
    resistivity, thickness = 10 ** random.uniform(0.5, 3, (COUNT, 4)), random.uniform(3, 30, (COUNT, 3))
    data = aemjax.physics.layered_response(SYSTEM, HEIGHT, resistivity, thickness)
    result = sampled(survey_of(data, 0.03 * abs(data) + 5), aemjax.Posterior())
    middles = (result.depth_top[:, 1:] + result.depth_top[:, :-1]) / 2
    layer = (middles[..., None] > thickness.cumsum(axis=1)[:, None]).sum(axis=-1)
    truth, seen = (
        np.take_along_axis(resistivity, layer, axis=1),
        middles < result.depth_of_investigation[:, None],
    )
    holds = (result.resistivity_p05[:, :-1] < truth) & (truth < result.resistivity_p95[:, :-1])
    print(f"  90 % intervals hold {holds[seen].mean():.1%} of the truth above the depth of investigation")
    print(f"  that depth has a median of {np.median(result.depth_of_investigation):.0f} m")


def langeoog() -> None:
    if not has_data("langeoog"):
        return
    survey = aemjax.read_survey(DATA / "langeoog" / "airborneLangeoogFl16_full.XYZ")
    result = sampled(survey, aemjax.Posterior(layers=14, threshold=FRESH))
    figure = Figure(figsize=(12, 6), layout="constrained")
    rows = np.flatnonzero(np.isfinite(result.r_hat))
    along = np.hypot(result.x - result.x[rows[0]], result.y - result.y[rows[0]])[rows] / 1000
    middles = result.depth_top[rows[0], :-1] + np.diff(result.depth_top[rows[0]]) / 2
    panels = (
        (np.log10(result.resistivity), "viridis_r", "Median log₁₀ resistivity (Ωm)"),
        (1 - result.probability_below, "Blues", f"Probability of fresh water (over {FRESH:g} Ωm)"),
    )
    for axes, (values, colours, label) in zip(figure.subplots(2, sharex=True), panels, strict=True):
        figure.colorbar(axes.pcolormesh(along, middles, values[rows, :-1].T, cmap=colours), label=label)
        axes.plot(along, result.depth_of_investigation[rows], "k", linewidth=0.3)
        axes.set(ylabel="Depth (m)", ylim=(middles[-1], 0))
    axes.set_xlabel("Distance (km)")
    save(figure, "posterior")


for part in calibration, blocky, langeoog:
    if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
        print(part.__name__, flush=True)
        part()
