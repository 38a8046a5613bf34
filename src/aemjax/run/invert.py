"""From a survey and a method to a result."""

import os
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import jax

from aemjax._errors import InputError
from aemjax._settings import Settings, as_settings
from aemjax.methods import METHODS, as_method, suited_to
from aemjax.methods.shared.screening import screen
from aemjax.methods.shared.selection import Selecting
from aemjax.methods.shared.user import UserRegulariser, as_regularisers
from aemjax.results.result import Result
from aemjax.run.memory import Needs, reckon
from aemjax.run.progress import Progress, progress_bar
from aemjax.run.record import job_of, notes_of
from aemjax.run.solver import Solver, check_for_3d
from aemjax.run.summary import describe_errors
from aemjax.run.tasks import devices
from aemjax.run.tasks.checkpoint import Checkpoint, remove_checkpoint
from aemjax.run.tasks.checkpointed_result import CheckpointedResult
from aemjax.run.tasks.cluster import Cluster, ClusterError
from aemjax.run.tasks.identity import identify
from aemjax.run.tasks.machine import available_memory
from aemjax.run.tasks.runner import TaskRunner
from aemjax.run.tasks.workers import ThisMachine, Workers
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
    if isinstance(settings, Selecting):
        check_for_3d(solver, settings.name)
    own = as_regularisers(regularisers)
    if not isinstance(checkpoint, str | os.PathLike | None):
        raise InputError(
            f"checkpoint is {checkpoint!r}. Give the path of a folder, such as 'area.checkpoint'."
        )
    begun, soundings = time.time(), screen(survey)
    settings = suited_to(settings, soundings)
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
    finally:
        if kept:
            kept.lock.release()  # or a notebook's traceback would hold it against other processes
    job = job_of(survey) | {
        "method": {"name": settings.name, **settings.model_dump(mode="json")},
        "solver": solver.model_dump(mode="json"),
    }
    notes = {"device": devices.describe(runner.devices)} | notes_of(survey, own)
    if soundings.errors_are_estimated and "noise_floor" in variables:
        notes["EM errors"] = describe_errors(soundings, variables["noise_relative"], variables["noise_floor"])
    about: dict[str, Any] = {"method": settings.name, "job": job, "crs": survey.crs, "notes": notes}
    result = CheckpointedResult(variables, **about).guarded_by(kept) if kept else Result(variables, **about)
    result._begun = begun
    return result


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
