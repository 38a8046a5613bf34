"""The measurements as Markdown, to paste into a report."""

import platform
import re
from collections.abc import Sequence
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path

import jax

from aemjax._batching import count_cores
from aemjax.benchmark.measure import Row
from aemjax.executor.machine import describe, local_names

_HEADINGS = ("work", "precision", "size", "rate, 1/s", "error", "limit", "check")


def as_markdown(rows: Sequence[Row]) -> str:
    cells = [_HEADINGS, *map(_cells, rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, tuple("-" * width for width in widths))
    table = ["| " + " | ".join(map(str.ljust, line, widths)) + " |" for line in cells]
    faults = [f"\n{row.work.name}, {row.precision}: {row.fault}" for row in rows if row.fault]
    return "\n".join([*_machine(), "", *table, *faults])


def _cells(row: Row) -> tuple[str, ...]:
    figures = f"{float(f'{row.rate:.3g}'):,.0f}", f"{row.error:.0e}"
    return (
        row.work.name,
        row.precision,
        f"{row.size:,} {row.work.unit}",
        *(("", "") if row.fault else figures),
        f"{row.work.tolerance[row.precision]:.0e}",
        "pass" if row.passed else "FAIL",
    )


def _machine() -> list[str]:
    device, cores = describe(local_names()), count_cores()
    if jax.default_backend() != "cpu":
        device += f", {' '.join(jax.local_devices()[0].client.platform_version.split())}"
    packages = ", ".join(f"{name} {version(name)}" for name in ("aemjax", "jax", "jaxlib", "numpy"))
    return [
        f"- Device: {device}",
        f"- Host: {_processor()}, {cores} core{'s' * (cores > 1)}, {platform.system()}",
        f"- Versions: {packages}, Python {platform.python_version()}",
    ]


def _processor() -> str:
    with suppress(OSError):
        if found := re.search(r"^model name\s*: (.+)", Path("/proc/cpuinfo").read_text(), re.M):
            return found[1]
    return platform.processor() or platform.machine()
