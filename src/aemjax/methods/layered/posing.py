"""From a plan and the shared settings to batches of least-squares problems."""

import dataclasses
from functools import partial
from typing import Any, NamedTuple

import equinox as eqx
import jax
import numpy as np

from aemjax.methods.layered.calibration import Calibration
from aemjax.methods.layered.layout import Layout, lay_out
from aemjax.methods.layered.plan import Plan
from aemjax.methods.layered.priors import apply_priors
from aemjax.methods.layered.settings import LayeredMethod
from aemjax.methods.layered.stack import Forward, Stack, StackInputs
from aemjax.methods.layered.structure import add_structure
from aemjax.methods.prisms.arranging import arrange
from aemjax.methods.shared.model import MOST_MAGNETIC, Geometry, Model, Parameterisation, Unknown
from aemjax.methods.shared.regularisers import Norm, Regulariser, near_measured_height
from aemjax.methods.shared.runner import Batch
from aemjax.methods.shared.screening import Soundings, fill_gaps
from aemjax.methods.shared.user import UserRegulariser
from aemjax.optim.norms import OUTLIER, blocky, cauchy, smooth
from aemjax.optim.problem import Unknowns
from aemjax.physics.hankel import IN_FLIGHT, as_coils
from aemjax.physics.layered import is_airborne
from aemjax.survey.geometry import neighbours

_DATA_NORMS: dict[str, Norm] = {
    "squares": smooth,
    "huber": partial(blocky, threshold=OUTLIER),
    "cauchy": partial(cauchy, threshold=OUTLIER),
    "percent": partial(blocky, threshold=1.0),
}
_THICKEST, _MOST_REMANENT = 1000.0, 1000.0


class Posed(NamedTuple):
    """A survey's solves: one batch for each layout."""

    stack: Stack
    layouts: list[Layout]
    batches: list[Batch]
    chained: bool  # whether nothing couples soundings but constraints along their lines

    @property
    def scalar_penalties(self) -> list[str]:
        """The names of the user's regularisers that return one."""
        return [r.label for r in self.stack.regularisers if isinstance(r, UserRegulariser) and r.has_scalar]

    def gather(self, parts: list[Any]) -> Any:
        """Arrays `[solve, place or 1, ...]`, one set for each layout, as `[sounding, ...]`."""
        order = np.argsort(np.concatenate([layout.rows[layout.owned] for layout in self.layouts]))

        def join(*leaves: np.ndarray) -> np.ndarray:
            real = [
                np.broadcast_to(leaf, (*layout.real.shape, *leaf.shape[2:]))[layout.owned]
                for leaf, layout in zip(leaves, self.layouts, strict=True)
            ]
            return np.concatenate(real)[order]

        return jax.tree.map(join, *parts)


def complete(plan: Plan, method: LayeredMethod, soundings: Soundings) -> Plan:
    """The plan with the unknowns and priors that the shared settings add."""
    if method.solve_height:
        deviation = np.array(min(2.0, 0.1 + 0.1 * soundings.usual_height))
        regularisers: tuple[Regulariser, ...] = (
            *plan.regularisers,
            eqx.Partial(near_measured_height, deviation=deviation),
        )
        plan = dataclasses.replace(
            plan, unknowns=(*plan.unknowns, Unknown("height")), regularisers=regularisers
        )
    return add_structure(apply_priors(plan, method.priors, soundings), method, soundings)


