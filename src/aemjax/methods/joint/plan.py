"""The start, the unknowns and the regularisers of a joint inversion."""

import dataclasses
from collections.abc import Callable
from functools import partial
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from aemjax.methods.joint.appraisal import appraise
from aemjax.methods.joint.remanence import little_remanence, steady_ratio
from aemjax.methods.joint.settings import Joint
from aemjax.methods.layered.plan import Plan
from aemjax.methods.prisms.arranging import Prospect
from aemjax.methods.prisms.strike import estimate_attitude, given_attitude
from aemjax.methods.prisms.term import MagneticTerm
from aemjax.methods.shared.half_space import Transform, skin_depth, transform
from aemjax.methods.shared.model import Geometry, Model, Unknown
from aemjax.methods.shared.readings import LINE_KNOTS, RELATIVE_ERROR, Readings, place_readings
from aemjax.methods.shared.regularisers import (
    Norm,
    Regulariser,
    interfaces,
    lateral,
    near,
    on_links,
    on_soundings,
    tuned,
)
from aemjax.methods.shared.runner import Runner
from aemjax.methods.shared.screening import Soundings, fill_gaps
from aemjax.optim import norms
from aemjax.optim.trade_off import TradeOff
from aemjax.physics.magnetic.parallelepiped import direction

_BARREN_THICKNESS = 10.0  # m: where the search for the top of the magnetic rock starts
# Of the anomaly, without deep sources. Lines that share prisms cannot each take up a body's dip or depth.
_ERROR_OVER_AN_AREA = 0.08
_COVER_IS_LOOSE = 4.0  # the trade-off from which only the trust in the prisms still falls
_DISTRICT = 2500.0  # m of line each way over which the ground is taken to be of one kind


def plan_joint(method: Joint, soundings: Soundings, runner: Runner) -> Plan:
    prospect, term = _magnetics(method, soundings) if method.magnetics else (None, None)
    apparent = transform(soundings, runner)
    start, usual = _start(soundings, apparent, method)
    cover, basement = method.overburden_layers, start.resistivity.shape[1] - 1
    contacts = getattr(norms, method.norm)
    # A line that neither its neighbours nor a single prism lead out of local minima loosens in two stages.
    staged = method.constraints != "spatial" and method.deep_sources

    # Weak pulls settle what the data leave open. Dense soundings share out the pull of 10 m of line.
    slack = np.sqrt(max(1, 10 / soundings.profiles.spacing))

    def pulled(name: str, deviation: list[float], norm: Norm = norms.smooth) -> Regulariser:
        return eqx.Partial(
            near, name=name, centre=f"usual {name}", deviation=slack * np.array(deviation), norm=norm
        )

    def in_basement(setting: str, name: str) -> Regulariser:
        return tuned(method, setting, lateral, name=name, layer=-1, norm=contacts)

    def in_cover(function: Callable[..., Any], **options: Any) -> Regulariser:
        across, weight = np.array(method.overburden_across_lines), _cover_weight if staged else on_links
        return tuned(method, "overburden_variation", function, weight, across=across, **options)

    unknowns = [Unknown("resistivity", 0, basement + 1)]
    regularisers = [in_basement("basement_variation", "resistivity")]
    reference: list[Regulariser] = []
    if basement:
        unknowns.append(Unknown("thickness", 0, basement))
        deviation, barren = method.overburden_prior, [np.inf] * (basement - cover)
        reference += (
            pulled("resistivity", [*[deviation] * cover, *barren, method.basement_prior]),
            pulled("thickness", [deviation]),
        )
    if cover:
        regularisers += [in_cover(lateral, name="resistivity", layer=layer) for layer in range(cover)]
        regularisers.append(in_cover(interfaces, follow=method.follow, end=cover + 1))
    if method.solve_magnetic_top:
        regularisers += _one_basement, in_basement("overburden_variation", "thickness")
    if method.solve_susceptibility:
        unknowns.append(Unknown("susceptibility", basement))
        regularisers.append(in_basement("susceptibility_variation", "susceptibility"))
        # Most rock is barren, but magnetic rock may be very much so.
        norm = norms.sharp if method.solve_remanence else norms.cauchy
        barren_rock = pulled("susceptibility", [method.susceptibility_prior], norm)
        reference.append(eqx.Partial(_stiff_at_first, barren_rock) if staged else barren_rock)
    if method.solve_remanence and term is not None:
        start = dataclasses.replace(start, remanence=np.zeros(len(soundings)))
        unknowns.append(Unknown("remanence"))
        regularisers += (
            tuned(method, "remanence_variation", steady_ratio, intensity=term.intensity),
            eqx.Partial(little_remanence, deviation=np.array(3 * slack), intensity=term.intensity),
        )
    # The cover starts far stiffer than it ends. Otherwise it takes up the bedrock's conductors in the
    # first iterations, as deep pockets, and never gives them back.
    trade_off = TradeOff(32.0 * _COVER_IS_LOOSE if staged else 32.0, 1.0)
    em_alone = Plan(apparent, start, tuple(unknowns), tuple(regularisers), trade_off)
    return dataclasses.replace(
        em_alone,
        regularisers=(*regularisers, *reference),
        prepared={f"usual {name}": usual[name] for name in ("resistivity", "thickness", "susceptibility")},
        overburden_layers=cover or None,
        prospect=prospect,
        magnetics=term,
        fit_magnetics=method.magnetics is True,
        derived=partial(appraise, method, em_alone, soundings),
    )


