"""Do the stated 90 % intervals hold the truth 90 % of the time?"""

import numpy as np
from common import save
from matplotlib.figure import Figure

import aemjax

random, system, COUNT = np.random.default_rng(0), aemjax.System.preset("resolve"), 600


def invert(resistivity: np.ndarray, thickness: np.ndarray, method: object) -> aemjax.Result:
    data = aemjax.physics.layered_response(system, 35.0, resistivity, thickness)
    errors = [0.03 * abs(part) + 3 for part in (data.real, data.imag)]
    survey = aemjax.Survey(
        system=system,
        line=np.arange(COUNT) // 30,
        x=20.0 * (np.arange(COUNT) % 30),
        y=200.0 * (np.arange(COUNT) // 30),
        height=35,
        in_phase=random.normal(data.real, errors[0]),
        quadrature=random.normal(data.imag, errors[1]),
        in_phase_error=errors[0],
        quadrature_error=errors[1],
    )
    return aemjax.invert(survey, method)


def covered(
    result: aemjax.Result, name: str, true: np.ndarray, layers: slice = slice(None)
) -> tuple[float, float]:
    """By the linearised interval and by the ensemble's."""
    linear = abs(np.log(result[name][:, layers] / true)) < 1.645 * result[f"{name}_deviation"][:, layers]
    low, high = np.quantile(result[f"ensemble_{name}"][..., layers], [0.05, 0.95], axis=1, method="weibull")
    return linear.mean(), ((low < true) & (true < high)).mean()


def wander(centre: list[float], along: float) -> np.ndarray:
    """Logarithms that walk along each line, by `along` in 100 m."""
    steps = random.normal(0, along * np.sqrt(0.2), (COUNT // 30, 30, len(centre)))
    return np.exp(np.log(centre) + steps.cumsum(axis=1).reshape(COUNT, -1))


shares = {}
for constraints in "none", "lateral":
    resistivity, depth = wander([15, 120, 6], 0.1), wander([6, 35], 0.1)
    thickness = np.diff(depth, prepend=0)
    result = invert(
        resistivity, thickness, aemjax.Layers(constraints=constraints, lateral_variation=0.1, ensemble=39)
    )
    shares[f"layers, {constraints}: resistivity"] = covered(result, "resistivity", resistivity)
    shares[f"layers, {constraints}: depth"] = covered(result, "depth_top", depth, slice(1, None))

# For smooth models the statement can only hold for earths as rough as the regulariser expects.
thickness = np.geomspace(1, 10, 24)
resistivity = 30 * np.exp(random.normal(0, 0.25, (COUNT, 25)).cumsum(axis=1))
method = aemjax.Smooth(
    thickness=list(thickness), constraints="none", trade_off=1, vertical_variation=0.25, ensemble=39
)
shares["smooth: resistivity"] = covered(invert(resistivity, thickness, method), "resistivity", resistivity)

print(f"{'':32}linearised  ensemble")
for name, (linear, ensemble) in shares.items():
    print(f"{name:32}{linear:10.0%}{ensemble:10.0%}")
figure = Figure(figsize=(7, 3), layout="constrained")
axes = figure.subplots()
axes.plot(100 * np.array(list(shares.values())), list(shares), "o", label=["linearised", "ensemble"])
axes.axvline(90, color="0.6")
axes.set(xlabel="Truth within the 90 % interval (%)", xlim=(60, 100))
axes.legend()
save(figure, "intervals")
