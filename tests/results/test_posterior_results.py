"""A sampled posterior: its summary, exports and pictures."""

import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import norm

import aemjax
from aemjax import InputError, InputWarning
from aemjax.cli import main
from aemjax.results.pictures.lines import line_figure
from aemjax.results.pictures.posterior import chosen_soundings, sounding_figure
from aemjax.results.slices.maps import themes_of
from aemjax.results.slices.posterior import density
from aemjax.results.summary import describe

LEVELS = np.r_[1, 5:100:5, 99]
DEVIATION = 0.25  # decades
OF_THRESHOLD = ("probability_below", "conductor_")


@pytest.fixture
def sampled(made_up):
    """Log-normal layers. Row 3 did not mix, row 5 has no data, and row 7 probably has no conductor."""

    def make(without=(), **changed):
        plain, ones = made_up(5, magnetics=False), np.ones(60)
        percentiles = plain.resistivity[..., None] * 10 ** (DEVIATION * norm.ppf(LEVELS / 100))
        row = np.arange(60)
        variables = {name: plain[name] for name in plain} | {
            "status": 256 * (row == 3) + 4 * (row == 5),
            "ground": 100 * ones,
            "misfit": 0.5 + row / 100,
            "in_phase_error": 0.05 * plain.in_phase,
            "quadrature_error": 0.05 * plain.quadrature,
            "depth_of_investigation": 15 * ones,
            "percentile_level": LEVELS,
            "resistivity_percentiles": percentiles,
            "resistivity_p05": percentiles[..., 1],
            "resistivity_p95": percentiles[..., -2],
            "probability_below": norm.cdf(np.log10(30 / plain.resistivity) / DEVIATION),
            "conductor_probability": np.where(row == 7, 0.1, 0.9),
            "conductor_depth": 5 * ones,
            "conductor_depth_p05": 0 * ones,
            "conductor_depth_p95": 10 * ones,
            "r_hat": np.where(row == 3, 1.3, 1.01),
            "effective_samples": np.where(row == 3, 20, 400.0),
            "chain_sounding": [8, 41],
            "chain_resistivity": np.random.default_rng(0).lognormal(size=(2, 4, 16, 5)),
        }
        kept = {name: values for name, values in variables.items() if not name.startswith(without)}
        job = {"method": {"threshold": 30.0 if "probability_below" in kept else None}}
        return aemjax.Result(kept | changed, method="posterior", job=job, crs=plain.crs)

    return make


@pytest.fixture
def axes():
    return Figure().subplots()


def curves(axes):
    return {line.get_label(): line for line in axes.lines}


def test_the_summary_tells_how_the_chains_mixed(sampled):
    rows = dict(describe(sampled()))
    assert rows["Mixed"] == "98 %, 58 of 59 soundings"
    assert rows["R-hat"] == "median 1.010, worst 1.300"
    assert rows["Effective samples"] == "median 400, least 20"
    assert rows["Median depth to under 30 Ωm"] == "5 m"


def test_the_density_is_that_of_the_percentiles(sampled):
    result, edges = sampled(), np.geomspace(0.1, 1e5, 601)
    found = density(result, 0, edges)
    assert_allclose(found.sum(axis=1) / 100, 0.98)
    middles = np.log10(edges[1:] * edges[:-1]) / 2
    exact = norm.pdf(middles, np.log10(result.resistivity[0, :, None]), DEVIATION)
    assert (np.abs(found - exact).sum(axis=1) / 100 < 0.12).all()


def test_a_soundings_picture(sampled, made_up, axes):
    result = sampled()
    drawn = curves(result.plot_posterior(3, axes=axes))
    assert_array_equal(drawn["median"].get_xdata()[::2], result.resistivity[3])
    assert_array_equal(drawn["median"].get_ydata()[::2], result.depth_top[3])
    assert_array_equal(drawn["90 % interval"].get_xdata()[::2], result.resistivity_p05[3])
    assert drawn["depth of investigation"].get_ydata()[0] == 15
    assert axes.get_title("left").startswith("Not mixed: R-hat 1.300")
    for refused, row, cause in (result, 5, "no data"), (result, 60, "0 to 59"), (made_up(), 0, "posterior"):
        with pytest.raises(InputError, match=cause):
            refused.plot_posterior(row, axes=axes)


def test_a_lines_sections(sampled):
    panels = {axes.get_title("left"): axes for axes in line_figure(sampled(), 101).axes}
    spread = panels["Width of the 90 % interval"].collections[0].get_array()
    assert_allclose(spread.compressed(), 2 * norm.ppf(0.95) * DEVIATION)
    top = curves(panels["Probability of under 30 Ωm"])["median top"].get_ydata()[::2]
    assert_array_equal(top, np.where(np.isin(np.arange(20), (5, 7)), np.nan, 95))
    for title in "Median resistivity", "Width of the 90 % interval", "Probability of under 30 Ωm":
        assert_allclose(curves(panels[title])["not mixed"].get_xdata(), [0.075])


