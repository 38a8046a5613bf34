"""What a job would do with its survey, as rows of a label and its text."""

import json
from typing import Any

import numpy as np

from aemjax._errors import InputError
from aemjax.methods import suited_to
from aemjax.methods.layered.settings import LayeredMethod
from aemjax.methods.shared.screening import Soundings, screen
from aemjax.methods.volume import Volume, reckon_volume
from aemjax.survey.field import inducing_field
from aemjax.survey.survey import Survey


def describe_run(survey: Survey, method: Any) -> list[tuple[str, str]]:
    """Of the method's settings, only those that differ from their defaults are shown."""
    soundings = screen(survey)
    method = suited_to(method, soundings)
    changed = method.model_dump(mode="json", exclude_defaults=True)
    settings = (f"{key} = {json.dumps(value, ensure_ascii=False)}" for key, value in changed.items())
    errors = describe_errors(soundings, soundings.relative, soundings.floor)
    if soundings.errors_are_estimated and isinstance(method, LayeredMethod):
        errors += " from the scatter; the inversion refines them by a first fit"
    rows = [("EM errors", errors), ("Method", "; ".join([method.name, *settings]))]
    if getattr(method, "magnetics", False):
        rows.append(("Inducing field", _field(survey)))
    if isinstance(method, Volume):
        rows.append(("Cost", str(reckon_volume(soundings, method))))
    return rows


def describe_errors(soundings: Soundings, relative: np.ndarray, floor: np.ndarray) -> str:
    survey = soundings.survey
    if survey.in_phase_error is not None and survey.quadrature_error is not None:
        return "from the file's columns"
    pairs = [f"{100 * share:.3g} % + {least:,.1f} ppm" for share, least in zip(relative, floor, strict=True)]
    text = "; ".join(pairs if len(set(pairs)) > 1 else pairs[:1])
    return f"{text}, estimated" if survey.noise.floor is None else text


def _field(survey: Survey) -> str:
    try:
        field = inducing_field(survey)
    except InputError as error:
        return str(error)
    source = "from the IGRF" if survey.field is None else "as given"
    angles = f"inclination {field.inclination:.1f}°, declination {field.declination:.1f}°"
    return f"{field.intensity:,.0f} nT, {angles}, {source}"
