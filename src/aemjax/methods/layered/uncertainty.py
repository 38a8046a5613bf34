"""How far a layered model can be trusted: posterior deviations, and an ensemble."""

from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from aemjax.methods.layered.posing import Posed
from aemjax.methods.layered.solving import Solution
from aemjax.methods.layered.stack import Stack, StackInputs
from aemjax.methods.shared.model import Model, conductance
from aemjax.methods.shared.runner import Runner
from aemjax.optim.posterior import row_covariances
from aemjax.optim.problem import Unknowns


def deviation_variables(solution: Solution, cover: int | None, runner: Runner) -> dict[str, np.ndarray]:
    posed = solution.posed
    function = eqx.Partial(_deviations, posed.stack, posed.chained, cover)
    parts = [
        runner.map(
            function, (batch.inputs, state.unknowns, state.trade_off.value), batch.per_call, "Deviations"
        )
        for batch, state in zip(posed.batches, solution.states, strict=True)
    ]
    return {f"{name}_deviation": values for name, values in posed.gather(parts).items()}


def _deviations(
    stack: Stack, chained: bool, cover: int | None, solve: tuple[StackInputs, Unknowns, Array]
) -> dict[str, Array]:
    inputs, unknowns, trade_off = solve
    solved = stack.parameterisation

    def quantities(local: Array, held: Model) -> dict[str, Array]:
        model = solved.unpack(local, held)
        values = {"resistivity": jnp.log(model.resistivity)}
        if model.thickness.size:
            values["conductance"] = jnp.log(conductance(model, cover))
        if "thickness" in solved:
            values["thickness"] = jnp.pad(jnp.log(model.thickness), (0, 1))
            values["depth_top"] = jnp.pad(jnp.log(model.depth_top[1:]), (1, 0))
        return values | {name: model[name] for name in ("susceptibility", "height") if name in solved}

    def of_sounding(local: Array, held: Model, covariance: Array) -> dict[str, Array]:
        slopes = jax.jacfwd(quantities)(local, held)
        return {name: jnp.sqrt(((slope @ covariance) * slope).sum(-1)) for name, slope in slopes.items()}

    covariances = row_covariances(stack(inputs), unknowns, trade_off, chained)
    return jax.vmap(of_sounding)(unknowns.local, inputs.geometry.start, covariances)


def ensemble_variables(members: Model, posed: Posed) -> dict[str, Any]:
    solved = posed.stack.parameterisation
    variables = {
        f"ensemble_{name}": members[name]
        for name in ("resistivity", "susceptibility", "height")
        if name in solved
    }
    if "thickness" in solved:
        variables["ensemble_depth_top"] = np.pad(members.thickness, ((0, 0), (0, 0), (1, 0))).cumsum(axis=-1)
    return variables
