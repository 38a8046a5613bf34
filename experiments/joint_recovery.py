"""The joint method against EM alone, on easy and on rough ground, line by line and over the area."""

import dataclasses
import sys

import numpy as np
from common import has_data, read_with_truth, save

import aemjax
from aemjax.demo.comparison import basement_errors, comparison_figure, thickness_error
from aemjax.demo.synthetic import rough_survey, shield_survey
from aemjax.demo.terrain import LANDSCAPES

TERRAINS = "till", "till-2", "esker", "regolith", "equator", "buried"
folders = ["shield", *(f"terrains/{name}" for name in TERRAINS)]
surveys = {folder.split("/")[-1]: read_with_truth(folder) for folder in folders if has_data(folder)}
surveys["own bands"] = shield_survey(seed=7, lines=2, length=3000)
surveys |= {f"own {name}": rough_survey(name, seed=11) for name in LANDSCAPES}  # no default was chosen on it

print("RMS errors: basement resistivity and overburden thickness in decades, susceptibility in SI.")
print(
    "Then the shares with a reliable thickness, of those within a factor of two, and with the basement seen."
)
print(f"{'':22}{'joint':>20}{'EM alone':>20}{'estimated errors':>20}")
for constraints in sys.argv[1:] or ["lateral", "spatial"]:
    for name, (survey, truth) in surveys.items():
        runs = [(survey, True), (survey, False), (dataclasses.replace(survey, noise={}), True)]
        results = [
            aemjax.invert(data, aemjax.Joint(magnetics=used, constraints=constraints))
            for data, used in runs[: 3 if constraints == "lateral" else 2]
        ]
        errors = ""
        for result in results:
            decades, si = basement_errors(result.resistivity, result.susceptibility, truth)
            errors += f"{decades:6.2f}{thickness_error(result, truth):6.2f}{si:8.4f}"
        joint = results[0]
        marked = (joint.status == 0) & (joint.thickness_reliable == 1)
        right = abs(np.log2(joint.overburden_thickness / truth.thickness[:, 0]))[marked] < 1
        shares = marked.mean(), right.mean() if right.size else np.nan, joint.basement_seen.mean()
        print(f"{name:14}{constraints:8}{errors:60}" + "".join(f"{x:6.0%}" for x in shares), flush=True)
        if (name, constraints) == ("own till", "lateral"):
            save(comparison_figure(joint, truth, 103), "joint_recovery")
