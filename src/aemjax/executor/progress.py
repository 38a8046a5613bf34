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
    with progress.Progress(*columns, console=Console(stderr=True), refresh_per_second=4) as bar:

        def finish() -> None:
            for row in bar.task_ids:
                bar.update(row, completed=1)

        def report(title: str, done: float) -> None:
            row = next((task for task in bar.tasks if task.description == title), None)
            if row is None:
                finish()
                bar.add_task(title, total=1)
            elif row.finished:
                finish()
                bar.reset(row.id)
            else:
                # A full row stops its clock, and the work between stages would look like a hang.
                bar.update(row.id, completed=min(done, 0.99))

        yield report
        finish()
