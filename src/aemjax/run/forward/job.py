"""Forward jobs: a model, and the profile or survey to compute it at."""

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from aemjax._errors import InputError
from aemjax.inversion.soundings import SoundingData, screen
from aemjax.physics.coils import System
from aemjax.physics.geometry_checks import check_shapes
from aemjax.physics.shapes import Earth
from aemjax.physics.transient.files import files_read
from aemjax.physics.transient.labels import gate_labels
from aemjax.physics.transient.system import TransientSystem
from aemjax.run.forward.model import ModelSettings
from aemjax.run.forward.profile import Profile
from aemjax.run.job import Job, is_forward, make_job, parse_tables, read_system, read_tables, with_full_paths
from aemjax.survey.field import Field
from aemjax.survey.model_files import doubt_cover
from aemjax.survey.notes import counted
from aemjax.survey.survey import Survey

_TABLES: dict[str, Callable[..., Any]] = {
    "system": read_system,
    "profile": Profile,
    "model": ModelSettings,
    "field": Field,
}


class Scene(NamedTuple):
    """What a job's tables and files come to, with its geometry checked."""

    survey: Survey
    soundings: SoundingData | None  # of a measured survey
    stations: np.ndarray  # x, y, height and heading, [4, sounding]; NaN where a sounding is unusable
    earth: Earth
    parts: list[Any]  # the models whose responses add


@dataclass(frozen=True)
class ForwardJob:
    path: Path
    model: ModelSettings
    system: System | TransientSystem | None = None
    field: Field | None = None
    profile: Profile | None = None
    measured: Job | None = None  # the tables that read a survey, in place of a profile
    system_files: tuple[Path, ...] = ()

    def files(self) -> list[Path]:
        of_survey = self.measured.files() if self.measured else ()
        return [self.path, *self.system_files, *self.model.files(), *of_survey]

    @contextmanager
    def named_in_errors(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise InputError(f"{self.path}: {error}") from None

    def set_up(self) -> Scene:
        with self.named_in_errors():
            survey, soundings, heading = self._flight()
            if isinstance(survey.system, TransientSystem):
                self._check_time_domain(survey.system)
            stations = np.array(np.broadcast_arrays(survey.x, survey.y, survey.height, heading))
            stations[:, np.isnan(stations[3])] = np.nan
            x, y, height, heading = stations
            earth = self.model.earth(survey.crs)
            if self.model.topography and earth.topography:
                turned = (x + 1j * y)[np.isfinite(x)] * np.exp(1j * np.radians(self.model.strike))
                doubt_cover(earth.topography, turned.real, turned.imag, self.model.topography)
            plates = tuple(plate.shape() for plate in self.model.plates)
            groups: list[Any] = [earth] if self.model.has_host else [earth.spheres, plates]
            if isinstance(survey.system, System):
                for model in groups:
                    check_shapes(survey.system, x, y, height, heading, model)
        parts = [earth] if self.model.has_host else [*earth.spheres, *[plates] * bool(plates)]
        return Scene(survey, soundings, stations, earth, parts)

    def describe(self) -> list[tuple[str, str]]:
        """Rows of (label, plain text)."""
        survey, _, stations, earth, _ = self.set_up()
        source = "along a profile" if self.profile else "of a survey"
        rows = [
            ("Method", "forward"),
            ("System", "\n".join(_describe_system(survey.system))),
            ("Stations", f"{np.isfinite(stations[0]).sum():,} {source}"),
            ("Model", self.describe_model(earth)),
        ]
        rows += [
            (label, ", ".join(f"{key} {value}" for key, value in table if value is not None))
            for label, table in (("Profile", self.profile), ("Field", self.field))
            if table
        ]
        return rows

    def describe_model(self, earth: Earth) -> str:
        model, cells = self.model, np.size(earth.resistivity)
        host = counted(cells, "voxel" if model.voxels else "layer") if model.has_host else "free space"
        shapes = [
            f"{len(group)} {one if len(group) == 1 else several}"
            for group, one, several in (
                (model.bodies, "body", "bodies"),
                (model.spheres, "sphere", "spheres"),
                (model.plates, "plate", "plates"),
            )
            if group
        ]
        text = f"{' and '.join(shapes)} in {host}" if shapes else host
        return text + " with topography" * bool(model.topography) + ", on a 3D mesh" * model.needs_mesh

    def _check_time_domain(self, system: TransientSystem) -> None:
        self.model.check_for_time_domain()
        hanging = -system.receiver_offset[2] - min(moment.receiver_shift[2] for moment in system.moments)
        if self.profile and self.profile.height < hanging:
            raise InputError(
                f"[profile] height is {self.profile.height:g} m, but the receiver hangs {hanging:g} m lower, "
                "under the ground. Give the height of the transmitter."
            )

    def _flight(self) -> tuple[Survey, SoundingData | None, Any]:
        """With the headings in degrees."""
        if self.measured is None:
            assert self.profile and self.system
            return self.profile.survey(self.system), None, self.profile.heading
        soundings = screen(self.measured.read_survey())
        return soundings.survey, soundings, soundings.in_survey_order(np.degrees(soundings.profiles.heading))


def _describe_system(system: System | TransientSystem) -> list[str]:
    if isinstance(system, System):
        return [f"{pair.frequency:g} Hz {pair.orientation} at {pair.separation:g} m" for pair in system.pairs]
    groups = Counter(gate_labels(system)["gate_group"].tolist())
    return [f"{counted(count, 'gate')} of {group}" for group, count in groups.items()]


def read_forward_job(path: Path) -> ForwardJob:
    tables, place = with_full_paths(read_tables(path), path), f"{path}: "
    if not is_forward(tables) and ("survey" in tables or "method" in tables):
        raise InputError(
            f"{path} is an inversion job. Run `aemjax invert {path}`, "
            "or give it a [model] and no [method] to compute that model's response."
        )
    if "survey" in tables:
        if "profile" in tables:
            raise InputError(f"{place}[profile] and [survey] both place the stations. Keep one of them.")
        if unused := [name for name in ("solver", "guide") if name in tables]:
            raise InputError(f"{place}[{unused[0]}] serves only an inversion. Leave it out.")
        model = parse_tables({"model": tables.pop("model")}, _TABLES, place)
        measured = make_job(tables, {}, place)
        return ForwardJob(path, **model, field=measured.field, measured=measured)
    parsed = parse_tables(tables, _TABLES, place)
    for name in ("model", "system", "profile"):
        if name not in parsed:
            raise InputError(
                f"{place}[{name}] is missing. Give [model], with [system] and [profile] or with [survey]."
            )
    files = tables["system"].get("files")
    return ForwardJob(path, **parsed, system_files=tuple(files_read(files)) if files else ())
