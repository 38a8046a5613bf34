"""What the layered methods share: from a method's plan to batches of solves, and back to a model."""

from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import equinox as eqx
import jax
import numpy as np

from aemjax._settings import Settings
from aemjax.methods.batch import Batch, Runner
from aemjax.methods.layout import Extent, Layout, lay_out
from aemjax.methods.magnetics import MagneticTerm, arrange
from aemjax.methods.model import Geometry, Model, Parameterisation, Unknown
from aemjax.methods.readings import Readings
from aemjax.methods.regularisers import Regulariser, near_measured_height
from aemjax.methods.screening import Soundings
from aemjax.methods.stack import Stack, StackInputs
from aemjax.methods.user import UserRegulariser
from aemjax.optim.levenberg_marquardt import State
from aemjax.optim.norms import Residuals, blocky
from aemjax.optim.trade_off import TradeOff
from aemjax.physics.hankel import as_coils
from aemjax.physics.layered import is_airborne
from aemjax.survey import neighbours

BOUNDS = {"resistivity": (0.01, 1e6), "thickness": (0.2, 1000.0), "susceptibility": (0.0, 3.0)}


class LayeredMethod(Settings):
    """The settings that every layered method has."""

    constraints: Literal["none", "lateral", "spatial"] = "lateral"
    solve_height: bool = False


@dataclass(frozen=True)
class Plan:
    """A layered method, applied to a survey. Models are `[sounding, ...]` in profile order."""

    start: Model
    unknowns: tuple[Unknown, ...]
    regularisers: tuple[Regulariser, ...]  # weighted by the trade-off
    priors: tuple[Regulariser, ...]  # not weighted by it
    trade_off: TradeOff
    readings: Readings | None = None
    magnetics: MagneticTerm | None = None


class Solved(NamedTuple):
    """Solves of one size, with their final states."""

    layout: Layout
    batch: Batch
    state: State


class Solution(NamedTuple):
    model: Model
    solved: list[Solved]


def gather(solved: list[Solved], parts: list[Any]) -> Any:
    """Arrays `[solve, place, ...]`, one set for each size, as `[sounding, ...]`."""
    order = np.argsort(np.concatenate([s.layout.rows[s.layout.real] for s in solved]))

    def join(*leaves: np.ndarray) -> np.ndarray:
        real = [
            np.broadcast_to(leaf, (*s.layout.real.shape, *leaf.shape[2:]))[s.layout.real]
            for leaf, s in zip(leaves, solved, strict=True)
        ]
        return np.concatenate(real)[order]

    return jax.tree.map(join, *parts)


def solve(method: LayeredMethod, plan: Plan, soundings: Soundings, runner: Runner) -> Solution:
    profiles = soundings.profiles
    links = np.zeros((0, 2), int)
    if method.constraints != "none":
        links = neighbours.along_lines(profiles)
    if method.constraints == "spatial":
        links = np.vstack([links, neighbours.across_lines(profiles)])
        links = links[np.argsort(links[:, 0], kind="stable")]
    colour = np.arange(len(soundings)) % 3 + 3 * neighbours.colour_profiles(profiles, links)[profiles.profile]
    colour *= links.size > 0
    own = [prior for prior in plan.priors if isinstance(prior, UserRegulariser)]
    extent: Extent = "sounding" if method.constraints == "none" and plan.magnetics is None else "profile"
    if method.constraints == "spatial" or own:  # a user's function may couple any soundings
        extent = "survey"

    unknowns, priors = plan.unknowns, plan.priors
    if method.solve_height:
        unknowns += (Unknown("height"),)
        priors += (eqx.Partial(near_measured_height, deviation=np.array(2.0)),)
    parameterisation = Parameterisation(unknowns)
    lower, upper = _bounds(plan.start, soundings)
    stack = Stack(
        coils=as_coils(soundings.system, np.dtype(float)),
        airborne=is_airborne(
            soundings.system, lower.height if "height" in parameterisation else plan.start.height
        ),
        magnetic_layers="susceptibility" in parameterisation or bool(plan.start.susceptibility.any()),
        parameterisation=parameterisation,
        data_norm=_data_norm,
        priors=priors,
        regularisers=plan.regularisers,
        magnetics=plan.magnetics,
        colours=int(colour.max()) + 1,
    )
    start, lowest, highest = (parameterisation.pack(model) for model in (plan.start, lower, upper))

    def batch(layout: Layout) -> Batch:
        rows, real = layout.rows, layout.real[..., None]
        inputs = StackInputs(
            geometry=_geometry(plan.start, soundings, links, layout),
            lower=np.where(real, lowest[rows], start[rows]),
            upper=np.where(real, highest[rows], start[rows]),
            observed=np.where(real, soundings.observed[rows], np.nan),
            error=soundings.error[rows],
            linked=(np.r_[1, np.diff(profiles.profile)] == 0)[rows] & (links.size > 0) & layout.real,
            colour=colour[rows],
            magnetics=None if plan.readings is None else arrange(soundings, plan.readings, layout),
        )
        return Batch(stack, inputs, max(1, stack.chunk(plan.start.resistivity.shape[1]) // layout.size))

    layouts = lay_out(profiles, extent)
    batches = [batch(layout) for layout in layouts]
    for regulariser in own:
        geometry = jax.tree.map(lambda leaf: leaf[0], batches[0].inputs.geometry)
        regulariser.check(geometry.start, geometry)
    states = runner.solve("Inverting", batches, plan.trade_off)
    solved = [Solved(*parts) for parts in zip(layouts, batches, states, strict=True)]
    local = gather(solved, [state.unknowns.local.astype(float) for state in states])
    return Solution(parameterisation.unpack(local, plan.start), solved)


def _data_norm(residuals: jax.Array) -> Residuals:
    return blocky(residuals, 3.0)


def _bounds(start: Model, soundings: Soundings) -> tuple[Model, Model]:
    lower, upper = (
        {name: np.full_like(start[name], ends[side]) for name, ends in BOUNDS.items()} for side in (0, 1)
    )
    return Model(**lower, height=0.5 * soundings.height), Model(**upper, height=soundings.height + 100)


def _geometry(start: Model, soundings: Soundings, links: np.ndarray, layout: Layout) -> Geometry:
    profiles, rows = soundings.profiles, layout.rows
    items, real = layout.split(links[:, 0])
    first, second = np.moveaxis(links[items], -1, 0)
    distance = np.hypot(profiles.x[first] - profiles.x[second], profiles.y[first] - profiles.y[second])
    return Geometry(
        x=profiles.x[rows],
        y=profiles.y[rows],
        ground=soundings.ground[rows],
        index=profiles.index[rows],
        # A padding link joins a sounding to itself, which costs nothing.
        neighbours=np.where(real[..., None], links[items] - layout.first[:, None, None], 0),
        distance=distance,
        start=jax.tree.map(lambda leaf: leaf[rows], start),
    )
