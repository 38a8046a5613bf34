"""SimPEG and harmonica, set up for the speed benchmark in their fastest ordinary way."""

import contextlib
import io
import logging
import warnings

import numpy as np
import simpeg
from discretize import TensorMesh
from simpeg import data_misfit, directives, inverse_problem, inversion, maps, optimization, regularization
from simpeg.electromagnetics import frequency_domain as fdem
from simpeg.electromagnetics import time_domain as tdem

import aemjax

simpeg.utils.get_logger().setLevel(logging.ERROR)
warnings.filterwarnings("ignore", module="simpeg|pymatsolver|scipy")


def simulation(system: aemjax.System, height: float, **model: object) -> fdem.Simulation1DLayered:
    """Of vertical coplanar coils. Its data are each pair's in-phase and quadrature in turn."""
    sources = []
    for pair in system.pairs:
        place = np.array([[0, pair.separation, height]])
        receiver = fdem.receivers.PointMagneticFieldSecondary(place, "x", "both", data_type="ppm")
        sources.append(
            fdem.sources.MagDipole([receiver], pair.frequency, np.array([0, 0, height]), orientation="x")
        )
    return fdem.Simulation1DLayered(survey=fdem.Survey(sources), **model)


def transient_simulation(
    system: aemjax.TransientSystem, height: float, **model: object
) -> tdem.Simulation1DLayered:
    """Of central loops. Its data are dB/dt at the middles of the gates, for a unit moment."""
    sources, place = [], np.array([0, 0, height])
    for moment in system.moments:
        times = np.mean(moment.gates, axis=1)
        receiver = tdem.receivers.PointMagneticFluxTimeDerivative(place + system.receiver_offset, times, "z")
        waveform = tdem.sources.PiecewiseLinearWaveform(*np.transpose(moment.waveform))
        loop = {"radius": moment.loop_radius, "current": 1 / (np.pi * moment.loop_radius**2)}
        sources.append(tdem.sources.CircularLoop([receiver], place, waveform=waveform, **loop))
    return tdem.Simulation1DLayered(survey=tdem.Survey(sources), **model)


def invert_sounding(survey: aemjax.Survey, row: int, thickness: np.ndarray, start: float) -> float:
    """SimPEG's smooth inversion to a misfit of 1, as its tutorial sets it up. Returns the misfit."""
    layers = len(thickness) + 1
    forward = simulation(
        survey.system, survey.height[row], thicknesses=thickness, rhoMap=maps.ExpMap(nP=layers)
    )
    observed = np.c_[survey.in_phase[row], survey.quadrature[row]].ravel()
    data = simpeg.Data(
        forward.survey,
        observed,
        standard_deviation=survey.noise.relative * abs(observed) + survey.noise.floor,
    )
    model = np.full(layers, np.log(start))
    problem = inverse_problem.BaseInvProblem(
        data_misfit.L2DataMisfit(data, forward),
        regularization.WeightedLeastSquares(
            TensorMesh([layers]), alpha_s=0.01, alpha_x=1, reference_model=model
        ),
        optimization.ProjectedGNCG(
            maxIter=30, lower=np.log(0.01), upper=np.log(1e6), cg_maxiter=20, cg_atol=1e-3, cg_rtol=0
        ),
    )
    steering = [
        directives.BetaEstimate_ByEig(beta0_ratio=5, random_seed=0),
        directives.BetaSchedule(coolingFactor=3, coolingRate=1),
        directives.TargetMisfit(chifact=1),
    ]
    with contextlib.redirect_stdout(io.StringIO()):
        found = inversion.BaseInversion(problem, steering).run(model)
    return float(np.sqrt(np.mean(((forward.dpred(found) - observed) / data.standard_deviation) ** 2)))
