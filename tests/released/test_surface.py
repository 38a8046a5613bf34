"""What is public stays working for good. A line of surface.txt may be added, but never changed or removed.

`python tests/released/test_surface.py` adds the lines for what is new.
"""

import dataclasses
import inspect
from pathlib import Path
from typing import Literal, get_args, get_origin

import aemjax
from aemjax._settings import Settings
from aemjax.cli import app
from aemjax.design.footprints import Footprint
from aemjax.inversion.model import Geometry, Model
from aemjax.inversion.soundings import SoundingData
from aemjax.methods.bodies.parameterisation import Shapes
from aemjax.methods.registry import BUILT_IN, method_named
from aemjax.physics.coils import PRESETS
from aemjax.results import exports
from aemjax.results.netcdf import file_attributes
from aemjax.results.variables import VARIABLES
from aemjax.run.forward.model import ModelSettings
from aemjax.run.forward.profile import Profile
from aemjax.run.job import _TABLES
from aemjax.survey.processing import STEPS

PARTLY_PUBLIC = {
    aemjax.InverseProblem: ("soundings", "start", "unknowns", "regularisers"),
    SoundingData: ("__len__", "system", "height", "observed", "error", "resistivity", "column"),
}
ONLY_RETURNED = Geometry, Shapes, Footprint, aemjax.Result, aemjax.optim.JacobianCheck
PROTOCOLS = "__call__", "__getitem__", "__contains__", "__iter__", "__len__", "__bool__"
PINNED = Path(__file__).with_name("surface.txt")


def parameters(name, function):
    yield name
    given = [p for p in inspect.signature(function).parameters.values() if p.name not in ("self", "cls")]
    for place, parameter in enumerate(given):
        way = "keyword" if parameter.kind is parameter.KEYWORD_ONLY else f"at {place}"
        yield f"{name}({parameter.name}) {way}" + ", optional" * (parameter.default is not parameter.empty)


def within(annotation):
    yield annotation
    if get_origin(annotation) is not Literal:
        for part in get_args(annotation):
            yield from within(part)


def keys(name, settings):
    for key, field in settings.model_fields.items():
        yield f"{name} {key}" + ", optional" * (not field.is_required())
        for part in within(field.annotation):
            if get_origin(part) is Literal:
                yield from (f"{name} {key} = {choice!r}" for choice in get_args(part))
            elif inspect.isclass(part) and issubclass(part, Settings):
                yield from keys(f"{name} {key}", part)


def members(name, kind):
    if kind in PARTLY_PUBLIC:
        assert all(key in dir(kind) or key in kind.__annotations__ for key in PARTLY_PUBLIC[kind])
        yield from (f"{name}.{key}" for key in PARTLY_PUBLIC[kind])
        return
    if issubclass(kind, Settings):
        yield from (f"{name}({key})" for key in kind.model_fields)
        yield from (
            f"{name}({key}) at {at}" for at, key in enumerate([*kind.model_fields][: kind._positional])
        )
    elif not issubclass(kind, Exception) and kind not in ONLY_RETURNED:
        yield from parameters(name, kind)
    yield from (f"{name}.{field}" for field in getattr(kind, "_fields", ()))
    if dataclasses.is_dataclass(kind):
        yield from (f"{name}.{field.name}" for field in dataclasses.fields(kind) if field.name[0] != "_")
    for base in kind.__mro__:
        for key, member in vars(base).items() if base.__module__.startswith("aemjax") else ():
            if key in PROTOCOLS or (key[0] != "_" and isinstance(member, property)):
                yield f"{name}.{key}"
            elif key[0] != "_" and inspect.isroutine(member):
                yield from parameters(f"{name}.{key}", getattr(kind, key))


def python():
    for module in aemjax, aemjax.physics, aemjax.optim, aemjax.design:
        for key in module.__all__:
            name, value = f"{module.__name__}.{key}", getattr(module, key)
            yield name
            if not inspect.ismodule(value):
                yield from (members if inspect.isclass(value) else parameters)(name, value)
    yield from members("a regulariser's model", Model)
    yield from members("a regulariser's geometry", Geometry)
    yield from members("a regulariser's shapes", Shapes)
    yield from members("a method's soundings", SoundingData)
    yield from members("a footprint", Footprint)


def commands():
    yield from (f"aemjax export --format {name}" for name in exports._WRITERS)
    yield from (f"aemjax export -o *{suffix} is {name}" for suffix, name in exports._EXTENSIONS.items())
    for name in app:
        if not name.startswith("-"):
            yield from parameters(f"aemjax {name}", app[name].default_command)


def jobs():
    tables = _TABLES | {"system": aemjax.System, "model": ModelSettings, "profile": Profile}
    for name, table in tables.items():
        yield from keys(f"[{name}]", table) if inspect.isclass(table) else ()
    for table, kinds in ("[method]", map(method_named, BUILT_IN)), ("[[process]]", STEPS.values()):
        for kind in kinds:
            yield f"{table} {kind.name}"
            yield from keys(f"{table} {kind.name}:", kind)
    yield from ("[system] files", *keys("[system]", aemjax.TransientSystem))
    yield from (f"[system] preset = {name!r}" for name in PRESETS)


def results():
    attributes = file_attributes("joint", {}, "EPSG:32635", {})
    yield from (f"result file attribute {name}" for name in attributes)
    for name, variable in VARIABLES.items():
        yield f"result {name} [{', '.join(variable.axes)}] {variable.units}".rstrip()
        yield from (f"result {name} {flag.value} = {flag.name.lower()}" for flag in variable.flags or ())


def surface():
    return {*python(), *commands(), *jobs(), *results()}


def pinned():
    return set(PINNED.read_text(encoding="utf-8").splitlines())


def test_nothing_that_was_released_is_gone():
    """What was required may become optional."""
    now = surface()
    assert sorted(pinned() - now - {line.removesuffix(", optional") for line in now}) == []


def test_nothing_becomes_public_unnoticed():
    assert sorted(surface() - pinned()) == []


if __name__ == "__main__":
    PINNED.write_text("\n".join(sorted(surface() | pinned())) + "\n", encoding="utf-8")
