"""One coil pair at one station: the exact response of layers, plus what the mesh says the rest adds.

The mesh solves for the ground and for the layers, and only the difference is kept. Most of its error cancels.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from aemjax.physics.dipoles import place_dipoles
from aemjax.physics.finite_volume.averaging import on_edges, on_faces, subdivided
from aemjax.physics.finite_volume.background import Medium
from aemjax.physics.finite_volume.grid import Grid
from aemjax.physics.finite_volume.mesh import Cells, Scales, lay_nodes
from aemjax.physics.finite_volume.sampling import elevation_at, sample
from aemjax.physics.finite_volume.solve import Equations, coupling
from aemjax.physics.hankel import EPSILON_0, MU_0, Coils
from aemjax.physics.layered.earth import LayeredEarth
from aemjax.physics.layered.recursion import sounding_response
from aemjax.physics.shapes import Earth

_AIR = 1e-7  # S/m


class Station(NamedTuple):
    """In the ground's own frame, which its strike does not turn."""

    x: Any
    y: Any
    height: Any
    heading: Any

    def turned(self, strike: Any) -> "Station":
        sine, cosine = jnp.sin(jnp.radians(strike)), jnp.cos(jnp.radians(strike))
        return Station(
            self.x * cosine - self.y * sine,
            self.x * sine + self.y * cosine,
            self.height,
            self.heading - strike,
        )


def pair_response(
    coils: Coils,
    station: Station,
    earth: Earth,
    cells: Cells,
    scales: Scales,
    tolerance: Any,
    airborne: bool,
    layers: Earth | None = None,
) -> tuple[Array, Array]:
    """The response in ppm of the one pair in `coils`, and the iterations taken, or inf if they fail.

    `layers` are the background, if not those under the station: a comparison with another code fixes them.
    """
    layers = layers or _layers_under(station, earth, station.height + coils.separation[0] / 2)
    equations, grid, per_field = discretise(coils, station, earth, layers, cells, scales)
    added, steps = coupling(equations, grid, tolerance / abs(per_field), cells)
    layered = LayeredEarth(
        station.height, layers.resistivity, layers.thickness, layers.susceptibility, layers.permittivity
    )
    return sounding_response(coils, layered, airborne)[0] + per_field * added, steps


def discretise(
    coils: Coils, station: Station, earth: Earth, layers: Earth, cells: Cells, scales: Scales
) -> tuple[Equations, Grid, Array]:
    """Also the ppm for each unit of the coupling."""
    grid = Grid(lay_nodes(cells, scales))
    edges = [subdivided(nodes, cells.subcells) for nodes in grid.nodes]
    origin = elevation_at(earth.topography, station.x, station.y), station.y, station.x
    frequency, zero = coils.frequency[0], jnp.zeros_like(station.height)

    dipoles = place_dipoles(coils, zero, zero, station.height, station.heading)
    # A coil on the ground lies among the edges, which must not feel it as a point.
    softening = jnp.sqrt(jnp.maximum((0.3 * scales.step / cells.refinement) ** 2 - station.height**2, 1e-12))
    flux = jax.vmap(grid.dipole_flux, (0, 0, None))(
        dipoles.position[0, :, ::-1], dipoles.axis[0, :, ::-1], softening
    )
    equations = Equations(
        _medium(grid, earth, [local + shift for local, shift in zip(edges, origin, strict=True)], frequency),
        _medium(grid, layers, [edges[0], jnp.arange(2.0), jnp.arange(2.0)], frequency),
        grid.curl_transposed(flux),
    )
    return equations, grid, dipoles.per_field[0]


def _medium(grid: Grid, earth: Earth, edges: list[Array], frequency: Array) -> Medium:
    omega, shapes = 2 * jnp.pi * frequency, (*earth.bodies, *earth.spheres)

    def properties(of: Any) -> Array:
        """Conductivity, and of the others only those that the ground has."""
        more = [
            getattr(of, name, 1.0)
            for name in ("susceptibility", "permittivity")
            if getattr(earth, name) is not None
        ]
        return jnp.stack([1 / of.resistivity, *more])

    voxels = properties(earth)
    # The air has no displacement currents, which would ring in the mesh's box.
    air = jnp.zeros(len(voxels)).at[0].set(_AIR)
    voxels = voxels if voxels.ndim == 4 else voxels[:, None, None]
    conductivity, *more = sample(earth, edges, voxels, [properties(shape) for shape in shapes], air)
    if earth.permittivity is not None:
        conductivity += 1j * omega * EPSILON_0 * more[-1]
    magnetic = earth.susceptibility is not None
    reluctance = 1 / on_faces(grid, 1 + more[0]) if magnetic else jnp.ones((3, 1, 1, 1))
    return Medium(1j * omega * MU_0 * on_edges(grid, conductivity), reluctance)


def _layers_under(station: Station, earth: Earth, reach: Array) -> Earth:
    """The layers themselves, or the mean of the voxels that the coils see."""

    def weights(boundaries: Array, centre: Array) -> Array:
        return jnp.diff(jax.nn.sigmoid(3 * (boundaries - centre) / reach), prepend=0.0, append=1.0)

    def mean(values: Any) -> Any:
        if values is None or values.ndim == 1:
            return values
        return jnp.einsum(
            "y,x,yxl->l", weights(earth.north, station.y), weights(earth.east, station.x), values
        )

    resistivity = jnp.exp(mean(jnp.log(earth.resistivity)))
    return Earth(resistivity, earth.thickness, mean(earth.susceptibility), mean(earth.permittivity))
