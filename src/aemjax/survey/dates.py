"""Dates as they are spelled in jobs and in survey files."""

import contextlib
import datetime
import re
from collections.abc import Iterable

from aemjax._errors import InputError

_CLOCK = re.compile(r"([T ]+\d{1,2}:\d\d.*|\.0*)$")  # a time of day, or the ".0" of a date stored as a float
_UNMISTAKABLE = ("%Y %m %d", "%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y")
_DAY_OR_MONTH_FIRST = ("%d %m %Y", "%m %d %Y")


def as_date(given: object) -> datetime.date:
    """A date from itself, or from a spelling that can mean only one day."""
    date = middle_date([str(given)])
    if date is None:
        raise InputError(f"{given!r} is not a date that can be read only one way. Write it as 2018-03-01.")
    return date


def middle_date(spellings: Iterable[str]) -> datetime.date | None:
    """The median of some days in one spelling, or None unless exactly one reading fits them all."""
    days = {" ".join(re.split(r"[-/., ]+", _CLOCK.sub("", text.strip()))) for text in spellings}
    days = {re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1 \2 \3", day) for day in days}
    readings = set()
    for pattern in (*_UNMISTAKABLE, *_DAY_OR_MONTH_FIRST):
        with contextlib.suppress(ValueError, IndexError):
            dates = sorted(datetime.datetime.strptime(day, pattern).date() for day in days)
            readings.add(dates[len(dates) // 2])
    return readings.pop() if len(readings) == 1 else None
