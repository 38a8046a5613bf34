"""The inversion methods: each is its settings, and a function from soundings to a result's variables."""

from collections.abc import Callable
from typing import Any

from aemjax.methods.apparent import Apparent, transform_pairs
from aemjax.methods.bodies.fit import fit_bodies
from aemjax.methods.bodies.settings import Bodies
from aemjax.methods.joint import Joint, plan_joint
from aemjax.methods.layered import Layered
from aemjax.methods.layers import Layers, plan_layers
from aemjax.methods.outputs import Variables
from aemjax.methods.smooth import Smooth, plan_smooth
from aemjax.methods.volume import Volume, invert_volume

METHODS: dict[Any, Callable[..., Variables]] = {
    Joint: Layered(plan_joint),
    Apparent: transform_pairs,
    Layers: Layered(plan_layers),
    Smooth: Layered(plan_smooth),
    Bodies: fit_bodies,
    Volume: invert_volume,
}
