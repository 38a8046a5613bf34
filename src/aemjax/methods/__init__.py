"""The inversion methods: each is its settings, and a function from soundings to a result's variables."""

from collections.abc import Callable
from typing import Any

from aemjax.methods.joint import Joint, invert_joint
from aemjax.methods.outputs import Variables

METHODS: dict[Any, Callable[..., Variables]] = {Joint: invert_joint}
