"""Every picture of a result, as PNG files in one folder."""

import os
import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from aemjax._errors import InputError
from aemjax.results.maps import SurveyMap
from aemjax.results.result import Result
from aemjax.results.sections import find_line, line_figure
from aemjax.results.themes import misfit_themes, model_themes

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DOTS_PER_INCH = 150
_LONGEST_STEM = 60


def write_report(
    result: Result,
    folder: str | os.PathLike[str],
    lines: Iterable[str | int] | None = None,
    on_progress: Callable[[int, int], None] | None = None,
) -> list[Path]:
    """Draw the maps, and a section for each line, and return their paths with the overview first.

    Args:
        result: What to draw.
        folder: Where to write. It is created if need be, and pictures of the same names are replaced.
        lines: The lines to draw sections of. By default, all.
        on_progress: Called after each picture with the number done and the number in all.
    """
    folder = Path(folder)
    sections = _sections(result, lines)  # first, so that a mistyped line costs no time
    paths = []
    try:
        folder.mkdir(parents=True, exist_ok=True)
        pictures = _maps(result) | sections
        for stem, draw in pictures.items():
            paths.append(folder / f"{stem}.png")
            draw().savefig(paths[-1], dpi=_DOTS_PER_INCH, pil_kwargs={"compress_level": 3})
            if on_progress:
                on_progress(len(paths), len(pictures))
    except OSError as error:
        raise InputError(
            f"cannot write the report in {folder}: {error.strerror}. Choose another folder."
        ) from error
    return paths


def _maps(result: Result) -> dict[str, Callable[[], "Figure"]]:
    survey_map, model = SurveyMap(result), model_themes(result)
    themes = model + misfit_themes(result)
    stems = _safe_stems([theme.title.lower() for theme in themes])
    sheets = {"overview": model} if len(model) > 1 else {}
    sheets |= {f"map_{stem}": [theme] for stem, theme in zip(stems, themes, strict=True)}
    return {stem: partial(survey_map.figure, sheet) for stem, sheet in sheets.items()}


def _sections(result: Result, lines: Iterable[str | int] | None) -> dict[str, Callable[[], "Figure"]]:
    every = np.unique(result.line).tolist()
    # Named among all lines, so that a line has the same file whichever others are drawn.
    stems = dict(zip(every, _safe_stems([str(line) for line in every]), strict=True))
    if isinstance(lines, str | int):
        lines = [lines]
    chosen = every if lines is None else [find_line(result, line) for line in lines]
    return {f"line_{stems[line]}": partial(line_figure, result, line) for line in chosen}


def _safe_stems(names: Sequence[str]) -> list[str]:
    """A file name for each name that is harmless everywhere, and distinct even where case is ignored."""
    stems, taken = [], set()
    for name in names:
        letters = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
        base = re.sub(r"[^A-Za-z0-9.-]+", "_", letters)[:_LONGEST_STEM].strip("._") or "unnamed"
        stem, copies = base, 1
        while stem.lower() in taken:
            copies += 1
            stem = f"{base}+{copies}"  # no base has a plus, so this takes no other line's name
        stems.append(stem)
        taken.add(stem.lower())
    return stems
