"""Surveys flown over made-up ground."""

from dataclasses import dataclass, replace

import numpy as np

from aemjax.demo.geology import FIELD, Lenses, Shield
from aemjax.demo.terrain import LANDSCAPES, Terrain
from aemjax.physics.coils import System
from aemjax.physics.layered import layered_response
from aemjax.survey.noise import Noise
from aemjax.survey.survey import Magnetics, Survey

ORIGIN = (500_000.0, 7_000_000.0)  # in EPSG:32635
LINE_SPACING = 200.0
_NOISE = Noise(relative=0.01, floor=10)


@dataclass(frozen=True)
class Truth:
    """The model under each sounding: `[sounding, layer]`, and the regional field `[sounding]` in nT."""

    resistivity: np.ndarray
    thickness: np.ndarray
    susceptibility: np.ndarray
    regional: np.ndarray


def shield_survey(
    seed: int = 0, lines: int = 5, length: float = 6000.0, spacing: float = 12.5, system: str = "twin-otter"
) -> tuple[Survey, Truth]:
    """Over glaciated shield."""
    random = np.random.default_rng(seed)
    return fly_over(
        Shield(random, length, (lines - 1) * LINE_SPACING), random, lines, length, spacing, system
    )


def rough_survey(
    landscape: str, seed: int = 0, lines: int = 5, length: float = 4000.0, spacing: float = 12.5
) -> tuple[Survey, Truth]:
    """Over one of the `LANDSCAPES`, with noise of 2 %. Its stated errors are 3 %."""
    random, kind = np.random.default_rng(seed), LANDSCAPES[landscape]
    terrain = Terrain(kind, random, length, (lines - 1) * LINE_SPACING)
    noise = Noise(relative=0.02, floor=kind.floor)
    survey, truth = fly_over(
        terrain, random, lines, length, spacing, kind.system, clearance=kind.height, noise=noise
    )
    return replace(survey, field=kind.field, noise=Noise(relative=0.03, floor=kind.floor)), truth


def fly_over(
    geology: Shield | Lenses | Terrain,
    random: np.random.Generator,
    lines: int = 5,
    length: float = 6000.0,
    spacing: float = 12.5,
    system: str = "twin-otter",
    ties: tuple[float, ...] = (),
    taper: float = 0.0,
    clearance: float = 35.0,
    noise: Noise = _NOISE,
) -> tuple[Survey, Truth]:
    """East-west lines flown to and fro at about the height `clearance`. The magnetics have 2 nT of noise.

    Tie lines run north at the eastings `ties`. Each line starts `taper` metres east of the one before.
    """

    def fly(step: float) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        line, x = np.meshgrid(np.arange(lines), np.arange(step / 2, length, step), indexing="ij")
        line, x = line.ravel(), np.where(line % 2, length - x, x).ravel()
        line, x = line[x > taper * line], x[x > taper * line]
        tie, north = (
            part.ravel()
            for part in np.meshgrid(
                np.arange(len(ties)), np.arange(-100, lines * LINE_SPACING - 100, step), indexing="ij"
            )
        )
        along, y = np.r_[x, north], np.r_[line * LINE_SPACING, north]
        line, x = np.r_[line, 800 + tie], np.r_[x, np.array(ties)[tie]]
        height = clearance + 4 * np.sin(along / 190 + 2.1 * line) + 2 * np.sin(along / 67 + 4.7 * line)
        return 101 + line, x, y, height

    line, x, y, height = fly(spacing)
    (cover, thickness), (basement, susceptibility) = geology.cover(x, y), geology.basement(x, y)
    truth = Truth(
        np.c_[cover, basement], thickness[:, None], np.c_[0 * x, susceptibility], geology.regional(x, y)
    )
    if isinstance(geology, Lenses) and (barren := geology.barren_thickness()) > 0:
        layers = (
            np.c_[cover, basement, basement],
            np.c_[thickness, 0 * x + barren],
            np.c_[0 * x, truth.susceptibility],
        )
        truth = Truth(*layers, truth.regional)
    coils = System.preset(system)
    response = np.asarray(
        layered_response(coils, height, truth.resistivity, truth.thickness, truth.susceptibility)
    )
    in_phase, quadrature = (
        random.normal(part, np.asarray(noise.relative) * abs(part) + noise.floor)
        for part in (response.real, response.imag)
    )

    reading_line, east, north, above = fly(0.8 * spacing)
    field = random.normal(geology.regional(east, north) + geology.anomaly(east, north, above), 2)
    magnetics = Magnetics(
        x=east + ORIGIN[0], y=north + ORIGIN[1], height=above, magnetic_field=field, line=reading_line
    )
    survey = Survey(
        system=coils,
        line=line,
        x=x + ORIGIN[0],
        y=y + ORIGIN[1],
        height=height,
        in_phase=in_phase,
        quadrature=quadrature,
        magnetics=magnetics,
        crs="EPSG:32635",
        noise=noise,
        field=FIELD,
    )
    return survey, truth
