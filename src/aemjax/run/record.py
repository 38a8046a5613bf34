"""What a result records of the run that made it."""

from typing import Any

from aemjax.methods.shared.user import UserRegulariser
from aemjax.survey.survey import Survey


def job_of(survey: Survey) -> dict[str, Any]:
    """The survey's part of a job that would repeat the run, under a job file's keys."""
    source = survey.source
    table = {key: source.get(key) for key in ("path", "dummy", "units", "height_units", "bird_offset")} | {
        "magnetics": source.get("magnetics_path"),
        "crs": source.get("given_crs") or survey.crs,  # the survey's own is always in metres
        "date": survey.date and survey.date.isoformat(),
        "height": source.get("height"),
    }
    job = {
        "system": survey.system.model_dump(mode="json"),
        "survey": {key: value for key, value in table.items() if value is not None},
        "columns": source.get("columns"),
        "magnetics_columns": source.get("magnetics_columns"),
        "process": source.get("process"),
        "noise": survey.noise._as_table(),
        "field": survey.field and survey.field.model_dump(mode="json"),
    }
    return {key: value for key, value in job.items() if value}


def notes_of(survey: Survey, own: tuple[UserRegulariser, ...]) -> dict[str, str]:
    notes = {
        "regularisers": ", ".join(regulariser.label for regulariser in own),
        "reading": " ".join(survey.source.get("notes", ())),
        "processing": " ".join(survey.source.get("processed", ())),
    }
    return {label: text for label, text in notes.items() if text}
