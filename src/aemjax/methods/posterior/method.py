"""The `posterior` method: its settings, its problem, and the runs of its chains."""

import dataclasses
from typing import Any, ClassVar, Literal, Self

import jax
import numpy as np
import pydantic

from aemjax._errors import InputError
from aemjax._settings import Positive
from aemjax.executor.executor import Executor
from aemjax.inversion.changes import Changes
from aemjax.inversion.model import Model
from aemjax.inversion.outputs import Variables, fit_variables, in_survey_order
from aemjax.inversion.problem import InverseProblem
from aemjax.inversion.regularisation import setting
from aemjax.inversion.regulariser import built_in
from aemjax.inversion.solve import Solution
from aemjax.inversion.solver import Solver
from aemjax.inversion.soundings import SoundingData, screen
from aemjax.methods.grid import GridMethod
from aemjax.methods.posterior.chains import PERCENTILES, Chains
from aemjax.methods.posterior.prior import draw, prior
from aemjax.optim.sampling import Sampler
from aemjax.results.status import Status
from aemjax.survey.survey import Survey

_R_HAT, _ENOUGH, _TOO_FEW = 1.05, 200, 100  # the last two are effective samples
_STEPS = 10  # of a trajectory
_TEMPERATURES, _FEW_LAYERS = 6, 6
_MEETS_PRIOR = 0.5  # of the prior's 90 % interval
_NOT_SAMPLED = "solve_susceptibility", "solve_chargeability", "solve_bias", "solve_gain", "guide", "ensemble"


