import gc
import os
import sys
from pathlib import Path

import jax
import pytest

COMPILED_CODE = Path(__file__).parents[1] / ".jax_cache"  # safe to delete
MOST_COMPILED_CODE = 500e6  # bytes

# A test runs its programs only a few times. Without these passes they compile in half the time, and are
# still vectorised. XLA takes them only for a whole process, so the library cannot set them for users.
QUICK_CODE_GENERATION = (
    "xla_cpu_disable_new_fusion_emitters",
    "xla_cpu_disable_slp_vectorizer",
    "xla_cpu_disable_loop_unrolling",
    "-fast-isel",
    "-enable-misched=false",
    "-disable-lsr",
    "-disable-cgp",
    "-enable-epilogue-vectorization=false",
    "-force-vector-interleave=1",
)


def pytest_configure():
    """Set in the environment, to reach subprocesses. `XLA_FLAGS= pytest` tests the code that users get."""
    os.environ.setdefault(
        "XLA_FLAGS",
        "--xla_backend_optimization_level=1 --xla_backend_extra_options=" + ",".join(QUICK_CODE_GENERATION),
    )
    folder = os.environ.setdefault("JAX_COMPILATION_CACHE_DIR", str(COMPILED_CODE))
    least = os.environ.setdefault("JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS", "0")
    jax.config.update("jax_compilation_cache_dir", folder)
    jax.config.update("jax_persistent_cache_min_compile_time_secs", float(least))
    if sys.dont_write_bytecode:  # as in many containers, where each process then parses JAX and SciPy anew
        os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
        sys.pycache_prefix = os.environ.setdefault("PYTHONPYCACHEPREFIX", str(COMPILED_CODE / "python"))
        sys.dont_write_bytecode = False
    gc.set_threshold(100_000)  # tracing makes so many objects that collecting took a sixth of its time


def pytest_unconfigure():
    if "PYTEST_XDIST_WORKER" not in os.environ:
        from aemjax.cli import _trim

        _trim(COMPILED_CODE, MOST_COMPILED_CODE)


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    """Commands write to the user's cache folder; tests must not."""
    os.environ["XDG_CACHE_HOME"] = str(tmp_path_factory.mktemp("cache"))


@pytest.fixture(scope="session")
def shared_data():
    folder = Path(__file__).parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the reference surveys are not beside this checkout, in ../shared/data")
    return folder


@pytest.fixture
def float64():
    with jax.enable_x64(True):
        yield


@pytest.fixture
def unoptimised():
    """For large programs on tiny inputs: they compile twice as soon again, and run five times slower."""
    before = jax.config.read("jax_disable_most_optimizations")
    jax.config.update("jax_disable_most_optimizations", True)
    yield
    jax.config.update("jax_disable_most_optimizations", before)
