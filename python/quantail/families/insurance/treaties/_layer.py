"""An excess-of-loss layer of reinsurance."""

import math
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from quantail import _checks, _warnings
from quantail._checks import Floats
from quantail.engine import Capabilities, Model, OutOfReachError, Rival, capabilities, replicate_of
from quantail.errors import DataWarning, InputError, PrecisionWarning
from quantail.families.insurance.claims._aggregate import AggregateLoss
from quantail.families.insurance.compound._compound import Compound
from quantail.families.insurance.events._events import EventLosses
from quantail.families.insurance.events._occurrence import Largest
from quantail.families.insurance.events._years import YearEvents, YearLosses
from quantail.families.insurance.fft._sum import Part
from quantail.families.insurance.quantiles._line import (
    Line,
    is_distribution,
    parts_of,
    quantiles_of,
    require_line,
)
from quantail.families.insurance.quantiles._quantiles import Quantiles
from quantail.families.insurance.quantiles._sampling import capabilities_through
from quantail.families.insurance.treaties._reinsured import (
    OneClaim,
    Reinsured,
    Sliced,
    claims_under,
)
from quantail.families.insurance.treaties._treaty import Treaty, last_tower
from quantail.families.samples import Discrete, Empirical

_MOST_REINSTATEMENTS = 1000


