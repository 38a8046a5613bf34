"""From a survey and a method to a result."""

import os
import sys
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import jax

from aemjax._errors import InputError
from aemjax._settings import Settings, as_settings, suggest
from aemjax.methods import METHODS
from aemjax.methods.screening import screen
from aemjax.methods.user import UserRegulariser, as_regularisers
from aemjax.results.result import Result
from aemjax.run import devices
from aemjax.run.checkpoint import Checkpoint, CheckpointedResult, remove_checkpoint
from aemjax.run.cluster import Cluster, ClusterError
from aemjax.run.identity import identify
from aemjax.run.machine import available_memory
from aemjax.run.memory import Needs, reckon
from aemjax.run.progress import Progress, progress_bar
from aemjax.run.runner import TaskRunner
from aemjax.run.solver import Solver
from aemjax.run.workers import ThisMachine, Workers
from aemjax.survey.survey import Survey

if TYPE_CHECKING:
    from distributed import Client


def invert(
    survey: Survey,
    method: Settings | str = "joint",
    *,
    regularisers: Sequence[Callable[..., Any]] = (),
    solver: Solver | Mapping[str, Any] | None = None,
    progress: bool = False,
    checkpoint: str | os.PathLike[str] | None = None,
    client: "Client | None" = None,
) -> Result:
    """Invert a survey. Bad soundings are flagged in the result's `status`, and the run goes on.

    Args:
        survey: From `read_survey`, or built from arrays.
        method: Its settings, such as `Joint()`, or its name for the defaults.
        regularisers: JAX functions of `(model)` or `(model, geometry)`, added to the method's own. Each
            returns residuals, whose squares are summed, or a scalar penalty. They see the whole survey.
        solver: How the objective is minimised.
        progress: Whether to show a progress bar on standard error.
        checkpoint: A folder in which to keep the work as it goes, so that the same call resumes it. It is
            removed when the result is saved.
        client: Of a Dask cluster, whose workers then do the work.
    """
    if not isinstance(survey, Survey):
        raise InputError(f"survey is a {type(survey).__name__}. Give a Survey, such as read_survey returns.")
    settings = as_method(method)
    solver = as_settings(Solver, solver or {})
    own = as_regularisers(regularisers)
    if not isinstance(checkpoint, str | os.PathLike | None):
        raise InputError(
            f"checkpoint is {checkpoint!r}. Give the path of a folder, such as 'area.checkpoint'."
        )
    soundings = screen(survey)
    needs = reckon(soundings, settings, solver, bool(own))
    spare = needs.spare(available_memory())
    kept = (
        None if checkpoint is None else Checkpoint(Path(checkpoint), identify(survey, settings, solver, own))
    )
    if kept and kept.resumed and progress:
        print(f"Resuming from {kept.folder}", file=sys.stderr)
    try:
        with progress_bar(progress) as report, jax.enable_x64(solver.precision == "float64"):
            runner = TaskRunner(solver, report, _workers(client, own, needs, spare, report), kept)
            variables = METHODS[type(settings)](settings, soundings, own, runner)
    except InputError as error:
        if kept and not kept.resumed and not isinstance(error, ClusterError):
            remove_checkpoint(kept.folder)  # or it would stand in the way of the corrected job
        raise
    job = job_of(survey) | {
        "method": {"name": settings.name, **settings.model_dump(mode="json")},
        "solver": solver.model_dump(mode="json"),
    }
    notes = {"device": devices.describe(runner.devices)}
    if own:
        notes["regularisers"] = ", ".join(regulariser.label for regulariser in own)
    if survey.source.get("notes"):
        notes["reading"] = " ".join(survey.source["notes"])
    if survey.source.get("processed"):
        notes["processing"] = " ".join(survey.source["processed"])
    about: dict[str, Any] = {"method": settings.name, "job": job, "crs": survey.crs, "notes": notes}
    return CheckpointedResult(variables, **about).guarded_by(kept) if kept else Result(variables, **about)


def _workers(
    client: Any, own: tuple[UserRegulariser, ...], needs: Needs, spare: float, progress: Progress
) -> Workers:
    if client is None:
        machine = ThisMachine()
        machine.make_room(needs, spare)
        return machine
    cluster = Cluster(client, own, progress)
    needs.solves_at_once(cluster.hardware.memory)  # refuses a solve that no worker can hold
    return cluster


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


def job_of(survey: Survey) -> dict[str, Any]:
    """The survey's part of a job that would repeat the run, under a job file's keys."""
    source = survey.source
    table = {key: source.get(key) for key in ("path", "dummy", "units", "height_units", "bird_offset")} | {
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
        "process": source.get("process"),
        "noise": survey.noise.model_dump(mode="json"),
        "field": survey.field and survey.field.model_dump(mode="json"),
    }
    return {key: value for key, value in job.items() if value}
