"""A black box by plain Monte Carlo, and by a guide that is learnt from its calls."""

from collections.abc import Callable

import numpy as np

from quantail import _core
from quantail._result import Estimate
from quantail.errors import ErrorBarWarning, GuideWarning, QuantailWarning
from quantail.measures import Measure
from quantail.methods._base import Budget, Method
from quantail.methods._black_box.calls import Calls
from quantail.methods._black_box.mixture import Mixture, Stage
from quantail.methods._black_box.planner import Plan, Planner
from quantail.methods._black_box.scenarios import Scenarios, shortfall
from quantail.methods._native import UNFINISHED_SEARCH
from quantail.models import BlackBox, Model

_USUAL_RUN = 20_000  # with `rtol`, the pilots are sized for this many calls
_LARGEST_COUNTED_PILOT = 6400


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
        scenarios.add(*calls.of(stage_of(size if size * 1.25 < calls.left else calls.left)))
        found = scenarios.results(measures, calls, name)
        if not calls.left or (worst := max(shortfall(result, rtol) for result in found)) <= 1:
            return found
        wanted = calls.count + (1.1 * worst * worst - 1) * len(scenarios.losses)
        calls.progress.expect(min(wanted, calls.budget.n))
        growth = min(max(1.1 * worst * worst - 1, 0.5), 3)
        size = _whole_sections(growth * len(scenarios.losses))


class PlainCalls(Method):
    def _run(self, model: Model, measures: list[Measure], budget: Budget) -> list[Estimate]:
        box = self._take(model, BlackBox)
        seeds = np.random.default_rng(budget.seed)
        mixture, scenarios = Mixture.plain(box.factors._coordinates), Scenarios(stratified=False)
        with Calls("plain", box, measures, budget) as calls:
            found = _spend(
                calls,
                scenarios,
                lambda size: Stage(mixture, int(seeds.integers(2**63)), size),
                measures,
                "plain",
            )
            return scenarios.finish(found, calls, {}, [])


class GuidedCalls(Method):
    def _run(self, model: Model, measures: list[Measure], budget: Budget) -> list[Estimate]:
        with Calls("simulate", self._take(model, BlackBox), measures, budget) as calls:
            size = min(budget.n, _USUAL_RUN) if budget.rtol else budget.n
            planner, scenarios = Planner(calls, measures, size), Scenarios()
            plan = planner.first_plan()
            scenarios.pilot = planner.pilot_scenarios()
            # The last pilot counts as well. That is settled before it is drawn, so it adds no bias.
            counted = _whole_sections(min((size - calls.count) / 5, _LARGEST_COUNTED_PILOT))
            if calls.count and counted >= 1024 and plan.fit < 0.995:
                stage = planner.stage(plan.mixture, counted)
                losses, log_ratios = calls.of(stage)
                scenarios.add(losses, log_ratios)
                planner.learn(stage, losses)
                plan = planner.plan()
            name = "fallback to plain" if plan.useless else "guided tilt"
            found = _spend(
                calls, scenarios, lambda n: planner.stage(plan.mixture, n), measures, name
            )
            facts = {
                "guide_fit": plan.fit,
                "guide_share": float(1 - plan.mixture.shares[0]),
                "regions": plan.regions,
                "sobol": plan.mixture.sobol,
            }
            return scenarios.finish(
                found, calls, facts, _doubts(plan, calls.count > len(scenarios.losses))
            )


def _doubts(plan: Plan, piloted: bool) -> list[QuantailWarning]:
    if plan.useless and not piloted:
        return [GuideWarning("n leaves no room to fit a guide, so the run was plain Monte Carlo.")]
    if plan.useless:
        text = (
            f"no guide predicts where the loss is large (its fit is {plan.fit:.2f}), so "
            "the run fell "
            "back to plain Monte Carlo. The result holds; only more calls can narrow its error."
        )
        return [GuideWarning(text)]
    return [ErrorBarWarning(f"the result {UNFINISHED_SEARCH}")] if plan.doubtful else []
