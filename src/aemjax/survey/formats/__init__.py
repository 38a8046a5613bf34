"""File formats. Each gives a `Table`, and knows nothing of what its columns are for."""

from pathlib import Path
from typing import TYPE_CHECKING

from aemjax.survey.formats import bgr, delimited, frame, geosoft, maxmin
from aemjax.survey.formats.table import Table
from aemjax.survey.formats.text import read_head

if TYPE_CHECKING:
    import pandas as pd

# Most particular first: BGR's and MaxMin's files are also Geosoft XYZ.
_MARKED_FORMATS = (bgr, maxmin, geosoft)


def open_table(source: "Path | pd.DataFrame") -> Table:
    """The table in a file or DataFrame. A file's format is told from its content, never from its name."""
    if not isinstance(source, Path):
        return frame.open_table(source)
    head = read_head(source)
    kind = next((kind for kind in _MARKED_FORMATS if kind.recognises(head)), delimited)
    return kind.open_table(source, head)
