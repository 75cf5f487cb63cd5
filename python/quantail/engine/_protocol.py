"""What a model can do. The rest of the package asks this, and never the model's class."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Mapping
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, TypeAlias

from quantail._checks import Floats
from quantail._labels import Names
from quantail._value import Value
from quantail.engine._budget import Budget
from quantail.engine._contributions import Contributions
from quantail.engine._distribution import LossDistribution
from quantail.engine._moments import MomentSet
from quantail.engine._result import Estimate
from quantail.factors import Normal, StudentT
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


# A model's own way to its contributions, from a measure, a method, a budget and `keep`.
Allocator: TypeAlias = Callable[[VaR | ES, str | Method, Budget, int], Contributions]
# For each of a run's results, its contributions by each of several `by`; none unless it is a VaR or
# an ES. They come from that run's scenarios if they are given its method and budget.
Splitter: TypeAlias = Callable[
    [list[Estimate], list[Any], str | Method, Budget], list[list[Contributions]]
]


class Parts(NamedTuple):
    """A loss as a sum of parts, each a function of the same scenario of `dimension` numbers."""

    names: Names
    dimension: int
    terms: int  # how many numbers `losses` holds at once for one scenario
    losses: Callable[[Floats], Floats]  # from shape (n, dimension) to (n, parts)
    # As an `Allocator`. Without one, or if it gives None, scenarios are replayed.
    allocate: Callable[[VaR | ES, str | Method, Budget, int], Contributions | None] | None = None


class Refit(NamedTuple):
    """A loss that is a function of risk factors, whose distribution can be fitted anew."""

    rows: Callable[[str, Any], Floats]  # an argument's name and its observations, to checked rows
    losses: Callable[[Floats], Floats]
    with_factors: Callable[[Normal | StudentT], Model]
    linear: bool


class Capabilities(NamedTuple):
    methods: Mapping[str, Method]  # by name: "auto", and any of "exact", "plain" and "simulate"
    distribution: Callable[[], LossDistribution] | None = None  # its survival and quantiles
    moments: Callable[[int, int, int | None], MomentSet | None] | None = (
        None  # order, seed, threads
    )
    # From the `by` of `contributions`. Parts with noise of their own have only an allocator.
    parts: Callable[[Any], Parts | Allocator] | None = None
    refit: Refit | None = None
    step_bias: bool = False
    checkpoint: bool = False
    curve_method: str | None = "auto"  # for many VaRs at once; None if each scenario is too dear
    # For a sum of lines: a measure's range over every dependence, and its value for each line.
    dependence_bounds: Callable[[VaR | ES], "Bounds"] | None = None
    standalone: Callable[[Measure], dict[Hashable, float]] | None = None
    split_results: Splitter | None = None


def capabilities(model: object) -> Capabilities:
    """What is no model has none."""
    return model._capabilities() if isinstance(model, Model) else Capabilities({})
