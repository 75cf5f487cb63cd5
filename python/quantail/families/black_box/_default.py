"""A black box by plain Monte Carlo, and by a guide that is learnt from its calls."""

from collections.abc import Callable

import numpy as np

from quantail import _core
from quantail.engine import UNFINISHED_SEARCH, Budget, Estimate, Method, width_ratio
from quantail.errors import ErrorBarWarning, GuideWarning, QuantailWarning
from quantail.families.black_box._base import LossFunction
from quantail.families.black_box._calls import Calls
from quantail.families.black_box._mixture import NormalMixture, Stage
from quantail.families.black_box._planner import Plan, Planner
from quantail.families.black_box._scenarios import Scenarios
from quantail.measures import Measure

_USUAL_RUN = 20_000  # with `rtol`, the pilots are sized for this many calls
_LARGEST_COUNTED_PILOT = 6400  # 100 a section; a guide gains little from more
_MOST_GROWTH = 4  # of a stage: half the core's, since calls beyond the need are dear


def _whole_sections(size: float) -> int:
    return int(size) // _core.SECTIONS * _core.SECTIONS


def _spend(
    calls: Calls,
    scenarios: Scenarios,
    stage_of: Callable[[int], Stage],
    measures: list[Measure],
    name: str,
) -> list[Estimate]:
    """Makes the rest of the calls, or with `rtol` as many as it needs."""
    rtol = calls.budget.rtol
    size = 4096 if rtol else calls.left
    while True:
        scenarios.add_stage(calls, stage_of(size if size * 1.25 < calls.left else calls.left))
        estimates = scenarios.results(measures, calls, name)
        if not calls.left or (worst := width_ratio(estimates, rtol, count_tail=True)) <= 1:
            return estimates
        counted = len(scenarios.losses)
        wanted = calls.count + (_core.needed_growth(worst) - 1) * counted
        calls.progress.expect(min(wanted, calls.budget.n))
        size = _whole_sections((_core.stage_growth(worst, _MOST_GROWTH) - 1) * counted)


class PlainCalls(Method):
    def _run(self, model: LossFunction, measures: list[Measure], budget: Budget) -> list[Estimate]:
        seeds = np.random.default_rng(budget.seed)
        mixture, scenarios = (
            NormalMixture.plain(model._gaussian.coordinates),
            Scenarios(stratified=False),
        )
        with Calls("plain", model, measures, budget) as calls:
            estimates = _spend(
                calls,
                scenarios,
                lambda size: Stage(mixture, int(seeds.integers(2**63)), size),
                measures,
                "plain",
            )
            return scenarios.finish(estimates, calls, {}, [])


class GuidedCalls(Method):
    def _run(self, model: LossFunction, measures: list[Measure], budget: Budget) -> list[Estimate]:
        with Calls("simulate", model, measures, budget) as calls:
            size = min(budget.n, _USUAL_RUN) if budget.rtol else budget.n
            aims = [*measures, *(budget.kept.later if budget.kept else ())]
            planner, scenarios = Planner(calls, aims, size), Scenarios()
            plan = planner.first_plan()
            scenarios.pilot = planner.pilot_scenarios()
            # The last pilot counts as well. That is settled before it is drawn, so it adds no bias.
            counted = _whole_sections(min((size - calls.count) / 5, _LARGEST_COUNTED_PILOT))
            if calls.count and counted >= 1024 and plan.fit < 0.995:
                stage = planner.stage(plan.mixture, counted)
                planner.learn(stage, scenarios.add_stage(calls, stage))
                plan = planner.plan()
            name = "fallback to plain" if plan.useless else "guided tilt"
            estimates = _spend(
                calls, scenarios, lambda n: planner.stage(plan.mixture, n), measures, name
            )
            facts = {
                "guide_fit": plan.fit,
                "guide_share": float(1 - plan.mixture.shares[0]),
                "regions": plan.regions,
                "sobol": plan.mixture.sobol,
            }
            return scenarios.finish(
                estimates, calls, facts, _warnings_of(plan, calls.count > len(scenarios.losses))
            )


def _warnings_of(plan: Plan, piloted: bool) -> list[QuantailWarning]:
    if plan.useless and not piloted:
        return [GuideWarning("n leaves no room to fit a guide, so the run was plain Monte Carlo.")]
    if plan.useless:
        text = (
            f"no guide predicts where the loss is large (its fit is {plan.fit:.2f}), so "
            "the run fell "
            "back to plain Monte Carlo. The result holds; only more calls can narrow its error."
        )
        return [GuideWarning(text)]
    return [ErrorBarWarning(f"the result {UNFINISHED_SEARCH}")] if plan.may_miss_losses else []
