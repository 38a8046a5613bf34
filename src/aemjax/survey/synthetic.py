"""A made-up survey over glaciated shield, with its true model: for the demo, tests and experiments.

Till, cut by clay-filled valleys, covers resistive bedrock with bands of magnetite rock and black
schist. The bands cross the lines obliquely, and their magnetics are those of 3D bodies, so that they
are not the prisms that an inversion assumes.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from aemjax.physics.coils import System
from aemjax.physics.layered import layered_response
from aemjax.physics.prisms import Prisms, prism_anomaly
from aemjax.survey.field import Field
from aemjax.survey.noise import Noise
from aemjax.survey.survey import Magnetics, Survey

FIELD = Field(intensity=52000, inclination=75, declination=7)
ORIGIN = (500_000.0, 7_000_000.0)  # in EPSG:32635
LINE_SPACING = 200.0
_BARREN = 3e-4


@dataclass(frozen=True)
class Truth:
    """The model under each sounding: `[sounding, layer]`, and the regional field `[sounding]` in nT."""

    resistivity: np.ndarray
    thickness: np.ndarray
    susceptibility: np.ndarray
    regional: np.ndarray


class _Geology:
    """Functions of metres east and north of the origin."""

    def __init__(self, random: np.random.Generator, length: float, breadth: float) -> None:
        self.breadth = breadth
        self.till, self.clay, self.bedrock = 10 ** random.uniform([2.3, 1.2, 3.4], [2.9, 1.7, 4.0])
        self.till_thickness = random.uniform(3, 9)
        self.phases = random.uniform(0, 2 * np.pi, 5)

        def spread(every: float) -> np.ndarray:
            count = max(1, round(length / every))
            return (np.arange(count) + random.uniform(0.3, 0.7, count)) * length / count

        self.valleys = spread(2700)
        self.valley_width, self.valley_depth = random.uniform(
            [[180], [8]], [[320], [18]], (2, len(self.valleys))
        )
        self.bands = spread(1100)
        count = len(self.bands)
        self.band_width, self.strike = random.uniform(180, 400, count), random.uniform(-25, 25)
        kind = (np.arange(count) + random.integers(3)) % 3  # magnetite, schist, or schist with pyrrhotite
        self.band_resistivity = np.where(kind == 0, self.bedrock, 10 ** random.uniform(1.6, 2.5, count))
        self.band_susceptibility = np.where(kind == 1, _BARREN, random.uniform(0.03, 0.12, count))

    def cover(self, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Resistivity and thickness."""
        axis = self.valleys + 200 * np.sin(y[:, None] / 700 + self.phases[0] + self.valleys)
        valley = np.exp(-(((x[:, None] - axis) / self.valley_width) ** 2))
        till = self.till * np.exp(0.25 * np.sin(x / 600 + y / 900 + self.phases[1]))
        thickness = self.till_thickness * (1 + 0.4 * np.sin(x / 400 - y / 1100 + self.phases[2]))
        return till * (self.clay / till) ** np.minimum(
            valley.sum(1), 1
        ), thickness + valley @ self.valley_depth

    def basement(self, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Resistivity and susceptibility."""
        inside = abs(x[:, None] - self._band_centres(y)) < self.band_width / 2
        band, within = inside.argmax(1), inside.any(1)
        bedrock = self.bedrock * np.exp(0.3 * np.sin(x / 900 + y / 1500 + self.phases[3]))
        return (
            np.where(within, self.band_resistivity[band], bedrock),
            np.where(within, self.band_susceptibility[band], _BARREN),
        )

    def regional(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        return FIELD.intensity + 100 * np.sin(x / 3000 + self.phases[4]) + 0.02 * y

    def anomaly(self, x: np.ndarray, y: np.ndarray, height: np.ndarray) -> np.ndarray:
        """Each band is cut into blocks whose tops follow the base of the cover."""
        north = np.arange(-600, self.breadth + 601, 100.0)
        across = (np.arange(5) - 2)[:, None, None] / 5 * self.band_width
        angle = np.radians(self.strike)
        east, north, width, susceptibility = (
            values.ravel()
            for values in np.broadcast_arrays(
                self._band_centres(north) + across, north[:, None], self.band_width, self.band_susceptibility
            )
        )
        top = self.cover(east, north)[1]
        blocks = Prisms(east, north, top, width / 5 * np.cos(angle), 100 / np.cos(angle), 800.0, self.strike)
        return np.asarray(prism_anomaly(x, y, height, blocks, susceptibility - _BARREN, **FIELD.model_dump()))

    def _band_centres(self, y: np.ndarray) -> np.ndarray:
        return self.bands + (y[:, None] - self.breadth / 2) * np.tan(np.radians(self.strike))


def shield_survey(
    seed: int = 0, lines: int = 5, length: float = 6000.0, spacing: float = 12.5, system: str = "twin-otter"
) -> tuple[Survey, Truth]:
    """East-west lines flown to and fro at about 35 m, with 1 % + 10 ppm and 2 nT of noise."""
    random = np.random.default_rng(seed)
    geology = _Geology(random, length, (lines - 1) * LINE_SPACING)

    def fly(step: float) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        line, x = np.meshgrid(np.arange(lines), np.arange(step / 2, length, step), indexing="ij")
        line, x = line.ravel(), np.where(line % 2, length - x, x).ravel()
        height = 35 + 4 * np.sin(x / 190 + 2.1 * line) + 2 * np.sin(x / 67 + 4.7 * line)
        return 101 + line, x, line * LINE_SPACING, height

    line, x, y, height = fly(spacing)
    (cover, thickness), (basement, susceptibility) = geology.cover(x, y), geology.basement(x, y)
    truth = Truth(
        np.c_[cover, basement], thickness[:, None], np.c_[0 * x, susceptibility], geology.regional(x, y)
    )
    coils = System.preset(system)
    response = np.asarray(
        layered_response(coils, height, truth.resistivity, truth.thickness, truth.susceptibility)
    )
    in_phase, quadrature = (
        random.normal(part, 0.01 * abs(part) + 10) for part in (response.real, response.imag)
    )

    reading_line, east, north, above = fly(0.8 * spacing)
    field = random.normal(geology.regional(east, north) + geology.anomaly(east, north, above), 2)
    magnetics = Magnetics(
        x=east + ORIGIN[0], y=north + ORIGIN[1], height=above, total_field=field, line=reading_line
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
        noise=Noise(relative=0.01, floor=10),
        field=FIELD,
    )
    return survey, truth


def repeated(survey: Survey, lines: int) -> Survey:
    """More lines for little work: the survey's own, mirrored to and fro so that the geology carries on."""
    count = len(np.unique(survey.line))
    source = abs((np.arange(lines) + count - 1) % (2 * count - 2) - count + 1)

    def copied(data: Any, names: tuple[str, ...]) -> dict[str, Any]:
        rows = [np.flatnonzero(data.line == 101 + line) for line in source]
        line, index = np.repeat(np.arange(lines), [len(own) for own in rows]), np.concatenate(rows)
        moved = {"line": 101 + line, "y": ORIGIN[1] + LINE_SPACING * line}
        return moved | {name: getattr(data, name)[index] for name in ("x", "height", *names)}

    magnetics = Magnetics(**copied(survey.magnetics, ("total_field",)))
    return replace(survey, magnetics=magnetics, **copied(survey, ("in_phase", "quadrature")))
