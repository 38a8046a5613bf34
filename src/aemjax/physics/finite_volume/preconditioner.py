"""An approximate inverse for 3D ground: the layers' for induction, and multigrid for charges.

The layers' inverse alone needs iterations in proportion to the root of the contrast, which with air in the
mesh is boundless. Nearly all of that is due to charges, so they are settled before it and again after.
"""

from collections.abc import Callable

import jax.numpy as jnp
from jax import Array

from aemjax.physics.finite_volume.background import Background, Medium
from aemjax.physics.finite_volume.charges import Charges
from aemjax.physics.finite_volume.grid import AXES, Grid, along, as_parts, times
from aemjax.physics.finite_volume.mesh import Cells


def preconditioner(
    grid: Grid, cells: Cells, ground: Medium, layers: Medium, background: Background
) -> Callable[[Array], Array]:
    charges, admittance = Charges(grid, abs(ground.admittance), cells.levels()), as_parts(ground.admittance)

    # In cells wider than a conductor's skin depth, each edge's own conductance is all that matters.
    bending = [along(2 * grid.roots(axis)[1] ** 4, axis) for axis in AXES]
    stiffness = jnp.stack(
        [jnp.broadcast_to(bending[a - 1] + bending[a - 2], admittance.shape[2:]) for a in AXES]
    )
    excess = jnp.maximum(abs(ground.admittance) - abs(layers.admittance), 0)
    screened = excess / (stiffness + excess + 1e-300)
    local = as_parts(screened / (stiffness + ground.admittance))

    def settled(residual: Array) -> Array:
        real, imaginary = charges.solve(grid.gradient_transposed(residual))
        return grid.gradient(jnp.stack([imaginary, -real]))

    def precondition(residual: Array) -> Array:
        step = settled(residual)
        left = residual - times(admittance, step)
        step += (1 - screened) * background.solve((1 - screened) * left, charges=False) + times(local, left)
        return step + settled(residual - times(admittance, step))

    return precondition
