import re
import sys
from unittest.mock import Mock

import numpy as np
import pandas as pd
import pytest
import rasterio
from numpy.testing import assert_allclose, assert_array_equal

from aemjax._errors import InputError, InputWarning
from aemjax.cli import main
from aemjax.results.exports import csv
from aemjax.results.result import Result
from aemjax.results.status import Status


@pytest.fixture
def result(made_up):
    """Three layers below a slope, with one sounding that has neither data nor a model."""
    whole = made_up(layers=3)
    holed = {name: whole[name].copy() for name in ("resistivity", "depth_top", "in_phase", "misfit")}
    for values in holed.values():
        values[7] = np.nan
    status = np.where(np.arange(60) == 7, Status.NO_DATA, 0)
    ground = 100 + (whole.x - whole.x.min()) / 25
    return made_up(3, status=status, ground=ground, resistivity_deviation=np.full((60, 3), 0.5), **holed)


def sample(path, x, y):
    with rasterio.open(path) as raster:
        return np.array(list(raster.sample(zip(x, y, strict=True))))


def test_csv_is_read_by_pandas(result, tmp_path):
    table = pd.read_csv(*result.export(tmp_path / "a.CSV"))
    assert_array_equal(table[["line", "y", "status"]].T, [result.line, result.y, result.status])
    assert_allclose(table[[f"resistivity_{layer}" for layer in (1, 2, 3)]], result.resistivity, rtol=1e-6)
    assert_allclose(table["in_phase_14368hz_vcp"], result.in_phase[:, 1], rtol=1e-6)


def test_line_names_stay_text_in_csv(made_up, tmp_path):
    names = ["=1+1", "@A1", 'a,"b"\nc', "007", "nan", "Pyhä"]
    made_up(lines=names, soundings=1).export(tmp_path / "a.csv")
    table = pd.read_csv(tmp_path / "a.csv", dtype=str, keep_default_na=False)
    assert list(table.line) == ["'=1+1", "'@A1", *names[2:]]


def test_geosoft_xyz_has_markers_arrays_and_stars(result, tmp_path):
    (path,) = result.export(tmp_path / "a.xyz")
    text = path.read_text().splitlines()
    assert [row for row in text if row.startswith("Line")] == ["Line 101", "Line 102", "Line 103"]
    names = [row for row in text if row.startswith("/")][-1].split()[1:]
    other = [number for number, row in enumerate(text) if row.startswith(("/", "Line"))]
    table = pd.read_csv(path, sep=" ", names=names, skiprows=other, na_values="*", keep_default_na=False)
    assert_allclose(table["resistivity[2]"], result.resistivity[:, 2], rtol=1e-6)


@pytest.mark.parametrize("method", ["whitespace", "fixed-widths"])
def test_gdf2_is_read_by_aseg_gdf2(result, tmp_path, monkeypatch, method):
    # It imports this for an engine that is not used here, and that would need pyarrow.
    monkeypatch.setitem(sys.modules, "dask.dataframe", Mock())
    aseg_gdf2 = pytest.importorskip("aseg_gdf2")
    assert [path.name for path in result.export(tmp_path / "a.dat")] == ["a.dat", "a.dfn", "a.des"]
    assert len(set(map(len, (tmp_path / "a.dat").read_text().splitlines()))) == 1
    package = aseg_gdf2.read(str(tmp_path / "a"), method=method)
    assert_allclose(package.get_field_data("resistivity"), result.resistivity, rtol=1e-6)
    assert_allclose(package.get_field_data("y"), result.y, atol=1e-3)
    assert_array_equal(package.get_field_data("status"), result.status)


