"""The model XYZ that Aarhus Workbench exports: a header of keys and values, then a layered model a row."""

import re
from contextlib import suppress
from pathlib import Path

import numpy as np

from aemjax._errors import InputError
from aemjax.results.data import ResultData
from aemjax.results.exports.table import crs_on_one_line, line_words, text_rows
from aemjax.results.files import replacing
from aemjax.results.slices.soundings import blanked, has_model
from aemjax.survey.coordinates import parse_crs

_DUMMY = "-9999"  # Workbench's own 9999 may well be a record, a line or a resistivity
_FORMATS = {"LINE_NO": "%.0f", "RECORD": "%.0f", "UTMX": "%.3f", "UTMY": "%.3f"}
_OF_SOUNDINGS = {
    "ELEVATION": "ground",
    "ALTITUDE_A-PRIORI_[m]": "height",
    "ALTITUDE_[m]": "model_height",
    "RESDATA": "misfit",
    "DOI_STANDARD": "depth_of_investigation",
}


def write(result: ResultData, path: Path) -> None:
    """Write the resistivity models."""
    if "resistivity" not in result or "depth_top" not in result:
        raise InputError(
            f"{path}: a Workbench file holds layers, and this {result.method!r} result has none. "
            "Export it as csv, xyz or gdf2, or invert with the method smooth or layers."
        )
    numbers, renamed = _line_numbers(result)
    header = {
        "INFO": f"Model export in the layout of Aarhus Workbench, by aemjax ({result.method})",
        "DUMMY": _DUMMY,
        "COORDINATE SYSTEM": _coordinate_system(result),
        "INVERSION TYPE": "Resistivity",
        "MODEL UNIT": "Resistivity (Ohm-m) / conductivity (mS/m)",
        "MODEL TYPE": "Smooth" if result.method in ("smooth", "posterior", "volume") else "Layered",
        "NUMBER OF LAYERS": result.resistivity.shape[1],
        "LENGTH UNIT": "Meter",
        **({"LINE NAMES": renamed} if renamed else {}),
    }
    columns = {"LINE_NO": numbers, **_columns(result)}
    columns = {name: values for name, values in columns.items() if values.size}  # a half-space has no THK
    headings = [
        name if values.ndim == 1 else f"{name}_{layer + 1}"
        for name, values in columns.items()
        for layer in range(values[0].size)
    ]
    rows = text_rows([(values, _FORMATS.get(name, "%.6e")) for name, values in columns.items()], " ", _DUMMY)
    with replacing(path) as file:
        file.writelines(f"/{key}\n/{value}\n".encode() for key, value in header.items())
        file.write(f"/ {' '.join(headings)}\n".encode())
        file.writelines(f" {row}\n".encode() for row in rows)


def _columns(result: ResultData) -> dict[str, np.ndarray]:
    nothing = np.full(len(result.x), np.nan)
    # The file has no status, so a failed solve must not pass for a model.
    resistivity = blanked(result.resistivity, has_model(result))
    with np.errstate(over="ignore"):
        factors = {
            heading: np.exp(result[name][:, layers])
            for heading, name, layers in (
                ("RHO_STD", "resistivity_deviation", slice(None)),
                ("DEP_BOT_STD", "depth_top_deviation", slice(1, None)),
                ("THK_STD", "thickness_deviation", slice(-1)),
            )
            if name in result
        }
    return {
        "UTMX": result.x,
        "UTMY": result.y,
        "RECORD": 1 + np.arange(len(result.x)),
        **dict.fromkeys(_OF_SOUNDINGS, nothing),
        **{heading: result[name] for heading, name in _OF_SOUNDINGS.items() if name in result},
        # It needs a second threshold. A copy of the standard depth would pass for a cautious one.
        "DOI_CONSERVATIVE": nothing,
        "RHO": resistivity,
        "SIGMA": 1000 / resistivity,
        "DEP_TOP": result.depth_top,
        "DEP_BOT": np.column_stack([result.depth_top[:, 1:], nothing]),
        "THK": np.column_stack([np.diff(result.depth_top), nothing]),
        **factors,
    }


def _line_numbers(result: ResultData) -> tuple[np.ndarray, str]:
    """Workbench numbers its lines. Gives each sounding's number, and the key to them if lines had names."""
    if result.line.dtype.kind in "iu":
        return result.line, ""
    names, index = np.unique(line_words(result), return_inverse=True)
    matches = [re.fullmatch(r"[A-Za-z]*(\d{1,9})(\.0*)?", name) for name in names]
    numbers = [int(match[1]) for match in matches if match]
    if len(set(numbers)) < len(names):
        numbers = list(range(1, len(names) + 1))
    key = " ".join(f"{number}={name}" for number, name in zip(numbers, names, strict=True))
    return np.array(numbers)[index], key


def _coordinate_system(result: ResultData) -> str:
    with suppress(InputError):  # a mine's own grid keeps the name that it was given
        if result.crs and (code := parse_crs(result.crs).to_epsg()):
            return f"{parse_crs(result.crs).name} (epsg:{code})"
    return crs_on_one_line(result)
