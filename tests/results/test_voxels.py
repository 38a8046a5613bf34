import meshio
import numpy as np
import pandas as pd
import pytest
import rasterio
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal

from aemjax._errors import InputError
from aemjax.cli import main
from aemjax.results.pictures import report
from aemjax.results.pictures.lines import line_figure
from aemjax.results.pictures.page import page
from aemjax.results.result import Result, load

TOPS = np.array([0.0, 4, 10, 25, 60])
ORIGIN = np.array([500_000.0, 7_050_000.0])


def volume(rotation=30.0, without=()):
    """A conductor in 50 m columns on a slope. Every fourth sounding of a part of two lines is selected."""
    turn = np.radians(rotation)
    axes = np.array([[np.cos(turn), -np.sin(turn)], [np.sin(turn), np.cos(turn)]])
    cells = np.array([(i, j) for i in range(12) for j in range(6) if (i, j) != (11, 5)])
    centres, ground = ORIGIN + 50 * cells @ axes, 100 + 2.0 * cells[:, 0]
    resistivity = np.outer(300 + cells @ [10, 1], 1 + np.arange(5))
    resistivity = resistivity / np.where(np.outer(np.isin(cells[:, 0], (5, 6)), TOPS > 0), 50, 1)
    along, across = np.tile(np.arange(-2000.0, 2000, 20), 3), np.repeat([50.0, 200, 3000], 200)
    x, y = (ORIGIN + np.column_stack([along, across]) @ axes).T
    chosen = (along >= 0) & (along < 550) & (along % 80 == 0) & (across < 1000)
    under = np.hypot(x[:, None] - centres[:, 0], y[:, None] - centres[:, 1]).argmin(axis=1)
    kept = np.where(chosen, 1, np.nan)
    variables = {
        "line": np.repeat([1, 2, 3], 200),
        "x": x,
        "y": y,
        "ground": ground[under],
        "frequency": [900.0],
        "in_phase": 100 + along[:, None] / 50,
        "predicted_in_phase": (kept * (101 + along / 50))[:, None],
        "misfit": kept * 0.9,
        "status": 128 * ~chosen,
        "resistivity": kept[:, None] * resistivity[under],
        "depth_top": np.outer(kept, TOPS),
        "voxel_x": centres[:, 0],
        "voxel_y": centres[:, 1],
        "voxel_ground": ground * ("ground" not in without),
        "voxel_resistivity": resistivity,
        "voxel_susceptibility": 1 / resistivity,
        "voxel_coverage": np.outer(np.where(cells[:, 1] == 5, 0.01, 1), [5, 3, 1, 0.5, 0.01]),
        "voxel_depth_top": TOPS,
        "voxel_size": 50.0,
        "voxel_rotation": rotation,
    }
    variables = {name: values for name, values in variables.items() if name not in without}
    return Result(variables, method="volume", job={}, crs="EPSG:32635")


def test_the_file_keeps_the_voxels_and_info_describes_them(tmp_path, capsys):
    volume().save(tmp_path / "volume.h5")
    assert load(tmp_path / "volume.h5").voxel_size == 50
    main(["info", str(tmp_path / "volume.h5")])
    text = capsys.readouterr().out
    assert "355 in 71 columns of 50 m" in text and "14 good, 586 not selected" in text


@pytest.mark.parametrize("rotation", [0.0, 30.0, -90.0])
def test_geotiff_slices_hold_the_values_of_the_voxels(tmp_path, rotation):
    result = volume(rotation)
    result.export(tmp_path / "slices.tif", depth=12, elevation=109)
    with rasterio.open(tmp_path / "slices.tif") as raster:
        bands = np.array(list(raster.sample(zip(result.voxel_x, result.voxel_y, strict=True)))).T
        area = np.isfinite(raster.read(1)).sum() * raster.res[0] ** 2
    assert_allclose(area, 71 * 50**2, rtol=0.01)
    assert_allclose(bands[0], result.voxel_resistivity[:, 2], rtol=1e-6)
    assert_array_equal(np.isnan(bands[1]), result.voxel_ground < 109)
    five_down = result.voxel_ground == 114
    assert_allclose(bands[1, five_down], result.voxel_resistivity[five_down, 1], rtol=1e-6)


