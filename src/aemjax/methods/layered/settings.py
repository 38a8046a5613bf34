"""The settings that every layered method has."""

import abc
from typing import Any, Literal, Self

import pydantic

from aemjax._settings import NonNegative, Settings
from aemjax.methods.layered.layout import Extent
from aemjax.methods.shared.settings import GuideOrPath, ResistivityBounds


class Prior(Settings):
    """What is known of a property beforehand, at all soundings or at some.

    Attributes:
        property: What is known: "resistivity", "thickness", "depth_top", "susceptibility" or "height".
        layer: Counted from 0 at the top; -1 is the half-space.
        column: A column of the survey with the values, blank where nothing is known.
        value: One value for all soundings, in place of `column`.
        deviation: Its uncertainty as a share of the value, or a column of those. 0 fixes the property.
        above: In place of `layer`, a column of depths above which the prior holds, such as a lake's.
    """

    _positional = 2

    property: Literal["resistivity", "thickness", "depth_top", "susceptibility", "height"]
    layer: int | None = None
    column: str | None = None
    value: float | None = None
    deviation: float | str = 0.1
    above: str | None = None

    @pydantic.model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.column is None) == (self.value is None):
            raise ValueError("a prior needs either a column or a value. Give exactly one of them.")
        if self.above is not None and (
            self.layer is not None or self.property not in ("resistivity", "susceptibility")
        ):
            raise ValueError("above replaces layer, for resistivity or susceptibility. Leave one out.")
        if any(isinstance(number, float) and number < 0 for number in (self.deviation, self.value)):
            raise ValueError("a prior's value and deviation cannot be negative.")
        return self


class LayeredMethod(Settings):
    """Settings of `Joint`, `Layers` and `Smooth`.

    Attributes:
        constraints: Which soundings are tied together: "lateral" (along lines), "spatial" (also each to its
            nearest on the neighbouring lines) or "none". If it is left out, `joint` takes "spatial" for a
            grid: four lines or more that lie less than 2.5 sounding spacings apart.
        follow: Whether those ties run at equal "depth" or equal "elevation", which needs a ground column.
        misfit_norm: "squares"; "huber" or "cauchy", which give way to residuals beyond three errors; or
            "percent", Beamish's L1 norm of residuals as shares of the data.
        solve_susceptibility: Whether susceptibility is an unknown.
        solve_height: Whether the height is, for a canopy or an altimeter that misleads. The result
            has it as `model_height`.
        solve_bias: Whether each line has an unknown zero level in each channel.
        solve_gain: Whether each has an unknown gain.
        priors: What is known beforehand, each with the keys of a `Prior`.
        resistivity_bounds: The least and the most, Ωm.
        permittivity: Relative, of the ground. Giving it switches on displacement currents.
        pitch_column: The column with the system's pitch, degrees.
        roll_column: The column with its roll, degrees.
        guide: A map for the model to follow, or its path. It makes the constraints spatial.
        cross_gradient: The weight of the cross-gradient between resistivity and susceptibility. It needs
            `solve_susceptibility`, and lateral or spatial constraints.
        deviations: Whether to work out the linearised posterior deviations.
        ensemble: How many more models to solve for, from perturbed data and priors.
    """

    constraints: Literal["none", "lateral", "spatial"] = "lateral"
    follow: Literal["depth", "elevation"] = "depth"
    misfit_norm: Literal["squares", "huber", "cauchy", "percent"] = "huber"
    solve_susceptibility: bool = False
    solve_height: bool = False
    solve_bias: bool = False
    solve_gain: bool = False
    priors: tuple[Prior, ...] = ()
    resistivity_bounds: ResistivityBounds = (0.01, 1e6)
    permittivity: float | None = pydantic.Field(default=None, ge=1)
    pitch_column: str | None = None
    roll_column: str | None = None
    guide: GuideOrPath = None
    cross_gradient: NonNegative = 0.0
    deviations: bool = True
    ensemble: int = pydantic.Field(default=0, ge=0, le=10_000)

    @abc.abstractmethod
    def _size(self, pairs: int) -> tuple[int, int]:
        """A sounding's layers, and its unknowns but for height."""

    def _extent(self, magnetics: bool) -> Extent:
        """Of the soundings that must be solved together."""
        if self.constraints == "spatial":
            return "tile"
        per_line = magnetics or self.solve_bias or self.solve_gain
        return "profile" if per_line or self.constraints == "lateral" else "sounding"

    @pydantic.model_validator(mode="before")
    @classmethod
    def _guide_is_spatial(cls, given: Any) -> Any:
        if not isinstance(given, dict) or given.get("guide") is None:
            return given
        if given.get("constraints", "spatial") != "spatial":
            raise ValueError(
                'a guide acts between lines. Set constraints = "spatial", or leave the guide out.'
            )
        return given | {"constraints": "spatial"}

    @pydantic.model_validator(mode="after")
    def _two_properties_to_cross(self) -> Self:
        if self.cross_gradient and (self.constraints == "none" or not self.solve_susceptibility):
            raise ValueError("cross_gradient needs solve_susceptibility, and lateral or spatial constraints.")
        return self


def columns_wanted(method: Settings) -> list[str]:
    """The survey's further columns that a method's settings name."""
    if not isinstance(method, LayeredMethod):
        return []
    names = [
        method.pitch_column,
        method.roll_column,
        *(name for p in method.priors for name in (p.column, p.deviation, p.above)),
    ]
    return list(dict.fromkeys(name for name in names if isinstance(name, str)))
