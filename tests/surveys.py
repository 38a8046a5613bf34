"""Small surveys over known layers."""

import numpy as np

import aemjax

RESOLVE = aemjax.System.preset("resolve")


def over_layers(
    resistivity,
    thickness,
    susceptibility=None,
    *,
    system=RESOLVE,
    count=40,
    lines=1,
    scatter=0.0,
    true_height=None,
    **given,
):
    """Lines 100 m apart with soundings every 20 m. `scatter` is the noise as a share of the errors."""
    line, x = np.repeat(np.arange(lines), count), np.tile(np.arange(count) * 20.0, lines)
    arrays = {
        "line": line,
        "x": x,
        "y": 100.0 * line,
        "height": 35 + 6 * np.sin(x / 50),
        "noise": {"relative": 0.02, "floor": 2},
    } | given
    height = np.broadcast_to(arrays["height"] if true_height is None else true_height, x.shape)
    response = np.asarray(
        aemjax.physics.layered_response(system, height, resistivity, thickness, susceptibility)
    )
    random = np.random.default_rng(0)
    in_phase, quadrature = (
        random.normal(part, scatter * (0.02 * abs(part) + 2)) for part in (response.real, response.imag)
    )
    return aemjax.Survey(system=system, in_phase=in_phase, quadrature=quadrature, **arrays)


def at_depth(result, depth, name="resistivity"):
    layer = (result.depth_top <= np.reshape(depth, (-1, 1))).sum(axis=1) - 1
    return result[name][np.arange(len(layer)), layer]
