import numpy as np
import pytest
import xarray

import aemjax
from aemjax.cli import main
from aemjax.run.forward import response as forward
from aemjax.run.forward.model import ModelSettings
from aemjax.run.forward.profile import Profile

FLIGHT = """
[system]
preset = "dc-3"
[profile]
start = [-300, 0]
end = [300, 0]
spacing = 2.5
height = 30
"""
SPHERE = "[[model.spheres]]\ncentre = [0, 0, 50]\nradius = 50\nresistivity = 1e-6\n"
PLATE = (
    "[[model.plates]]\ntop_centre = [0, 0, 20]\nstrike = 0\ndip = 90\n"
    "strike_length = 100\ndepth_extent = 50\nconductance = 10\n"
)
HOST = "[model]\nresistivity = [100, 1000]\nthickness = [50]\n"
BODY = "[[model.bodies]]\npolygon = [[0, 9], [9, 9], [9, 20], [0, 20]]\nnorth = [-9, 9]\nresistivity = 1\n"
FIELD = "[field]\nintensity = 50000\ninclination = 90\ndeclination = 0\n"


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(job, command="forward"):
        (tmp_path / "job.toml").write_text(job)
        return main([command, "job.toml"])

    return run


def test_a_sphere_gives_peltoniemis_peaks_with_and_without_the_detector(run):
    for detector, peak in ("", -3372), ("speed = 58\ntime_constant = 0.3\n", -3041):
        assert run(FLIGHT + detector + SPHERE) == 0
        result = aemjax.load("job.h5")
        assert result.in_phase.min() == pytest.approx(peak, rel=0.005)
        np.testing.assert_array_equal(result.in_phase, result.predicted_in_phase)
    assert (result.method, len(result.x), result.status.any()) == ("forward", 241, False)
    assert result.x[result.in_phase.argmin()] > 0


def test_a_result_with_a_total_field_is_described_drawn_and_exported(run, tmp_path, capsys):
    assert run(FLIGHT + FIELD + SPHERE + "susceptibility = 0.03\n") == 0
    peak = aemjax.load("job.h5").predicted_magnetic_field.max()
    assert peak == pytest.approx(2 / 3 * 0.03 * 50000 * (50 / 80) ** 3)
    for path in "job.toml", "job.h5":
        capsys.readouterr()
        assert main(["info", path]) == 0
        assert "1 sphere in free space" in capsys.readouterr().out
    assert main(["report", "job.h5"]) == 0
    assert (tmp_path / "report/line_1.png").exists()
    for name in "out.csv", "out.xyz", "out.dat", "out.vtk":
        assert main(["export", "job.h5", "-o", name]) == 0


def test_several_spheres_are_summed_with_a_warning(run, capsys):
    assert run(FLIGHT + SPHERE + SPHERE.replace("[0, 0,", "[200, 0,")) == 0
    assert "without the induction between them" in capsys.readouterr().err
    response = aemjax.load("job.h5").in_phase[:, 0]
    assert response[120] == pytest.approx(response[200])


def test_layers_at_a_survey_keep_its_data_and_flag_its_bad_soundings(run, tmp_path):
    (tmp_path / "em.csv").write_text("line,x,y,height,re,im\n1,0,0,30,-9,-8\n1,0,9,,-7,-6\n1,0,18,45,-5,-4\n")
    survey = '[survey]\npath = "em.csv"\n[columns]\nin_phase = ["re"]\nquadrature = ["im"]\n'
    assert run('[system]\npreset = "dc-3"\n' + survey + HOST) == 0
    result = aemjax.load("job.h5")
    system, height = aemjax.System.preset("dc-3"), np.array([30.0, 45.0])
    expected = aemjax.physics.layered_response(system, height, [100.0, 1000.0], [50.0])[:, 0]
    predicted = (result.predicted_in_phase + 1j * result.predicted_quadrature)[:, 0]
    np.testing.assert_allclose(predicted[::2], expected)
    assert np.isnan(predicted[1])
    assert (result.status & 127 & ~32).tolist() == [0, 2, 0]
    assert result.in_phase[:, 0].tolist() == [-9, -7, -5]


