"""The anomaly that a system records on one line over a model."""

from typing import Any, NamedTuple

import numpy as np

from aemjax._errors import InputError
from aemjax.physics.coils import System, check_system
from aemjax.physics.response import is_layered, model_response
from aemjax.physics.shapes import AnyModel, Earth
from aemjax.physics.transient.system import TransientSystem
from aemjax.survey.processing.detector import through_detector


def check_coil_pairs(system: Any) -> None:
    if isinstance(system, TransientSystem):
        raise InputError(
            "aemjax.design takes frequency-domain systems only, and this is a TransientSystem. For its "
            "response and sensitivities, call aemjax.physics.transient_response or transient_jacobian."
        )
    check_system(system)


class Flight(NamedTuple):
    """A level line eastwards along north = 0."""

    system: System
    x: Any
    speed: float | None
    time_constant: float
    background: AnyModel | None

    def peak(self, height: float, model: AnyModel) -> np.ndarray:
        """The in-phase and the quadrature furthest from zero, each with its sign, `[pair]`."""
        anomaly = self.anomaly(height, model)
        real, imaginary = (
            np.take_along_axis(part, abs(part).argmax(0)[None], 0)[0] for part in (anomaly.real, anomaly.imag)
        )
        return real + 1j * imaginary

    def anomaly(self, height: float, model: AnyModel) -> np.ndarray:
        """As recorded, above the background, `[station, pair]`."""
        check_coil_pairs(self.system)
        x, background = self._stations(model), self.background
        if background is None and isinstance(model, Earth) and (model.bodies or model.spheres):
            background = model._replace(bodies=(), spheres=())
        anomaly = np.asarray(model_response(self.system, x, 0.0, height, model))
        if background is not None:
            anomaly = anomaly - np.asarray(model_response(self.system, x, 0.0, height, background))
        if not np.isfinite(anomaly).all():
            raise InputError(
                f"there is no response at a height of {height:g} m over {model!r}. "
                "Keep the model clear of the coils and its values in their ranges."
            )
        return through_detector(anomaly, x, self._delay())

    def _stations(self, model: AnyModel) -> np.ndarray:
        if self.x is None:
            if is_layered(model) and (self.background is None or is_layered(self.background)):
                return np.zeros(1)
            raise InputError(
                "a model with shape needs a line. Give x, the stations' distances east in metres, "
                "such as np.arange(-200, 200, 5)."
            )
        x = np.atleast_1d(np.asarray(self.x, float))
        if x.ndim > 1 or not x.size or not np.isfinite(x).all() or (np.diff(x) <= 0).any():
            raise InputError("x does not ascend. Give the stations of one line, from west to east.")
        return x

    def _delay(self) -> float:
        if self.time_constant == 0:
            return 0.0
        if self.speed is None or not (self.speed > 0 and self.time_constant > 0):
            raise InputError(
                f"time_constant is {self.time_constant} and speed is {self.speed}. "
                "Give both, above zero, in s and m/s."
            )
        return self.speed * self.time_constant
