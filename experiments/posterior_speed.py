"""Effective samples a second of ln resistivity at the worst depth: `posterior` beside GeoBIPy, on one core.

GeoBIPy needs an environment of its own, with setuptools, which it does not declare. NumPy 2.4 stops it.

    python -m venv ../geobipy && ../geobipy/bin/pip install geobipy==2.3.2 "numpy<2.4" setuptools
    .venv/bin/python experiments/posterior_speed.py ../geobipy/bin/python

Both get the same RESOLVE soundings of Langeoog, with the same fixed errors and heights. One estimator judges
both, at the middle of each of aemjax's layers and the top of its half-space. Times are CPU times. aemjax's is
of a whole `invert` once compiled, with the search for the peak and the warm-up. GeoBIPy's leaves out its
compilation, start and burn-in. The defaults are a quick look. GeoBIPy's own are `--burn-in 5000
--iterations 100000`, which take about 20 minutes a sounding.
"""

import os

os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})  # GeoBIPy's process inherits it

import argparse
import dataclasses
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import jax
import numpy as np
from blackjax.diagnostics import ess_bulk
from common import DATA, has_data, rms, save
from matplotlib.figure import Figure

import aemjax
from aemjax.physics import layered_response

RELATIVE, FLOOR = 0.05, 10.0  # ppm; GeoBIPy adds their squares
TOO_FEW = 20  # effective samples: with fewer, a chain is too short to show how slowly it mixes

Chain = dict[str, np.ndarray]


def read_soundings(count: int) -> tuple[aemjax.Survey, np.ndarray]:
    """Spread evenly along the line, and their rows. GeoBIPy would drop data that are not positive."""
    line = aemjax.read_survey(DATA / "langeoog" / "airborneLangeoogFl16_full.XYZ")
    assert all(pair.orientation == "hcp" and pair.scale == 1 for pair in line.system.pairs)
    rows = np.flatnonzero((line.in_phase > 0).all(axis=1) & (line.quadrature > 0).all(axis=1))
    rows = rows[((np.arange(count) + 0.5) / count * len(rows)).astype(int)]
    survey = line.select(rows)
    return dataclasses.replace(
        survey,
        in_phase_error=np.hypot(RELATIVE * survey.in_phase, FLOOR),
        quadrature_error=np.hypot(RELATIVE * survey.quadrature, FLOOR),
    ), rows


def run_aemjax(survey: aemjax.Survey, seed: int) -> tuple[aemjax.Result, float]:
    start = time.process_time()
    result = aemjax.invert(survey, aemjax.Posterior(keep_chains=tuple(range(len(survey))), seed=seed))
    return result, time.process_time() - start


def run_geobipy(survey: aemjax.Survey, depths: np.ndarray, arguments: argparse.Namespace) -> list[Chain]:
    job = {
        "frequency": [pair.frequency for pair in survey.system.pairs],
        "separation": [pair.separation for pair in survey.system.pairs],
        "height": survey.height.tolist(),
        "observed": np.c_[survey.in_phase, survey.quadrature].tolist(),
        "relative": RELATIVE,
        "floor": FLOOR,
        "depths": depths.tolist(),
    } | vars(arguments)
    chains: list[Chain] = [{} for _ in depths]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "chains.npz"
        command = [arguments.python, Path(__file__).with_name("peer_geobipy.py"), path]
        subprocess.run(command, input=json.dumps(job), text=True, stdout=subprocess.DEVNULL, check=True)
        with np.load(path) as arrays:
            for name, values in arrays.items():
                row, key = name.split()
                chains[int(row)][key] = values
    return chains


def effective_samples(draws: np.ndarray) -> np.ndarray:
    """At each depth, of resistivities `[chain, draw, depth]`."""
    with jax.enable_x64(True):
        return np.asarray(ess_bulk(np.log(draws)))


def forward_difference(
    survey: aemjax.Survey, row: int, chain: Chain, permittivity: np.ndarray | None
) -> float:
    """The largest between the two responses of GeoBIPy's last model, as a share of the datum's error."""
    model = chain["last_resistivity"], chain["last_thickness"]
    ours = np.asarray(layered_response(survey.system, survey.height[row], *model, permittivity=permittivity))
    return float(np.max(abs(np.r_[ours.real, ours.imag] - chain["last_predicted"]) / chain["error"]))


