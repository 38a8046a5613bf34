import re
from pathlib import Path

import jax
import pytest

DOCS = Path(__file__).parents[1] / "docs"


@pytest.mark.parametrize("page", ["research.md", "physics.md"])
def test_the_examples_run(page):
    blocks = re.findall(r"```python\n(.*?)```", (DOCS / page).read_text(), re.DOTALL)
    assert blocks
    try:
        exec("\n".join(blocks), {})
    finally:
        jax.config.update("jax_enable_x64", False)
