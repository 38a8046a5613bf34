"""GeoBIPy's chain for each of some soundings. posterior_speed.py runs this in GeoBIPy's own environment.

It reads its job as JSON on standard input, and writes the chains to the .npz file that is its argument.
"""

import json
import sys
import time

import geobipy
import numpy as np

# The values of `resolve_options` in GeoBIPy's documentation, but with fixed errors and no live plot.
OPTIONS = {
    "solve_parameter": False,
    "solve_gradient": True,
    "solve_relative_error": False,
    "solve_additive_error": False,
    "maximum_number_of_layers": 30,
    "minimum_depth": 0.1,
    "maximum_depth": 200.0,
    "minimum_thickness": 1.0,
    "probability_of_birth": 1 / 6,
    "probability_of_death": 1 / 6,
    "probability_of_perturb": 1 / 6,
    "probability_of_no_change": 1 / 2,
    "update_plot_every": 5000,
    "interactive_plot": False,
    "save_png": False,
    "save_hdf5": True,
}
# It requires these, though nothing here reads a file.
NO_FILES = {"data_type": geobipy.FdemData, "data_directory": "", "data_filename": "", "system_filename": ""}


def horizontal_coils(x: np.ndarray) -> geobipy.CircularLoop:
    return geobipy.CircularLoop(x=x, y=0 * x, z=0 * x, orientation=["z"] * len(x), moment=np.ones_like(x))


def start(job: dict, row: int) -> geobipy.Inference1D:
    separation = np.array(job["separation"])
    system = geobipy.FdemSystem(
        np.array(job["frequency"]), horizontal_coils(0 * separation), horizontal_coils(separation)
    )
    options = geobipy.user_parameters(
        **OPTIONS,
        **NO_FILES,
        n_markov_chains=job["burn_in"] + job["iterations"],
        minimum_burn_in=job["burn_in"],
        initial_relative_error=job["relative"],
        initial_additive_error=job["floor"],
    )
    chain = geobipy.Inference1D(**options, prng=np.random.Generator(np.random.PCG64DXSM([job["seed"], row])))
    chain.initialize(
        geobipy.FdemDataPoint(z=job["height"][row], data=np.array(job["observed"][row]), system=system)
    )
    chain.clk.start()
    return chain


def sample(job: dict, row: int) -> dict[str, object]:
    """The loop of `Inference1D.infer`, which itself keeps only histograms."""
    chain = start(job, row)
    while not chain.burned_in and chain.iteration < chain.n_markov_chains:
        chain.accept_reject()
        chain.update()
    burned_in = chain.burned_in

    draws, misfit, accepted, stepping, summarising = [], [], [], 0.0, 0.0
    for _ in range(job["iterations"]):
        before = time.process_time()
        chain.accept_reject()
        between = time.process_time()
        chain.update()
        stepping, summarising = stepping + between - before, summarising + time.process_time() - between
        interfaces, resistivity = np.array(chain.model.mesh.edges)[1:-1], 1 / np.array(chain.model.values)
        draws.append(resistivity[np.searchsorted(interfaces, job["depths"][row])])
        misfit.append(chain.data_misfit / chain.datapoint.n_active_channels)
        accepted.append(bool(chain.accepted))
    return {
        "draws": draws,
        "burned_in": burned_in,
        "seconds": stepping + summarising,
        "stepping": stepping,
        "accepted": np.mean(accepted),
        "misfit": np.sqrt(np.median(misfit)),
        "error": np.array(chain.datapoint.std),
        "last_resistivity": resistivity,
        "last_thickness": np.diff(interfaces, prepend=0),
        "last_predicted": np.array(chain.datapoint.predicted_data),
    }


if __name__ == "__main__":
    job = json.load(sys.stdin)
    chains = [sample(job, row) for row in range(len(job["height"]))]
    np.savez(sys.argv[1], **{f"{row} {key}": each[key] for row, each in enumerate(chains) for key in each})
