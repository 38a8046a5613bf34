"""A progress bar with one row for each stage of a run."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

Progress = Callable[[str, float], None]  # a stage's title, and how much of it is done


def no_progress(title: str, done: float) -> None:
    """Report to nobody."""


@contextmanager
def progress_bar(shown: bool) -> Iterator[Progress]:
    if not shown:
        yield no_progress
        return
    from rich import progress
    from rich.console import Console

    columns = (
        "{task.description}",
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
    )
    tasks: dict[str, progress.TaskID] = {}
    with progress.Progress(*columns, console=Console(stderr=True), refresh_per_second=4) as bar:

        def report(title: str, done: float) -> None:
            if title not in tasks:
                tasks[title] = bar.add_task(title, total=1)
            bar.update(tasks[title], completed=done)

        yield report
