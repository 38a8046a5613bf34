"""The command that writes a processed survey."""

import os
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from cyclopts import Parameter

from aemjax._errors import InputError

if TYPE_CHECKING:
    from aemjax.run.job import Job


def process(path: Path, /, *, output: Annotated[Path, Parameter(name=("--output", "-o"))]) -> None:
    """Apply a job's processing steps, and write the survey with a job that reads it.

    Args:
        path: The job.
        output: The new survey: .csv, or .xyz for Geosoft XYZ.
    """
    from aemjax.results.files import check_writable, spare_inputs
    from aemjax.run.job import read_job
    from aemjax.survey.write import check_format, survey_files

    if path.suffix.lower() != ".toml":
        raise InputError(f"{path} is not a job. Give a .toml file with [survey] and [[process]] tables.")
    job = read_job(path)
    check_format(output)
    check_writable(output)
    survey = job.read_survey()
    files = survey_files(survey, output, _inversion_tables(job, output.parent))
    for target in files:
        check_writable(target)
        spare_inputs(target, [path, *job.files()])
    _write_together(files)
    print(*survey.source.get("processed", ["The job has no [[process]] steps."]), sep="\n")
    print(*(f"Wrote {target}" for target in files), sep="\n")


def _inversion_tables(job: "Job", folder: Path) -> dict[str, Any]:
    """The method and solver as the user gave them, for a job in `folder`."""
    from aemjax.methods.method import files_wanted

    method: Any = job.method
    tables = {"method": {"name": method.name, **method.model_dump(mode="json", exclude_unset=True)}}
    if (guide := tables["method"].pop("guide", None)) is not None:
        tables["guide"] = guide
    for (table, key), file in files_wanted(method).items():
        tables[table][key] = os.path.relpath(file.resolve(), folder.resolve())
    if job.solver is not None:
        tables["solver"] = job.solver.model_dump(mode="json", exclude_unset=True)
    return tables


def _write_together(files: Mapping[Path, Iterable[str]]) -> None:
    """No file is replaced until all are complete, so that a full disk leaves the earlier set whole."""
    from aemjax.results.files import replacing

    with ExitStack() as drafts:
        for path, text in files.items():
            file = drafts.enter_context(replacing(path, "survey"))
            file.writelines(part.encode() for part in text)
            file.flush()
