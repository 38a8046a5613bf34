"""A layered method applied to a survey: all that is particular to it, before any shared setting acts."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from aemjax.methods.prisms.arranging import Prospect
from aemjax.methods.prisms.term import MagneticTerm
from aemjax.methods.shared.half_space import Transform
from aemjax.methods.shared.model import Model, Unknown
from aemjax.methods.shared.regularisers import Regulariser
from aemjax.methods.shared.runner import Runner
from aemjax.optim.trade_off import TradeOff


@dataclass(frozen=True)
class Plan:
    """Models and arrays are `[sounding, ...]`, in profile order."""

    apparent: Transform
    start: Model
    unknowns: tuple[Unknown, ...]
    regularisers: tuple[Regulariser, ...]
    trade_off: TradeOff = field(default_factory=TradeOff)
    trials: tuple[Model, ...] = ()  # starts to try on each sounding alone, the best to go on from
    thinnest: float = 0.2  # m
    fixed_grid: bool = False  # many thin layers, whose thicknesses are no unknowns
    prepared: Mapping[str, np.ndarray] = field(default_factory=dict)  # for its regularisers
    fixed: Model | None = None  # true where an unknown is held at its start
    overburden_layers: int | None = None  # those whose conductance is given, if not all but the half-space
    prospect: Prospect | None = None
    magnetics: MagneticTerm | None = None
    fit_magnetics: bool = True  # or only predict them
    derived: Callable[[Model, Runner], Mapping[str, np.ndarray]] = lambda *_: {}  # its own result variables