def draw(rows: np.ndarray, depths: np.ndarray, draws: dict[str, list[np.ndarray]]) -> None:
    figure = Figure(figsize=(1 + 3 * len(rows), 5), layout="constrained")
    panels = figure.subplots(1, len(rows), sharex=True, sharey=True, squeeze=False)[0]
    for index, axes in enumerate(panels):
        for name, each in draws.items():
            low, median, high = np.percentile(each[index], [5, 50, 95], axis=(0, 1))
            axes.plot(median, depths[index], label=name)
            axes.fill_betweenx(depths[index], low, high, alpha=0.2)
        axes.set(xscale="log", title=f"Sounding {rows[index]}", xlabel="Resistivity (Ωm)")
    panels[0].set(ylabel="Depth (m)", ylim=(depths.max(), 0))
    panels[0].legend(title="Median and 90 %")
    save(figure, "posterior_speed")


def main(arguments: argparse.Namespace) -> None:
    survey, rows = read_soundings(arguments.soundings)
    first = run_aemjax(survey, arguments.seed)[1]
    result, seconds = run_aemjax(survey, arguments.seed)
    print(f"aemjax: {seconds:.2f} s for {len(rows)} soundings, and {first - seconds:.0f} s once to compile")
    top = np.asarray(result.depth_top)
    depths = np.c_[(top[:, :-1] + top[:, 1:]) / 2, top[:, -1]]
    ours = list(np.asarray(result.chain_resistivity)[np.argsort(result.chain_sounding)])
    chains = run_geobipy(survey, depths, arguments)
    theirs = [chain["draws"][None] for chain in chains]

    sizes = np.array([[effective_samples(draws) for draws in code] for code in (ours, theirs)])
    for index, chain in enumerate(chains):
        error = np.r_[result.in_phase_error[index], result.quadrature_error[index]]
        np.testing.assert_allclose(chain["error"], error, rtol=1e-5)
        print(f"\nSounding {rows[index]}, down to {depths[index, -1]:.0f} m")
        for name, size, spent, remark in (
            ("aemjax", sizes[0, index], seconds / len(rows), f"R-hat {result.r_hat[index]:.3f}"),
            ("GeoBIPy", sizes[1, index], chain["seconds"], f"{chain['accepted']:.0%} accepted"),
        ):
            print(
                f"  {name:8}{size.min():7.1f} effective samples at {depths[index, size.argmin()]:5.1f} m "
                f"(median depth {np.median(size):4.0f}) in {spent:6.2f} s: "
                f"{size.min() / spent:7.3f} a second; {remark}"
            )
        ratio = np.median(ours[index], axis=(0, 1)) / np.median(chain["draws"], axis=0)
        is_seen = depths[index] < result.depth_of_investigation[index]
        print(
            f"  The medians differ by a factor of {np.exp(rms(np.log(ratio[is_seen]))):.2f} (RMS) above "
            f"{result.depth_of_investigation[index]:.0f} m. GeoBIPy's misfit is {chain['misfit']:.2f}."
        )
        # GeoBIPy always has displacement currents, and aemjax by default has none.
        quasi_static = forward_difference(survey, index, chain, None)
        full = forward_difference(survey, index, chain, np.ones_like(chain["last_resistivity"]))
        print(
            f"  The forward responses differ by at most {quasi_static:.2f} errors, "
            f"or {full:.2f} with displacement currents in both."
        )
        if not chain["burned_in"]:
            print("  GeoBIPy's chain had not burnt in, so the totals leave this sounding out.")
    draw(rows, depths, {"aemjax": ours, "GeoBIPy": theirs})
    if counted := [index for index, chain in enumerate(chains) if chain["burned_in"]]:
        print_totals(sizes[:, counted], seconds * len(counted) / len(rows), [chains[at] for at in counted])


def print_totals(sizes: np.ndarray, seconds: float, chains: list[Chain]) -> None:
    """Of effective samples `[code, sounding, depth]`, with aemjax's time for those soundings."""
    whole, stepping = (sum(chain[key] for chain in chains) for key in ("seconds", "stepping"))
    print()
    for name, size in ("Worst", sizes.min(axis=2)), ("Median", np.median(sizes, axis=2)):
        fast, slow = size.sum(axis=1) / [seconds, whole]
        print(f"{name} depth: aemjax {fast:.0f} a second, GeoBIPy {slow:.3f}: {fast / slow:.0f} times")
    print(
        f"GeoBIPy takes {1e3 * whole / sum(len(chain['draws']) for chain in chains):.1f} ms an iteration, "
        f"{1 - stepping / whole:.0%} of it for its histograms."
    )
    if sizes[1].min() < TOO_FEW:
        print(f"A GeoBIPy chain has under {TOO_FEW} effective samples, which is rough. Raise --iterations.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("python", help="of the environment that has GeoBIPy")
    parser.add_argument("--soundings", type=int, default=3)
    parser.add_argument("--iterations", type=int, default=3000, help="of GeoBIPy, after its burn-in")
    parser.add_argument("--burn-in", type=int, default=1000, help="GeoBIPy's least; it goes on until it fits")
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    if not has_data("langeoog"):
        sys.exit()
    main(given)