def test_the_default_geotiff_goes_as_deep_as_the_coverage(tmp_path):
    volume().export(tmp_path / "all.tif")
    with rasterio.open(tmp_path / "all.tif") as raster:
        assert raster.descriptions[5::6] == tuple(
            f"{name} at 50 m" for name in ("Resistivity", "Susceptibility", "Coverage")
        )


def test_elevations_that_cut_nothing_are_refused(tmp_path):
    with pytest.raises(InputError, match="below 122 m"):
        volume().export(tmp_path / "air.tif", elevation=500)
    with pytest.raises(InputError, match="no ground elevation"):
        volume(without=["ground"]).export(tmp_path / "flat.tif", elevation=-10)


def test_vtk_is_the_draped_mesh(tmp_path):
    result = volume()
    result.export(tmp_path / "volume.vtk")
    mesh = meshio.read(tmp_path / "volume.vtk")
    corners = mesh.points[mesh.cells_dict["hexahedron"]].reshape(71, 5, 8, 3)
    centres = corners.mean(axis=2)
    assert_allclose(centres[:, 0, :2], np.column_stack([result.voxel_x, result.voxel_y]), rtol=0, atol=1e-6)
    assert_allclose(centres[20, :, 2], result.voxel_ground[20] - np.array([2, 7, 17.5, 42.5, 75]))
    volumes = np.linalg.det(corners[:, :, [1, 3, 4]] - corners[:, :, :1])
    assert_allclose(volumes, np.tile(50**2 * np.diff([*TOPS, 90]), (71, 1)))
    for name in ("resistivity", "susceptibility", "coverage"):
        assert_allclose(mesh.cell_data[name][0].ravel(), result[f"voxel_{name}"].ravel(), rtol=1e-6)


def test_tables_hold_the_column_under_each_sounding(tmp_path):
    result = volume()
    for format in ("csv", "xyz", "gdf2", "workbench"):
        assert all(path.stat().st_size for path in result.export(tmp_path / format, format=format))
    assert_allclose(pd.read_csv(tmp_path / "csv").resistivity_3, result.resistivity[:, 2], rtol=1e-6)


def test_a_map_shows_the_voxels_and_fades_those_with_low_coverage():
    result = volume()
    axes = result.plot_map("resistivity", depth=12, axes=Figure().subplots())
    squares, veil = axes.collections
    assert_allclose(squares.get_array(), result.voxel_resistivity[:, 2])
    assert len(veil.get_paths()[0].to_polygons()) == 11
    assert np.ptp(axes.get_xlim()) < 0.8


def test_a_section_shows_the_columns_between_thinned_soundings():
    result = volume()
    cells, veil = result.plot_section(1, axes=Figure().subplots()).collections
    assert_array_equal(np.unique(cells.get_array()[:, 0].compressed()), 301 + 10 * np.arange(11))
    assert_array_equal(veil.get_array().count(axis=0) > 0, [False, False, False, False, True])


def test_soundings_that_were_not_selected_are_no_faults():
    result = volume()
    lines = report._chosen_lines(result, None)
    stems = [sheet.stem for sheet in report._survey_sheets(result) + report._sections(result, lines)]
    assert {"overview", "maps_voxel_coverage", "line_1", "line_2"} <= set(stems)
    assert not {"flags", "line_3"} & set(stems)
    assert "No sounding is flagged" in page(result, [])
    misfit = line_figure(result, 1).axes[-1]
    assert misfit.get_legend_handles_labels()[1] == ["EM"] and np.ptp(misfit.get_xlim()) < 0.6
    with pytest.raises(InputError, match="no sounding of line '3' was selected"):
        result.plot_section(3)