@pytest.mark.parametrize(
    ("crs", "method", "numbers"),
    [
        ("EPSG:28355", "Transverse Mercator", [6378137, 298.257222101, 0, 0, 147, 0.9996, 5e5, 1e7]),
        (
            "EPSG:2154",
            "Lambert Conic Conformal (2SP)",
            [6378137, 298.257222101, 0, 49, 44, 46.5, 3, 7e5, 66e5],
        ),
        # Defined in grads, from Paris
        (
            "EPSG:27572",
            "Lambert Conic Conformal (1SP)",
            [6378249.2, 293.4660213, 2.3372292, 46.8, 0, 0.99987742, 6e5, 22e5],
        ),
    ],
)
def test_gdf2_gives_the_projection_in_the_widths_that_it_defines(tmp_path, crs, method, numbers):
    result = Result({"line": [1], "x": [0.0], "y": [0.0]}, method="joint", job={}, crs=crs)
    text = result.export(tmp_path / "a.dat")[1].read_text()
    record, cells = text.splitlines()[-1], {}
    for name, width in re.findall(r"RT=PROJ;(\w+):[ADF](\d+)", text):
        cells[name], record = record[: int(width)].strip(), record[int(width) :]
    assert (cells.pop("RT"), cells.pop("PROJMETH"), record) == ("PROJ", method, "")
    assert cells.pop("COORDSYS").startswith(cells.pop("DATUM"))
    assert_allclose([float(cell) for cell in cells.values() if cell], numbers, rtol=1e-9)


@pytest.mark.parametrize("crs", [None, "mine grid"])
def test_gdf2_invents_no_projection(tmp_path, crs):
    result = Result({"line": [1], "x": [0.0], "y": [0.0]}, method="joint", job={}, crs=crs)
    assert "PROJ" not in result.export(tmp_path / "a.dat")[1].read_text()


def test_workbench_models_are_read_by_libaarhusxyz(result, tmp_path):
    libaarhusxyz = pytest.importorskip("libaarhusxyz")
    result.export(tmp_path / "a.xyz", format="workbench")
    model = libaarhusxyz.parse(str(tmp_path / "a.xyz"))
    assert model["model_info"]["coordinate system"] == "WGS 84 / UTM zone 35N (epsg:32635)"
    assert_array_equal(model["flightlines"]["line_no"], result.line)
    assert_allclose(model["flightlines"]["elevation"], result.ground)
    dummy = model["model_info"]["dummy"]
    assert (model["flightlines"]["doi_conservative"] == dummy).all()
    layers = {name: table.replace(dummy, np.nan) for name, table in model["layer_data"].items()}
    assert_allclose(layers["rho"], result.resistivity, rtol=1e-6)
    assert_allclose(layers["rho_std"], np.exp(0.5), rtol=1e-6)
    assert_allclose(layers["dep_bot"].iloc[0], [5, 10, np.nan])


@pytest.mark.parametrize(
    ("names", "key"), [(["L10", "T7"], "/10=L10 7=T7"), (["L7", "T7", "a\nb"], "/1=L7 2=T7 3=a%0Ab")]
)
def test_workbench_lines_get_distinct_numbers(made_up, tmp_path, names, key):
    (path,) = made_up(layers=1, lines=names).export(tmp_path / "a.xyz", format="workbench")
    assert key in path.read_text().splitlines()


def test_vtk_curtains_hang_from_the_ground(result, tmp_path):
    mesh = pytest.importorskip("meshio").read(*result.export(tmp_path / "a.vtk"))
    rows = np.delete(np.arange(60), 7)
    corners = mesh.points[mesh.cells_dict["quad"]].reshape(59, 3, 4, 3)
    assert_array_equal(mesh.cell_data["sounding"][0], rows.repeat(3))
    assert_allclose(mesh.cell_data["resistivity"][0], result.resistivity[rows].ravel(), rtol=1e-6)
    assert_allclose(corners[..., 2].max(axis=2), (result.ground[:, None] - result.depth_top)[rows])
    assert_allclose(corners[-1, 0, :, :2].mean(axis=0), [result.x[-1], result.y[-1]], rtol=1e-12)


def test_without_layers_vtk_holds_points_and_workbench_is_refused(made_up, tmp_path):
    result = made_up(layers=0, magnetics=False)
    mesh = pytest.importorskip("meshio").read(*result.export(tmp_path / "a.vtk"))
    assert_allclose(mesh.cell_data["in_phase_3125hz_vcp"][0], result.in_phase[:, 0], rtol=1e-6)
    with pytest.raises(InputError, match="holds layers"):
        result.export(tmp_path / "a.xyz", format="workbench")


