"""Choices between columns whose names are equally usual, where something else settles them."""

import re

import numpy as np

from aemjax.survey.coordinates import parse_crs
from aemjax.survey.formats.numbers import BLANKS
from aemjax.survey.formats.table import LINE_MARKERS, Table
from aemjax.survey.notes import Unheard
from aemjax.survey.reading.columns import candidates, plain


def settle(table: Table, role: str, among: list[str], crs: str | None) -> tuple[str, str] | None:
    """The one of several equally usual columns that fits a role, and why. None if it stays open."""
    if role == "line":
        return _finer_than_markers(table, among)
    rivals, *_ = candidates(role, among) or [[]]
    if len(set(rivals)) < 2:
        return None
    if role == "height":
        fitting, reason = _above_ground(table, rivals), "the other is an elevation"
    elif role in ("x", "y") and crs:
        fitting, reason = [name for name in rivals if _fits(plain(name), crs)], "its name fits the crs"
    else:
        return None
    return (fitting[0], reason) if len(fitting) == 1 else None


def _fits(name: str, crs: str) -> bool:
    parsed = parse_crs(crs)
    if parsed.is_geographic:
        return name.endswith(("_tx", "_bird"))
    if parsed.utm_zone:
        zone = re.search(r"utm_?(?:z|zone)?_?(\d*)", name)
        return zone is not None and zone[1].lstrip("0") in ("", parsed.utm_zone[:-1])
    return "albers" in name and "albers" in parsed.name.lower()


def _above_ground(table: Table, rivals: list[str]) -> list[str]:
    """Of two columns that differ by the ground's elevation, the lower."""
    grounds, *_ = candidates("ground", table.names) or [[]]
    if len(rivals) != 2 or len(grounds) != 1:
        return []
    cells = table.load([*rivals, *grounds], [], Unheard())
    first, second, ground = cells.to_numpy().T
    with np.errstate(all="ignore"):
        gaps = (second - first - ground, first - second - ground)
        return [name for name, gap in zip(rivals, gaps, strict=True) if np.mean(np.abs(gap) < 1) > 0.8]


def _finer_than_markers(table: Table, among: list[str]) -> tuple[str, str] | None:
    """A title such as "Line data" passes for a marker, and must not join the lines that a column names."""
    columns, *_ = candidates("line", [name for name in among if name != LINE_MARKERS]) or [[]]
    if LINE_MARKERS not in among or len(columns) != 1:
        return None
    (column,) = columns
    cells = table.load([], [LINE_MARKERS, column], Unheard())
    finer = cells[column][~cells[column].isin(BLANKS)].nunique() > cells[LINE_MARKERS].nunique()
    return (column, "it tells more lines apart than the markers") if finer else None
