"""One file of EM data: its system, its columns, and its records in ppm and metres."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from aemjax._errors import InputError
from aemjax.physics.coils import PRESETS, System
from aemjax.survey.formats import Table
from aemjax.survey.formats.limits import check_limit
from aemjax.survey.notes import Notes, listed
from aemjax.survey.reading.columns import Columns, candidates, find_named, says_radar
from aemjax.survey.reading.contradictions import contradictions
from aemjax.survey.reading.records import Records, at_the_bird, read_records, require_values
from aemjax.survey.reading.roles import choose_channels, choose_columns
from aemjax.survey.reading.settings import SurveySettings
from aemjax.survey.reading.units import channel_factors
from aemjax.survey.survey import as_system

_LONGEST_BIRD = 12.0  # m: coils further apart than this are fixed to an aircraft


def common_system(tables: Sequence[Table], given: System | str | None, notes: Notes) -> System:
    """The system that was given, or else the one on which all headers agree."""
    first, *others = (_system(table, given, notes) for table in tables)
    for table, system in zip(tables[1:], others, strict=True):
        if system != first:
            raise InputError(
                f"{table.label} and {tables[0].label} define different systems. "
                "Invert them apart, or give one system for both."
            )
    check_limit(f"{tables[0].label}: the system", len(first), "coil pairs")
    return first


def read_em(
    table: Table,
    system: System,
    named: Columns,
    settings: SurveySettings,
    crs: str | None,
    target_crs: str | None,
    notes: Notes,
) -> tuple[Records, dict[str, Any], dict[str, Any]]:
    """The records of a file in `crs`, the columns chosen, and the dummy, units and constant height used."""
    constant_height = _constant_height(table, settings, named, notes)
    single = _choose_em_columns(table, system, settings, named, crs, constant_height is None, notes)
    several = choose_channels(table, named, system, notes)
    if named.extra:
        several["extra"] = [find_named(table, name, "[columns] extra") for name in named.extra]
    records = read_records(
        table, single, several, settings=settings, crs=crs, target_crs=target_crs, notes=notes
    )
    require_values(table, records, "in_phase", "quadrature")

    values = records.values
    if constant_height is not None:
        values["height"] = np.full(len(values["x"]), constant_height)
    elif settings.bird_offset:
        place = f"{table.label}, column {single['height']}"
        values["height"] = at_the_bird(values["height"], settings.bird_offset, place, notes)
    factors, units = channel_factors(table, several, settings.units, notes)
    values |= {role: sizes * values[role] for role, sizes in factors.items()}
    for doubt in contradictions(system, values["height"], values["in_phase"] + 1j * values["quadrature"]):
        notes.warn(f"{table.label}: {doubt}")
    dummy = table.header.dummy if settings.dummy is None else settings.dummy
    return records, single | several, {"dummy": dummy, "units": units, "height": constant_height}


def _system(table: Table, given: System | str | None, notes: Notes) -> System:
    in_header, doubt = table.header.system, table.header.system_doubt
    if given is not None:
        system = as_system(given)
        if in_header and len(in_header) == len(system):
            stated = [pair.frequency for pair in in_header.pairs]
            if not np.allclose([pair.frequency for pair in system.pairs], stated, rtol=0.05):
                notes.warn(
                    f"{table.label}: the header's frequencies, {listed(map(round, stated))} Hz, "
                    "are not those of the system given. Leave the system out to use the header's."
                )
        return system
    if in_header is None:
        raise InputError(
            f"{table.label}: {doubt or 'nothing here says which system measured the data'}. "
            f"Give the system, as coil pairs or one of the presets {listed(PRESETS)}."
        )
    notes.append(f"{table.label}: the system is taken from the header.")
    if doubt:
        notes.warn(f"{table.label}: {doubt}. Give a system to say otherwise.")
    return in_header


def _constant_height(table: Table, settings: SurveySettings, named: Columns, notes: Notes) -> float | None:
    if settings.height is not None:
        if named.height or settings.bird_offset:
            other = "[columns] height" if named.height else "bird_offset"
            raise InputError(f"both [survey] height and {other} are given. Keep one.")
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
    table: Table,
    system: System,
    settings: SurveySettings,
    named: Columns,
    crs: str | None,
    with_height: bool,
    notes: Notes,
) -> dict[str, str]:
    required = ["x", "y", *(["height"] if with_height else [])]
    optional = ["line", "ground"]
    optional += ["magnetics", "magnetometer_height"] if settings.magnetics is None else []
    optional += ["date"] if settings.date is None else []
    chosen = choose_columns(
        table, named, required=required, optional=optional, section="[columns]", crs=crs, notes=notes
    )
    towed = all(pair.separation < _LONGEST_BIRD for pair in system.pairs)
    if towed and settings.bird_offset is None and says_radar(chosen.get("height", "")):
        notes.warn(
            f"{table.label}: height is {chosen['height']}, but a radar often measures the helicopter's "
            "height, not the bird's. Set [survey] bird_offset to how far the bird hangs below it, or to 0."
        )
    return chosen
