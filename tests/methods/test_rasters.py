import numpy as np
import pyproj
import pytest
import rasterio
import xarray
from numpy.testing import assert_allclose, assert_array_equal

from aemjax import InputError, InputWarning
from aemjax.physics.contact import elevation_below
from aemjax.physics.shapes import Earth
from aemjax.survey.geometry.maps import read_image
from aemjax.survey.model_files import doubt_cover, read_topography, read_voxels

pytestmark = pytest.mark.filterwarnings("error::aemjax.InputWarning")

UTM = "EPSG:32635"
ROW, COLUMN = np.mgrid[:20, :30]
X, Y = 500_005 + 10.0 * COLUMN, 7_000_195 - 10.0 * ROW
HILL = 100.0 + 3 * COLUMN + 2 * ROW
GREY = HILL.astype("uint8")
EASTERN = COLUMN >= 20
OPACITY = np.where(EASTERN, 0, 255).astype("uint8")
CORNER = rasterio.Affine(10, 0, 500_000, 0, -10, 7_000_200)


@pytest.fixture
def raster(tmp_path):
    def write(*bands, crs=UTM, corner=CORNER, palette=None, mask=None, declare=None, **options):
        path = tmp_path / "grid.tif"
        with rasterio.open(
            path, "w", "GTiff", 30, 20, len(bands), crs, corner, bands[0].dtype, **options
        ) as f:
            for name, value in (declare or {}).items():
                setattr(f, name, [value])
            if palette:
                f.write_colormap(1, palette)
            f.write(np.array(bands))
            if mask is not None:
                f.write_mask(mask)
        return path

    return write


def assert_guide(path, blank=False, values=HILL):
    """At cells that are clear of the edges, and of the border of the eastern part."""
    inner = np.ix_([3, 10, 16], [3, 10, 17, 23, 26])
    x, y = X[inner].ravel(), Y[inner].ravel()
    found = read_image(path, UTM, x, y, 20, None).at(x, y)
    assert_allclose(found, np.where(blank, np.nan, values)[inner].ravel(), atol=0.01)


def test_a_guides_palette_counts_by_brightness(raster):
    palette = {255 - grey: (grey, grey, grey, 255) for grey in range(256)}
    assert_guide(raster(255 - GREY, palette=palette))
    assert_guide(raster(np.where(EASTERN, 0, 255 - GREY), palette=palette, nodata=0), EASTERN)


def test_a_guide_is_blank_where_it_is_transparent_or_masked(raster):
    assert_guide(raster(GREY, GREY, GREY, OPACITY, photometric="RGB", alpha="YES"), EASTERN)
    assert_guide(raster(GREY, GREY, GREY, OPACITY, photometric="RGB", alpha="YES", nodata=1), EASTERN)
    assert_guide(raster(GREY, OPACITY, alpha="YES"), EASTERN)
    assert_guide(raster(HILL, mask=OPACITY), EASTERN)


def test_a_pure_colour_is_not_blank(raster):
    assert_guide(raster(GREY * ~EASTERN, 0 * GREY, 0 * GREY, nodata=0), EASTERN, HILL / 3)


def test_scale_and_offset_are_applied(raster):
    path = raster((10 * HILL - 500).astype("int16"), declare={"scales": 0.1, "offsets": 50})
    assert_guide(path)
    assert_allclose(read_topography(path, UTM).elevation, HILL[::-1])


@pytest.mark.parametrize("dummy", [-999, -9999, -99999, -32768, -32767, 65535, -1e32, 1.70141e38, -3.4e38])
def test_undeclared_dummies_are_blank_in_a_guide_and_filled_in_topography(raster, dummy):
    path = raster(np.where(EASTERN, dummy, HILL).astype("float32"))
    with pytest.warns(InputWarning, match="looks like a dummy"):
        assert_guide(path, EASTERN)
    with pytest.warns(InputWarning, match="200 cells taken as missing"):
        assert_array_equal(read_topography(path, UTM).elevation, np.minimum(HILL, HILL[:, 19:20])[::-1])


def test_nines_among_like_values_are_no_dummies(raster):
    assert_guide(raster(HILL - 10_149), values=HILL - 10_149)


