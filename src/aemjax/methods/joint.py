"""Pirttijärvi's (2014) combined inversion: an overburden on a magnetic basement, from EM and magnetics."""

from typing import ClassVar, Literal, Self

import equinox as eqx
import numpy as np
import pydantic

from aemjax._settings import Positive
from aemjax.methods import layered, outputs
from aemjax.methods.batch import Runner
from aemjax.methods.half_space import Transform, transform
from aemjax.methods.layered import LayeredMethod, Plan
from aemjax.methods.magnetic_outputs import magnetic_variables
from aemjax.methods.magnetics import MagneticTerm
from aemjax.methods.model import Model, Unknown
from aemjax.methods.readings import place_readings
from aemjax.methods.regularisers import Regulariser, lateral, near
from aemjax.methods.screening import Soundings, fill_gaps
from aemjax.optim.norms import robust, smooth
from aemjax.optim.trade_off import TradeOff
from aemjax.physics.hankel import MU_0

_TRUSTED_CONTRAST = 3.0


class Joint(LayeredMethod):
    """An overburden on a magnetic basement, with a prism under each sounding from the base of the overburden.

    A variation is the expected change in the natural logarithm between soundings 100 m apart. The
    overburden changes smoothly; the basement barely changes, or jumps.

    Attributes:
        constraints: Which soundings are tied together: "lateral" (along lines), "spatial" or "none".
        solve_height: Whether the height is an unknown, for a canopy or an altimeter that misleads.
        overburden: False leaves the basement alone, as a half-space.
        solve_susceptibility: False keeps the basement non-magnetic.
        magnetics: False inverts the EM alone.
        regional: "solved" with the model, or "fixed" below the readings.
        overburden_variation: Of its resistivity and its thickness.
        basement_variation: Of its resistivity.
        susceptibility_variation: Of the basement's susceptibility.
        knot_spacing: The most between the knots of the regional field, m.
        strike: Of the prisms, degrees from north. By default it is read from how anomalies shift between
            lines, and is square to the line where that fails.
        dip: Of the prisms, degrees, towards the right of `strike`.
        strike_length: Of the prisms, m.
        depth_extent: Of the prisms, m.
    """

    name: ClassVar[str] = "joint"

    overburden: bool = True
    solve_susceptibility: bool = True
    magnetics: bool = True
    regional: Literal["solved", "fixed"] = "solved"
    overburden_variation: Positive = 0.25
    basement_variation: Positive = 0.12
    susceptibility_variation: Positive = 0.2
    knot_spacing: float = pydantic.Field(5000.0, ge=50)
    strike: float | None = None
    dip: float = pydantic.Field(90.0, ge=10, le=170)
    strike_length: Positive = 1000.0
    depth_extent: Positive = 1000.0

    @pydantic.model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.magnetics and not self.solve_susceptibility:
            raise ValueError("magnetics cannot be fitted without solve_susceptibility. Set both to false.")
        if self.dip != 90 and self.strike is None:
            raise ValueError("a dip is measured to the right of the strike. Give strike too.")
        return self


def invert_joint(
    method: Joint, soundings: Soundings, regularisers: tuple[Regulariser, ...], runner: Runner
) -> outputs.Variables:
    readings = (
        place_readings(soundings, method.knot_spacing, method.strike, method.dip)
        if method.magnetics
        else None
    )
    apparent = transform(soundings, runner)
    start, typical = _start(soundings, apparent, method.overburden)
    basement = start.resistivity.shape[1] - 1

    def tied(name: str, layer: int, variation: float, norm: object = smooth) -> Regulariser:
        return eqx.Partial(lateral, name=name, layer=layer, variation=np.array(variation), norm=norm)

    # Weak pulls settle what the data leave open. Dense soundings share out the pull of 10 m of line.
    slack = np.sqrt(max(1, 10 / soundings.profiles.spacing))

    def pulled(name: str, deviation: list[float]) -> Regulariser:
        return eqx.Partial(near, name=name, value=typical[name], deviation=slack * np.array(deviation))

    unknowns = [Unknown("resistivity", 0, basement + 1)]
    cover = []
    priors = [tied("resistivity", basement, method.basement_variation, robust)]
    if method.overburden:
        unknowns.append(Unknown("thickness"))
        cover = [tied(name, 0, method.overburden_variation) for name in ("resistivity", "thickness")]
        priors += [pulled("resistivity", [2, 3]), pulled("thickness", [2.5])]
    if method.solve_susceptibility:
        unknowns.append(Unknown("susceptibility", basement))
        priors += [tied("susceptibility", basement, method.susceptibility_variation, robust)]
        priors += [pulled("susceptibility", [1.0])]

    term = None
    if readings is not None:
        intensity = np.array(readings.field.intensity)
        term = MagneticTerm(intensity, method.strike_length, method.depth_extent, method.regional == "solved")
    # The cover starts far stiffer than it ends. Otherwise it takes up the bedrock's conductors in the
    # first iterations, as deep pockets, and never gives them back.
    plan = Plan(
        start, tuple(unknowns), tuple(cover), (*priors, *regularisers), TradeOff(32.0, 1.0), readings, term
    )
    solution = layered.solve(method, plan, soundings, runner)

    variables = outputs.survey_variables(soundings, apparent) | outputs.model_variables(
        soundings, solution, runner
    )
    if method.overburden:
        variables["thickness_reliable"] = soundings.in_survey_order(_is_reliable(soundings, solution.model))
    return variables | magnetic_variables(soundings, plan, solution, runner)


def _start(soundings: Soundings, apparent: Transform, overburden: bool) -> tuple[Model, Model]:
    """The starting model, and one sounding that is typical of the survey."""
    frequency = np.array([pair.frequency for pair in soundings.system.pairs])
    heard = np.isfinite(apparent.resistivity).any(axis=0)
    highest, lowest = np.where(heard, frequency, 0).argmax(), np.where(heard, frequency, np.inf).argmin()
    shallow, deep = (np.exp(fill_gaps(np.log(apparent.resistivity[:, pair]))) for pair in (highest, lowest))
    count = len(soundings)
    resistivity, thickness = deep[:, None], np.zeros((count, 0))
    if overburden:
        # Frequencies far apart tell the layers apart. Where they cannot, assume a conductive cover.
        contrast = 4.5 ** max(0, 1 - np.log10(frequency[highest] / frequency[lowest]) / 1.5)
        skin_depth = np.sqrt(np.median(deep) / (np.pi * MU_0 * frequency[lowest]))
        resistivity = np.c_[np.full(count, np.median(shallow) / contrast), deep * contrast]
        thickness = np.full((count, 1), min(skin_depth / 4, 10.0))
    start = Model(resistivity, thickness, np.zeros_like(resistivity), soundings.height)
    return start, Model(*(np.median(values, axis=0, keepdims=True) for values in vars(start).values()))


def _is_reliable(soundings: Soundings, model: Model) -> np.ndarray:
    """The paper's test: the overburden is thinner than its skin depth, and contrasts with the basement."""
    contrast = model.resistivity.max(axis=1) / model.resistivity.min(axis=1)
    return (model.thickness[:, 0] < outputs.skin_depths(soundings, model)[:, 0]) & (
        contrast >= _TRUSTED_CONTRAST
    )