def _cover_weight(geometry: Geometry) -> jax.Array:
    return jnp.maximum(on_links(geometry) / _COVER_IS_LOOSE, 1)


def _stiff_at_first(prior: Regulariser, model: Model, geometry: Geometry) -> norms.Residuals:
    """Or false susceptibility would fit the in-phase that a cover which is still stiff cannot."""
    return prior(model, geometry).scaled(jnp.maximum(on_soundings(geometry) / _COVER_IS_LOOSE, 1) ** 0.5)


def _magnetics(method: Joint, soundings: Soundings) -> tuple[Prospect, MagneticTerm]:
    profiles, over_area = soundings.profiles, method.constraints == "spatial"
    readings = (
        _over_area(method, soundings)
        if over_area
        else place_readings(soundings, method.knot_spacing or LINE_KNOTS)
    )
    if method.strike is None:
        attitude = estimate_attitude(profiles, readings)
    else:
        attitude = given_attitude(profiles, method.strike, method.dip)
    prospect = Prospect(readings, attitude, method.strike_length, method.vertical_extent, over_area)
    present = readings.field.inclination, readings.field.declination
    remanent = method.remanence_direction or (present if method.solve_remanence_direction else None)
    return prospect, MagneticTerm(
        intensity=np.array(readings.field.intensity),
        field=_unit(*present),
        remanent=None if remanent is None else _unit(*remanent),
        vertical_extent=method.vertical_extent,
        depth_seen=10.0 * np.ceil(soundings.reach / 10).item(),
        deep_sources=method.deep_sources,
        regional_deviation=np.array(np.median(abs(readings.anomaly) + readings.error)),
        threshold=np.array(method.deep_source_threshold or (2.0 if method.solve_remanence else 0.85)),
        solve_regional=method.solve_regional and method.magnetics is True,
        solve_remanence_direction=method.solve_remanence_direction,
    )


def _over_area(method: Joint, soundings: Soundings) -> Readings:
    """A surface can be supple without stripes, and then takes up what prisms of one depth cannot fit."""
    line_spacing, knots, error = soundings.profiles.line_spacing, LINE_KNOTS, RELATIVE_ERROR
    # A direction shows only in the broad flanks of anomalies, which must then be fitted closely.
    if line_spacing and not method.solve_remanence_direction:
        knots = float(np.clip(6 * line_spacing, 1000, LINE_KNOTS))
        error = RELATIVE_ERROR if method.deep_sources else _ERROR_OVER_AN_AREA
    knots = method.knot_spacing or knots
    # Knots close together would start up on the broad anomalies, so the surface starts from sparser ones.
    return place_readings(soundings, max(knots, LINE_KNOTS), knots, error)


def _unit(inclination: float, declination: float) -> np.ndarray:
    with jax.enable_x64(True):
        return np.array(direction(inclination, declination))


def _one_basement(model: Model, geometry: Geometry) -> norms.Residuals:
    """The basement conducts alike above and below the top of its magnetic rock."""
    return norms.Residuals(jnp.log(model.resistivity[:, -2] / model.resistivity[:, -1]) / 0.01)


def _start(soundings: Soundings, apparent: Transform, method: Joint) -> tuple[Model, Model]:
    """The starting model, and the one that is usual in each district."""
    frequency = np.array([pair.frequency for pair in soundings.system.pairs])
    heard = np.isfinite(apparent.resistivity).any(axis=0)
    highest, lowest = np.where(heard, frequency, 0).argmax(), np.where(heard, frequency, np.inf).argmin()
    shallow, deep = (np.exp(fill_gaps(np.log(apparent.resistivity[:, pair]))) for pair in (highest, lowest))
    usual_shallow, usual_deep = (
        soundings.profiles.running_median(values, _DISTRICT)[:, None] for values in (shallow, deep)
    )
    cover, barren = method.overburden_layers, int(method.solve_magnetic_top)
    # Frequencies far apart tell the layers apart. Where they cannot, assume a conductive cover.
    contrast = 4.5 ** max(0, 1 - np.log10(frequency[highest] / frequency[lowest]) / 1.5) if cover else 1
    top = usual_shallow / contrast
    overburden = top * (usual_deep * contrast / top) ** (np.arange(cover) / max(cover, 1) / 2)
    first_thickness = np.minimum(skin_depth(usual_deep, frequency[lowest]) / 4, 10.0)
    thickness = np.c_[np.tile(first_thickness, cover), np.full((len(soundings), barren), _BARREN_THICKNESS)]

    def over(basement: np.ndarray) -> Model:
        resistivity = np.c_[overburden, np.tile(basement * contrast, 1 + barren)]
        return Model(resistivity, thickness, 0 * resistivity, soundings.height)

    return over(deep[:, None]), over(usual_deep)
