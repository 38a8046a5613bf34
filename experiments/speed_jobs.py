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


def dual_moment(ideal: bool = False) -> Any:
    """Like a SkyTEM. An `ideal` one is as SimPEG's is: one pulse, no filters, and instants for gates."""
    import aemjax

    moments = []
    for on, ramp, first, last, count, base in (
        (1e-3, 8e-6, 1.5e-5, 1e-3, 18, 222),
        (1e-2, 4e-5, 8e-5, 1e-2, 21, 25),
    ):
        edges = np.geomspace(first, last, count + 1)
        gates = np.c_[edges[:-1], edges[1:]]
        moments.append(
            aemjax.Moment(
                waveform=[(-on, 0), (-0.8 * on, 0.9), (0, 1), (ramp, 0)],
                gates=np.tile(gates.mean(axis=1), (2, 1)).T if ideal else gates,
                base_frequency=None if ideal else base,
                filters=[] if ideal else [{"frequency": 3e5}, {"frequency": 4.5e5, "order": 2}],
                loop_radius=10,
            )
        )
    return aemjax.TransientSystem(moments, receiver_offset=(0, 0, 2))


def transient_survey(count: int) -> Any:
    """Lines of 500 soundings over a conductor whose depth and conductivity swing."""
    import aemjax

    random, (line, x) = np.random.default_rng(0), np.divmod(np.arange(count), 500)
    swing, height = np.sin(x[:, None] / [23, 37, 51] + line[:, None]), random.uniform(30, 50, count)
    earth = [100, 10, 300] * 3**swing, [40, 30] * 2 ** swing[:, ::-1][:, :2]
    gates = aemjax.physics.transient_response(dual_moment(), height, *earth)
    noise = {"relative": 0.03, "floor": [6e-13] * 18 + [5e-14] * 21}
    gates = random.normal(gates, np.hypot(0.03 * gates, noise["floor"]))
    places = {"x": 25.0 * x, "y": 200.0 * line, "line": line, "height": height}
    return aemjax.Survey(system=dual_moment(), gates=gates, noise=noise, **places)
