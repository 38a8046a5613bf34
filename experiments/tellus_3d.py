"""A window of the real Tellus survey in 3D, and how the time for an iteration grows with the soundings."""

import time

import numpy as np
from common import DATA, has_data, rms, save

import aemjax
from aemjax.run.job import read_job

if not has_data("tellus"):
    raise SystemExit
survey = read_job(DATA / "tellus" / "smooth.toml").read_survey()
east, north = np.nanmedian(survey.x), np.nanmedian(survey.y)


def invert(half: float, iterations: int) -> tuple[aemjax.Result, float]:
    """The square around the survey's middle, and the seconds that it took."""
    start, window = time.perf_counter(), (east - half, east + half, north - half, north + half)
    result = aemjax.invert(
        survey, aemjax.Volume(window=window, spacing=70), solver={"iterations": iterations}
    )
    return result, time.perf_counter() - start


result, seconds = invert(550, 15)
print(
    f"{np.isfinite(result.misfit).sum()} soundings, {result.iterations.max()} iterations, {seconds:.0f} s: "
    f"misfit {rms(result.misfit):.2f}, median {np.nanmedian(result.misfit):.2f}",
    flush=True,
)
save(result.plot_map("resistivity", depth=30).figure, "tellus_3d")

for half in 250, 800:
    invert(half, 1)  # compiles
    result, seconds = invert(half, 1)
    print(f"{np.isfinite(result.misfit).sum()} soundings: {seconds:.1f} s for the start and one iteration")
