"""Magnetic data that come in files of their own, at other points than the soundings."""

import numpy as np

from aemjax._errors import InputError
from aemjax._settings import as_settings
from aemjax.survey.formats import Table
from aemjax.survey.notes import Notes
from aemjax.survey.reading.columns import Columns, MagneticsColumns, candidates, says_radar
from aemjax.survey.reading.records import Records, at_the_bird, file_crs, read_records, require_values
from aemjax.survey.reading.roles import choose_columns
from aemjax.survey.reading.settings import SurveySettings
from aemjax.survey.survey import Magnetics

_LARGEST_GAP = 1000.0  # m between the areas of the two files


def magnetics_names(given: MagneticsColumns, em: Columns, settings: SurveySettings) -> Columns:
    """The names for a magnetics file. The magnetic roles of [columns] apply to it too."""
    keys = given.model_dump(exclude_defaults=True)
    if keys and settings.magnetics is None:
        raise InputError("magnetics_columns is given, but no magnetics file. Use [columns] for the EM file.")
    return as_settings(Columns, {"magnetics": em.magnetics, "height": em.magnetometer_height} | keys)


def read_magnetics(
    table: Table, named: Columns, settings: SurveySettings, em: Records, em_crs: str | None, notes: Notes
) -> tuple[Records, dict[str, str]]:
    """The records of a magnetics file in the coordinates of the EM data, and the columns chosen.

    `em_crs` is the coordinate system of the EM file, before any projection.
    """
    crs = file_crs(table, settings.crs, em_crs, notes)
    has_sensor_height = not named.height and candidates("magnetometer_height", table.names)
    optional = ["line", "magnetometer_height" if has_sensor_height else "height"]
    optional += [] if settings.date or em.date else ["date"]
    chosen = choose_columns(
        table,
        named,
        required=("x", "y", "magnetics"),
        optional=optional,
        section="magnetics_columns",
        crs=crs,
        notes=notes,
    )
    records = read_records(table, chosen, {}, settings=settings, crs=crs, target_crs=em.crs, notes=notes)
    require_values(table, records, "magnetics")
    if settings.bird_offset and says_radar(chosen.get("height", "")):
        place = f"{table.label}, column {chosen['height']}"
        records.values["height"] = at_the_bird(records.values["height"], settings.bird_offset, place, notes)
    gap = max(
        np.nanmin(one.values[axis]) - np.nanmax(other.values[axis])
        for axis in "xy"
        for one, other in ((em, records), (records, em))
    )
    if gap > _LARGEST_GAP:
        notes.warn(
            f"{table.label}: the magnetic readings lie {gap / 1000:,.0f} km or more from the soundings. "
            "Check that both files use one coordinate system."
        )
    return records, {role.removeprefix("magnetometer_"): name for role, name in chosen.items()}


def as_magnetics(values: dict[str, np.ndarray]) -> Magnetics | None:
    """The magnetics among the values of either kind of file, or None if there are none."""
    if "magnetics" not in values or np.isnan(values["magnetics"]).all():
        return None
    height = values.get("magnetometer_height", values.get("height"))
    return Magnetics(
        x=values["x"],
        y=values["y"],
        height=height,
        magnetic_field=values["magnetics"],
        line=values.get("line"),
    )
