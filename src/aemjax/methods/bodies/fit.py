"""From soundings and a first guess to fitted shapes with their deviations."""

from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from aemjax.methods.bodies.barriers import barriers
from aemjax.methods.bodies.guess import with_guesses
from aemjax.methods.bodies.parameters import Parameter, Parameters, as_earth, tabulate
from aemjax.methods.bodies.sensing import InFreeSpace, InHost, stations_of
from aemjax.methods.bodies.settings import Bodies
from aemjax.methods.bodies.total_field import TotalField, read_total_field
from aemjax.methods.shared.descent import Fitting, descend, descent_variables
from aemjax.methods.shared.half_space import transform
from aemjax.methods.shared.model import Geometry
from aemjax.methods.shared.outputs import Variables, survey_variables
from aemjax.methods.shared.readings import reading_variables
from aemjax.methods.shared.runner import Runner
from aemjax.methods.shared.screening import Soundings
from aemjax.methods.shared.selection import select
from aemjax.methods.shared.user import UserRegulariser
from aemjax.optim.norms import OUTLIER, Residuals, blocky
from aemjax.optim.problem import Chain, Unknowns
from aemjax.optim.quadratic import Linearised
from aemjax.physics.geometry_checks import check_shapes
from aemjax.survey.geometry.neighbours import along_lines

_PRIOR = 3.0  # the deviation of each unknown from its start, in believable changes


class _Inputs(NamedTuple):
    parameters: Parameters
    magnetics: TotalField | None
    geometry: Geometry | None  # for the user's regularisers


def fit_bodies(
    method: Bodies, soundings: Soundings, own: tuple[UserRegulariser, ...], runner: Runner
) -> Variables:
    soundings = select(soundings, method)
    method = with_guesses(method, soundings)
    table, parameters = tabulate(method, soundings.reach)
    start = parameters.arrange(parameters.start)
    for model in as_earth(start), start.plates:
        check_shapes(soundings.system, *stations_of(soundings), model)
    readings, magnetics = read_total_field(soundings) if method.magnetics else (None, None)
    inputs = _Inputs(parameters, magnetics, _geometry(soundings, start) if own else None)
    own = tuple(regulariser.checked(start, inputs.geometry) for regulariser in own)  # type: ignore[arg-type]

    def row(values: Any) -> Unknowns:
        return Unknowns(parameters.unknowns(np.array(values))[None], np.zeros(0))

    fitting = Fitting(
        row(parameters.start),
        row([each.low for each in table]),
        row([each.high for each in table]),
        np.zeros((len(soundings), 1), int),
        soundings.observed,
        soundings.error,
        eqx.Partial(_terms, own),
        inputs,
        Chain(np.zeros(1, bool), np.zeros(1, int), 1),  # type: ignore[arg-type]
    )
    sense = (
        InHost(parameters, soundings, runner, method.refinement)
        if method.resistivity
        else InFreeSpace(parameters, soundings, runner)
    )
    descent = descend(fitting, sense, runner, wary=True)

    appraised = runner.map(eqx.Partial(_appraise, own, inputs), descent.unknowns.local, 1)
    values, curvature, fields = jax.tree.map(lambda leaf: leaf[0], appraised)
    if isinstance(sense, InFreeSpace):
        sense.review(parameters.arrange(values))
    slopes = np.nan_to_num(descent.sensed.slopes[:, :, 0] / soundings.error[..., None])
    curvature = curvature + np.einsum("scp,scq->pq", slopes, slopes)
    variables = survey_variables(soundings, transform(soundings, runner))
    variables |= descent_variables(soundings, descent) | _table_variables(
        table, parameters, values, curvature
    )
    return variables | (reading_variables(soundings, readings, *fields) if readings else {})


def _terms(
    own: tuple[UserRegulariser, ...], inputs: _Inputs, unknowns: Unknowns, trade_off: Any
) -> list[Residuals]:
    parameters, magnetics, geometry = inputs
    shapes: Any = parameters.shapes(unknowns.local[0])
    terms = [
        Residuals(unknowns.local / _PRIOR),
        Residuals(barriers(shapes, parameters.arrange(parameters.start))),
    ]
    if magnetics is not None:
        terms.append(blocky(magnetics.residuals(shapes), OUTLIER))
    if geometry is not None:
        terms += [term for regulariser in own for term in regulariser(shapes, geometry)]
    return terms


def _appraise(own: tuple[UserRegulariser, ...], inputs: _Inputs, unknowns: Array) -> tuple[Array, Array, Any]:
    """The values, the curvature of all but the EM, and the predicted and the regional field."""

    def row(local: Array) -> Unknowns:
        return Unknowns(local[None], local[:0])

    terms = Linearised.of(eqx.Partial(_terms, own, inputs), row(unknowns), None)
    curvature = jax.vmap(lambda unit: terms.curvature(row(unit)).local[0])(jnp.eye(len(unknowns)))
    values, fields = inputs.parameters.values(unknowns), None
    if inputs.magnetics is not None:
        anomaly = inputs.magnetics.anomaly(inputs.parameters.arrange(values))
        regional = inputs.magnetics.regional(anomaly)
        fields = anomaly + regional, regional
    return values, curvature, fields


def _table_variables(
    table: list[Parameter], parameters: Parameters, values: np.ndarray, curvature: np.ndarray
) -> Variables:
    deviation = np.zeros(len(table))
    per_unknown = parameters.rate * values[parameters.free] + parameters.step
    deviation[parameters.free] = per_unknown * np.sqrt(np.linalg.inv(curvature).diagonal())
    names, units, low, high = (
        np.array([getattr(each, key) for each in table]) for key in ("name", "unit", "low", "high")
    )
    values = np.clip(values, low, high)  # against rounding on a bound
    columns = {"name": names, "value": values, "deviation": deviation, "unit": units}
    return {f"parameter_{key}": column[names != ""] for key, column in columns.items()}


def _geometry(soundings: Soundings, start: Any) -> Geometry:
    profiles = soundings.profiles
    links = along_lines(profiles)
    offset = np.c_[np.diff(profiles.x), np.diff(profiles.y)][links[:, 0]]
    extra = {name: soundings.column(name) for name in soundings.survey.extra}
    places = profiles.x, profiles.y, soundings.ground, profiles.index, profiles.profile
    return Geometry(*places, links, offset, start, extra, np.ones(len(soundings)))
