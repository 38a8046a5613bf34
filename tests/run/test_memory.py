import numpy as np
import pytest

import aemjax
from aemjax.executor import machine
from aemjax.executor.executor import Executor
from aemjax.executor.machine import available_memory
from aemjax.inversion.changes import Changes
from aemjax.inversion.soundings import screen
from aemjax.run import invert
from aemjax.run.memory import estimate_memory


@pytest.fixture(scope="module")
def sheet():
    line, x = np.divmod(np.arange(100_000), 1000)
    data = np.full(len(x), 500.0)
    return aemjax.Survey(
        system="twin-otter", line=line, x=12.5 * x, y=200.0 * line, height=35, in_phase=data, quadrature=data
    )


@pytest.mark.parametrize(
    ("method", "given", "remedy"),
    [
        (aemjax.Smooth(layers=200, constraints="spatial"), {}, r"lower \[method\] layers"),
        (aemjax.Smooth(ensemble=1000), {}, r"lower \[method\] ensemble"),
        (aemjax.Smooth(), {"regularisers": [lambda model: model.resistivity]}, "regularisers of your own"),
        (aemjax.Layers(constraints="none"), {"solver": {"iterations": 100_000}}, r"\[solver\] iterations"),
    ],
)
def test_a_job_that_cannot_fit_is_refused_before_any_work(
    sheet, method, given, remedy, monkeypatch, tmp_path
):
    monkeypatch.setattr(invert, "available_memory", lambda: 4e9)
    monkeypatch.setattr(Executor, "_workers", lambda self: pytest.fail("work began"))
    with pytest.raises(aemjax.InputError, match=f"GB of memory.*{remedy}"):
        aemjax.invert(sheet, method, checkpoint=tmp_path / "kept", **given)
    assert not (tmp_path / "kept").exists()


def test_threads_are_dropped_until_their_tiles_fit(sheet, monkeypatch):
    monkeypatch.setattr(machine, "count_threads", lambda: 64)
    needs = estimate_memory(screen(sheet), aemjax.Smooth(constraints="spatial"), aemjax.Solver(), Changes())
    executor = Executor()
    executor.make_room(needs.solves_at_once, 3.5 * needs.solve.size)
    assert executor.threads == 3


@pytest.mark.parametrize(
    ("group", "files", "free"),
    [
        ("0::/", {}, 8192e3),
        (
            "0::/a/b",
            {"a/b/memory.max": "max", "a/memory.max": "900", "a/memory.stat": "anon 200\nfile 600"},
            700,
        ),
        (
            "4:memory:/a",
            {"memory/a/memory.limit_in_bytes": "900", "memory/a/memory.stat": "total_rss 100"},
            800,
        ),
        ("4:memory:/unseen", {"memory/memory.limit_in_bytes": "500"}, 500),
    ],
)
def test_control_groups_limit_the_memory(group, files, free, tmp_path):
    files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (files | {"proc/self/cgroup": group, "proc/meminfo": "MemAvailable:  8000 kB"}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert available_memory(tmp_path) == free
