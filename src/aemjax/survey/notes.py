"""What a reader chose, assumed or repaired, kept so that the user can check it."""

import warnings
from collections.abc import Iterable

from aemjax._errors import InputWarning


class Notes(list[str]):
    """Sentences for `Survey.source`."""

    def warn(self, sentence: str) -> None:
        """Keep a note that should not wait until somebody looks for it."""
        self.append(sentence)
        warnings.warn(sentence, InputWarning, stacklevel=2)


class Unheard(Notes):
    """For a first look at a table, whose faults are reported when it is read."""

    def warn(self, sentence: str) -> None:
        self.append(sentence)


def counted(count: int, noun: str) -> str:
    """A count with its noun, as in "1 line" and "2,400 soundings"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(items: Iterable[object], most: int = 24) -> str:
    """Items between commas, cut short where there are many."""
    words = [str(item) for item in items]
    return ", ".join(words[:most]) + (f" and {len(words) - most:,} more" if len(words) > most else "")
