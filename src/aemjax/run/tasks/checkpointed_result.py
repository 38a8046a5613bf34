"""A result that keeps its run's checkpoint until it is safely on disk."""

import os
from pathlib import Path
from typing import Self

from aemjax._errors import InputError
from aemjax.results.result import Result
from aemjax.run.tasks.checkpoint import Checkpoint, remove_checkpoint


class CheckpointedResult(Result):
    """Until it is saved, its checkpoint is the only copy on disk."""

    _checkpoint: Path | None = None

    def guarded_by(self, checkpoint: Checkpoint) -> Self:
        self._checkpoint = checkpoint.folder.absolute()
        return self

    def save(self, path: str | os.PathLike[str]) -> None:
        """As `Result.save`. Then the checkpoint is removed."""
        try:
            super().save(path)
        except InputError as error:
            if self._checkpoint is None:
                raise
            raise InputError(
                f"{error} The work is kept in {self._checkpoint}, for the same run to resume."
            ) from error
        if self._checkpoint is not None:
            remove_checkpoint(self._checkpoint)
            self._checkpoint = None
