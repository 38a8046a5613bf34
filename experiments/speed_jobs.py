"""The made-up surveys and jobs that speed.py times."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

SHEET_LINES, SHEET_SOUNDINGS = 238, 323_227


def write_smooth_job(folder: str, count: int) -> str:
    """AEM-05 over three layers that change from sounding to sounding, each inverted alone."""
    import aemjax

    random = np.random.default_rng(0)
    height = random.uniform(45, 75, count)
    earth = (
        10 ** random.uniform([1.7, 0.7, 1.7], [2.7, 1.7, 3.0], (count, 3)),
        random.uniform(5, 30, (count, 2)),
    )
    data = aemjax.physics.layered_response(aemjax.System.preset("aem-05"), height, *earth)
    data = np.hstack([data.real, data.imag])
    data = random.normal(data, 0.03 * abs(data) + 10)
    header = ",".join(
        ["line,x,y,height", *(f"{part}_{pair}" for part in ("in_phase", "quadrature") for pair in "1234")]
    )
    line, x = np.divmod(np.arange(count), 1000)
    np.savetxt(
        f"{folder}/em.csv",
        np.c_[line, 5e5 + 10 * x, 7e6 + 200 * line, height, data],
        "%.2f",
        ",",
        header=header,
        comments="",
    )
    Path(folder, "smooth.toml").write_text(
        '[system]\npreset = "aem-05"\n[survey]\npath = "em.csv"\n[noise]\nrelative = 0.03\nfloor = 10\n'
        '[method]\nname = "smooth"\nconstraints = "none"\nlayers = 30\n'
        "target_misfit = 1\ndeviations = false\n"
    )
    return f"{folder}/smooth.toml"


def repeated(survey: Any, lines: int) -> Any:
    """More lines for little work: the survey's own, mirrored to and fro so that the geology carries on."""
    from aemjax import Magnetics
    from aemjax.demo.synthetic import LINE_SPACING, ORIGIN

    count = len(np.unique(survey.line))
    source = abs((np.arange(lines) + count - 1) % (2 * count - 2) - count + 1)

    def copied(data: Any, names: tuple[str, ...]) -> dict[str, Any]:
        rows = [np.flatnonzero(data.line == 101 + line) for line in source]
        line, index = np.repeat(np.arange(lines), [len(own) for own in rows]), np.concatenate(rows)
        moved = {"line": 101 + line, "y": ORIGIN[1] + LINE_SPACING * line}
        return moved | {name: getattr(data, name)[index] for name in ("x", "height", *names)}

    magnetics = Magnetics(**copied(survey.magnetics, ("magnetic_field",)))
    return replace(survey, magnetics=magnetics, **copied(survey, ("in_phase", "quadrature")))


def write_sheet_job(folder: str, lines: int) -> str:
    """Eight made-up lines, repeated side by side."""
    from aemjax.demo.files import write_survey
    from aemjax.demo.synthetic import shield_survey

    per_line = -(-SHEET_SOUNDINGS // SHEET_LINES)
    survey = repeated(shield_survey(5, lines=8, length=12.5 * per_line)[0], lines)
    return str(write_survey(survey.select(slice(SHEET_SOUNDINGS)), Path(folder)))


def write_small_job(folder: str, seed: int, count: int, method: str) -> str:
    """One short line, with default settings."""
    from aemjax.demo.files import write_survey
    from aemjax.demo.synthetic import shield_survey

    job = write_survey(shield_survey(seed, lines=1, length=12.5 * count)[0], Path(folder))
    job.write_text(job.read_text().replace('"joint"', f'"{method}"'))
    return str(job)
