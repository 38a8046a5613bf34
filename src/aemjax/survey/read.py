"""From files, or DataFrames, to a Survey."""

import datetime
import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from aemjax._errors import InputError
from aemjax.physics.coils import PRESETS, System
from aemjax.survey.columns import CHANNEL_ROLES, Columns, candidates, find_named, says_radar
from aemjax.survey.field import Field
from aemjax.survey.formats import Table, frame, open_table
from aemjax.survey.magnetics_file import as_magnetics, magnetics_names, read_magnetics
from aemjax.survey.noise import Noise
from aemjax.survey.notes import Notes, listed
from aemjax.survey.records import read_records, require_values
from aemjax.survey.roles import choose_channels, choose_columns
from aemjax.survey.settings import SurveySettings
from aemjax.survey.survey import Survey, as_settings, as_system

if TYPE_CHECKING:
    import pandas as pd

_PPM_IN = {"ppm": 1.0, "percent": 1e4}
_LONGEST_BIRD = 12.0  # m: coils further apart than this are fixed to an aircraft


def read_survey(
    path: "str | os.PathLike[str] | pd.DataFrame",
    system: System | str | None = None,
    *,
    magnetics: "str | os.PathLike[str] | pd.DataFrame | None" = None,
    crs: str | int | None = None,
    date: datetime.date | str | None = None,
    dummy: float | None = None,
    height: float | None = None,
    units: Literal["ppm", "percent"] | None = None,
    columns: Columns | Mapping[str, Any] | None = None,
    magnetics_columns: Columns | Mapping[str, Any] | None = None,
    noise: Noise | Mapping[str, Any] | None = None,
    field: Field | Mapping[str, Any] | None = None,
) -> Survey:
    """Read a survey from delimited text, Geosoft XYZ or a DataFrame.

    Every record becomes a sounding, in order. Dummies and unreadable values become NaN. `Survey.source`
    tells what was chosen and assumed.

    Args:
        path: The EM data.
        system: The coil pairs or a preset's name. BGR's and MaxMin's files give their own.
        magnetics: Magnetic data at other points. Without it, a magnetic column of `path` is read.
        crs: The coordinate system, such as "EPSG:32635". Longitude and latitude are projected into it,
            or into the local UTM zone if it is geographic.
        date: When the survey was flown, for the IGRF. By default, from a date column.
        dummy: The number that stands for a missing value.
        height: One height above ground for all soundings, m, in place of a column.
        units: Of the EM channels in the file; ppm unless the format says otherwise. The survey is in ppm.
        columns: Names of the columns that are not recognised, or are ambiguous.
        magnetics_columns: The same for `magnetics`: x, y, magnetics, height, line and date.
        noise: The errors to assume.
        field: The inducing field, in place of the IGRF.

    Raises:
        InputError: With the file, the place, the cause and the remedy.
    """
    import pandas as pd

    sources = {"path": path, "magnetics": magnetics}
    frames = {key: source for key, source in sources.items() if isinstance(source, pd.DataFrame)}
    options = {"crs": crs, "date": date, "dummy": dummy, "height": height, "units": units}
    settings = as_settings(SurveySettings, sources | dict.fromkeys(frames, frame.LABEL) | options)
    named = as_settings(Columns, columns or {})
    named_magnetics = magnetics_names(as_settings(Columns, magnetics_columns or {}), named, settings)

    notes = Notes()
    table = open_table(frames.get("path", settings.path))
    system = _system(table, system, notes)
    constant_height = _constant_height(table, settings, named, notes)
    single = _choose_em_columns(table, system, settings, named, constant_height is None, notes)
    several = choose_channels(table, named, system, notes)
    if named.extra:
        several["extra"] = [find_named(table, name, "[columns] extra") for name in named.extra]
    records = read_records(table, single, several, dummy=settings.dummy, crs=settings.crs, notes=notes)
    require_values(table, records, "in_phase", "quadrature")
    values = records.values
    if constant_height is not None:
        values["height"] = np.full(len(values["x"]), constant_height)

    units = _units(table, settings, notes)
    source: dict[str, Any] = {
        "path": table.label,
        "format": table.format,
        "columns": single | several,
        "dummy": table.header.dummy if settings.dummy is None else settings.dummy,
        "units": units,
        "height": constant_height,
    }
    magnetic = records
    if settings.magnetics is not None:
        other = open_table(frames.get("magnetics", settings.magnetics))
        magnetic, chosen = read_magnetics(other, named_magnetics, settings, records, notes)
        source |= {
            "magnetics_path": other.label,
            "magnetics_format": other.format,
            "magnetics_columns": chosen,
        }
    return Survey(
        system=system,
        x=values["x"],
        y=values["y"],
        height=values["height"],
        **{role: _PPM_IN[units] * values[role] for role in CHANNEL_ROLES if role in values},
        line=values.get("line"),
        ground=values.get("ground"),
        magnetics=as_magnetics(magnetic.values),
        crs=records.crs,
        date=settings.date or records.date or magnetic.date,
        noise=noise,
        field=field,
        extra={name: values["extra"][:, column] for column, name in enumerate(named.extra)},
        source=source | {"notes": list(notes)},
    )


