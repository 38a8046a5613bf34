"""Aarhus Workbench's rows, one for each moment with all gates merged by time, as one row a sounding."""

import dataclasses
import re
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from aemjax._errors import InputError
from aemjax.physics.transient.system import TransientSystem
from aemjax.survey.formats.table import Table
from aemjax.survey.notes import Notes, listed
from aemjax.survey.reading.columns import Columns

if TYPE_CHECKING:
    import pandas as pd

_DATA, _ERRORS = "DATA", "DATASTD"
_MEASURED = {"height": "ALTITUDE_A-PRIORI_[m]", "ground": "ELEVATION"}  # ALTITUDE_[m] is an inversion's
_OFF_CENTRE = 0.2  # of a gate's width: the most by which the file's time may miss the system's


def by_sounding(table: Table, named: Columns, system: TransientSystem) -> tuple[Table, Columns]:
    """A table with the arrays DATA and DATASTD in the system's order, and the columns' names to go with it.

    Any other table than Workbench's is returned as it is.
    """
    times = np.array(table.header.gate_times)
    data, factors = ([f"{stem}_{gate + 1}" for gate in range(len(times))] for stem in (_DATA, _ERRORS))
    if not data or not set(data) <= set(table.names):
        return table, named
    if not re.search(r"V/\(?A ?m\^?4|^$", table.header.gate_units):
        raise InputError(f"{table.label}: the data are {table.header.gate_units}. Export dB/dt in V/Am^4.")
    factors = factors if set(factors) <= set(table.names) else []
    keys = [name for name in ("LINE_NO", "RECORD") if name in table.names and "RECORD" in table.names]
    segments = [name for name in ("SEGMENTS", "SEGMENT") if name in table.names][:1]
    stems = [_DATA, _ERRORS] if factors else [_DATA]
    arrays = [f"{stem}[{gate}]" for stem in stems for gate in range(len(system))]

    def load(numbers: Sequence[str], texts: Sequence[str], notes: Notes) -> "pd.DataFrame":
        import pandas as pd

        own = [name for name in dict.fromkeys([*numbers, *segments, *data, *factors]) if name not in arrays]
        cells = table.load(own, [name for name in dict.fromkeys([*texts, *keys]) if name not in own], notes)
        starts = cells[keys].ne(cells[keys].shift()).any(axis=1) if keys else np.ones(len(cells), bool)
        sounding = np.cumsum(np.asarray(starts)) - 1
        segment = cells[segments[0]].to_numpy() if segments else np.ones(len(cells))
        if (twice := pd.MultiIndex.from_arrays([sounding, segment]).duplicated()).any():
            raise InputError(
                f"{table.label}, line {cells.index[twice][0]}: the RECORD has this segment twice. Keep one."
            )
        values, errors = (
            cells[names].replace(table.header.dummy or np.nan, np.nan) for names in (data, factors)
        )
        read = [values.to_numpy()]
        if factors:  # 1.03 is 3 %, and so is 0.03
            read.append(abs(read[0]) * np.where(errors >= 1, errors - 1, errors))
        merged = np.full((sounding[-1] + 1, len(stems), len(system)), np.nan)
        for rows, columns, gates in _placed(table.label, system, times, segment, read[0], notes):
            for stem, each in enumerate(read):
                merged[sounding[rows, None], stem, gates] = each[np.ix_(rows, columns)]
        first = cells[np.asarray(starts)]
        joined = pd.DataFrame(merged.reshape(len(first), -1), first.index, arrays)
        return pd.concat([first, joined], axis=1)[[*numbers, *texts]]

    usual = {role: name for role, name in _MEASURED.items() if name in table.names}
    usual_arrays = dict(zip(("gates", "gate_errors"), ((stem,) for stem in stems), strict=False))
    unnamed = {role: name for role, name in (usual | usual_arrays).items() if getattr(named, role) is None}
    names = [*(name for name in table.names if name not in {*data, *factors}), *arrays]
    return dataclasses.replace(table, names=names, load=load), named.model_copy(update=unnamed)


def _placed(
    label: str,
    system: TransientSystem,
    times: np.ndarray,
    segment: np.ndarray,
    data: np.ndarray,
    notes: Notes,
) -> list[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """For each segment: its rows, the columns that it fills, and which of the system's gates those are."""
    groups = list(system._channels())
    firsts = np.cumsum([0, *(len(group.moment.gates) for group in groups)])
    placed, taken = [], set()
    for number in np.unique(segment[np.isfinite(segment) & np.isfinite(data).any(axis=1)]):
        rows = np.flatnonzero(segment == number)
        columns = np.flatnonzero(np.isfinite(data[rows]).any(axis=0))
        misses = [_misses(times[columns], np.array(group.moment.gates)) for group in groups]
        scores = np.array([miss.min(axis=1).clip(max=2 * _OFF_CENTRE).mean() for miss in misses])
        best = int(scores.argmin())
        fits = misses[best].min(axis=1) <= _OFF_CENTRE
        if 2 * fits.sum() <= len(fits) or best in taken or np.sum(scores == scores[best]) > 1:
            raise InputError(
                f"{label}: the gate times of segment {number:g} are not those of just one of the system's "
                "channels. Give the .gex file of this survey, and only the components that were exported."
            )
        if not fits.all():
            notes.warn(
                f"{label}: the system's {groups[best].label} has no gate at "
                f"{listed((f'{time:g}' for time in times[columns[~fits]]), 5)} s, so those are left out. "
                "Check RemoveInitialGates and NoGates in the .gex file."
            )
        taken.add(best)
        placed.append((rows, columns[fits], firsts[best] + misses[best].argmin(axis=1)[fits]))
    return placed


def _misses(times: np.ndarray, gates: np.ndarray) -> np.ndarray:
    """How far each time is from each gate's centre, in widths, `[time, gate]`."""
    return abs(times[:, None] - gates.mean(axis=1)) / np.maximum(np.ptp(gates, axis=1), 1e-9)
