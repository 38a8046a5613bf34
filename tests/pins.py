"""Each method's answer on a small survey, so that a change to the engine cannot move a model unnoticed.

The answers are aemjax's own, and say nothing of whether they are right. After a change that is meant to move
one, delete its file in pinned/ and run its test twice.
"""

import json
from pathlib import Path

import numpy as np
import pytest

FOLDER = Path(__file__).with_name("pinned")
MOST_VALUES = 120


def assert_pinned(name, **variables):
    """Each variable is its values, and the largest RMS difference from those pinned that is allowed."""
    found = {}
    for key, (values, _) in variables.items():
        values = np.ravel(values)
        found[key] = values[np.unique(np.linspace(0, len(values) - 1, MOST_VALUES).astype(int))]
    path = FOLDER / f"{name}.json"
    if not path.exists():
        rows = (f'"{key}": {json.dumps(values.round(6).tolist())}' for key, values in found.items())
        path.write_text("{\n" + ",\n".join(rows) + "\n}\n")
        pytest.fail(f"{path.name} is new. Look it over, and commit it.")
    pinned = json.loads(path.read_text())
    assert list(found) == list(pinned)
    for key, (_, tolerance) in variables.items():
        np.testing.assert_array_equal(np.isnan(found[key]), np.isnan(pinned[key]), err_msg=key)
        assert np.sqrt(np.nanmean((found[key] - pinned[key]) ** 2)) <= tolerance, key


def assert_model_pinned(name, result, decades, si=1e-6, **more):
    assert_pinned(
        name,
        resistivity=(np.log10(result.resistivity), decades),
        depth_top=(np.log10(result.depth_top[:, 1:]), decades),
        susceptibility=(result.susceptibility, si),
        **more,
    )
