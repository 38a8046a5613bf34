"""The real surveys with default settings and errors: their misfits, and a smooth section of each."""

import dataclasses

import numpy as np
from common import DATA, has_data, save
from matplotlib.figure import Figure

import aemjax
from aemjax.results.pictures.sections import draw_model
from aemjax.results.slices.sections import Track
from aemjax.run.job import read_job

FILES = {
    "langeoog": "airborneLangeoogFl16_full.XYZ",
    "tellus": "smooth.toml",
    "shellmound": "joint.toml",
    "kolari": "joint.toml",
    "slingram": "groundbasedMaxMin.xyz",
}
figure = Figure(figsize=(12, 10), layout="constrained")
for axes, (name, file) in zip(figure.subplots(len(FILES)), FILES.items(), strict=True):
    if not has_data(name):
        continue
    path = DATA / name / file
    survey = read_job(path).read_survey() if path.suffix == ".toml" else aemjax.read_survey(path)
    survey = dataclasses.replace(survey, noise={})
    result = aemjax.invert(survey, aemjax.Smooth(solve_susceptibility=name == "kolari"))
    print(f"{name:11} smooth: median misfit {np.nanmedian(result.misfit):.2f}")
    lines, counts = np.unique(result.line, return_counts=True)
    rows = np.flatnonzero(result.line == lines[counts.argmax()])
    draw_model(axes, result, Track.through(rows, result.x, result.y), "resistivity")
    axes.set_title(name.title(), loc="left")
    if survey.magnetics is not None:
        joint = aemjax.invert(survey, "joint")
        median, high = np.nanpercentile(joint.susceptibility[:, 1], [50, 95])
        print(
            f"{name:11} joint: median misfit {np.nanmedian(joint.misfit):.2f}; "
            f"susceptibility {median:.4f}, 95 % below {high:.4f}; "
            f"overburden {np.nanmedian(joint.overburden_thickness):.1f} m, "
            f"reliable at {joint.thickness_reliable.mean():.0%}"
        )
figure.supxlabel("Distance (km)")
save(figure, "real_surveys")
