"""What a researcher changes in a method's problem: its start, its terms and its parameterisation."""

import dataclasses
import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import jax
import numpy as np

from aemjax._errors import InputError, InputWarning
from aemjax._settings import suggest
from aemjax.inversion.forward import DataMisfit, Operator3D
from aemjax.inversion.model import Geometry, Model
from aemjax.inversion.parameterisation import Parameterisation
from aemjax.inversion.problem import InverseProblem
from aemjax.inversion.regularisation import near_reference, on_soundings
from aemjax.inversion.regulariser import MISFIT_NAMES, Regulariser, as_weight, built_in
from aemjax.inversion.resampling import Resampled, as_model
from aemjax.inversion.user_function import UserFunction
from aemjax.optim.norms import Residuals
from aemjax.results.status import Status

_MANY_LENGTHS = 8


def as_regularisers(given: Any) -> tuple[Regulariser, ...]:
    functions = [given] if callable(given) or isinstance(given, Regulariser) else given
    functions = () if functions is None else functions
    if not isinstance(functions, Iterable) or isinstance(functions, Mapping | str):
        raise InputError("regularisers should be a list. To replace built-in ones by name, give `replace`.")
    return tuple(each if isinstance(each, Regulariser) else Regulariser(each) for each in functions)


@dataclasses.dataclass
class Changes:
    """The arguments of `invert` of the same names."""

    regularisers: Sequence[Any] = ()
    replace: Mapping[str, Any] | None = None
    weights: Mapping[str, Any] | None = None
    start: Any = None
    reference: Any = None
    misfits: Sequence[DataMisfit] = ()
    parameterisation: Parameterisation | None = None

    def __post_init__(self) -> None:
        self.regularisers = as_regularisers(self.regularisers)
        misfits: Any = () if self.misfits is None else self.misfits
        self.misfits = tuple(misfits) if isinstance(misfits, Iterable) else (misfits,)
        for key in "replace", "weights":
            if not isinstance(getattr(self, key), Mapping | None):
                raise InputError(f"{key} should be a dict, whose keys are the names of regularisers.")
        self.replace = {
            name: None if new is None else as_regularisers([new])[0]
            for name, new in (self.replace or {}).items()
        }
        if not all(isinstance(each, DataMisfit) for each in self.misfits):
            raise InputError("misfits should be a list of aemjax.DataMisfit(forward, observed, error).")
        if not isinstance(self.parameterisation, Parameterisation | None):
            raise InputError("parameterisation should be an aemjax.Parameterisation(function, parameters).")

    def given(self) -> list[str]:
        """The names of the arguments that the user gave."""
        return [
            key
            for key, x in vars(self).items()
            if x is not None and not (isinstance(x, tuple | dict) and not x)
        ]

    def functions(self) -> list[Any]:
        parts = *self.regularisers, *(self.replace or {}).values(), *self.misfits, self.parameterisation
        return [part for part in parts if isinstance(part, UserFunction)]

    def applied_to(self, problem: InverseProblem) -> InverseProblem:
        """The user's functions are checked at the starting model."""
        if isinstance(problem.forward, Operator3D):
            of_layers = ["start", "reference"] * (not isinstance(problem.start, Model))
            for key in {*of_layers, "misfits", "parameterisation"} & set(self.given()):
                raise InputError(
                    f"this 3D method does not take {key}. Leave it out, or use a layered method."
                )
            for each in self.functions() if of_layers else ():
                if each.scope != "survey":
                    raise InputError(
                        f'shapes belong to no {each.scope}. Give {each.name} the scope "survey".'
                    )
        problem = self._with_models(problem)
        terms = [*_replaced(problem.regularisers, self.replace or {}), *self.regularisers]
        geometry, count = problem._whole_geometry, len(problem.soundings.survey)
        terms = [each._checked(geometry, count) for each in reweighted(terms, self.weights or {})]
        lengths = len(np.unique(np.diff(problem.soundings.profiles.starts)))
        for each in terms if lengths > _MANY_LENGTHS else ():
            if not each._is_padded:
                warnings.warn(
                    f"the regulariser {each.name} may depend on a line's length, as a mean does, so it is "
                    f"compiled for each of {lengths} lengths. Residuals with a row for each sounding or link "
                    'compile once, unless some are zero. So does the scope "sounding".',
                    InputWarning,
                    stacklevel=5,
                )
        for name in {each.name for each in self.misfits} & {*MISFIT_NAMES, *(each.name for each in terms)}:
            raise InputError(f"a misfit is called {name!r}, as another term is. Give it name=... of its own.")
        misfits = tuple(_checked_misfit(each, problem) for each in self.misfits)
        mapping = self.parameterisation and _checked_mapping(self.parameterisation, problem)
        trials = () if mapping else problem.trials
        return problem._with(regularisers=tuple(terms), misfits=misfits, mapping=mapping, trials=trials)

    def _with_models(self, problem: InverseProblem) -> InverseProblem:
        reference = problem._whole_geometry.reference
        if self.reference is not None:
            reference, given, _ = as_model(self.reference, "reference", problem, reference, ("height",))
            weight = on_soundings if problem.fixed_grid else None
            names = {each.name for each in problem.regularisers}
            for name, where in given.items():
                if (term := f"reference_{name}") not in names and name != "remanence" and where.any():
                    problem = problem._with(
                        built_in(term, _near_given, None, weight, name=name),
                        auxiliary=problem.auxiliary | {term: np.where(where, 1.0, np.inf)},
                    )
        if self.start is not None:
            start = as_model(self.start, "start", problem, problem.start)
            trade_off = problem.trade_off.for_a_good_start()
            problem = problem._with(start=start.model, trade_off=trade_off, trials=_trials(problem, start))
        return problem._with(reference=reference)