def test_maps_mark_what_did_not_mix_and_fade_an_unlikely_conductor(sampled, axes):
    result = sampled()
    result.plot_map("conductor_depth", axes=axes)
    assert_allclose(curves(axes)["not mixed"].get_xdata(), result.x[[3]] / 1000)
    assert np.flatnonzero(themes_of(result, "conductor_depth")[0].faded).tolist() == [7]


def test_the_report_draws_chosen_soundings_of_the_chosen_lines(sampled, tmp_path, coarse_pictures):
    result = sampled()
    assert chosen_soundings(result, [101]) == {
        0: "best fit",
        3: "worst R-hat",
        8: "chains kept",
        10: "median fit",
        19: "worst fit",
    }
    assert "Row 41: chains kept" in result.report(tmp_path, lines=[103]).read_text()
    written = {path.stem for path in tmp_path.iterdir()}
    assert {"sounding_41", "map_worst_r-hat", "map_median_depth_to_under_30_ohm_m"} <= written


def test_gates_and_no_threshold(sampled):
    time = np.geomspace(1e-5, 1e-3, 6)
    gates = np.tile(1e-20 * time**-2.5, (60, 1))
    result = sampled(
        (*OF_THRESHOLD, "frequency", "orientation", "in_phase", "quadrature", "predicted", "apparent"),
        gate_time=time,
        gate_group=["z"] * 6,
        gate_units=["V/(A m⁴)"] * 6,
        gates=gates,
        gates_error=0.05 * gates,
        predicted_gates=0.9 * gates,
    )
    posterior, _, residuals = sounding_figure(result, 0).axes
    assert not any("threshold" in label for label in curves(posterior))
    assert_allclose(residuals.lines[0].get_ydata(), 2)
    titles = [axes.get_title("left") for axes in line_figure(result, 101).axes]
    assert "Width of the 90 % interval" in titles and not any("Probability" in title for title in titles)


def test_tables_have_the_interval_and_no_draws(sampled, tmp_path):
    result = sampled()
    table = pd.read_csv(result.export(tmp_path / "a.csv")[0])
    for name in "resistivity_p05", "resistivity_p95", "probability_below":
        assert_allclose(table.filter(regex=rf"^{name}_\d$"), result[name], rtol=1e-6)
    for name in "a.csv", "a.xyz", "a.dfn", "a.vtk":
        result.export(tmp_path / name)
        content = (tmp_path / name).read_bytes()
        assert b"resistivity_p95" in content and b"_percentiles" not in content and b"chain_" not in content


def test_formats_without_a_status_warn_of_chains_that_did_not_mix(sampled, tmp_path):
    with pytest.warns(InputWarning, match="did not mix at 1 of"):
        sampled().export(tmp_path / "a.xyz", format="workbench")
    assert "/MODEL TYPE\n/Smooth\n" in (tmp_path / "a.xyz").read_text()
    with pytest.warns(InputWarning, match="did not mix at 1 of"):
        sampled().export(tmp_path / "a.tif")
    with rasterio.open(tmp_path / "a.tif") as raster:
        assert {"Median depth to under 30 Ωm", "Worst R-hat"} <= set(raster.descriptions)


def test_chains_for_arviz(sampled, tmp_path):
    result, source, path = sampled(), tmp_path / "a.h5", tmp_path / "a.nc"
    result.save(source)
    for _ in range(2):  # it replaces an earlier export, though that is HDF5
        assert main(["export", str(source), "-o", str(path), "--format", "arviz"]) == 0
    assert sorted(each.name for each in tmp_path.glob("a.*")) == ["a.h5", "a.nc"]
    draws = xarray.load_dataset(path, group="posterior")
    assert list(draws) == ["resistivity"] and draws.resistivity.dims == ("chain", "draw", "sounding", "layer")
    assert_array_equal(draws.resistivity.sel(sounding=41), result.chain_resistivity[1])
    assert_array_equal(draws.depth_top, result.depth_top[[8, 41]])
    with pytest.raises(InputError, match="would overwrite"):
        result.export(source, format="arviz")
    with pytest.raises(InputError, match="keep_chains"):
        sampled(("chain_",)).export(path, format="arviz")


def test_a_part_of_a_result_keeps_its_chains_but_not_their_rows(sampled, tmp_path):
    sampled().to_xarray().isel(sounding=slice(20, 40)).to_netcdf(tmp_path / "part.h5")
    part = aemjax.load(tmp_path / "part.h5")
    assert "chains kept" not in chosen_soundings(part, [102]).values()
    draws = xarray.load_dataset(part.export(tmp_path / "a.nc", format="arviz")[0], group="posterior")
    assert draws.sounding.values.tolist() == [8, 41] and "x" not in draws.coords
