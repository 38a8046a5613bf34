"""The time-domain jobs as they stand: their misfits, their models against others', and a section of each."""

import numpy as np
import pandas as pd
from common import DATA, has_data, rms, save
from matplotlib.figure import Figure

import aemjax
from aemjax.results.pictures.sections import draw_model
from aemjax.results.slices.sections import Track
from aemjax.run.job import read_job

FOLDER = DATA / "transient"
JOBS = "skytem-reference", "tempest-reference", "skytem-delaware", "tempest-ausaem"


def decades_apart(
    result: aemjax.Result, resistivity: np.ndarray, thickness: np.ndarray, reach: np.ndarray
) -> np.ndarray:
    """At the middles of the result's layers, above `reach`."""
    middles = (result.depth_top[:, 1:] + result.depth_top[:, :-1]) / 2
    layer = (middles[..., None] > np.cumsum(thickness, axis=1)[:, None]).sum(axis=-1)
    difference = np.log10(result.resistivity[:, :-1] / np.take_along_axis(resistivity, layer, axis=1))
    return difference[middles < reach[:, None]]


def workbench_models() -> pd.DataFrame:
    path = FOLDER / "skytem-delaware" / "MOD_inv.xyz"
    names = [line for line in path.read_text().splitlines() if line.startswith("/")][-1].split()[1:]
    return pd.read_csv(path, sep=r"\s+", comment="/", names=names)


def compare(name: str, result: aemjax.Result) -> None:
    if name == "skytem-delaware":
        table = workbench_models()
        model = (table.filter(regex=rf"^{prefix}_\d+$").to_numpy() for prefix in ("RHO", "THK"))
        apart, other = decades_apart(result, *model, table.DOI_STANDARD.to_numpy()), "Workbench's, above its"
    elif name == "skytem-reference":
        truth = np.loadtxt(next((FOLDER / name).glob("*.dat")))
        apart = decades_apart(result, 1 / truth[:, -9:-4], truth[:, -4:], result.depth_of_investigation)
        other = "the true ones, above the"
    else:
        return
    print(
        f"  models against {other} depth of investigation: "
        f"{rms(apart):.2f} decades RMS, median {np.median(abs(apart)):.2f}"
    )


if has_data("transient"):
    figure = Figure(figsize=(12, 10), layout="constrained")
    for axes, name in zip(figure.subplots(len(JOBS)), JOBS, strict=True):
        job = read_job(FOLDER / name / "smooth.toml")
        result = aemjax.invert(job.read_survey(), job.method)
        print(f"{name}: median misfit {np.nanmedian(result.misfit):.2f}")
        print(f"  {np.mean(result.misfit > 3):.0%} fit poorly, in {result.iterations.mean():.0f} iterations")
        compare(name, result)
        lines, counts = np.unique(result.line, return_counts=True)
        rows = np.flatnonzero(result.line == lines[counts.argmax()])
        draw_model(axes, result, Track.through(rows, result.x, result.y), "resistivity")
        axes.set_title(name, loc="left")
    save(figure, "transient_surveys")
