"""What the experiments share: where data and pictures are, and how tables are printed."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from aemjax import Survey
    from aemjax.demo.synthetic import Truth

DATA = Path(__file__).parents[2] / "shared" / "data"


def save(figure: "Figure", name: str) -> None:
    path = Path(__file__).parent / "figures" / f"{name}.png"
    path.parent.mkdir(exist_ok=True)
    figure.savefig(path, dpi=120)
    print(f"Wrote {path.relative_to(Path(__file__).parents[1])}")


def has_data(name: str) -> bool:
    if not (DATA / name).is_dir():
        print(f"Skipping {name}: it is not in ../shared/data beside the checkout.")
    return (DATA / name).is_dir()


def read_with_truth(folder: str) -> tuple["Survey", "Truth"]:
    """A reference survey that other codes made, with its answer."""
    import pandas as pd

    from aemjax.demo.synthetic import Truth
    from aemjax.run.job import read_job

    table = pd.read_csv(DATA / folder / "truth.csv")
    truth = Truth(
        table[["overburden_resistivity", "basement_resistivity"]].to_numpy(),
        table[["overburden_thickness"]].to_numpy(),
        table[["basement_susceptibility"]].to_numpy() * [0, 1],
        np.asarray(table.get("regional", np.nan)),
    )
    return read_job(DATA / folder / "joint.toml").read_survey(), truth


def rms(values: np.ndarray) -> float:
    return float(np.sqrt(np.nanmean(np.square(values))))
