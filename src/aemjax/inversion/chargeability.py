"""Cole-Cole chargeability as an unknown of each layer, with one relaxation for each sounding."""

import dataclasses

import numpy as np

from aemjax.inversion.model import with_known
from aemjax.inversion.parameterisation import Unknown
from aemjax.inversion.problem import InverseProblem
from aemjax.inversion.regularisation import lateral, near_reference, on_links, on_soundings, vertical
from aemjax.inversion.regulariser import built_in

# The start, the bounds, and the deviation on the scale of `comparable`.
_CHARGEABILITY = 0.1, 0.0, 0.95, 3.0
_EXPONENT = 0.5, 0.1, 1.0, 0.3
_TIME_RANGE, _TIME_DEVIATION = (1e-8, 1.0), 2.0


def with_chargeability(problem: InverseProblem, time: float | None, exponent: float | None) -> InverseProblem:
    """A relaxation time or an exponent that is not given is an unknown too."""
    count, solved = len(problem.soundings), problem.parameterisation
    _, first, layers = next(each for each in solved.unknowns if each.name == "resistivity")
    # The relaxation that the data see best lies in the middle of their band.
    middle = np.exp(-np.log(2 * np.pi * problem.soundings.frequency).mean())
    ranges = {
        "chargeability": _CHARGEABILITY,
        "relaxation_time": (time or middle, *_TIME_RANGE, _TIME_DEVIATION),
        "frequency_exponent": (exponent or _EXPONENT[0], *_EXPONENT[1:]),
    }
    start, lower, upper = (
        with_known(model, {name: np.full(count, values[n]) for name, values in ranges.items()})
        for n, model in enumerate((problem.start, problem.lower, problem.upper))
    )
    start.chargeability[:, :first] = 0
    reference = dataclasses.replace(problem.reference or start, chargeability=0 * start.chargeability)
    unknowns = [Unknown("chargeability", first, layers)]
    unknowns += [Unknown("relaxation_time")] * (time is None) + [Unknown("frequency_exponent")] * (
        exponent is None
    )

    terms, on_grid = [], problem.fixed_grid
    for name, *_ in unknowns:
        variation, deviation = np.array(0.5 if on_grid else 0.3), np.array(ranges[name][3])
        terms.append(built_in(f"reference_{name}", near_reference, name=name, deviation=deviation))
        terms.append(
            built_in(
                f"lateral_{name}",
                lateral,
                None,
                on_links if on_grid else None,
                name=name,
                variation=variation,
            )
        )
    if on_grid:
        terms.append(
            built_in(
                "vertical_chargeability",
                vertical,
                None,
                on_soundings,
                name="chargeability",
                variation=np.array(0.5),
            )
        )
    return problem._with(
        *terms,
        unknowns=solved.extended(*unknowns),
        start=start,
        lower=lower,
        upper=upper,
        reference=reference,
    )
