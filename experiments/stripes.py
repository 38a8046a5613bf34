"""The joint method over an area against line by line: errors of the basement, and stripes between lines."""

from collections.abc import Callable

import numpy as np
from common import has_data, read_with_truth, rms, save
from matplotlib.figure import Figure
from numpy.lib.stride_tricks import sliding_window_view

import aemjax
from aemjax.demo.comparison import basement_errors
from aemjax.demo.geology import Lenses
from aemjax.demo.synthetic import fly_over, shield_survey
from aemjax.physics import Prisms


def lenses(seed: int) -> Lenses:
    random, place = np.random.default_rng(seed), np.arange(5)
    x, y = 700 + 1150.0 * place, random.uniform(100, 1500, 5)
    width, length, depth = random.uniform([[200], [500], [300]], [[450], [1300], [900]], (3, 5))
    bodies = Prisms(x, y, 8.0, width, length, depth, random.uniform(0, 30, 5), random.uniform(70, 110, 5))
    return Lenses(bodies, random.uniform(0.04, 0.15, 5))


def on_grid(survey: aemjax.Survey, values: np.ndarray) -> np.ndarray:
    """The flight lines, `[line, place]`."""
    lines = [np.flatnonzero(survey.line == line) for line in np.unique(survey.line[survey.line < 900])]
    lines = [rows[np.argsort(survey.x[rows])] for rows in lines]
    east = np.arange(survey.x.min(), survey.x.max(), 12.5)
    return np.array([np.interp(east, survey.x[rows], values[rows], np.nan, np.nan) for rows in lines])


def stripes(grid: np.ndarray, average: Callable = np.median) -> float:
    """How far a kilometre of each line stands out from the mean of its two neighbours."""
    return rms(np.diff(average(sliding_window_view(grid, 80, axis=1), axis=-1), 2, axis=0) / 2)


surveys = {"shield": read_with_truth("shield")} if has_data("shield") else {}
surveys |= {f"bands {seed}": shield_survey(seed) for seed in (21, 22, 23, 41, 42, 43)}
for seed in 1, 2, 5, 6:
    random = np.random.default_rng(seed)
    surveys[f"lenses {seed}"] = fly_over(lenses(seed), random, lines=9, ties=(2000.0, 4300.0), taper=110.0)

print("Each pair is line by line, then over the area. Stripes of susceptibility are in 1e-6 SI.")
print(f"{'':10}{'decades':>12}{'SI':>16}{'regional, nT':>14}{'median SI':>12}{'mean SI':>12}{'misfit':>12}")
for name, (survey, truth) in surveys.items():
    results = [aemjax.invert(survey, aemjax.Joint(constraints=kind)) for kind in ("lateral", "spatial")]
    regional = [on_grid(survey, result.regional - truth.regional) for result in results]
    rock = [on_grid(survey, (result.susceptibility - truth.susceptibility)[:, 1]) for result in results]
    decades, si = zip(
        *(basement_errors(r.resistivity, r.susceptibility, truth) for r in results), strict=True
    )
    print(
        f"{name:10}"
        + "{:6.2f}{:6.2f}{:8.4f}{:8.4f}{:7.2f}{:7.2f}".format(*decades, *si, *map(stripes, regional))
        + "".join(f"{1e6 * stripes(grid, average):6.0f}" for average in (np.median, np.mean) for grid in rock)
        + "".join(f"{rms(result.magnetic_misfit):6.2f}" for result in results),
        flush=True,
    )

figure = Figure(figsize=(12, 5), layout="constrained")
for row, grids, limit in zip(figure.subplots(2, 2), (regional, rock), (150, 0.01), strict=True):
    for axes, grid, title in zip(row, grids, ("Line by line", "Over the area"), strict=True):
        image = axes.imshow(grid, "RdBu_r", vmin=-limit, vmax=limit, aspect="auto", origin="lower")
        axes.set(title=title, xlabel="Sounding", ylabel="Line")
    figure.colorbar(image, ax=row, label="Error of the regional (nT)" if limit > 1 else "Error (SI)")
save(figure, "stripes")
