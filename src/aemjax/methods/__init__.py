"""The inversion methods: each is its settings, and a function from soundings to a result's variables."""

from collections.abc import Callable
from typing import Any

import numpy as np

from aemjax._errors import InputError
from aemjax._settings import suggest
from aemjax.methods.apparent import Apparent, transform_pairs
from aemjax.methods.bodies.fit import fit_bodies
from aemjax.methods.bodies.settings import Bodies
from aemjax.methods.joint.plan import plan_joint
from aemjax.methods.joint.settings import Joint
from aemjax.methods.layered.course import Layered
from aemjax.methods.layers import Layers, plan_layers
from aemjax.methods.shared.outputs import Variables
from aemjax.methods.shared.screening import Soundings
from aemjax.methods.smooth import Smooth, plan_smooth
from aemjax.methods.volume import Volume, invert_volume

_GRID = 2.5  # the line spacing, in sounding spacings, below which a survey is more a grid than lines

METHODS: dict[Any, Callable[..., Variables]] = {
    Joint: Layered(plan_joint),
    Apparent: transform_pairs,
    Layers: Layered(plan_layers),
    Smooth: Layered(plan_smooth),
    Bodies: fit_bodies,
    Volume: invert_volume,
}


def method_named(name: Any) -> Any:
    """The class of a method's settings."""
    kinds = {kind.name: kind for kind in METHODS}
    if not isinstance(name, str) or name.lower() not in kinds:
        raise InputError(f"there is no method {name!r}. {suggest(str(name), kinds)}")
    return kinds[name.lower()]


def suited_to(method: Any, soundings: Soundings) -> Any:
    """The settings, with those that the user left out and that follow from the survey."""
    profiles = soundings.profiles
    if not isinstance(method, Joint) or "constraints" in method.model_fields_set:
        return method
    # Where the next line is about as near as the next sounding, constraints along lines alone draw stripes.
    is_grid = np.sum(~profiles.is_tie) >= 4 and 0 < (profiles.line_spacing or 0) < _GRID * profiles.spacing
    return method.model_copy(update={"constraints": "spatial"}) if is_grid else method


def as_method(method: Any) -> Any:
    if isinstance(method, type) and method in METHODS:
        raise InputError(f"method is the class {method.__name__}. Call it: {method.__name__}().")
    return method if type(method) in METHODS else method_named(method)()