def test_a_dummy_in_arrays_of_topography_is_filled(tmp_path):
    np.savez(tmp_path / "hill.npz", east=[0, 9, 18], north=[0], elevation=[[5, 7, -9999]])
    with pytest.warns(InputWarning, match="-9999 looks like a dummy"):
        assert read_topography(tmp_path / "hill.npz", None).elevation.tolist() == [[5, 7, 7]]


@pytest.mark.parametrize(
    ("declared", "metres"),
    [
        ({"declare": {"units": "ft"}}, 0.3048),
        ({"declare": {"units": "US survey foot"}}, 0.3048),
        ({"declare": {"units": "cm"}}, 0.01),
        ({"declare": {"units": "m a.s.l."}}, 1),
        ({"crs": f"{UTM}+6360"}, 0.3048),
        ({"crs": f"{UTM}+5715"}, -1),  # depths
    ],
)
def test_elevations_become_metres_upwards(raster, declared, metres):
    assert_allclose(read_topography(raster(HILL / metres, **declared), UTM).elevation, HILL[::-1], rtol=1e-5)


@pytest.mark.parametrize(
    ("values", "declared", "message"),
    [
        (HILL, {"declare": {"units": "nT"}}, "'nT' is no known length"),
        (100 * HILL, {}, "no ground has elevations"),
        (HILL, {"crs": "EPSG:3857"}, "differ from those on the ground"),
    ],
)
def test_doubtful_topography_is_warned_of(raster, values, declared, message):
    with pytest.warns(InputWarning, match=message):
        read_topography(raster(values, **declared), None)


def test_a_grid_in_feet_serves_stations_in_metres(raster):
    path = raster(HILL, crs="EPSG:2263", corner=rasterio.Affine(10, 0, 1e6, 0, -10, 2e5))
    with (
        pytest.warns(InputWarning, match="state no unit"),
        pytest.warns(InputWarning, match="converted from"),
    ):
        assert_allclose(np.diff(read_topography(path, None).east), 3.048, rtol=1e-5)


def test_pictures_and_declared_voids_are_no_topography(raster):
    with pytest.raises(InputError, match="picture in colours"):
        read_topography(raster(GREY, GREY, GREY), UTM)
    with pytest.raises(InputError, match="without a value"):
        read_topography(raster(GREY, OPACITY, alpha="YES"), UTM)


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:3857", "EPSG:5514"])
@pytest.mark.parametrize("survey_crs", ["EPSG:32633", "EPSG:5513"])
def test_grids_in_another_system_are_projected(raster, crs, survey_crs):
    west, north = pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform(15, 50)
    cell = 1e-4 if crs == "EPSG:4326" else 10
    corner = rasterio.Affine(cell, 0, west, 0, -cell, north)
    path = raster(HILL, crs=crs, corner=corner)
    places = corner * (COLUMN[5:15, 5:25].ravel() + 0.5, ROW[5:15, 5:25].ravel() + 0.5)
    x, y = pyproj.Transformer.from_crs(crs, survey_crs, always_xy=True).transform(*places)
    earth = Earth([1.0], topography=read_topography(path, survey_crs))
    assert_allclose(elevation_below(earth, x, y), HILL[5:15, 5:25].ravel(), atol=0.05)
    # GDAL and pyproj may choose ways between two datums that differ by metres.
    assert_allclose(read_image(path, survey_crs, x, y, 20, None).at(x, y), HILL[5:15, 5:25].ravel(), atol=2)


def test_stations_beyond_the_topography_are_counted(raster):
    path = raster(HILL)
    with pytest.warns(InputWarning, match="1 of 2 stations lie outside"):
        doubt_cover(read_topography(path, UTM), np.array([500_100, 501_000]), Y[0, :2], path)


def test_a_guide_that_is_cut_short_is_refused(raster):
    path = raster(HILL)
    path.write_bytes(path.read_bytes()[:2000])
    with pytest.raises(InputError, match="cannot read the guide"):
        assert_guide(path)


def test_voxels_lengths_become_metres(tmp_path):
    lengths = {"east": "km", "north": "m", "thickness": "feet"}
    arrays = {name: (f"{name}_", [10.0], {"units": unit}) for name, unit in lengths.items()}
    xarray.Dataset(arrays | {"resistivity": (list("yxz"), np.ones((2, 2, 2)))}).to_netcdf(tmp_path / "v.nc")
    earth = read_voxels(tmp_path / "v.nc")
    assert_allclose([earth.east, earth.north, earth.thickness], [[1e4], [10], [3.048]])
