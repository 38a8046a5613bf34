"""The settings of the `joint` method."""

from typing import Annotated, ClassVar, Literal, Self

import pydantic

from aemjax._settings import Positive
from aemjax.methods.layered.settings import LayeredMethod


class Joint(LayeredMethod):
    """An overburden on a magnetic basement, with a prism under each sounding from the base of the overburden.

    A variation is the expected change in the natural logarithm between soundings 100 m apart. The
    overburden changes smoothly; the basement barely changes, or jumps.
    It also takes the settings of every layered method, which docs/keys.md lists.

    Attributes:
        overburden_layers: How many the overburden has. More than one needs several frequencies, and none
            leaves the basement alone, as a half-space.
        solve_magnetic_top: Whether the magnetic rock may start deeper than the basement, under a non-magnetic
            layer of the basement's resistivity.
        solve_susceptibility: False keeps the basement non-magnetic.
        magnetics: False inverts the EM alone. So does "compare", which also gives `induced_field`.
        deep_sources: Whether the magnetics may have sources that the prisms lack: deep, dipping or off the
            line. False is Pirttijärvi's single prism, which must explain every anomaly.
        deep_source_threshold: The RMS misfit of a stretch of line at one wavelength, in errors, beyond which
            it is put down to such sources. Higher trusts the prisms more. By default 0.85, or 2 with
            `solve_remanence`, since deep sources would otherwise take the anomaly of remanent rock.
        solve_remanence: Whether the basement's remanent magnetisation is an unknown.
        remanence_direction: Its inclination and declination, degrees. By default, the present field's.
        solve_remanence_direction: Whether that is only a start, for one unknown direction over the area.
            It needs spatial constraints.
        norm: For steps in the basement: "cauchy", "sharp", "blocky" or "smooth".
        deviations: Whether to work out the posterior deviations. With magnetics they double the time.
        solve_regional: False holds the regional field at its start, along the least anomalous readings.
        overburden_variation: Of the overburden's resistivity and thickness.
        basement_variation: Of the basement's resistivity.
        susceptibility_variation: Of the basement's susceptibility, which below 0.01 SI goes by differences.
        remanence_variation: Of one plus its Koenigsberger ratio.
        overburden_across_lines: How many times more the overburden changes between lines than along them.
            Those constraints follow the bedrock's strike, which valleys do not keep to.
        overburden_prior: How far the logarithms of its resistivity and thickness may lie from the reference
            model, which is the usual one within 2.5 km. It settles only what the data leave open.
        basement_prior: The same for the resistivity of a basement under other layers.
        susceptibility_prior: The same for its susceptibility, from zero. It gives way to magnetic rock.
        knot_spacing: The most between the knots of the regional field's cubic spline, m. By default 5000;
            with spatial constraints and no direction to solve for, six line spacings within 1000 to 5000.
        strike: Of the prisms, degrees from north. By default it is read from how anomalies shift between
            lines, and is square to the line where that fails.
        dip: Of the prisms, degrees, towards the right of `strike`.
        strike_length: Of the prisms, m. With spatial constraints they end where the next line's begin.
        vertical_extent: Of the prisms, from top to bottom, m.
    """

    name: ClassVar[str] = "joint"

    overburden_layers: int = pydantic.Field(default=1, ge=0, le=5)
    solve_magnetic_top: bool = False
    solve_susceptibility: bool = True
    magnetics: bool | Literal["compare"] = True
    deep_sources: bool = True
    deep_source_threshold: Positive | None = None
    solve_remanence: bool = False
    remanence_direction: tuple[Annotated[float, pydantic.Field(ge=-90, le=90)], float] | None = None
    solve_remanence_direction: bool = False
    norm: Literal["cauchy", "sharp", "blocky", "smooth"] = "cauchy"
    deviations: bool = False
    solve_regional: bool = True
    overburden_variation: Positive = 0.25
    basement_variation: Positive = 0.12
    susceptibility_variation: Positive = 0.4
    remanence_variation: Positive = 0.2
    overburden_across_lines: Positive = 6.0
    overburden_prior: Positive = 3.0
    basement_prior: Positive = 6.0
    susceptibility_prior: Positive = 1.5
    knot_spacing: float | None = pydantic.Field(default=None, ge=50)
    strike: float | None = None
    dip: float = pydantic.Field(default=90.0, ge=10, le=170)
    strike_length: Positive = 1000.0
    vertical_extent: Positive = 1000.0

    @pydantic.model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.magnetics and not self.solve_susceptibility:
            raise ValueError("magnetics cannot be fitted without solve_susceptibility. Set both to false.")
        if self.dip != 90 and self.strike is None:
            raise ValueError("a dip is measured to the right of the strike. Give strike too.")
        if self.solve_remanence and self.magnetics is not True:
            raise ValueError("only the magnetics see remanence. Set magnetics = true, or leave it out.")
        if (self.remanence_direction or self.solve_remanence_direction) and not self.solve_remanence:
            raise ValueError("a direction of the remanence needs solve_remanence = true.")
        if self.solve_remanence_direction and self.constraints != "spatial":
            raise ValueError('one line cannot settle a direction. Set constraints = "spatial".')
        if self.solve_magnetic_top and not self.solve_susceptibility:
            raise ValueError("solve_magnetic_top needs solve_susceptibility.")
        return self

    def _size(self, pairs: int) -> tuple[int, int]:
        layers = self.overburden_layers + self.solve_magnetic_top + 1
        return layers, 2 * layers - 1 + self.solve_susceptibility + self.solve_remanence
