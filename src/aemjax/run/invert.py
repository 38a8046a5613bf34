"""From a survey and a method to a result."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import jax

from aemjax._errors import InputError
from aemjax._settings import Settings, suggest
from aemjax.methods import METHODS
from aemjax.methods.screening import screen
from aemjax.methods.user import as_regularisers
from aemjax.results.result import Result
from aemjax.run.chunks import LocalRunner
from aemjax.run.progress import progress_bar
from aemjax.run.solver import Solver
from aemjax.survey.survey import Survey, as_settings


def invert(
    survey: Survey,
    method: Settings | str = "joint",
    *,
    regularisers: Sequence[Callable[..., Any]] = (),
    solver: Solver | Mapping[str, Any] | None = None,
    progress: bool = False,
) -> Result:
    """Invert a survey. Bad soundings are flagged in the result's `status`, and the run goes on.

    Args:
        survey: From `read_survey`, or built from arrays.
        method: Its settings, such as `Joint()`, or its name for the defaults.
        regularisers: JAX functions of `(model)` or `(model, geometry)`, added to the method's own. Each
            returns residuals, whose squares are summed, or a scalar penalty. They see the whole survey.
        solver: How the objective is minimised.
        progress: Whether to show a progress bar on standard error.
    """
    if not isinstance(survey, Survey):
        raise InputError(f"survey is a {type(survey).__name__}. Give a Survey, such as read_survey returns.")
    settings = as_method(method)
    solver = as_settings(Solver, solver or {})
    own = as_regularisers(regularisers)
    with progress_bar(progress) as report, jax.enable_x64(solver.precision == "float64"):
        variables = METHODS[type(settings)](settings, screen(survey), own, LocalRunner(solver, report))
    job = _job_of(survey) | {
        "method": {"name": settings.name, **settings.model_dump(mode="json")},
        "solver": solver.model_dump(mode="json"),
    }
    notes = {"device": f"{jax.default_backend()} ({jax.devices()[0].device_kind})"}
    if own:
        notes["regularisers"] = ", ".join(regulariser.label for regulariser in own)
    if survey.source.get("notes"):
        notes["reading"] = " ".join(survey.source["notes"])
    return Result(variables, method=settings.name, job=job, crs=survey.crs, notes=notes)


def method_named(name: Any) -> Any:
    """The class of a method's settings."""
    kinds = {kind.name: kind for kind in METHODS}
    if not isinstance(name, str) or name.lower() not in kinds:
        raise InputError(f"there is no method {name!r}. {suggest(str(name), kinds)}")
    return kinds[name.lower()]


def as_method(method: Any) -> Any:
    if isinstance(method, type) and method in METHODS:
        raise InputError(f"method is the class {method.__name__}. Call it: {method.__name__}().")
    return method if type(method) in METHODS else method_named(method)()


def _job_of(survey: Survey) -> dict[str, Any]:
    """The survey's part of a job that would repeat the run, under a job file's keys."""
    source = survey.source
    table = {key: source.get(key) for key in ("path", "dummy", "units")} | {
        "magnetics": source.get("magnetics_path"),
        "crs": survey.crs,
        "date": survey.date and survey.date.isoformat(),
        "height": source.get("height"),
    }
    job = {
        "system": survey.system.model_dump(mode="json"),
        "survey": {key: value for key, value in table.items() if value is not None},
        "columns": source.get("columns"),
        "magnetics_columns": source.get("magnetics_columns"),
        "noise": survey.noise.model_dump(mode="json"),
        "field": survey.field and survey.field.model_dump(mode="json"),
    }
    return {key: value for key, value in job.items() if value}