def _system(table: Table, given: System | str | None, notes: Notes) -> System:
    own, doubt = table.header.system, table.header.system_doubt
    if given is not None:
        system = as_system(given)
        if own and len(own) == len(system):
            stated = [pair.frequency for pair in own.pairs]
            if not np.allclose([pair.frequency for pair in system.pairs], stated, rtol=0.05):
                notes.warn(
                    f"{table.label}: the header's frequencies, {listed(map(round, stated))} Hz, "
                    "are not those of the system given. Leave the system out to use the header's."
                )
        return system
    if own is None:
        raise InputError(
            f"{table.label}: {doubt or 'nothing here says which system measured the data'}. "
            f"Give the system, as coil pairs or one of the presets {listed(PRESETS)}."
        )
    notes.append(f"{table.label}: the system is taken from the header.")
    if doubt:
        notes.warn(f"{table.label}: {doubt}. Give a system to say otherwise.")
    return own


def _units(table: Table, settings: SurveySettings, notes: Notes) -> Literal["ppm", "percent"]:
    if settings.units is None and table.header.units:
        notes.warn(f"{table.label}: the data are taken to be in per cent. Set [survey] units to confirm it.")
    return settings.units or table.header.units or "ppm"


def _constant_height(table: Table, settings: SurveySettings, named: Columns, notes: Notes) -> float | None:
    if settings.height is not None:
        if named.height:
            raise InputError("both [survey] height and [columns] height are given. Keep one.")
        notes.append(f"{table.label}: every sounding is put {settings.height:g} m above ground, as given.")
        return settings.height
    if table.header.height is None or named.height or candidates("height", table.names):
        return None
    notes.warn(
        f"{table.label}: there is no height column, so the coils are taken to be {table.header.height:g} m "
        "above ground. Set [survey] height to confirm it."
    )
    return table.header.height


def _choose_em_columns(
    table: Table, system: System, settings: SurveySettings, named: Columns, with_height: bool, notes: Notes
) -> dict[str, str]:
    required = ["x", "y", *(["height"] if with_height else [])]
    optional = ["line", "ground"]
    optional += ["magnetics", "magnetics_height"] if settings.magnetics is None else []
    optional += ["date"] if settings.date is None else []
    chosen = choose_columns(
        table, named, required=required, optional=optional, section="[columns]", crs=settings.crs, notes=notes
    )
    towed = all(pair.separation < _LONGEST_BIRD for pair in system.pairs)
    if towed and not named.height and says_radar(chosen.get("height", "")):
        notes.warn(
            f"{table.label}: height is {chosen['height']}, but a radar often measures the helicopter's "
            "height, not the bird's. Set [columns] height to confirm it."
        )
    return chosen