def test_the_mesh_gets_equal_pieces_and_a_failed_solve_is_flagged(run, monkeypatch):
    calls = set()

    def solver(system, x, y, height, earth, *, heading, refinement):
        calls.add((len(x), heading[0], refinement, len(earth.bodies)))
        return np.where(x == 0, np.nan, x + 1j)[:, None]

    monkeypatch.setattr(forward, "volume_response", solver)
    assert run(FLIGHT + HOST + "refinement = 2\n" + BODY) == 0
    result = aemjax.load("job.h5")
    assert calls == {(16, 90, 2, 1)}
    np.testing.assert_array_equal(result.status, 64 * (result.x == 0))
    np.testing.assert_allclose(result.in_phase[:, 0], np.where(result.x == 0, np.nan, result.x))
    assert np.isnan(result.quadrature[120, 0])


def test_the_detector_step_undoes_the_profiles_lag():
    profile = Profile(start=(0, 0), end=(0, 600), spacing=1, height=30, speed=60, time_constant=0.3)
    anomaly = np.exp(-(((np.arange(601) - 300) / 40) ** 2))
    recorded = profile.recorded(anomaly)
    np.testing.assert_allclose(recorded + 18 * np.gradient(recorded), anomaly, atol=1e-3)


def test_voxels_and_topography_are_read_from_their_files(tmp_path):
    import rasterio

    voxels = {
        "resistivity": np.arange(1.0, 13).reshape(2, 3, 2),
        "east": [0, 9],
        "north": [4],
        "thickness": [7],
    }
    np.savez(tmp_path / "voxels.npz", **voxels)
    axes = {"resistivity": ("y", "x", "layer"), "east": "a", "north": "b", "thickness": "c"}
    xarray.Dataset({name: (axes[name], voxels[name]) for name in axes}).to_netcdf(tmp_path / "voxels.nc")
    np.savez(tmp_path / "hill.npz", east=[5, 15], north=[5, 15], elevation=[[3, 4], [1, 2]])
    corner = rasterio.Affine(10, 0, 0, 0, -10, 20)
    with rasterio.open(tmp_path / "hill.tif", "w", "GTiff", 2, 2, 1, None, corner, "float32") as grid:
        grid.write(np.array([[[1, 2], [3, 4]]]))
    for cells, hill in ("voxels.npz", "hill.npz"), ("voxels.nc", "hill.tif"):
        earth = ModelSettings(voxels=tmp_path / cells, topography=tmp_path / hill).earth()
        for name, values in voxels.items():
            np.testing.assert_array_equal(getattr(earth, name), values)
        assert [part.tolist() for part in earth.topography] == [[5, 15], [5, 15], [[3, 4], [1, 2]]]


@pytest.mark.parametrize(
    ("job", "command", "message"),
    [
        (FLIGHT + SPHERE, "invert", "Run `aemjax forward job.toml`"),
        ('[survey]\npath = "em.xyz"', "forward", "Run `aemjax invert job.toml`"),
        (FLIGHT, "forward", "[model] is missing"),
        (FLIGHT + HOST + PLATE, "forward", "wide flat plate as overburden"),
        (FLIGHT + BODY, "forward", "bodies needs a host"),
        (
            FLIGHT + HOST + BODY.replace("[9, 9], [9, 20]", "[9, 20], [9, 9]"),
            "info",
            "item 1: the polygon cr",
        ),
        (FLIGHT + SPHERE.replace("radius = 50", "radius = 90"), "forward", "sphere 1 reaches the coils at"),
        (FLIGHT + SPHERE.replace("radius", "radios"), "forward", "Did you mean 'radius'?"),
        (FLIGHT + "[model]\nresistivity = [1, 2]", "forward", "[model] thickness has a length of 0"),
        (FLIGHT + "time_constant = 0.3\n" + HOST, "forward", "Give both or neither"),
        (FLIGHT + '[model]\nvoxels = "job.toml"', "forward", "cannot read job.toml"),
        (FLIGHT + HOST + 'topography = "job.toml"', "forward", "cannot read job.toml"),
        (FLIGHT + HOST + 'topography = "hill.tif"', "forward", "there is no file hill.tif"),
    ],
)
def test_a_bad_job_ends_with_its_name_and_the_remedy(run, capsys, job, command, message):
    assert run(job, command) == 1
    error = capsys.readouterr().err
    assert error.startswith("error: job.toml")
    assert message in error