class Layer(Line):
    r"""An excess-of-loss treaty on each claim or event, or on a whole loss.

    Its loss is the treaty's recoveries, or the loss net of them.

    Parameters
    ----------
    model
        An `AggregateLoss`, an `EventLosses`, a table from `read_years`, or another `Layer`. Any
        other model, or a distribution, counts as one claim a year.
    deductible, limit
        A claim X puts min(max(X - deductible, 0), limit) into the layer. The limit may be infinite.
    aggregate_deductible
        What the insurer keeps of the year's sum in the layer.
    reinstatements
        The price of each as a share of the premium, paid pro rata of the amount: (1, 0.5) for two,
        () for none, and None for free and unlimited ones.
    side
        "ceded" for the recoveries. "net" for the gross loss less them, plus the reinstatement
        premiums; the initial premium is left out.
    inuring
        For a `model` that is a net `Layer`. If False, this layer sees the same claims as that one,
        as in a tower. If True, it sees what is left of them. By default it is False, unless the
        two overlap, which warns.

    Attributes
    ----------
    expected_recoveries, premium
        The pure premium, with the reinstatement premiums that it brings, pays for the recoveries.

    Notes
    -----
    With Y the year's sum in the layer and k reinstatements, the recoveries are

    .. math:: R = \min((Y - \mathrm{aggregate\ deductible})^+, (k + 1)\,\mathrm{limit})

    References
    ----------
    Sundt (1991). On excess of loss reinsurance with reinstatements. Bulletin of the Swiss
    Association of Actuaries.

    Examples
    --------
    >>> import quantail as qt
    >>> from scipy import stats
    >>> claims = qt.AggregateLoss(stats.pareto(1.2, scale=100), stats.poisson(0.5))
    >>> layer = qt.Layer(claims, deductible=100, limit=100, reinstatements=(1, 1))
    >>> round(layer.premium, 2), round(qt.estimate(layer, qt.ES(0.995)).value, 1)
    (24.51, 271.6)
    """

    model: Any
    deductible: float
    limit: float
    aggregate_deductible: float
    reinstatements: tuple[float, ...] | None
    side: str
    _treaty: Treaty
    _below: tuple["Layer", ...]  # the layers that this one's loss depends on
    _gross: Compound | YearEvents
    _basis: str
    _inuring: bool | None = None  # as it was given

    def __init__(
        self,
        model: Any,
        *,
        deductible: float,
        limit: float,
        aggregate_deductible: float = 0.0,
        reinstatements: Iterable[float] | None = None,
        side: str = "ceded",
        inuring: bool | None = None,
    ) -> None:
        self._set(
            model=model,
            _inuring=inuring,
            deductible=_checks.not_negative("deductible", deductible),
            limit=math.inf if limit in (None, math.inf) else _checks.positive("limit", limit),
            aggregate_deductible=_checks.not_negative("aggregate_deductible", aggregate_deductible),
            reinstatements=_prices(reinstatements),
            side=_checks.one_of("side", side, "ceded", "net"),
        )
        if self.reinstatements and math.isinf(self.limit):
            raise InputError("reinstatements are given, but the limit is infinite; leave them out.")
        treaty = Treaty(
            self.deductible,
            self.limit,
            self.aggregate_deductible,
            self.reinstatements,
            side == "net",
            True,
        )
        below = (*model._below, model) if isinstance(model, Layer) else ()
        tower = below[last_tower([layer._treaty for layer in below]) :]
        if below and model.side == "net" and not _inures(treaty, tower, inuring):
            # What a layer of a tower recovers does not depend on the others.
            treaty = replace(treaty, inuring=not treaty.net)
            below = below if treaty.net else below[: -len(tower)]
        gross, basis = _claims_of(model)
        self._set(_treaty=treaty, _below=below, _gross=gross, _basis=basis)
        if basis == "occurrence" and treaty.aggregate and isinstance(gross, Compound):
            raise InputError(
                "model has basis='occurrence', but aggregate terms apply to a year's total; give "
                "basis='aggregate', or leave out aggregate_deductible and reinstatements."
            )

    def _loss(self, treaty: Treaty, below: tuple["Layer", ...], basis: str) -> Model:
        """A simpler model with the same loss."""
        treaties = [*(layer._treaty for layer in below), treaty]
        layers = zip((*below, self), treaties, strict=True)
        premiums = [layer.premium if own.net and own.priced else 0.0 for layer, own in layers]
        if isinstance(gross := self._gross, YearEvents):
            natives = list(map(Treaty.native, treaties, premiums))
            return Empirical(gross.under(natives, basis), gross.weights)
        if gross._mean_count == 0:
            return Discrete([0])
        if any(own.aggregate for own in treaties):
            return Reinsured(gross, treaties, premiums)
        if isinstance(gross, OneClaim) and not gross._severity.atoms:
            return Sliced(gross, treaties)
        claims = claims_under(gross, treaties)
        return Largest(claims) if basis == "occurrence" else claims

    @cached_property
    def _twin(self) -> Model:
        return self._loss(self._treaty, self._below, self._basis)

    @cached_property
    def _recoveries(self) -> Model:
        if self.side == "ceded" and self._basis == "aggregate":
            return self._twin
        start = last_tower([*(layer._treaty for layer in self._below), self._treaty])
        treaty = replace(self._treaty, net=False, inuring=True)
        return self._loss(treaty, self._below[:start], "aggregate")

    def _weighted_mean(self, edges: list[float], weights: list[float], plus: float) -> float:
        """`plus`, and each weight times the mean recovery between two neighbouring edges."""
        if isinstance(ceded := self._recoveries, Compound):  # with no aggregate terms, one piece
            return ceded._mean_count * ceded._native.payment_excess(0)
        if isinstance(ceded, Reinsured):
            with suppress(OutOfReachError):
                return ceded.cover().weighted_mean(edges, weights, plus)
        table = quantiles_of(ceded)
        excesses: Floats = np.append(table.excess(np.array(edges[:-1])), 0)
        if math.isfinite(edges[-1]):
            excesses[-1] = table.excess(np.array(edges[-1:]))[0]
        if isinstance(ceded, Reinsured) and not plus:
            _warnings.warn(
                PrecisionWarning(
                    f"The expected recoveries of {self} are out of the FFT's reach, so they and "
                    "its premium are read from a table of quantiles, and may be off by a percent."
                )
            )
        return plus - float((np.diff(excesses) * weights).sum())

    @cached_property
    def expected_recoveries(self) -> float:
        """The mean of a year's recoveries."""
        return self._weighted_mean([0, self._treaty.cover], [1], 0)

    @cached_property
    def premium(self) -> float:
        """The pure premium."""
        if not (self.reinstatements and self._treaty.priced):
            return self.expected_recoveries
        edges = [k * self.limit for k in range(len(self.reinstatements) + 1)]
        paid = self._weighted_mean(edges, [price / self.limit for price in self.reinstatements], 1)
        return self.expected_recoveries / paid

    def _tabulate(self) -> Quantiles:
        table, under = quantiles_of(self._twin), self._table_under
        return replace(under, severity=table.severity) if under and under.errors.any() else table

    @property
    def _table_under(self) -> Quantiles | None:
        """The table of the model under it, if that is no model of claims."""
        return self._gross.table if isinstance(self._gross, OneClaim) else None

    def _parts(self) -> list[Part]:
        under = self._table_under
        return super()._parts() if under and under.errors.any() else parts_of(self._twin)

    def _capabilities(self) -> Capabilities:
        under = capabilities(self.model)
        offered = capabilities_through(self._twin, self._table_under)
        if isinstance(self._gross, YearEvents) and self._gross.losses.min(initial=0) >= 0:
            most = math.inf if self._treaty.net else self._treaty.cover
            offered = offered._replace(support=lambda: (0.0, most))
        return offered._replace(
            rivals=lambda: (Rival(name, self._on(model)) for name, model in under.rivals()),
            refitted=under.refitted and (lambda seed: self._on(replicate_of(self.model, seed))),
        )

    def _on(self, model: Any) -> "Layer":
        """Returns the same treaty on another model, at that model's own pure premium."""
        names = "deductible", "limit", "aggregate_deductible", "reinstatements", "side"
        return Layer(model, inuring=self._inuring, **{name: getattr(self, name) for name in names})

    def __repr__(self) -> str:
        words = "ceded to" if self.side == "ceded" else "net of"
        inuring = ", inuring" * (self._treaty.inuring and bool(self._below))
        name = getattr(getattr(self.model, "dist", None), "name", self.model)
        return f"Layer({name} {words} {self.limit:,.12g} xs {self.deductible:,.12g}{inuring})"


