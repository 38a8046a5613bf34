"""The buried dyke of LeroiAir and MarcoAir (CSIRO/AMIRA P223), with emg3d as the judge.

emg3d shares nothing with aemjax here: its mesh follows the dyke's faces, and empymod gives the layers' field.
"""

from collections.abc import Callable, Iterator
from itertools import pairwise

import emg3d
import empymod
import numpy as np
from common import DATA, has_data
from scipy.constants import mu_0

from aemjax import CoilPair, System
from aemjax.physics import Body, Earth, layered_response, volume_response

FREQUENCIES, SEPARATION, HEIGHT = (3113, 14000), 20.0, 30.0
COVER, BASEMENT, DYKE = 100.0, 1000.0, 0.1  # Ωm
THICKNESS, TOP, BOTTOM, SIDE, END = 50.0, 75.0, 175.0, 0.5, 500.0  # m
REFINEMENTS, PEER_CELLS = (1, 2), (32, 48, 64)


def peer_mesh(cells: int, far: float) -> emg3d.TensorMesh:
    """With `cells` each way, a multiple of 16. They are smallest at the dyke's edges and under the coils."""

    def widths(faces: list[float], sixteenths: list[int], size: Callable) -> np.ndarray:
        nodes = [faces[0]]
        for (start, end), share in zip(pairwise(faces), sixteenths, strict=True):
            along = np.linspace(start, end, 20001)
            passed = np.r_[0, np.cumsum(1 / size((along[1:] + along[:-1]) / 2))]
            nodes.extend(np.interp(np.linspace(0, passed[-1], share * cells // 16 + 1)[1:], passed, along))
        return np.diff(nodes)

    east = widths([-far, -SIDE, SIDE, far], [7, 2, 7], lambda x: 2 + abs(x))
    north = widths(
        [-far, -END, END, far], [2, 12, 2], lambda y: np.minimum(60 + abs(y), 150 + 2 * abs(abs(y) - END))
    )
    up = widths(
        [-far, -BOTTOM, -TOP, -THICKNESS, 0, far],
        [3, 6, 2, 2, 3],
        lambda z: np.minimum(3 + abs(z + TOP), 12 + abs(z + BOTTOM)),
    )
    return emg3d.TensorMesh([east, north, up], [-far] * 3)


def layered_field(mesh: emg3d.TensorMesh, wanted: np.ndarray, north: float, frequency: float) -> np.ndarray:
    """The electric field on the wanted edges, from a coil whose axis points east. It has no upright part."""
    field, (x, y, z) = np.zeros(mesh.n_edges, complex), mesh.edges.T
    for axis, components in enumerate((14, 24)):
        along = wanted & (mesh.edge_tangents[:, axis] == 1)
        for level in np.unique(z[along]):
            edges = along & (z == level)
            field[edges] = empymod.dipole(
                [0, north, -HEIGHT],
                [x[edges], y[edges], -level],
                [0, THICKNESS],
                [2e14, COVER, BASEMENT],
                frequency,
                ab=components,
                epermH=[0, 0, 0],
                epermV=[0, 0, 0],
                verb=0,
            )
    return field


def peer_anomaly(frequency: float, cells: int, far: float = 2500.0, north: float = 0.0) -> complex:
    """emg3d solves for the field that the dyke scatters, and reciprocity carries it to the receiver."""
    mesh = peer_mesh(cells, far)
    x, y, z = mesh.cell_centers.T
    host = np.select([z > 0, z > -THICKNESS], [1e-7, 1 / COVER], 1 / BASEMENT)
    excess = ((abs(x) < SIDE) & (abs(y) < END) & (z < -TOP) & (z > -BOTTOM)) * (1 / DYKE - 1 / BASEMENT)
    on_edges = mesh.average_edge_to_cell.T @ (3 * mesh.cell_volumes * excess)
    sent, received = (
        layered_field(mesh, on_edges > 0, north + side * SEPARATION / 2, frequency) for side in (-1, 1)
    )
    induction = 2j * np.pi * frequency * mu_0
    scattered = emg3d.solve(
        emg3d.Model(mesh, host + excess, mapping="Conductivity"),
        emg3d.Field(mesh, -induction * on_edges * sent, frequency=frequency),
        tol=1e-4,
    )
    return 4e6 * np.pi * SEPARATION**3 * induction * (on_edges * received) @ (sent + scattered.field)


def own_anomaly(refinement: float) -> np.ndarray:
    system = System([CoilPair(frequency, SEPARATION, "vcp") for frequency in FREQUENCIES])
    dyke = Body([[-SIDE, TOP], [SIDE, TOP], [SIDE, BOTTOM], [-SIDE, BOTTOM]], [-END, END], DYKE)
    earth = Earth([COVER, BASEMENT], [THICKNESS], bodies=(dyke,))
    whole = volume_response(system, 0.0, 0.0, HEIGHT, earth, refinement=refinement, tolerance=0.3)
    return np.asarray(whole) - np.asarray(layered_response(system, HEIGHT, [COVER, BASEMENT], [THICKNESS]))


def published() -> Iterator[tuple[str, np.ndarray]]:
    for name, file in ("LeroiAir", "LAF_Gtk.mf1"), ("MarcoAir", "MAF_Gtk.mf1"):
        table = np.loadtxt(DATA / "bodies" / file, comments=("/", "Line"))
        peak = table[table[:, 1] == 0, 7:][0] - table[0, 7:]  # the first station is 2.5 km off
        yield name, peak[:2] + 1j * peak[2:]


def main() -> None:
    def peer(cells: int, **changes: float) -> np.ndarray:
        return np.array([peer_anomaly(frequency, cells, **changes) for frequency in FREQUENCIES])

    def show(name: str, anomaly: np.ndarray) -> None:
        errors = 100 * abs(anomaly / limit - 1)
        columns = (f"{value:14.1f} {error:4.1f} %" for value, error in zip(anomaly, errors, strict=True))
        print(f"{name:40}", *columns, flush=True)

    found = {cells: peer(cells) for cells in PEER_CELLS}
    coarsest, coarse, fine = PEER_CELLS[0], *PEER_CELLS[-2:]
    limit = found[fine] + (found[fine] - found[coarse]) / ((fine / coarse) ** 2 - 1)  # of second order
    print("The anomaly over the dyke in ppm, and its distance from emg3d's limit, at 3113 and 14000 Hz")
    for cells, anomaly in found.items():
        show(f"emg3d, {cells}³ cells", anomaly)
    show("emg3d, extrapolated", limit)
    show(f"emg3d, {coarsest}³, boundary twice as far", peer(coarsest, far=5000.0))
    show(f"emg3d, {coarsest}³, on the published line", peer(coarsest, north=-20.0))
    if has_data("bodies"):
        for name, anomaly in published():
            show(name, anomaly)
    for refinement in REFINEMENTS:
        show(f"aemjax, refinement {refinement}", own_anomaly(refinement))


if __name__ == "__main__":
    main()
