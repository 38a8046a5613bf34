import re
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from aemjax import CoilPair, InputError, System, TransientSystem, design
from aemjax.physics import layered_jacobian
from aemjax.physics.response import model_response
from aemjax.physics.shapes import Earth, Sphere
from aemjax.survey.processing.detector import Detector, through_detector

DC_3 = System.preset("dc-3")
ALL = System([CoilPair(frequency=3220, separation=25, orientation=o) for o in ("vcx", "hcp", "vcp", "prp")])
LINE = {"x": np.arange(-300, 300, 2.5), "speed": 58, "time_constant": 0.3}


def half_space(conductivity):
    return Earth([1e9, 1 / conductivity], [0], [0, 0])


def buried(resistivity, susceptibility=0):
    return lambda depth: Earth([1e9, resistivity], [depth], [0, susceptibility])


def ball(depth):
    return Sphere((0, 0, depth + 50), 50, 0)


def test_the_diagram_of_a_half_space_is_peltoniemis_table_13b():
    peaks = design.characteristic_diagram(DC_3, [30, 60], half_space, [10, 100, 1000])
    assert peaks.shape == (2, 3, 1)
    assert_allclose(peaks[0, :, 0].real, [-14920, -15540, -15730], atol=10)
    assert_allclose(peaks[0, :, 0].imag, [-935, -286, -89], rtol=0.015)


def test_the_time_constant_lowers_the_spheres_peak_to_table_17s():
    assert_allclose(design.characteristic_diagram(DC_3, 30, ball, [0], **LINE), [[-3040]], atol=5)


def test_the_detector_step_undoes_the_filter():
    x = np.arange(-300, 300, 0.5)
    bump = np.exp(-((x / 40) ** 2))
    recorded = through_detector(bump[:, None], x, 58 * 0.3)[:, 0]
    assert x[recorded.argmax()] > 10
    assert_allclose(Detector(speed=58, time_constant=0.3)._restore(recorded, 0.5 / 58), bump, atol=1e-4)


def test_penetration_is_table_15s():
    for model, printed in (buried(1e-9), 210), (buried(1e9, 0.25), 100), (buried(1e9, 1), 145):
        assert_allclose(30 + design.penetration(DC_3, 30, model, [0, 500], limit=100), printed, rtol=0.02)


def test_the_peak_at_the_depth_of_penetration_is_the_limit():
    depth = design.penetration(DC_3, 30, ball, [0, 500], limit=100, **LINE)
    assert_allclose(design.characteristic_diagram(DC_3, 30, ball, depth, **LINE), -100, rtol=3e-3)
    assert np.isnan(design.penetration(DC_3, 30, ball, [0, 500], limit=1e4, **LINE))


def test_penetration_through_cover_counts_from_the_covers_own_response():
    def covered(depth):
        return Earth([10, 1e9], [depth], [0, 0])

    depth = design.penetration(DC_3, 30, covered, [1, 30, 300], limit=100, background=half_space(0.1))
    assert_allclose(depth, 49, rtol=0.1)  # Table 16


def test_the_aperture_ends_where_the_quadrature_meets_the_limit():
    (ends,) = design.aperture(DC_3, 30, half_space, np.logspace(-6, 12, 19), limit=100)
    assert_allclose(design.characteristic_diagram(DC_3, 30, half_space, ends).imag, -100, rtol=0.03)
    assert ends[0] < 1e-3 < 100 < ends[1]
    assert np.isnan(design.aperture(DC_3, 30, half_space, [1e-6, 1, 1e6], limit=1e5)).all()


def test_the_sensitivity_sums_to_the_layered_jacobian():
    earth = Earth(np.array([200, 5, 1000]), [10, 15], [0.02, 0.5, 0.1])
    _, slopes = layered_jacobian(ALL, 30.0, *earth[:3], wrt=("resistivity", "susceptibility"))
    slopes["conductivity"] = -slopes.pop("resistivity") * earth.resistivity**2
    for name, expected in slopes.items():
        for found, row in zip(design.footprint(ALL, 30.0, earth, name), expected, strict=True):
            by_depth = (found.sensitivity * found.cell_volume).sum((0, 1))
            by_layer = by_depth @ np.eye(3)[np.searchsorted([10, 25], found.down)]
            assert_allclose(by_layer, row, rtol=2e-3)


def test_near_the_ground_the_sensitivity_sums_to_half_the_image():
    system, depth = System([CoilPair(frequency=100, separation=10, orientation="hcp")]), 0.4
    (found,) = design.footprint(system, 2, Earth([1e8]), "susceptibility")
    image = 1e6 * (1 - 2 * depth**2) / (1 + depth**2) ** 2.5
    assert_allclose((found.sensitivity * found.cell_volume).sum(), image / 2, rtol=2e-3)


def test_the_footprints_depth_in_resistive_ground_is_mcneills():
    """Under horizontal coplanar coils close together, h / (h + z) of the response comes from below z."""
    system = System([CoilPair(frequency=100, separation=0.1, orientation="hcp")])
    (conductive,), (magnetic,) = (
        design.footprint(system, 10, Earth([1e8]), name, fraction=0.75)
        for name in ("conductivity", "susceptibility")
    )
    assert_allclose(conductive.depth, 30, rtol=0.02)
    assert_allclose(magnetic.depth, 10 * (4 ** (1 / 3) - 1), rtol=0.02)  # and its cube, for susceptibility
    assert_allclose(conductive.length, conductive.width, rtol=1e-3)
    assert magnetic.width < conductive.width / 2


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: design.characteristic_diagram(DC_3, 30, ball, [0]), "needs a line"),
        (lambda: design.characteristic_diagram(DC_3, 30, ball, [-40], **LINE), "clear of the coils"),
        (lambda: design.characteristic_diagram(DC_3, 30, ball(0), [0]), "not a function"),
        (lambda: design.characteristic_diagram(DC_3, 30, ball, [0], x=[2, 1]), "west to east"),
        (lambda: design.characteristic_diagram(DC_3, 30, half_space, [1], time_constant=1), "Give both"),
        (lambda: design.aperture(DC_3, 30, half_space, [1, 10], limit=100), "Start values lower"),
        (lambda: design.aperture(DC_3, 30, half_space, [10, 1], limit=100), "does not ascend"),
        (lambda: design.penetration(DC_3, 30, buried(1), [0, 10], limit=100), "End depths deeper"),
        (lambda: design.penetration(DC_3, 30, buried(1), [0, 10], limit=[1, 2]), "one for each pair"),
        (lambda: design.footprint(DC_3, 0, Earth([100])), "above zero"),
        (lambda: design.footprint(DC_3, 30, ball(0)), "flat layers"),
        (lambda: design.footprint(DC_3, 30, Earth([100, 10])), "a thickness"),
        (lambda: model_response(DC_3, 0, 0, 30, [ball(0), ball(200)]), "go in an Earth"),
    ],
)
def test_mistakes_are_named(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_the_manuals_example_runs():
    page = (Path(__file__).parents[1] / "docs" / "modelling.md").read_text()
    exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), {})


def test_a_time_domain_system_is_refused():
    moment = {"waveform": [(0, 1), (1e-5, 0)], "gates": [(1e-4, 2e-4)], "base_frequency": None}
    system = TransientSystem([moment])
    with pytest.raises(InputError, match="frequency-domain systems only"):
        design.footprint(system, 30, Earth([100]), "conductivity")
    with pytest.raises(InputError, match="frequency-domain systems only"):
        design.aperture(system, 30, lambda conductivity: Earth([1 / conductivity]), [1e-4, 1], limit=10)