def _prices(given: Any) -> tuple[float, ...] | None:
    if given is None:
        return None
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise InputError(
            f"reinstatements is {_checks.show(given)}; give the price of each, such as (1, 1) for "
            "two at 100%."
        )
    prices = tuple(_checks.not_negative(f"reinstatements[{k}]", c) for k, c in enumerate(given))
    _checks.whole("the number of reinstatements", len(prices), 0, _MOST_REINSTATEMENTS)
    if (dearest := max(prices, default=0)) > 10:
        _warnings.warn(
            DataWarning(
                f"reinstatements has the price {dearest:g}, which is {dearest:.0%}; 1 is 100%."
            )
        )
    return prices


def _inures(treaty: Treaty, tower: tuple[Layer, ...], given: bool | None) -> bool:
    if given is not None and _checks.flag("inuring", given):
        return True
    for other in (layer._treaty for layer in tower):
        if min(other.top, treaty.top) > max(other.deductible, treaty.deductible) * (1 + 1e-12):
            text = (
                f"{treaty.limit:g} xs {treaty.deductible:g} overlaps the layer {other.limit:g} xs "
                f"{other.deductible:g} under it"
            )
            if given is not None:
                raise InputError(f"{text}; move it, or give inuring=True.")
            _warnings.warn(
                DataWarning(
                    f"{text}, so it covers what that leaves of a claim. Give inuring=True if so."
                )
            )
            return True
    return False


def _claims_of(model: Any) -> tuple[Compound | YearEvents, str]:
    """Returns the gross claims and their basis, which is "aggregate" or "occurrence"."""
    if isinstance(model, Layer):
        return model._gross, model._basis
    if isinstance(model, EventLosses):
        return model._claims, model.basis
    if isinstance(model, YearLosses):
        return model._events, model.basis
    if isinstance(model, Empirical):
        losses = _checks.finite_floats("losses", model.losses)
        return YearEvents(losses, np.ones(len(losses), np.int64), model.weights), "aggregate"
    if isinstance(model, Compound):
        return model, "aggregate"
    require_line("model", model)
    return AggregateLoss(model, 1) if is_distribution(model) else OneClaim(model), "aggregate"
