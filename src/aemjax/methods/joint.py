"""Pirttijärvi's (2014) combined inversion: an overburden on a magnetic basement, from EM and magnetics."""

from functools import partial
from typing import ClassVar, Literal, Self

import equinox as eqx
import numpy as np
import pydantic

from aemjax._settings import Positive
from aemjax.methods.batch import Runner
from aemjax.methods.half_space import Transform, skin_depth, transform
from aemjax.methods.magnetics import MagneticTerm
from aemjax.methods.model import Model, Unknown
from aemjax.methods.outputs import skin_depths
from aemjax.methods.plan import Plan
from aemjax.methods.readings import place_readings
from aemjax.methods.regularisers import Regulariser, interfaces, lateral, near, on_links, tuned
from aemjax.methods.screening import Soundings, fill_gaps
from aemjax.methods.settings import LayeredMethod
from aemjax.optim.norms import robust
from aemjax.optim.trade_off import TradeOff

_TRUSTED_CONTRAST = 3.0
_DISTRICT = 2500.0  # m of line each way over which the ground is taken to be of one kind


class Joint(LayeredMethod):
    """An overburden on a magnetic basement, with a prism under each sounding from the base of the overburden.

    A variation is the expected change in the natural logarithm between soundings 100 m apart. The
    overburden changes smoothly; the basement barely changes, or jumps. It also takes the settings of
    every layered method, which docs/methods.md lists.

    Attributes:
        overburden: False leaves the basement alone, as a half-space.
        solve_susceptibility: False keeps the basement non-magnetic.
        magnetics: False inverts the EM alone.
        deviations: Off by default, since with magnetics they double the time.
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
    deviations: bool = False
    regional: Literal["solved", "fixed"] = "solved"
    overburden_variation: Positive = 0.25
    basement_variation: Positive = 0.12
    susceptibility_variation: Positive = 0.2
    knot_spacing: float = pydantic.Field(default=5000.0, ge=50)
    strike: float | None = None
    dip: float = pydantic.Field(default=90.0, ge=10, le=170)
    strike_length: Positive = 1000.0
    depth_extent: Positive = 1000.0

    @pydantic.model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.magnetics and not self.solve_susceptibility:
            raise ValueError("magnetics cannot be fitted without solve_susceptibility. Set both to false.")
        if self.dip != 90 and self.strike is None:
            raise ValueError("a dip is measured to the right of the strike. Give strike too.")
        return self


def plan_joint(method: Joint, soundings: Soundings, runner: Runner) -> Plan:
    readings = term = None
    if method.magnetics:
        readings = place_readings(soundings, method.knot_spacing, method.strike, method.dip)
        intensity = np.array(readings.field.intensity)
        term = MagneticTerm(intensity, method.strike_length, method.depth_extent, method.regional == "solved")
    apparent = transform(soundings, runner)
    start, usual = _start(soundings, apparent, method.overburden)
    basement = start.resistivity.shape[1] - 1

    # Weak pulls settle what the data leave open. Dense soundings share out the pull of 10 m of line.
    slack = np.sqrt(max(1, 10 / soundings.profiles.spacing))

    def pulled(name: str, deviation: list[float]) -> Regulariser:
        return eqx.Partial(near, name=name, column=f"_usual {name}", deviation=slack * np.array(deviation))

    unknowns = [Unknown("resistivity", 0, basement + 1)]
    regularisers: list[Regulariser] = [
        tuned(method, "basement_variation", lateral, name="resistivity", layer=-1, norm=robust)
    ]
    if method.overburden:
        unknowns.append(Unknown("thickness"))
        regularisers += (
            tuned(method, "overburden_variation", lateral, on_links, name="resistivity", layer=0),
            tuned(method, "overburden_variation", interfaces, on_links, follow=method.follow),
        )
        regularisers += [pulled("resistivity", [2, 3]), pulled("thickness", [2.5])]
    if method.solve_susceptibility:
        unknowns.append(Unknown("susceptibility", basement))
        regularisers += [
            tuned(method, "susceptibility_variation", lateral, name="susceptibility", layer=-1, norm=robust),
            pulled("susceptibility", [1.0]),
        ]
    # The cover starts far stiffer than it ends. Otherwise it takes up the bedrock's conductors in the
    # first iterations, as deep pockets, and never gives them back.
    trade_off = TradeOff(32.0, 1.0)
    derived = partial(_reliability, soundings)
    return Plan(
        apparent,
        start,
        tuple(unknowns),
        tuple(regularisers),
        trade_off,
        columns={f"_usual {name}": usual[name] for name in ("resistivity", "thickness", "susceptibility")},
        readings=readings,
        magnetics=term,
        derived=derived,
    )


def _start(soundings: Soundings, apparent: Transform, overburden: bool) -> tuple[Model, Model]:
    """The starting model, and the one that is usual in each district."""
    frequency = np.array([pair.frequency for pair in soundings.system.pairs])
    heard = np.isfinite(apparent.resistivity).any(axis=0)
    highest, lowest = np.where(heard, frequency, 0).argmax(), np.where(heard, frequency, np.inf).argmin()
    shallow, deep = (np.exp(fill_gaps(np.log(apparent.resistivity[:, pair]))) for pair in (highest, lowest))
    usual_shallow, usual_deep = (
        soundings.profiles.running_median(values, _DISTRICT) for values in (shallow, deep)
    )
    resistivity, usual, thickness = deep[:, None], usual_deep[:, None], np.zeros((len(soundings), 0))
    if overburden:
        # Frequencies far apart tell the layers apart. Where they cannot, assume a conductive cover.
        contrast = 4.5 ** max(0, 1 - np.log10(frequency[highest] / frequency[lowest]) / 1.5)
        resistivity, usual = (
            np.c_[usual_shallow / contrast, values * contrast] for values in (deep, usual_deep)
        )
        thickness = np.minimum(skin_depth(usual_deep, frequency[lowest]) / 4, 10.0)[:, None]
    start, centre = (
        Model(values, thickness, 0 * values, soundings.height) for values in (resistivity, usual)
    )
    return start, centre


def _reliability(soundings: Soundings, model: Model) -> dict[str, np.ndarray]:
    """The paper's test: the overburden is thinner than its skin depth, and contrasts with the basement."""
    if not model.thickness.size:
        return {}
    contrast = model.resistivity.max(axis=1) / model.resistivity.min(axis=1)
    penetrated = model.thickness[:, 0] < skin_depths(soundings, model)[:, 0]
    return {"thickness_reliable": penetrated & (contrast >= _TRUSTED_CONTRAST)}
