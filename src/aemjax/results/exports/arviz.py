"""The kept chains as ArviZ stores them: netCDF-4 with the group `posterior`."""

import io
from pathlib import Path

import numpy as np

from aemjax._errors import InputError
from aemjax.results.data import ResultData
from aemjax.results.files import replacing
from aemjax.results.netcdf import variable_attributes
from aemjax.results.variables import VARIABLES

_AXES = ("chain", "draw", "sounding", "layer")


def write(result: ResultData, path: Path) -> None:
    """Write the drawn resistivities. Soundings are labelled by their rows in the survey."""
    import h5netcdf

    if "chain_resistivity" not in result:
        raise InputError(
            f"{path}: an ArviZ file holds chains, and this {result.method!r} result kept none. Invert with "
            "the method posterior, and list rows of soundings that have data in its keep_chains."
        )
    draws, rows = np.moveaxis(result.chain_resistivity, 0, 2), result.chain_sounding
    # In a part of a result, the rows no longer lead to their soundings.
    labels = () if result._edited else ("x", "y", "depth_top", "status")
    buffer = io.BytesIO()
    with h5netcdf.File(buffer, "w") as file:
        group = file.create_group("posterior")
        group.attrs["inference_library"] = "aemjax"
        group.dimensions = dict(zip(_AXES, draws.shape, strict=True))
        for axis, size in zip(_AXES, draws.shape, strict=True):
            group.create_variable(axis, (axis,), data=rows if axis == "sounding" else np.arange(size))
        for name in labels:
            label = group.create_variable(name, VARIABLES[name].axes, data=result[name][rows])
            label.attrs.update(variable_attributes(VARIABLES[name]))
        variable = group.create_variable("resistivity", _AXES, data=draws)
        variable.attrs.update(variable_attributes(VARIABLES["resistivity"]))
        if labels:
            variable.attrs["coordinates"] = " ".join(labels)
    with replacing(path) as target:
        target.write(buffer.getbuffer())