def pose(
    method: LayeredMethod,
    plan: Plan,
    soundings: Soundings,
    own: tuple[UserRegulariser, ...] = (),
    initial: Model | None = None,
    whole: bool = False,
) -> Posed:
    """`whole` makes the survey one solve, as the user's `own` regularisers do: they may couple anything."""
    profiles, parameterisation = soundings.profiles, Parameterisation(plan.unknowns)
    links, colour = _ties(soundings, method.constraints, plan)
    calibration = Calibration(np.tile(soundings.floor, 2), method.solve_bias, method.solve_gain)
    extent = "survey" if own or whole else method._extent(plan.magnetics is not None)

    lower, upper = _bounds(method, plan, soundings)
    stack = Stack(
        forward=Forward(
            as_coils(soundings.system, np.dtype(float)),
            airborne=is_airborne(
                soundings.system, lower.height if method.solve_height else plan.start.height
            ),
            magnetic="susceptibility" in parameterisation or bool(plan.start.susceptibility.any()),
        ),
        parameterisation=parameterisation,
        calibration=calibration,
        data_norm=_DATA_NORMS[method.misfit_norm],
        regularisers=plan.regularisers,
        magnetics=plan.magnetics if plan.fit_magnetics else None,
        colours=int(colour.max()) + 1,
    )
    first, lowest, highest = (parameterisation.pack(model) for model in (initial or plan.start, lower, upper))
    error, physics = soundings.error, physics_columns(method, soundings)
    if method.misfit_norm == "percent":
        error = 0.01 * np.maximum(abs(soundings.observed), calibration.floor)

    def batch(layout: Layout) -> Batch:
        rows, real, picks = layout.rows, layout.real[..., None], calibration.picks(profiles, layout)
        shared = np.zeros((3, len(rows), picks.max(initial=-1) + 1)) + np.array([0, -10, 10])[:, None, None]
        magnetics = None
        if plan.prospect is not None and plan.magnetics is not None:
            magnetics = arrange(soundings, plan.prospect, rows)
            shared = np.concatenate([shared, [magnetics.start, *plan.magnetics.bounds(magnetics)]], axis=-1)
        inputs = StackInputs(
            geometry=_geometry(plan, soundings, links, layout),
            initial=Unknowns(first[rows], shared[0]),
            lower=Unknowns(np.where(real, lowest[rows], first[rows]), shared[1]),
            upper=Unknowns(np.where(real, highest[rows], first[rows]), shared[2]),
            observed=np.where(real, soundings.observed[rows], np.nan),
            error=error[rows],
            physics={name: values[rows] for name, values in physics.items()},
            picks=picks,
            linked=(np.r_[1, np.diff(profiles.profile)] == 0)[rows] & (links.size > 0) & layout.real,
            colour=colour[rows],
            magnetics=magnetics,
        )
        return Batch(
            stack, inputs, max(1, stack.forward.chunk(plan.start.resistivity.shape[1]) // rows.shape[1])
        )

    layouts = lay_out(profiles, extent, links)
    batches = [batch(layout) for layout in layouts]
    if own:
        geometry = jax.tree.map(lambda leaf: leaf[0], batches[0].inputs.geometry)
        own = tuple(regulariser.checked(geometry.start, geometry) for regulariser in own)
        stack = dataclasses.replace(stack, regularisers=(*plan.regularisers, *own))
        batches = [each._replace(build=stack) for each in batches]
    beyond_neighbours = plan.magnetics is not None or calibration.per_line or own or method.cross_gradient
    return Posed(stack, layouts, batches, chained=method.constraints != "spatial" and not beyond_neighbours)


def physics_columns(method: LayeredMethod, soundings: Soundings) -> dict[str, np.ndarray]:
    named = {"pitch": method.pitch_column, "roll": method.roll_column}
    columns = {name: fill_gaps(soundings.column(column)) for name, column in named.items() if column}
    if method.permittivity is not None:
        columns["permittivity"] = np.full(len(soundings), method.permittivity)
    return columns


def _ties(soundings: Soundings, constraints: str, plan: Plan) -> tuple[np.ndarray, np.ndarray]:
    """The linked soundings, ascending in the first of each pair, and colours for probing their band."""
    profiles = soundings.profiles
    if constraints == "none":
        return np.zeros((0, 2), int), np.zeros(len(soundings), int)
    links = neighbours.along_lines(profiles)
    if constraints == "spatial":
        obliquity = 0.0 if plan.prospect is None else np.radians(np.median(plan.prospect.attitude.obliquity))
        links = np.vstack([links, neighbours.across_lines(profiles, obliquity)])
        links = links[np.argsort(links[:, 0], kind="stable")]
    return links, np.arange(len(soundings)) % 3 + 3 * neighbours.colour_profiles(profiles, links)[
        profiles.profile
    ]


def _bounds(method: LayeredMethod, plan: Plan, soundings: Soundings) -> tuple[Model, Model]:
    height = soundings.height
    # Coils that are in flight stay there, where the kernel is fast.
    flight = IN_FLIGHT * max(pair.separation for pair in soundings.system.pairs)
    lowest = np.where(height > 1.2 * flight, np.maximum(height / 2, flight), height / 2)
    remanent = plan.start.remanence is not None
    ends = (
        Model(method.resistivity_bounds[0], plan.thinnest, 0.0, lowest, 0.0 if remanent else None),
        Model(
            method.resistivity_bounds[1],
            _THICKEST,
            MOST_MAGNETIC,
            2 * height + 30,
            _MOST_REMANENT if remanent else None,
        ),
    )
    lower, upper = (jax.tree.map(np.where, plan.fixed, plan.start, end) for end in ends)
    return lower, upper


def _geometry(plan: Plan, soundings: Soundings, links: np.ndarray, layout: Layout) -> Geometry:
    profiles, rows = soundings.profiles, layout.rows
    places = layout.local_links(links)
    first, second = np.moveaxis(rows[np.arange(len(rows))[:, None, None], places], -1, 0)
    columns = {name: soundings.column(name) for name in soundings.survey.extra}
    return Geometry(
        x=profiles.x[rows],
        y=profiles.y[rows],
        ground=soundings.ground[rows],
        index=profiles.index[rows],
        profile=profiles.profile[rows],
        neighbours=places,
        offset=np.stack([axis[second] - axis[first] for axis in (profiles.x, profiles.y)], -1),
        start=jax.tree.map(lambda leaf: leaf[rows], plan.start),
        extra={name: values[rows] for name, values in columns.items()},
        trade_off=np.ones(rows.shape),
        _prepared={name: values[rows] for name, values in plan.prepared.items()},
    )