TRANSIENT = """
[system]
components = ["x", "z"]
receiver_offset = [-100, 0, -40]
[[system.moments]]
waveform = [[-1e-5, 1], [0, 0]]
gates = [[1e-4, 2e-4], [1e-3, 2e-3]]
base_frequency = 25
"""
ALONG = "[profile]\nstart = [0, 0]\nend = [20, 0]\nspacing = 10\nheight = 120\n"


def transient(result, height, **flight):
    system = aemjax.TransientSystem(**result.job["system"])
    return aemjax.physics.transient_response(system, height, [100.0, 1000.0], [50.0], **flight)


def test_a_time_domain_profile_is_described_drawn_and_exported(run, capsys):
    assert run(TRANSIENT + ALONG + HOST, "info") == 0
    assert "2 gates of x" in capsys.readouterr().out
    assert run(TRANSIENT + ALONG + HOST) == 0
    assert "Predicted z" in capsys.readouterr().out
    result = aemjax.load("job.h5")
    np.testing.assert_allclose(result.predicted_gates, transient(result, result.height), rtol=1e-9)
    assert main(["report", "job.h5"]) == main(["export", "job.h5", "-o", "out.dat"]) == 0


def test_a_time_domain_survey_gives_each_sounding_its_own_geometry(run, tmp_path):
    rows = [(20, 110, -30, 5), (0, 120, -40, 0), (30, 20, -40, 0), (10, 130, -50, -3)]
    lines = [
        f"1,{x},0,{height},-100,0,{up},0,{pitch},0,1e-13,1e-15,1e-13,1e-15" for x, height, up, pitch in rows
    ]
    (tmp_path / "a.csv").write_text(
        "\n".join(["line,x,y,height,f,p,u,a,b,c,EMX_1,EMX_2,EMZ_1,EMZ_2", *lines])
    )
    survey = (
        '[survey]\npath = "a.csv"\n[columns]\nx = "x"\ny = "y"\nheight = "height"\ngates = ["EMX_", "EMZ_"]\n'
        'receiver_offset = ["f", "p", "u"]\nreceiver_attitude = ["a", "b", "c"]\n'
    )
    assert run(TRANSIENT + survey + HOST) == 0
    result, (_, height, up, pitch) = aemjax.load("job.h5"), np.array(rows, float)[[0, 1, 3]].T
    offset, attitude = np.outer(up, [0, 0, 1]) - [100, 0, 0], np.outer(pitch, [0, 1, 0])
    expected = transient(result, height, receiver_offset=offset, receiver_attitude=attitude)
    np.testing.assert_allclose(result.predicted_gates[[0, 1, 3]], expected, rtol=1e-9)
    assert result.status[2] == 2 and np.isnan(result.predicted_gates[2]).all()  # its bird is under the ground


@pytest.mark.parametrize(
    ("rest", "message"),
    [
        (ALONG + HOST + BODY, "has bodies"),
        (ALONG + PLATE, "has plates"),
        (ALONG + HOST + "permittivity = [5, 5]", "has permittivity"),
        (ALONG.replace("120", "30") + HOST, "receiver hangs 40 m lower"),
    ],
)
def test_what_the_time_domain_cannot_model_is_refused(run, capsys, rest, message):
    assert run(TRANSIENT + rest) != 0
    assert message in " ".join(capsys.readouterr().err.split())
