"""The work that is timed. Each is many copies of a small sample, whose answer a CPU soon has."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import jax
import numpy as np

from aemjax.demo.geology import FIELD
from aemjax.demo.synthetic import LINE_SPACING, shield_survey
from aemjax.methods.joint.method import Joint
from aemjax.methods.method import Method
from aemjax.methods.smooth import Smooth
from aemjax.physics.coils import System
from aemjax.physics.layered import layered_jacobian
from aemjax.physics.magnetic.prisms import Prisms, prism_anomaly
from aemjax.run.invert import invert
from aemjax.survey.survey import Magnetics, Survey

SAMPLE = 256  # soundings or points
_THICKNESS = np.geomspace(1, 15, 29)
_PRISMS = 1000


class Work(NamedTuple):
    """One kind of work.

    Attributes:
        prepare: From the copies and the precision to the call that is timed. Its answer goes copy by copy.
        unit, units: What the rate counts, and how many of them are in a copy.
        copies: For one core of a CPU.
        tolerance: On the error, by precision.
        error: From the answer `[copy, value]` and the reference `[value]`.
    """

    name: str
    prepare: Callable[[int, str], Callable[[], Any]]
    unit: str
    units: int
    copies: int
    tolerance: dict[str, float]
    error: Callable[[np.ndarray, np.ndarray], float]


def _relative_error(answer: np.ndarray, reference: np.ndarray) -> float:
    """Of the worst copy, since a mean would hide one wrong chunk among many."""
    return float(np.max([np.linalg.norm(copy - reference) for copy in answer]) / np.linalg.norm(reference))


def _error_of_logarithms(answer: np.ndarray, reference: np.ndarray) -> float:
    """Rounding makes a few soundings stop an iteration sooner or later, so the worst tenth do not count."""
    return float(np.quantile(abs(np.log(answer / reference)), 0.9, axis=1).max())


def _on_device(copies: int, precision: str, *sample: np.ndarray) -> list[jax.Array]:
    return [jax.device_put(np.concatenate([values.astype(precision)] * copies)) for values in sample]


def _jacobian(copies: int, precision: str) -> Callable[[], Any]:
    random, system = np.random.default_rng(0), System.preset("aem-05")
    sample = random.uniform(45, 75, SAMPLE), 10 ** random.uniform(1, 3, (SAMPLE, len(_THICKNESS) + 1))
    height, resistivity = _on_device(copies, precision, *sample)
    thickness = _THICKNESS.astype(precision)
    return lambda: layered_jacobian(system, height, resistivity, thickness)[1]["resistivity"]


def _prisms(copies: int, precision: str) -> Callable[[], Any]:
    random = np.random.default_rng(0)
    x, y, height = _on_device(copies, precision, *random.uniform([0, 0, 30], [2e3, 2e3, 60], (SAMPLE, 3)).T)
    shapes = random.uniform([0, 0, 1, 10, 10, 50, 0, 45], [2e3, 2e3, 50, 99, 500, 500, 180, 90], (_PRISMS, 8))
    prisms = Prisms(*_on_device(1, precision, *shapes.T))
    return lambda: prism_anomaly(x, y, height, prisms, 0.05, **dict(FIELD))


def _inversion(method: Method, system: str, copies: int, precision: str) -> Callable[[], Any]:
    line, _ = shield_survey(lines=1, length=12.5 * SAMPLE, spacing=12.5, system=system)
    noise = line.noise.model_copy(update={"magnetic_floor": 2.0})  # an estimate would vary with the copies
    survey = _side_by_side(replace(line, noise=noise), copies)
    return lambda: invert(survey, method, solver={"precision": precision})["resistivity"]


def _side_by_side(survey: Survey, copies: int) -> Survey:
    """Copies of a survey of one line."""

    def copied(data: Any, *names: str) -> dict[str, Any]:
        line = np.repeat(np.arange(copies), len(data))
        columns = {
            name: np.concatenate([getattr(data, name)] * copies) for name in ("x", "y", "height", *names)
        }
        return columns | {"line": line, "y": columns["y"] + LINE_SPACING * line}

    magnetics = Magnetics(**copied(survey.magnetics, "magnetic_field"))
    return replace(survey, magnetics=magnetics, **copied(survey, "in_phase", "quadrature"))


# No setting may follow from the survey, or the answer would depend on the number of copies.
_SMOOTH = Smooth(thickness=tuple(_THICKNESS), constraints="none", target_misfit=1, deviations=False)
_JOINT = Joint(constraints="lateral", strike=0)

_OF_KERNELS = {"float64": 1e-9, "float32": 1e-4}, _relative_error
_OF_INVERSIONS = {"float64": 0.01, "float32": 0.05}, _error_of_logarithms

WORKS = (
    Work("Jacobian, 30 layers", _jacobian, "soundings", SAMPLE, 16, *_OF_KERNELS),
    Work("prism anomaly", _prisms, "point-prism pairs", SAMPLE * _PRISMS, 8, *_OF_KERNELS),
    Work("smooth inversion", partial(_inversion, _SMOOTH, "aem-05"), "soundings", SAMPLE, 4, *_OF_INVERSIONS),
    Work(
        "joint inversion", partial(_inversion, _JOINT, "twin-otter"), "soundings", SAMPLE, 4, *_OF_INVERSIONS
    ),
)
