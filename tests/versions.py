"""Run `smoke.py` with the oldest and with the newest dependencies that pyproject.toml allows.

    python tests/versions.py [oldest] [newest] [--keep FOLDER]

The oldest set has every lower bound exactly, on the oldest Python that is allowed. The newest has the newest
Python on the PATH, since new releases of JAX drop old Pythons.
"""

import argparse
import os
import re
import shutil
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
EXTRAS = ("dask", "geosoft")
SETS = ("oldest", "newest")


def run(*command, **options):
    subprocess.run(list(map(str, command)), check=True, cwd=ROOT, **options)


def pythons():
    """Those on the PATH that the project allows, the oldest first."""
    least = int(PROJECT["requires-python"].rpartition(".")[2])
    found = [
        shutil.which(f"python3.{minor}", path=folder)
        for minor in range(least, least + 20)
        for folder in os.get_exec_path()
    ]
    # A version manager has stand-ins for versions that are switched off.
    working = [
        each for each in found if each and not subprocess.run([each, "-V"], capture_output=True).returncode
    ]
    return working or [sys.executable]


def lower_bounds():
    wanted = PROJECT["dependencies"] + [
        each for extra in EXTRAS for each in PROJECT["optional-dependencies"][extra]
    ]
    return [re.sub(">=", "==", each) for each in wanted]


def check(name, folder, uv):
    environment, oldest = folder / name, name == "oldest"
    if not environment.exists():
        run(uv, "venv", "--quiet", "--python", pythons()[0 if oldest else -1], environment)
    project = f".[{','.join(EXTRAS)}]"
    install = uv, "pip", "install", "--quiet", "--python", environment, "--upgrade", "--editable", project
    run(*install, "pytest", *(lower_bounds() if oldest else []))
    python = environment / "bin" / "python"
    run(
        python,
        "-c",
        f"import sys, jax; print('{name}: Python', sys.version.split()[0], 'JAX', jax.__version__)",
    )
    run(python, "-m", "pytest", "-q", "tests/smoke.py")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("sets", nargs="*", help="oldest or newest; by default both")
    parser.add_argument("--keep", type=Path, help="a folder for the environments, to use them again")
    given = parser.parse_args()
    if set(given.sets) - set(SETS):
        parser.error("the sets are oldest and newest")
    with tempfile.TemporaryDirectory() as scratch:
        folder = (given.keep or Path(scratch)).resolve()
        if not (uv := folder / "tools" / "bin" / "uv").exists():  # it installs far sooner than pip
            run(sys.executable, "-m", "venv", folder / "tools")
            run(uv.with_name("pip"), "install", "--quiet", "--disable-pip-version-check", "uv")
        for name in given.sets or SETS:
            check(name, folder, uv)


if __name__ == "__main__":
    try:
        main()
    except subprocess.CalledProcessError as error:
        sys.exit(error.returncode)
