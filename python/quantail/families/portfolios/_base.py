"""What the portfolios share."""

from abc import abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from typing import Any, Generic, Self, TypeVar

import numpy as np

from quantail import _checks, _core, _labels
from quantail._checks import Floats
from quantail._labels import Groups, Names
from quantail.engine import (
    Budget,
    Capabilities,
    LossDistribution,
    Model,
    Parts,
    Refit,
    Rival,
    Splitter,
    split_scenarios,
)
from quantail.errors import InputError
from quantail.factors import Marginals, Normal, StudentT, fit
from quantail.factors.internal import (
    Elliptical,
    Factors,
    by_factor,
    fitted_again,
    is_discrete,
    joint_of,
    source_of,
)
from quantail.families.samples import Empirical

_RIVAL_DF = 4  # about what daily returns of shares fit
_Factors = TypeVar("_Factors", bound=Factors)


class Portfolio(Model, Generic[_Factors]):
    """A loss that is a function of risk factors."""

    factors: _Factors
    _groupings: tuple[str, ...] = ("position", "factor")
    _takes_marginals = False

    def __init__(self, factors: _Factors) -> None:
        self._set(factors=self._checked(factors))

    def _checked(self, factors: Any) -> Any:
        if self._takes_marginals and isinstance(factors, Marginals):
            if is_discrete(factors):
                raise InputError(
                    "factors has a discrete marginal; give continuous ones, or use a BlackBox."
                )
        elif not isinstance(factors, Elliptical):
            others = ", or Marginals" * self._takes_marginals
            raise InputError(
                f"factors is {_checks.show(factors)}; give a Normal or a StudentT{others}."
            )
        return factors

    def loss(self, scenarios: Any) -> Floats:
        """The loss in each scenario.

        `scenarios` has shape (n, factors); a DataFrame's columns are matched by name. A vector is
        one scenario, unless the model has a single factor.
        """
        return self._loss(self._rows("scenarios", scenarios))

    def _rows(self, name: str, scenarios: Any) -> Floats:
        size = self.factors.dimension
        rows = _checks.finite_floats(name, scenarios)
        if rows.ndim < 2:
            return (
                rows.reshape(-1, 1) if size == 1 else by_factor(self.factors, name, scenarios)[None]
            )
        if hasattr(scenarios, "columns") and self.factors.names:
            labels = _labels.distinct(name, scenarios.columns)
            rows = rows.take(_labels.order(name, labels, self.factors.names, "factors"), axis=1)
        if rows.shape[1:] != (size,):
            raise InputError(f"{name} has shape {rows.shape}; give a row of {size} factors each.")
        return rows

    @property
    def _pricing_error(self) -> float:
        """The standard error of a loss that is not found by formulas."""
        return 0.0

    @property
    def _rounding(self) -> float:
        """The error of a loss that is a small difference of large values."""
        return 0.0

    def _loss(self, rows: Floats) -> Floats:
        return np.asarray(self._parts(rows, "factor").sum(axis=1))

    @abstractmethod
    def _parts(self, rows: Floats, by: str) -> Floats:
        """Each row's loss, split by one of the `_groupings`."""

    def _part_names(self, by: str) -> Names:
        return self.factors.names or tuple(range(self.factors.dimension))

    @abstractmethod
    def _guided(self, *, published: bool) -> _core.GuidedModel:
        """The model with its guide: that of the papers if `published`, or else the best."""

    def _guided_for(self, budget: Budget) -> _core.GuidedModel:
        """With the best guide that is worth its set-up."""
        return self._guided(published=False)

    def _suits_rays(self, budget: Budget) -> bool:
        """Whether the sampler should try rays, and lines, which cost more for each scenario."""
        return True

    @abstractmethod
    def _distribution(self) -> LossDistribution:
        """The distribution of the loss, or for a book of its delta-gamma approximation."""

    @property
    def _linear(self) -> _core.LinearLoss | None:
        """The loss as one variable, if it is linear."""
        return None

    @property
    def _certain(self) -> bool:
        """Whether the loss is known to be constant, so that there is nothing to draw."""
        return False

    def _position_losses(self, rows: Floats) -> Floats:
        return self._parts(rows, "position")

    def _groups_of_positions(self, by: str) -> Groups | None:
        """Returns one of the `_groupings`, if its parts are sums of whole positions."""
        return None

    def _split(self, by: Any) -> Parts:
        positions = self._part_names("position")
        sizes = self.factors.dimension, len(positions)
        if not isinstance(by, str) and isinstance(by, Iterable):
            groups: Groups | None = Groups.of("by", by, positions)
        elif _checks.one_of("by", by, *self._groupings) == "position":
            return Parts(positions, *sizes, self._position_losses)
        else:
            groups = self._groups_of_positions(by)
        if groups is None:
            return Parts(self._part_names(by), *sizes, partial(self._parts, by=by))
        return Parts(groups.names, *sizes, self._position_losses, groups)

    def _rough_losses(self) -> Callable[[Floats], Floats]:
        return self._loss

    def _offered(
        self, methods: Any, *closed_forms: Any, linear: bool = False, **more: Any
    ) -> Capabilities:
        """Returns what every portfolio can do, with its own methods and closed forms."""
        fitted = source_of(self.factors) is not None
        return Capabilities(methods, *closed_forms)._replace(
            splitter=self._splitter,
            refit=Refit(
                self._rows,
                self._loss,
                self._with,
                self._split,
                linear,
                self.factors,
                self._rough_losses,
            ),
            rivals=self._rivals,
            refitted=(lambda seed: self._with(fitted_again(self.factors, seed)))
            if fitted
            else None,
            **more,
        )

    def _rivals(self) -> Iterator[Rival]:
        """Yields the other family of factors, fitted to the same returns if there are any."""
        factors, source = self.factors, source_of(self.factors)
        mean = _labels.attach(joint_of(factors).mean, factors.names)
        if source:
            yield Rival("Historical", Empirical(self._loss(source.rows)))
            name, family = ("Normal", "normal") if source.family == "t" else ("Student t", "t")
            with suppress(InputError):
                yield Rival(name, self._with(fit(source.rows, family)))
        elif isinstance(factors, Marginals):
            joint = joint_of(factors)
            other = (
                StudentT(df=_RIVAL_DF, mean=mean, shape=joint.shape)
                if isinstance(joint, Normal)
                else Normal(mean=mean, cov=joint.shape)
            )
            name = f"A t({_RIVAL_DF})" if isinstance(joint, Normal) else "A Gaussian"
            yield Rival(f"{name} copula", self._with(factors._changed(copula=other)))
        elif isinstance(factors, Normal):
            heavy = StudentT(df=_RIVAL_DF, mean=mean, cov=factors.cov)
            yield Rival(
                f"Student t({_RIVAL_DF}) factors with the same covariance", self._with(heavy)
            )
        elif factors.df > 2:
            light = Normal(mean=mean, cov=factors.cov)
            yield Rival("Normal factors with the same covariance", self._with(light))

    def _splitter(self, groupings: Sequence[Any]) -> Splitter:
        return partial(split_scenarios, list(map(self._split, groupings)))

    def _with(self, factors: Any) -> Self:
        """The same holdings under other factors, which are in the same order."""
        return self._changed(factors=self._checked(factors))