def test_a_geotiff_is_in_place_without_stripes_and_blank_in_a_gap(made_up, tmp_path):
    north = 7_050_000 + np.repeat([0.0, 200, 400, 600, 800, 1000, 2400, 2600], 20)
    result = made_up(lines=range(8), y=north, regional=north - 7_050_000)
    (path,) = result.export(tmp_path / "a.tif", variable="regional")
    with rasterio.open(path) as raster:
        assert (raster.crs.to_epsg(), raster.units) == (32635, ("nT",)) and np.isnan(raster.nodata)
        row, column = raster.index(500_250, 7_050_500)
        rows = np.arange(row - 15, row + 15)
        centres = np.array(raster.xy(rows, np.full(30, column))[1])
        assert_allclose(raster.read(1)[rows, column], centres - 7_050_000, atol=0.01)
    assert np.isnan(sample(path, [500_250], [7_051_700])).all()


def test_slices_cut_the_right_layer_and_are_blank_in_the_air(made_up, result, tmp_path):
    layered = made_up(3, ground=result.ground, resistivity=np.tile([10.0, 100, 1000], (60, 1)))
    (path,) = layered.export(tmp_path / "a.tif", depth=[2, 7], elevation=104.5)
    found = sample(path, 500_000 + 25 * np.array([1, 7, 12, 18]), np.full(4, 7_050_100))
    assert_allclose(found.T, [[10] * 4, [100] * 4, [np.nan, 10, 100, 1000]], rtol=1e-6)


def test_a_geotiff_has_the_maps_as_named_bands_and_warns_of_no_coordinate_system(result, tmp_path):
    nowhere = Result({name: result[name] for name in result}, method="smooth", job={}, crs=None)
    with pytest.warns(InputWarning, match="no coordinate system"):
        nowhere.export(tmp_path / "a.tif")
    with rasterio.open(tmp_path / "a.tif") as raster:
        assert (raster.descriptions[0], raster.descriptions[-1]) == ("Resistivity at 2 m", "EM misfit")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("-o r.h5 --format csv", "would overwrite"),
        ("-o Pyhäjärvi.xyz", "overwrite the input"),
        ("-o a.png", "tells no format"),
        ("-o a --format geotif", "Did you mean 'geotiff'"),
        ("-o no/a.csv", "no folder"),
        ("-o a.csv --depth 5", "maps of a GeoTIFF"),
        ("-o a.tif --depth -5", "positive downwards"),
        ("-o a.tif --elevation -5", "no ground elevation"),
        ("-o a.tif --variable misfit --depth 5", "no layers"),
        ("-o a.tif --variable resistivty", "Did you mean 'resistivity'"),
        ("-o a.tif", "one line"),
    ],
)
def test_the_command_refuses_and_changes_nothing(made_up, tmp_path, monkeypatch, capsys, arguments, message):
    monkeypatch.chdir(tmp_path)
    made_up(lines=[1]).save("r.h5")
    (tmp_path / "Pyhäjärvi.xyz").write_text("survey")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert main(["export", "r.h5", *arguments.split()]) == 1
    assert message in capsys.readouterr().err
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_failed_export_leaves_the_earlier_file(result, tmp_path, monkeypatch):
    def until_the_disk_is_full(*arguments, **options):
        yield "1"
        raise OSError(28, "No space left on device")

    (tmp_path / "a.csv").write_text("earlier")
    monkeypatch.setattr(csv, "text_rows", until_the_disk_is_full)
    with pytest.raises(InputError, match="No space left"):
        result.export(tmp_path / "a.csv")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]


@pytest.mark.parametrize(
    "job",
    [
        {"survey": {"path": "elsewhere/em.xyz"}},
        {"survey": {"magnetics": ["a.xyz", "elsewhere/em.xyz"]}},
        {"method": {"guide": {"path": "em.xyz"}}},
        {"method": {"topography": "em.xyz"}},
    ],
)
def test_an_input_is_kept_whatever_folder_the_job_ran_in(tmp_path, job):
    result = Result({"line": [1], "x": [0.0], "y": [0.0]}, method="joint", job=job, crs=None)
    (tmp_path / "em.xyz").write_text("the survey")
    with pytest.raises(InputError, match="overwrite the input"):
        result.export(tmp_path / "em.xyz")
    assert (tmp_path / "em.xyz").read_text() == "the survey"