class Posterior(GridMethod):
    """Samples of each sounding's posterior on many layers of fixed thickness, by Hamiltonian Monte Carlo.

    It also takes the settings of every layered method, which docs/keys.md lists.
    It refuses those that couple soundings or add other properties, and `deviations` has no effect.

    Attributes:
        layers: How many, with the half-space.
        constraints: Each sounding is sampled alone.
        misfit_norm: As for every layered method. "squares" is a Gaussian likelihood.
        prior_resistivity: The prior's median, Ωm. By default the survey's usual apparent resistivity.
        prior_spread: Its standard deviation in ln resistivity. The default is a factor of ten.
        vertical_variation: That of the step between layers, for 25 layers.
        solve_error_scale: Whether a factor on each sounding's errors is an unknown.
        threshold: A resistivity, Ωm. The result then has the probability of less, and the depth to that.
        chains: How many for each sounding. Each gives 256 draws.
        thinning: How many trajectories make a draw. More give better draws in the same memory.
        temperatures: For parallel tempering, which finds and weighs separate modes. By default six for
            up to six layers, and for soundings that do not mix without; otherwise one.
        keep_chains: The soundings whose draws the result keeps, as rows of the survey from 0.
        seed: Of the random numbers.
    """

    name: ClassVar[str] = "posterior"

    layers: int = pydantic.Field(default=20, ge=3, le=200)
    constraints: Literal["none"] = "none"
    misfit_norm: Literal["squares", "huber"] = "squares"
    prior_resistivity: Positive | None = None
    prior_spread: Positive = 2.3
    vertical_variation: Positive = 0.8
    solve_error_scale: bool = False
    threshold: Positive | None = None
    chains: int = pydantic.Field(default=4, ge=2, le=256)
    thinning: int = pydantic.Field(default=1, ge=1, le=10_000)
    temperatures: int | None = pydantic.Field(default=None, ge=1, le=64)
    keep_chains: tuple[pydantic.NonNegativeInt, ...] = ()
    seed: int = pydantic.Field(default=0, ge=0, lt=2**32)

    @pydantic.model_validator(mode="after")
    def _can_be_sampled(self) -> Self:
        for key in (key for key in _NOT_SAMPLED if getattr(self, key)):
            raise ValueError(f"posterior does not take {key}. Leave it out, or use smooth.")
        if self.solve_error_scale and self.misfit_norm != "squares":
            raise ValueError('solve_error_scale needs misfit_norm = "squares".')
        return self

    def problem(self, soundings: SoundingData) -> InverseProblem:
        thickness, auxiliary = self._grid(soundings)
        start = Model(np.tile(soundings.resistivity[:, None], thickness.shape[1] + 1), thickness)
        median = self.prior_resistivity or np.median(soundings.resistivity[soundings.usable])
        term = built_in(
            "prior", prior, setting(self, "vertical_variation"), spread=np.array(self.prior_spread)
        )
        reference = Model(np.full_like(start.resistivity, median), thickness)
        return InverseProblem(
            soundings,
            start,
            ["resistivity"],
            [term],
            reference=reference,
            auxiliary=auxiliary,
            fixed_grid=True,
        )

    def draw_prior(self, survey: Survey, count: int, seed: int = 0) -> Model:
        """So many models from the default prior, on the layers that it gives this survey."""
        with jax.enable_x64(True):
            plain = self.model_copy(update={"priors": ()})
            problem = plain._build(screen(survey), Changes(), Executor())
            thickness, median = problem.start.thickness[0], problem.reference.resistivity[0]
            random, found = np.random.default_rng(seed), np.zeros((0, len(median)))
            least, most = self.resistivity_bounds
            for _ in range(100):
                smoothing = np.ones((count, len(thickness))), self.vertical_variation, self.prior_spread
                drawn = median * np.exp(draw(random, *smoothing))
                found = np.r_[found, drawn[((drawn >= least) & (drawn <= most)).all(axis=1)]]
                if len(found) >= count:
                    return Model(found[:count], np.tile(thickness, (count, 1)))
        raise InputError("hardly any of the prior is within resistivity_bounds. Widen them.")

    def _build(self, soundings: SoundingData, changes: Changes, executor: Executor) -> InverseProblem:
        for row in (row for row in self.keep_chains if row >= len(soundings.survey)):
            raise InputError(
                f"keep_chains has {row}, but the survey's rows end at {len(soundings.survey) - 1}."
            )
        problem = super()._build(soundings, changes, executor)
        if problem._scope != "sounding":
            raise InputError(
                "posterior samples each sounding alone. It takes no parameterisation, and your own prior "
                'must be aemjax.Regulariser(function, scope="sounding").'
            )
        return problem

    def _variables(self, solution: Solution, solver: Solver, executor: Executor) -> Variables:
        problem, soundings = solution.problem, solution.problem.soundings
        tempered = self.temperatures or _TEMPERATURES
        first = tempered if self.temperatures or problem.start.resistivity.shape[1] <= _FEW_LAYERS else 1
        found: dict[str, Any] = {}
        rows = np.flatnonzero(soundings.usable)
        prior_width = self._prior_width(solution, rows[0], first, executor)
        # Most soundings need only a short run. The rest get a longer one, and at last a tempered one.
        for temperatures, longer in dict.fromkeys([(first, 1), (first, 3), (tempered, 3)]):
            self._sample(found, solution, rows, temperatures, longer, executor)
            is_mixed = (found["r_hat"] < _R_HAT) & (found["effective_samples"] >= _TOO_FEW)
            is_done = is_mixed & ((found["effective_samples"] >= _ENOUGH) | (longer > 1))
            rows = rows[~is_done[rows]]

        predicted, kept = found.pop("predicted"), found.pop("chain_resistivity", {})
        flags = Status.NOT_MIXED * ~is_mixed | Status.SOLVER_FAILED * np.isnan(predicted).any(axis=1)
        low, median, high = (
            found["resistivity_percentiles"][..., p == PERCENTILES][..., 0] for p in (5, 50, 95)
        )
        depth_top = np.cumsum(np.insert(problem.start.thickness, 0, 0, axis=1), axis=1)
        is_known = np.log(high / low) < _MEETS_PRIOR * prior_width
        below_known = (
            (is_known * np.arange(1, is_known.shape[1] + 1)).max(axis=1).clip(max=is_known.shape[1] - 1)
        )
        found |= {
            "resistivity": median,
            "resistivity_p05": low,
            "resistivity_p95": high,
            "susceptibility": problem.start.susceptibility,
            "depth_top": depth_top,
            "depth_of_investigation": np.take_along_axis(depth_top, below_known[:, None], axis=1)[:, 0],
        }
        if not self.solve_height:
            del found["height_deviation"]
        variables = fit_variables(soundings, predicted, flags) | in_survey_order(soundings, found)
        if kept:
            variables["chain_sounding"] = soundings.profiles.index[list(kept)]
            variables["chain_resistivity"] = np.array(list(kept.values()))
        return variables | {"percentile_level": PERCENTILES}

    def _sample(
        self,
        found: dict[str, Any],
        solution: Solution,
        rows: np.ndarray,
        temperatures: int,
        longer: int,
        executor: Executor,
    ) -> None:
        """Put those soundings' variables in `found`, `[sounding, ...]`, and the kept draws by their rows."""
        soundings = solution.problem.soundings
        is_kept = np.isin(soundings.profiles.index[rows], self.keep_chains)
        for keeps, some in (False, rows[~is_kept]), (True, rows[is_kept]):
            if some.size:
                chains = dataclasses.replace(self._chains(temperatures, longer), keeps_draws=keeps)
                variables = self._run(chains, solution, some, executor, "Sampling" + " again" * (longer > 1))
                if keeps:
                    draws = zip(some, variables.pop("chain_resistivity"), strict=True)
                    found["chain_resistivity"] = found.get("chain_resistivity", {}) | dict(draws)
                for name, values in variables.items():
                    found.setdefault(name, np.full((len(soundings), *values.shape[1:]), np.nan))[some] = (
                        values
                    )

    def _prior_width(self, solution: Solution, row: int, temperatures: int, executor: Executor) -> float:
        """Of ln resistivity's 90 % interval, from a sounding without data: the prior may be a user's."""
        (batch,) = solution.batches
        blank = solution._replace(batches=[dataclasses.replace(batch, observed=np.nan * batch.observed)])
        percentiles = self._run(self._chains(temperatures, 1), blank, np.array([row]), executor, None)
        low, high = percentiles["resistivity_percentiles"][0, :, np.isin(PERCENTILES, (5, 95))]
        return float(np.median(np.log(high / low)))

    def _chains(self, temperatures: int, longer: int) -> Chains:
        sampler = Sampler(
            self.chains, temperatures, np.array(_STEPS, np.int32), np.array(self.thinning * longer, np.int32)
        )
        return Chains(sampler, self.solve_error_scale, self.threshold and np.array(self.threshold))

    def _run(
        self, chains: Chains, solution: Solution, rows: np.ndarray, executor: Executor, title: str | None
    ) -> Variables:
        (batch,), (state,) = solution.batches, solution.states
        seeds = np.c_[np.full(len(rows), self.seed), solution.problem.soundings.profiles.index[rows]].astype(
            np.uint32
        )
        peak = jax.tree.map(lambda leaf: leaf[rows], state.unknowns)
        function, inputs, per_call = batch.map_solves(lambda leaf: leaf[rows]).as_batch(chains, peak, seeds)
        per_call //= 2 * chains.sampler.chains * chains.sampler.temperatures
        return executor.map(function, inputs, max(1, per_call), title, expensive=True)
