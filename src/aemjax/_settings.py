"""The base of every group of settings, so that job keys and Python arguments share one validation."""

import difflib
from collections.abc import Iterable, Mapping
from typing import Annotated, Any, ClassVar, TypeVar

import pydantic

from aemjax._errors import InputError

Positive = Annotated[float, pydantic.Field(gt=0)]
NonNegative = Annotated[float, pydantic.Field(ge=0)]


def suggest(word: str, choices: Iterable[str]) -> str:
    """The remedy for a word that is not among `choices`."""
    known = list(choices)
    close = difflib.get_close_matches(word.lower(), known, n=1)
    return (f"Did you mean {close[0]!r}? " if close else "") + f"Choose from: {', '.join(known)}."


class Settings(pydantic.BaseModel):
    """Immutable named values. A wrong one raises `InputError`, naming the key and the remedy."""

    model_config = pydantic.ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    _positional: ClassVar[int] = 0  # how many of the first keys may go unnamed, and so keep their order

    def __init__(self, *values: Any, **named: Any) -> None:
        keys = list(type(self).model_fields)
        if len(values) > self._positional:
            raise InputError(f"{type(self).__name__} takes its values by name: {', '.join(keys)}.")
        try:
            super().__init__(**dict(zip(keys, values, strict=False)), **named)
        except pydantic.ValidationError as error:
            raise InputError(_explain(error, keys)) from None


SomeSettings = TypeVar("SomeSettings", bound=Settings)


def as_settings(kind: type[SomeSettings], given: SomeSettings | Mapping[str, Any]) -> SomeSettings:
    """A group of settings from itself or a dict of its keys."""
    if isinstance(given, kind):
        return given
    if not isinstance(given, Mapping):
        raise InputError(f"{given!r} should be a dict with the keys {', '.join(kind.model_fields)}.")
    return kind(**given)


def _explain(error: pydantic.ValidationError, keys: list[str]) -> str:
    """One sentence per wrong key. Unknown keys come first: they are often why another is missing."""
    sentences: dict[Any, str] = {}
    for fault in sorted(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden"):
        sentences.setdefault(fault["loc"][:1], _sentence(fault, keys))
    return " ".join(sentences.values())


def _sentence(fault: Mapping[str, Any], keys: list[str]) -> str:
    key, *inside = fault["loc"] or ("",)
    place = key + "".join(f", item {step + 1}" for step in inside if isinstance(step, int))
    if fault["type"] == "extra_forbidden":
        return f"unknown key {key!r}. {suggest(key, keys)}"
    if fault["type"] == "missing":
        return f"{place} is missing: give it a value."
    if fault["type"] == "value_error":
        return f"{place}: {fault['ctx']['error']}" if place else str(fault["ctx"]["error"])
    return f"{place} is {fault['input']!r}, but {fault['msg'].replace('Input', 'it', 1)}."
