"""The misfit of the prisms' field and the regional field, as a term of the objective."""

import dataclasses
from typing import Any, NamedTuple

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array

from aemjax.methods.prisms.scales import Scales
from aemjax.methods.shared.model import Geometry, Model, decode
from aemjax.methods.shared.regional import KNOT_UNIT
from aemjax.optim.norms import OUTLIER, Residuals, blocky
from aemjax.physics.magnetic.mosaic import Mosaic, mosaic_anomaly
from aemjax.physics.magnetic.prisms import NANOTESLA_PER_AMPERE_METRE

DIRECTION = 3  # unknowns
TRACE = 0.003  # SI: less susceptibility than this has no Koenigsberger ratio


class Prismatic(NamedTuple):
    """One solve's cells and readings.

    Its shared unknowns are a change of the remanence's direction, margins' susceptibilities, and knots.
    """

    mosaic: Mosaic
    under: Any  # [cell]: the sounding that gives it its top
    margin: Any  # [cell]: its shared unknown, or 0 if it takes that sounding's magnetisation too
    reading: Any  # [block, reading]: its place among all readings, or -1 for padding
    level: Any  # [block, reading], nT: what float32 could not carry
    observed: Any  # nT above that
    weight: Any
    knots: Any  # [block, spline]: shared unknowns
    splines: Any  # [block, reading, spline]: their weights
    bends: Any  # [bend, 3]: knots in a row
    start: Any  # [shared]
    is_knot: Any  # [shared]
    scales: Scales  # of the readings, counted through all blocks


class Fields(NamedTuple):
    """At each reading, nT."""

    anomaly: Any
    shallow: Any  # the part of the anomaly that comes from the top of the prisms, which the EM sees
    induced: Any  # the part of the anomaly that the susceptibility explains
    regional: Any  # above the level


class MagneticTerm(eqx.Module):
    """Directions are unit vectors: east, north and up."""

    intensity: Any
    field: Any
    remanent: Any  # the direction of the remanence, if it may differ from the field's
    vertical_extent: float
    depth_seen: float  # m into the prisms, to which the EM senses their susceptibility
    deep_sources: bool
    regional_deviation: Any  # nT, from its start, if there are deep sources
    threshold: Any  # the RMS misfit, in errors, beyond which they take over
    solve_regional: bool
    solve_remanence_direction: bool

    def bounds(self, data: Prismatic) -> tuple[np.ndarray, np.ndarray]:
        reach = np.inf if self.solve_regional else 0.0
        lower = np.where(data.is_knot, data.start - reach, 0)
        upper = np.where(data.is_knot, data.start + reach, 100)
        lower[:, :DIRECTION] = -3 * self.solve_remanence_direction
        upper[:, :DIRECTION] = 3 * self.solve_remanence_direction
        return lower, upper

    def direction(self, shared: Any) -> Any:
        """Of the remanence, `[..., 3]`."""
        vector = (self.field if self.remanent is None else self.remanent) + shared[..., :DIRECTION]
        return vector / (vector**2).sum(-1, keepdims=True) ** 0.5

    def fields(self, row: tuple[Model, Geometry, Array, Prismatic]) -> Fields:
        model, geometry, shared, data = row
        anomaly = induced = self._anomaly(model, model.remanence, geometry, shared, data)
        if model.remanence is not None:
            induced = self._anomaly(model, None, geometry, shared, data)
        top = dataclasses.replace(self, vertical_extent=min(self.depth_seen, self.vertical_extent))
        shallow = (
            top._anomaly(model, model.remanence, geometry, shared, data) if self.deep_sources else anomaly
        )
        return Fields(anomaly, shallow, induced, _regional(shared, data))

    def difference(self, model: Model, geometry: Geometry, shared: Array, data: Prismatic) -> Array:
        """The prisms' field and the regional field, less the readings, nT."""
        anomaly = self._anomaly(model, model.remanence, geometry, shared, data)
        return anomaly + _regional(shared, data) - data.observed

    def terms(self, model: Model, geometry: Geometry, shared: Array, data: Prismatic) -> list[Residuals]:
        """The data misfit, and the priors on the shared unknowns."""
        difference = self.difference(model, geometry, shared, data)
        priors = [
            Residuals(jnp.where(data.is_knot, 0, shared)),  # margins are barren unless readings insist
            Residuals(jnp.diff(shared[data.bends], 2)),
        ]
        if not self.deep_sources:
            return [blocky(difference * data.weight, OUTLIER), *priors]
        # The threshold falls with the trade-off, so that the prisms get the first try at each anomaly.
        misfit = data.scales.misfit(difference.ravel(), self.threshold * geometry.trade_off[0])
        # Deep sources can stand in for the regional field, which would then wander.
        drift = jnp.where(data.is_knot, shared - data.start, 0) * KNOT_UNIT / self.regional_deviation
        return [misfit, Residuals(drift), *priors]

    def _anomaly(
        self, model: Model, remanence: Any, geometry: Geometry, shared: Array, data: Prismatic
    ) -> Array:
        own = data.margin == 0
        margins = decode("susceptibility", shared[data.margin])
        strength = jnp.where(own, model.susceptibility[data.under, -1], margins)[None]
        directions = self.field[None]
        if remanence is not None:
            remanent = jnp.where(own, remanence[data.under], 0) * NANOTESLA_PER_AMPERE_METRE / self.intensity
            if self.remanent is None:
                strength += remanent
            else:
                strength = self.field[:, None] * strength + self.direction(shared)[:, None] * remanent
                directions = jnp.eye(3, dtype=strength.dtype)
        top = (geometry.ground - model.thickness.sum(-1))[data.under]
        return self.intensity * mosaic_anomaly(
            data.mosaic, top, strength, directions, self.field, self.vertical_extent
        )


def _regional(shared: Array, data: Prismatic) -> Array:
    return KNOT_UNIT * jnp.einsum("brs,bs->br", data.splines, shared[data.knots], precision="highest")
