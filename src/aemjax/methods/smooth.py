"""Occam's inversion: many layers of fixed thickness, as smooth as the data allow (Constable et al. 1987)."""

from typing import ClassVar, Literal, Self

import numpy as np
import pydantic
from jax import Array

from aemjax._settings import Positive
from aemjax.inversion.half_space import depth_range, growing_layers
from aemjax.inversion.model import Model
from aemjax.inversion.problem import InverseProblem
from aemjax.inversion.regularisation import (
    Norm,
    lateral,
    lateral_at_elevation,
    low_susceptibility,
    smoothing_of_grid,
)
from aemjax.inversion.soundings import SoundingData
from aemjax.methods.layered import LayeredMethod
from aemjax.optim.norms import Residuals, blocky, sharp, smooth
from aemjax.optim.trade_off import TradeOff

_REACH = 150.0  # m of line each way over which constrained soundings meet the target together


def _blocky(steps: Array) -> Residuals:
    return blocky(steps, 0.05).scaled(10.0)


def _sharp(steps: Array) -> Residuals:
    return sharp(steps, 0.2).scaled(25.0)


# Scaled so that a step of one variation costs about the same in each.
_NORMS: dict[str, Norm] = {"smooth": smooth, "blocky": _blocky, "sharp": _sharp}


class Smooth(LayeredMethod):
    """Many layers of fixed thickness, with the least structure that meets a target misfit.

    It also takes the settings of every layered method, which docs/keys.md lists.

    Attributes:
        misfit_norm: As for every layered method. If it is left out, time-domain data take "huber".
        layers: How many, with the half-space.
        first_thickness: Of the top layer, m. By default an eighth of the smallest skin depths.
        depth: Of the half-space, m. By default 1.5 times the largest skin depths, or 2.5 times height plus
            separation if that is less. For gates, 1.2 times the largest diffusion depths, up to 800.
        thickness: Of each layer above the half-space, m, in place of the three keys before.
        norm: "smooth" (L2), "blocky" (L1) or "sharp" (minimum gradient support).
        target_misfit: That the trade-off is searched for, stretch by stretch. By default it is 1, and the
            trade-off stays between 0.3 and 2.
        trade_off: A fixed regularisation parameter β, the weight on the regularisers, in place of a search.
        vertical_variation: The change in log resistivity between layers that has unit cost, for 25 layers.
        lateral_variation: The same between soundings 100 m apart.
    """

    name: ClassVar[str] = "smooth"

    misfit_norm: Literal["squares", "huber", "cauchy", "percent"] = "cauchy"
    layers: int = pydantic.Field(default=25, ge=3, le=200)
    first_thickness: Positive | None = None
    depth: Positive | None = None
    thickness: tuple[Positive, ...] | None = pydantic.Field(default=None, min_length=1, max_length=199)
    norm: Literal["smooth", "blocky", "sharp"] = "smooth"
    target_misfit: Positive | None = None
    trade_off: Positive | None = None
    vertical_variation: Positive = 0.7
    lateral_variation: Positive = 1.0

    @pydantic.model_validator(mode="after")
    def _room_for_the_layers(self) -> Self:
        if (
            self.first_thickness
            and self.depth
            and self.first_thickness * (self.layers - 1) > 1.001 * self.depth
        ):
            raise ValueError(
                f"{self.layers} layers that start at {self.first_thickness} m pass the depth. Use fewer."
            )
        return self

    def _suited_to(self, soundings: SoundingData) -> Self:
        # Cauchy's norm gives up on outliers, and among dozens of gates those may be a whole end of the decay.
        if soundings.survey.gates is not None and "misfit_norm" not in self.model_fields_set:
            return self.model_copy(update={"misfit_norm": "huber"})
        return self

    def _size(self, pairs: int) -> tuple[int, int]:
        layers = len(self.thickness) + 1 if self.thickness else self.layers
        return layers, layers * (1 + self.solve_susceptibility)

    def problem(self, soundings: SoundingData) -> InverseProblem:
        grid = self.thickness or growing_layers(
            self.layers - 1, self.first_thickness, self.depth, *depth_range(soundings)
        )
        thickness, auxiliary = _through_known_interfaces(np.array(grid), self, soundings)
        start = Model(np.tile(soundings.resistivity[:, None], len(grid) + 1), thickness)
        names = ["resistivity", "susceptibility"][: 1 + self.solve_susceptibility]
        sideways = lateral if self.follow == "depth" else lateral_at_elevation
        regularisers = smoothing_of_grid(self, names, sideways, _NORMS[self.norm])
        if self.solve_susceptibility:
            regularisers.append(low_susceptibility())
        trade_off = _trade_off(self, soundings)
        return InverseProblem(
            soundings, start, names, regularisers, trade_off=trade_off, auxiliary=auxiliary, fixed_grid=True
        )


def _trade_off(method: Smooth, soundings: SoundingData) -> TradeOff:
    if method.trade_off is not None:
        return TradeOff(np.array(max(method.trade_off, 4)), np.array(method.trade_off))
    # Errors that were only assumed are a poor guide, so by default the search stays near the variations.
    most, least = (2.0, 0.3) if method.target_misfit is None else (3000.0, 0.05)
    reach = round(_REACH / soundings.profiles.spacing) if method.constraints != "none" else 0
    return TradeOff(
        *(np.array(value) for value in (min(most, 10.0), least, method.target_misfit or 1.0, reach, most))
    )


def _through_known_interfaces(
    grid: np.ndarray, method: Smooth, soundings: SoundingData
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """Each sounding's thicknesses with the nearest interface moved to each known depth, and arrays that cut
    the smoothing there: down through the interface, and sideways out of a body such as a lake.
    """
    depths = np.tile(np.cumsum(grid), (len(soundings), 1))
    continuous, bases = np.ones_like(depths), []
    for prior in method.priors:
        if prior.above or prior.property == "depth_top":
            name = prior.above or prior.column
            known = soundings.column(name) if name else np.full(len(soundings), prior.value)
            rows = np.flatnonzero(known > 0)
            gap = abs(depths[rows] - known[rows, None])
            nearest = np.where((continuous[rows] == 0) & (gap > 0), np.inf, gap).argmin(axis=1)  # unclaimed
            depths[rows, nearest], continuous[rows, nearest] = known[rows], 0
            bases += [known] * bool(prior.above)
    order = depths.argsort(axis=1)
    depths, continuous = (np.take_along_axis(values, order, axis=1) for values in (depths, continuous))
    body = np.pad(sum((depths <= base[:, None] for base in bases), 0 * depths), ((0, 0), (0, 1)))
    return np.diff(depths, axis=1, prepend=0), {"continuous": continuous, "body": body}
