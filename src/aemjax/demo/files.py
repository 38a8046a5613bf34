"""The demo's files: a made-up survey as a contractor would deliver it, and a job for it."""

from pathlib import Path
from typing import Any

import numpy as np

from aemjax._errors import InputError
from aemjax.demo.synthetic import FIELD, Truth, shield_survey
from aemjax.results.files import replacing
from aemjax.survey.survey import Survey

_HEADER = "/ A synthetic survey, made by aemjax demo\n"
_JOB = f"""\
[system]
preset = "twin-otter"

[survey]
path = "em.xyz"
magnetics = "mag.xyz"
crs = "EPSG:32635"

[noise]
relative = 0.01
floor = 10

[field]
intensity = {FIELD.intensity}
inclination = {FIELD.inclination}
declination = {FIELD.declination}

[method]
name = "joint"
"""


def write_demo(folder: Path) -> tuple[Path, Truth]:
    """The job's path, and the model that made its data."""
    _spare_other_files(folder)
    survey, truth = shield_survey(seed=0, lines=6, length=4500)
    return write_survey(survey, folder), truth


def _spare_other_files(folder: Path) -> None:
    """Anyone might give their own survey these names, and their job would then invert made-up data."""

    def is_marked(name: str, text: str) -> bool:
        with (folder / name).open(encoding="utf-8", errors="replace") as file:
            return (file.read() if text is _JOB else file.readline()) == text

    marks = {"em.xyz": _HEADER, "mag.xyz": _HEADER, "joint.toml": _JOB}
    ours = [name for name, text in marks.items() if (folder / name).is_file() and is_marked(name, text)]
    for name in (*marks, *["result.h5"] * ("joint.toml" not in ours)):
        if name not in ours and (folder / name).exists():
            raise InputError(
                f"the demo would overwrite {folder / name}, which is not as it wrote it. "
                "Delete that, or give another folder."
            )


def write_survey(survey: Survey, folder: Path) -> Path:
    """The job's path, for one of `shield_survey`'s."""
    assert survey.magnetics is not None
    folder.mkdir(parents=True, exist_ok=True)
    for name, data, channels in (
        ("em.xyz", survey, {"RE": survey.in_phase[:, 0], "IM": survey.quadrature[:, 0]}),
        ("mag.xyz", survey.magnetics, {"MAG": survey.magnetics.magnetic_field}),
    ):
        _write_xyz(
            folder / name, np.asarray(data.line), {"X": data.x, "Y": data.y, "ALT": data.height} | channels
        )
    with replacing(folder / "joint.toml", "demo file") as file:
        file.write(_JOB.encode())
    return folder / "joint.toml"


def _write_xyz(path: Path, line: np.ndarray, columns: dict[str, Any]) -> None:
    table = np.column_stack(list(columns.values()))
    with replacing(path, "demo file") as file:
        file.write((f"{_HEADER}/" + "".join(f"{name:>12}" for name in columns) + "\n").encode())
        for name in np.unique(line):
            np.savetxt(file, table[line == name], "%12.2f", "", header=f"Line {name}", comments="")