def _near_given(model: Model, geometry: Geometry, *, name: str) -> Residuals:
    """Its deviation is infinite where the user's reference says nothing."""
    return near_reference(model, geometry, name=name, deviation=geometry._auxiliary[f"reference_{name}"])


def _trials(problem: InverseProblem, start: Resampled) -> tuple[Model, ...]:
    """The method's own stay for the soundings that a start misses, and for all if it had other layers."""
    is_given = np.zeros(len(start.model.resistivity), bool)
    for where in () if start.had_other_layers else start.given.values():
        is_given |= where.reshape(len(where), -1).any(axis=1)
    if not problem.trials or is_given[problem.soundings.usable].all():
        return ()
    pack, unpack = problem.parameterisation.pack, problem.parameterisation.unpack
    mixed = (np.where(is_given[:, None], pack(start.model), pack(trial)) for trial in problem.trials)
    return start.model, *(unpack(local, start.model) for local in mixed)


def reweighted(regularisers: Sequence[Regulariser], weights: Mapping[str, Any]) -> list[Regulariser]:
    """A key is a regulariser's name, whose weight it gives, or the method's setting that some depend on."""
    settings = [each._setting for each in regularisers if each._setting]
    _require_known(weights, [*(each.name for each in regularisers), *settings], "weight")

    def changed(each: Regulariser) -> Regulariser:
        if each._setting and each._setting in weights:
            divides = each._setting.endswith("_variation")
            each = each._with(_variation=as_weight(weights[each._setting], each._setting, divides))
        if each.name in weights and each.name not in settings:
            each = each._with(weight=as_weight(weights[each.name], each.name))
        return each

    return list(map(changed, regularisers))


def _replaced(regularisers: Sequence[Regulariser], replacements: Mapping[str, Any]) -> list[Regulariser]:
    """A replacement takes the name of what it replaces, and follows the trade-off if that did."""
    _require_known(replacements, [each.name for each in regularisers], "regulariser")
    follows = {each.name: each.follows_trade_off for each in regularisers}
    return [each for each in regularisers if each.name not in replacements] + [
        new._with(name=name, follows_trade_off=new.follows_trade_off or follows[name])
        for name, new in replacements.items()
        if new is not None
    ]


def _require_known(names: Iterable[str], known: list[str], kind: str) -> None:
    for name in set(names) - set(known):
        raise InputError(f"there is no {kind} {name!r}. {suggest(str(name), dict.fromkeys(known))}")


def _checked_misfit(misfit: DataMisfit, problem: InverseProblem) -> DataMisfit:
    data = {
        key: x[:, None] if x.ndim == 1 else x
        for key, x in vars(misfit).items()
        if key in ("_observed", "_error")
    }
    one = jax.tree.map(lambda leaf: leaf[0], problem.start)
    now, predicted = misfit._with(_observed=None, _error=None)._traced(problem.start, seen=one)
    if data["_observed"].shape != (shape := (len(problem.soundings.survey), *predicted.shape[1:])):
        raise InputError(
            f"the data of {misfit.name} have shape {misfit._observed.shape}, but the survey and the forward "
            f"operator give {shape}. Give a row for each sounding, with NaN where there are none."
        )
    now._require_finite(problem.start)
    if lost := np.isfinite(data["_observed"][problem.soundings.status & Status.NO_POSITION > 0]).sum():
        warnings.warn(
            f"{lost:,} data of {misfit.name} are at soundings without a position, and are left out. "
            "Give those a position, or blank the data.",
            InputWarning,
            stacklevel=7,
        )
    return now._with(**data, _channels=shape[1])


def _checked_mapping(mapping: Parameterisation, problem: InverseProblem) -> Parameterisation:
    arguments: tuple[Any, ...] = mapping._flat(), problem._whole_geometry
    now, properties = mapping._traced(*arguments)
    for name in properties:
        if name not in problem.parameterisation:
            raise InputError(
                f"the parameterisation {mapping.name} gives {name}, which this method does not solve for. "
                "Make it an unknown, or leave it out."
            )
    now._require_finite(*arguments)
    if outside := now._outside(arguments[0], *problem._limits):
        raise InputError(f"{outside} at the start, from where it cannot move. Start it within them.")
    return now._with(_gives=tuple(properties))
