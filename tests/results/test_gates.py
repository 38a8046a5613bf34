"""Time-domain results: their file, summary, exports and pictures."""

import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal

import aemjax
from aemjax import InputError
from aemjax.results.pictures.lines import line_figure
from aemjax.results.slices.maps import model_themes
from aemjax.results.slices.soundings import is_flagged
from aemjax.results.summary import describe

OF_PAIRS = (
    "frequency",
    "orientation",
    "in_phase",
    "quadrature",
    "predicted_in_phase",
    "predicted_quadrature",
)
TIME = np.r_[np.geomspace(1e-5, 1e-3, 8), np.geomspace(1e-4, 1e-2, 12)]


@pytest.fixture
def transient(made_up):
    """Two moments over seven decades, with a negative last gate, and a line without the low moment."""

    def make(layers=5, without=(), **changed):
        gates = np.outer(1.5 + np.sin(np.arange(60) / 3), 1e-8 * (TIME / 1e-5) ** -2.2)
        gates[:, -1] *= -1
        predicted = 1.02 * gates
        gates[40:, :8] = gates[3, 10] = np.nan
        variables = {
            "gate_time": TIME,
            "gate_group": ["LM z"] * 8 + ["HM z"] * 12,
            "gate_units": ["V/(A m⁴)"] * 20,
            "gates": gates,
            "gates_error": 0.03 * abs(gates),
            "predicted_gates": predicted,
            "noise_floor": np.zeros(20),
            "apparent_resistivity": 0 * gates + 1e5 * TIME,
            "apparent_status": np.isnan(gates),
            "misfit": 0.5 + np.arange(60) % 20 / 10,
        }
        return made_up(layers, magnetics=False, without=OF_PAIRS + without, **variables | changed)

    return make


@pytest.fixture
def axes():
    return Figure().subplots()


def test_the_file_has_the_gates_units_and_survives_xarray(transient, tmp_path):
    result = transient()
    result.save(tmp_path / "whole.h5")
    data = xarray.load_dataset(tmp_path / "whole.h5")
    assert data.gates.units == data.noise_floor.units == "V/(A m^4)"
    data.where(data.line == 101).transpose("gate", ...).to_netcdf(tmp_path / "part.h5")
    part = aemjax.load(tmp_path / "part.h5")
    assert_array_equal(part.apparent_resistivity[:20], result.apparent_resistivity[:20])
    assert dict(describe(part))["Gates"].startswith("8 of LM z, 0.01 ms to 1 ms, in V/(A m⁴); 12 of HM z")
    assert "units" not in transient(gate_units=["fT"] * 8 + ["pV"] * 12).to_xarray().noise_floor.attrs


def test_tables_keep_seven_figures_of_every_gate(transient, tmp_path):
    result = transient()
    for name in "a.csv", "a.xyz", "a.dat":
        result.export(tmp_path / name)
    table = pd.read_csv(tmp_path / "a.csv")
    assert_allclose(table.filter(regex=r"^gates_[lh]m_z_\d+$"), result.gates, rtol=1e-6)
    header = (tmp_path / "a.xyz").read_text()
    assert "/ gates_hm_z: V/(A m^4)" in header and "/ Gate times of lm_z (s): 1e-05 " in header
    assert "gates_hm_z:12E15.6:UNIT=V/(A m^4),NULL=-9.999000E+03" in (tmp_path / "a.dfn").read_text()
    records = np.loadtxt(tmp_path / "a.dat")
    first = list(table).index("gates_lm_z_1")
    assert_allclose(records[:, first : first + 20], np.nan_to_num(result.gates, nan=-9999), rtol=1e-6)


def test_points_carry_each_gate_and_curtains_none(transient, tmp_path):
    for layers in 0, 5:
        transient(layers).export(tmp_path / "a.vtk")
        assert (b"\ngates_hm_z_12 1 60 float" in (tmp_path / "a.vtk").read_bytes()) == (layers == 0)


def test_a_few_gates_are_mapped_unless_a_variable_is_named(transient, tmp_path):
    result = transient(layers=0)
    titles = [theme.title.removeprefix("Apparent resistivity at ") for theme in model_themes(result)]
    assert len(titles) == 6 and titles[::5] == ["0.01 ms, LM z", "10 ms, HM z"]
    result.export(tmp_path / "a.tif", variable="gates")
    with rasterio.open(tmp_path / "a.tif") as raster:
        assert raster.units == ("V/(A m^4)",) * 20
        assert np.nanmin(raster.read(20)) == pytest.approx(result.gates[:, -1].min(), rel=0.05, abs=0)


def test_the_colour_bar_of_a_late_gate_has_its_numbers(transient, axes):
    (bar,) = transient().plot_map("gates", index=-2, axes=axes).child_axes
    assert bar.get_ylabel() == "V/(A m⁴)" and "1e−14" in [label.get_text() for label in bar.get_yticklabels()]


def test_a_profile_shows_negative_gates_below_zero(transient, axes):
    result = transient()
    result.plot_fit(101, "HM z", axes=axes)
    low, high = axes.get_ylim()
    assert -1e-13 < low < result.gates[:20, -1].min() and np.nanmax(result.gates[:20, 8:]) < high < 1e-9
    assert_array_equal(axes.lines[11].get_ydata(), result.gates[:20, -1])


def test_a_decay_marks_negative_gates_and_keeps_those_of_the_on_time(transient, axes):
    result = transient(gate_time=TIME - 1e-5 * (np.arange(20) < 8) * 2)
    result.plot_decay(5, axes=axes)
    hollow = [line.get_ydata() for line in axes.lines if line.get_markerfacecolor() == "white"]
    assert_array_equal(np.concatenate(hollow), [-result.gates[5, -1]])
    assert axes.get_xlim()[0] < -0.01


def test_a_line_shows_chargeability_and_its_best_median_and_worst_decay(transient):
    result = transient(chargeability=np.full((60, 5), 0.2))
    figure = line_figure(result, 102)
    titles = [title for axes in figure.axes if (title := axes.get_title("left"))]
    assert [title[-8:] for title in titles] == ["(row 20)", "(row 30)", "(row 39)"]
    assert "Chargeability" in [bar.get_ylabel() for axes in figure.axes for bar in axes.child_axes]
    assert "Chargeability at 2 m" in [theme.title for theme in model_themes(result)]


def test_a_report_takes_a_line_that_lacks_a_moment_and_a_fit(transient, tmp_path, coarse_pictures):
    result = transient(layers=0, without=("predicted_gates", "misfit"))
    assert "Line 103" in result.report(tmp_path, lines=[103]).read_text()
    assert [axes.get_ylabel() for axes in line_figure(result, 103).axes[:2]] == [
        "HM z gates (V/(A m⁴))",
        "Time (ms)",
    ]


def test_missing_gates_are_no_fault_but_a_gate_without_a_half_space_is_pale(transient):
    result = transient(layers=0, status=np.r_[8 + 32, np.full(59, 8)], apparent_status=16 * np.eye(60, 20))
    assert_array_equal(np.flatnonzero(is_flagged(result)), [0])
    assert_array_equal(np.flatnonzero(model_themes(result)[-1].faded), [19])


def test_what_has_no_decay_is_explained(transient, made_up, axes):
    with pytest.raises(InputError, match="from 0 to 59"):
        transient().plot_decay(60, axes=axes)
    with pytest.raises(InputError, match="coil pairs"):
        made_up().plot_decay(0, axes=axes)
    with pytest.raises(InputError, match="LM z"):
        transient().plot_fit(101, "LM", axes=axes)
