"""Whole inversions driven by autodiff, and by forward differences as in Pirttijärvi et al. (2014)."""

import dataclasses
import time

import jax
import jax.numpy as jnp
import numpy as np
from common import rms, save
from matplotlib.figure import Figure

import aemjax
from aemjax._compile import compiled
from aemjax.demo.synthetic import shield_survey
from aemjax.optim.gauss_newton import GaussNewton
from aemjax.optim.least_squares import RowData, Unknowns

jax.config.update("jax_enable_x64", True)


class Differenced(RowData):
    """The EM Jacobian from one more forward run for each of a sounding's unknowns."""

    step: jax.Array = None

    def jacobian(self, unknowns: Unknowns) -> tuple:
        here = self.residuals(unknowns)
        moves = self.step * jnp.eye(unknowns.local.shape[1])
        moved = jax.lax.map(
            lambda move: self.residuals(unknowns._replace(local=unknowns.local + move)).values, moves
        )
        return here, jnp.moveaxis(moved - here.values, 0, -1) / self.step, jnp.zeros((*here.values.shape, 0))


@compiled
def invert(objective: aemjax.Objective, step: np.ndarray | None) -> tuple:
    problem = objective._whole.least_squares()
    if step is not None:
        problem = dataclasses.replace(
            problem, data=Differenced(**vars(problem.data) | {"single": None}, step=step)
        )
    return GaussNewton(100, 1e-4, objective._trade_off).minimise(problem)


figure = Figure(figsize=(10, 4), layout="constrained")
print(f"{'':34}iterations  seconds  final cost  decades from autodiff's model")
for axes, method, system in zip(
    figure.subplots(1, 2), ("joint", "smooth"), ("twin-otter", "aem-05"), strict=True
):
    objective = aemjax.Objective(shield_survey(21, lines=1, length=3000, system=system)[0], method)
    for name, step in (
        ("autodiff", None),
        ("differences of 1 %", np.array(1e-2)),
        ("differences of 1e-6", np.array(1e-6)),
    ):
        jax.block_until_ready(invert(objective, step))  # compiles
        start = time.perf_counter()
        state = jax.block_until_ready(invert(objective, step))
        seconds, model = time.perf_counter() - start, objective.model(state.unknowns).resistivity
        if step is None:
            exact = model
        apart = rms(np.log10(model / exact))
        print(f"{method:8}{name:26}{state.iteration:10}{seconds:9.2f}{state.cost:12.1f}{apart:10.4f}")
        axes.semilogy(state.cost_history, label=name)
    axes.set(title=method, xlabel="Iteration", ylabel="Cost")
axes.legend()
save(figure, "autodiff_against_differences")
