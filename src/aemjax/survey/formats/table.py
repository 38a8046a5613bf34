"""The one shape in which every format hands over its content."""

import dataclasses
import datetime
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Literal

from aemjax.physics.coils import CoilPair, System
from aemjax.survey.notes import Notes

if TYPE_CHECKING:
    import pandas as pd

# Formats that mark lines between the records offer the marks as a column of this name.
LINE_MARKERS = "Line markers"


@dataclasses.dataclass(frozen=True)
class Header:
    """What a file says, or its format implies, about its data. The user's settings overrule it.

    Attributes:
        system: The coil pairs, in the order of the file's channels.
        system_doubt: What was assumed to get `system`, or why there is none.
        dummy: The number that stands for a missing value.
        units: Of the EM channels, where the format's custom is not ppm.
        height: Of the coils, m, where the format records none.
        crs: The coordinate system of the coordinates.
        date: When the survey was flown.
        gate_times, gate_units: Of time-domain data: each gate's centre, s, and the data's units as spelled.
    """

    system: System | None = None
    system_doubt: str | None = None
    dummy: float | None = None
    units: Literal["percent"] | None = None
    height: float | None = None
    crs: str | None = None
    date: datetime.date | None = None
    gate_times: tuple[float, ...] = ()
    gate_units: str = ""


@dataclasses.dataclass(frozen=True)
class Table:
    """Named columns that are read on demand, so that memory follows the columns used.

    Attributes:
        label: The file, as messages name it.
        format: The format, in words.
        names: The columns, in the file's order and spelling.
        load: `load(numbers, texts, notes)` reads the columns named in `numbers` as floats and those in
            `texts` as strings, one row per record. NaN marks what is missing. The index says where each
            record is, and its name what it counts ("line" or "row").
        header: What else the file says.
        units: Of the columns that state one, as spelled in the file.
        loose_units: Units that the file mentions, but not for which columns.
    """

    label: str
    format: str
    names: Sequence[str]
    load: Callable[[Sequence[str], Sequence[str], Notes], "pd.DataFrame"]
    header: Header = Header()
    units: Mapping[str, str] = dataclasses.field(default_factory=dict)
    loose_units: Sequence[str] = ()


def coplanar_system(coils: Iterable[tuple[float, float]]) -> System:
    """Horizontal coplanar pairs from a header's frequencies (Hz) and separations (m)."""
    pairs = (CoilPair(frequency=hertz, separation=metres, orientation="hcp") for hertz, metres in coils)
    return System(pairs=tuple(pairs))
