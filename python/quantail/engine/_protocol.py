"""What a model can do. The rest of the package asks this, and never the model's class."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, TypeAlias

from quantail._checks import Floats
from quantail._labels import Groups, Names
from quantail._value import Value
from quantail.engine._budget import Budget
from quantail.engine._contributions import Contributions
from quantail.engine._distribution import Knots, LossDistribution
from quantail.engine._moments import MomentSet
from quantail.engine._result import Estimate
from quantail.factors.internal import Factors
from quantail.measures import ES, Measure, VaR

if TYPE_CHECKING:
    from quantail.bounds import Bounds
    from quantail.io import Account


class Model(Value, ABC):
    """The base of the models, for type annotations."""

    account: "Account | None" = None  # of the file that it was read from, if any

    @abstractmethod
    def _capabilities(self) -> "Capabilities": ...


class Method(ABC):
    """The base of the methods, for type annotations."""

    _takes: ClassVar[type] = Model

    @abstractmethod
    def _run(self, model: Any, measures: list[Measure], budget: Budget) -> list[Estimate]:
        """One result for each measure. Warnings are put on the results, not issued."""


# From a `Run`, some of its VaRs and ESs, and the number of scenarios to return, to each
# grouping's contributions to each total.
Splitter: TypeAlias = Callable[[Any, Sequence[Estimate], int], list[list[Contributions]]]


class Parts(NamedTuple):
    """A loss as a sum of parts, each a function of the same scenario of `dimension` numbers."""

    names: Names
    dimension: int
    terms: int  # how many numbers `losses` holds at once for one scenario
    losses: Callable[[Floats], Floats]  # from shape (n, dimension) to (n, parts)
    groups: Groups | None = None  # if the parts are sums of what `losses` gives

    def grouped(self, losses: Floats) -> Floats:
        return self.groups.sums(losses) if self.groups else losses


class Refit(NamedTuple):
    """A loss that is a function of risk factors, whose distribution can be fitted anew."""

    rows: Callable[[str, Any], Floats]  # an argument's name and its observations, to checked rows
    losses: Callable[[Floats], Floats]
    with_factors: Callable[[Any], Model]
    parts: Callable[[Any], Parts]  # from the `by` of `contributions`
    linear: bool  # but perhaps for a floor under each price
    factors: Factors
    rough_losses: Callable[[], Callable[[Floats], Floats]]  # quick ones, to compare fits by


class Rival(NamedTuple):
    """Another model of the same loss, with a name for people."""

    name: str
    model: Model


class Capabilities(NamedTuple):
    methods: Mapping[str, Method]  # by name: "auto", and any of "exact", "plain" and "simulate"
    distribution: Callable[[], LossDistribution] | None = None  # its survival and quantiles
    moments: Callable[[int], MomentSet | None] | None = None  # exact ones, up to an order
    splitter: Callable[[Sequence[Any]], Splitter] | None = None  # from each grouping's `by`
    refit: Refit | None = None
    step_bias: bool = False
    checkpoint: bool = False  # and `rounds`
    moment_index: float = 0  # without exact moments, those under this order come from its scenarios
    curve: Callable[[Floats], tuple[Floats, Floats]] | None = None  # as `Run.curve`, with no draws
    # Its whole distribution, as a `Discrete` or a table. It may raise `OutOfReachError`.
    tabulate: Callable[[], "Model | Knots"] | None = None
    dependence_bounds: Callable[[VaR | ES], "Bounds"] | None = None  # for a sum of lines
    points: Callable[[], tuple[Floats, Floats]] | None = None  # all its losses, with their chances
    support: Callable[[], tuple[float, float]] = lambda: (-math.inf, math.inf)  # or a wider range
    rivals: Callable[[], Iterable[Rival]] = tuple
    costly_exact: bool = False  # a rough simulation is far sooner than its exact method
    # From a seed to the model that other data might have given, if any part of it was fitted.
    refitted: Callable[[int], Model] | None = None
    log_density: Callable[[Floats], Floats] | None = None  # of its factors, if its calls are costly
    draw_factors: Callable[[int], Floats] | None = None  # so many rows of that density


def capabilities(model: object) -> Capabilities:
    """What is no model has none."""
    return model._capabilities() if isinstance(model, Model) else Capabilities({})


def replicate_of(part: Any, seed: int) -> Any:
    """Returns a part of a model as other data might have given it, or itself if it has none."""
    refitted = capabilities(part).refitted
    return refitted(seed) if refitted else part
