"""An inversion as pure JAX functions: its cost, and its solution as a differentiable function."""

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from aemjax._compile import compiled
from aemjax._errors import InputError
from aemjax._settings import Settings, suggest
from aemjax.methods import METHODS, as_method, suited_to
from aemjax.methods.layered.course import Layered
from aemjax.methods.layered.data_errors import with_estimated_errors
from aemjax.methods.layered.stack import Stack, StackInputs
from aemjax.methods.shared.model import Geometry, Model
from aemjax.methods.shared.regularisers import Tuned
from aemjax.methods.shared.screening import screen
from aemjax.methods.shared.user import as_regularisers
from aemjax.optim.implicit import differentiable_minimum
from aemjax.optim.levenberg_marquardt import LevenbergMarquardt
from aemjax.optim.problem import Problem, Unknowns
from aemjax.optim.trade_off import TradeOff
from aemjax.run.solver import Solver
from aemjax.run.tasks.runner import TaskRunner
from aemjax.survey.survey import Survey


class Objective(eqx.Module):
    """A survey's whole objective. Calling it with parameters gives the cost: minus twice the log posterior.

    Parameters are a pytree of arrays, scaled so that a change of 1 is large but believable. It computes in
    JAX's default precision, so switch float64 on. A trade-off that `invert` would search for is 1 here.

    Args:
        survey, method, regularisers: As for `invert`.
    """

    _stack: Stack
    _inputs: StackInputs
    _trade_off: TradeOff
    _place: Any  # of each of the survey's soundings in the solve, or -1
    _readings: Any  # the survey's magnetic readings, in the order of the solve
    _all_readings: int

    def __init__(
        self,
        survey: Survey,
        method: Settings | str = "joint",
        *,
        regularisers: Sequence[Callable[..., Any]] = (),
    ) -> None:
        settings = as_method(method)
        if not isinstance(layered := METHODS[type(settings)], Layered):
            raise InputError(f"the {settings.name} method has no one objective. Use joint, layers or smooth.")
        soundings = screen(survey)
        settings = suited_to(settings, soundings)
        with jax.enable_x64(True):
            runner = TaskRunner(Solver())
            soundings = with_estimated_errors(soundings, settings, runner)
            plan, posed = layered.pose(settings, soundings, as_regularisers(regularisers), runner, whole=True)
        self._stack, self._inputs = posed.stack, jax.tree.map(lambda leaf: leaf[0], posed.batches[0].inputs)
        self._trade_off = plan.trade_off if plan.trade_off.target is None else TradeOff(4.0, 1.0)
        self._place = soundings.in_survey_order(1 + np.arange(len(soundings))) - 1
        self._all_readings = len(survey.magnetics or ())
        self._readings = None if plan.prospect is None else plan.prospect.readings.index

    @property
    def start(self) -> Any:
        """The parameters of the starting model."""
        return self.clip(self._inputs.initial)

    @property
    def geometry(self) -> Geometry:
        """As regularisers get it."""
        return self._inputs.geometry

    @property
    def weights(self) -> dict[str, float]:
        """The method's settings that `solve` can be differentiated for."""
        return {
            term.setting: float(term.variation)
            for term in self._stack.regularisers
            if isinstance(term, Tuned)
        }

    def __call__(self, parameters: Any) -> Array:
        return _cost(self, parameters)

    def clip(self, parameters: Any) -> Any:
        """The parameters brought within their bounds. Apply it after each step."""
        return jax.tree.map(jnp.clip, parameters, self._inputs.lower, self._inputs.upper)

    def model(self, parameters: Any) -> Model:
        """The named model, in the survey's order; NaN for soundings that cannot be inverted."""
        model = self._stack.parameterisation.unpack(
            self._with_fixed(parameters).local, self._inputs.geometry.start
        )
        return jax.tree.map(
            lambda leaf: jnp.where(self._place >= 0, jnp.asarray(leaf)[self._place].T, jnp.nan).T, model
        )

    def residuals(self, parameters: Any) -> Array:
        """Predicted minus observed over the error, for the EM and then the magnetics; 0 where missing."""
        stack, inputs = _on_device(self._stack, self._inputs)
        parameters = self._with_fixed(parameters)
        em = stack(inputs).data.residuals(parameters).values.ravel()
        return jnp.concatenate([em, stack.magnetic_residuals(inputs, parameters)])

    def _with_fixed(self, parameters: Any) -> Any:
        """The parameters with those that are fixed put back."""
        bounds = self._inputs.lower, self._inputs.upper
        return jax.tree.map(lambda given, low, high: jnp.where(low == high, low, given), parameters, *bounds)

    def solve(
        self,
        weights: Mapping[str, Any] | None = None,
        *,
        in_phase: Any = None,
        quadrature: Any = None,
        magnetic_field: Any = None,
        regularisers: Sequence[Callable[..., Any]] = (),
        iterations: int = 300,
        tolerance: float = 1e-8,
    ) -> Model:
        """The inverted model, differentiable once in everything given here.

        Derivatives are those of the exact minimum, so they are as good as the convergence. The errors,
        the starting model and the priors that were taken from the survey's own data stay as they are.

        Args:
            weights: In place of some of `self.weights`.
            in_phase, quadrature: In place of the survey's, `[sounding, pair]`.
            magnetic_field: In place of its magnetic readings, `[reading]`.
            regularisers: More of them. Bind their weights with `jax.tree_util.Partial`.
            iterations, tolerance: As for `Solver`.
        """
        weights, inputs = dict(weights or {}), self._inputs
        settings = [term.setting for term in self._stack.regularisers if isinstance(term, Tuned)]
        for name in weights.keys() - set(settings):
            raise InputError(f"there is no weight {name!r}. {suggest(name, dict.fromkeys(settings))}")
        terms = [
            dataclasses.replace(term, variation=jnp.asarray(weights[term.setting], float))
            if isinstance(term, Tuned) and term.setting in weights
            else term
            for term in self._stack.regularisers
        ]
        geometry = inputs.geometry
        terms += [each.as_it_is_now(geometry.start, geometry) for each in as_regularisers(regularisers)]
        stack = dataclasses.replace(self._stack, regularisers=tuple(terms))

        halves = jnp.split(jnp.asarray(inputs.observed), 2, axis=1)
        for half, (name, given) in enumerate({"in_phase": in_phase, "quadrature": quadrature}.items()):
            if given is not None:
                _check_shape(name, given, (len(self._place), halves[half].shape[1]))
                halves[half] = jnp.where(
                    jnp.isnan(halves[half]), jnp.nan, jnp.asarray(given)[inputs.geometry.index]
                )
        inputs = inputs._replace(observed=jnp.hstack(halves))
        if magnetic_field is not None:
            if (magnetics := inputs.magnetics) is None:
                raise InputError(
                    "magnetic_field was given, but this method does not use magnetics. Leave it out."
                )
            _check_shape("magnetic_field", magnetic_field, (self._all_readings,))
            observed = (
                jnp.asarray(magnetic_field)[jnp.asarray(self._readings)[magnetics.reading]] - magnetics.level
            )
            inputs = inputs._replace(
                magnetics=magnetics._replace(observed=jnp.where(magnetics.weight > 0, observed, 0))
            )
        optimiser = LevenbergMarquardt(iterations, tolerance, self._trade_off)
        return self.model(_minimum(eqx.Partial(_problem, stack, inputs), optimiser))


def _check_shape(name: str, values: Any, shape: tuple[int, ...]) -> None:
    if jnp.shape(values) != shape:
        raise InputError(
            f"{name} has shape {jnp.shape(values)}, but the survey's is {shape}. Give one like it."
        )


def _on_device(*trees: Any) -> Any:
    return jax.tree.map(lambda leaf: jnp.asarray(leaf) if eqx.is_array(leaf) else leaf, trees)


def _problem(stack: Stack, inputs: StackInputs) -> Problem:
    stack, inputs = _on_device(stack, inputs)
    return stack(inputs)


@compiled
def _cost(objective: Objective, parameters: Unknowns) -> Array:
    trade_off = jnp.full(len(parameters.local), objective._trade_off.least, parameters.local.dtype)
    held = objective._with_fixed(parameters)
    stray = parameters.plus(held, -1.0)  # costs something, or a sampler would wander off along it
    return _problem(objective._stack, objective._inputs).cost(held, trade_off)[0] + stray.dot(stray)


_minimum = compiled(differentiable_minimum)
