"""A black box by plain Monte Carlo, and by a guide that is learnt from its calls.

Both are the core's state machine, whose rounds are valued here.
"""

from collections.abc import Callable
from typing import ClassVar

import numpy as np

from quantail import _core
from quantail.engine import Budget, Estimate, Method
from quantail.families.black_box._base import KeptParts, LossFunction
from quantail.families.black_box._calls import Calls, stacked
from quantail.families.black_box._results import keep, results_of
from quantail.measures import Measure
from quantail.measures.internal import to_natives


class GuidedCalls(Method):
    _name: ClassVar = "simulate"

    def _plain_seeds(self, seed: int) -> Callable[[], int] | None:
        return None

    def _describe(self, machine: _core.CallMachine) -> tuple[str, dict[str, float]]:
        return "fallback to plain" if machine.fell_back else "guided tilt", machine.facts

    def _run(self, model: LossFunction, measures: list[Measure], budget: Budget) -> list[Estimate]:
        gaussian, kept, parts = model._gaussian, budget.kept, []
        with Calls(self._name, model, measures, budget) as calls:
            machine = _core.CallMachine(
                (gaussian.coordinates, gaussian.discrete, gaussian.has_shock),
                to_natives(measures),
                budget.native(),
                budget.rounds,
                self._plain_seeds(budget.seed),
                to_natives(kept.later if kept else []),
            )
            while machine.size:
                losses, by_part = calls.round(machine.size, machine.points)
                if by_part is not None and kept and kept.wants_factors:
                    parts.append(by_part[: machine.counted_size])
                machine.tell(losses, budget.threads)
                if machine.expected_calls:
                    calls.progress.expect(machine.expected_calls)
            name, facts = self._describe(machine)
            if kept and not kept.answer:
                keep(kept, machine.counted, calls, name)
                kept.factors = lambda: gaussian.to_factors(machine.counted_points())
                if parts:
                    by_part = stacked(parts, len(calls.part_names))
                    kept.work = KeptParts(calls.part_names, by_part, machine.counted.sections)
            raw = machine.results(budget.threads)
            return results_of(raw, measures, machine.counted, calls, name, facts)


class PlainCalls(GuidedCalls):
    _name = "plain"

    def _plain_seeds(self, seed: int) -> Callable[[], int]:
        """Earlier releases drew these, so the calls in their checkpoints still serve."""
        seeds = np.random.default_rng(seed)
        return lambda: int(seeds.integers(2**63))

    def _describe(self, machine: _core.CallMachine) -> tuple[str, dict[str, float]]:
        return "plain", {}
