"""An event loss table."""

import math
from collections.abc import Callable, Iterator
from functools import cached_property, partial
from typing import Any

import numpy as np

from quantail import _checks, _warnings
from quantail._checks import Floats
from quantail._labels import Names
from quantail.engine import Capabilities, Contributions, Estimate, Rival
from quantail.errors import DataWarning, InputError
from quantail.factors.internal import Atoms, Table
from quantail.families.insurance.claims._aggregate import Claims
from quantail.families.insurance.claims._rivals import CLUSTERED, clustered
from quantail.families.insurance.compound._frequency import MOST_CLAIMS, Count
from quantail.families.insurance.compound._severity import Severity
from quantail.families.insurance.events._betas import BetaEvents
from quantail.families.insurance.events._contributions import EventTerms, by_event, split_events
from quantail.families.insurance.events._occurrence import Largest
from quantail.families.insurance.fft._sum import Part
from quantail.families.insurance.quantiles._line import Line, parts_of, quantiles_of
from quantail.families.insurance.quantiles._quantiles import Quantiles
from quantail.families.insurance.quantiles._sampling import capabilities_through
from quantail.families.samples import beside, column

BASES = ("aggregate", "occurrence")
_LEAST_SPREAD = 1e-5  # of the mean; a narrower loss is taken as certain
_LEAST_SHAPE = 1e-6  # under this sum of its shapes, a beta is as good as two points
_MOST_SHAPE = 1e10  # the sum of a beta's shapes, past which its logarithms lose their digits
# Ten samples that are each all or nothing show a deviation this many times the true one.
_SAMPLED_SPREAD = 1.06
_EVENTS_LISTED = 12  # in a message
_MOST_UNMERGED, _MERGED_GAP = 100_000, 5e-4  # events of a rival, whose figure has three digits


class EventLosses(Line):
    r"""An event loss table (ELT): a year of independent Poisson events, each with its own loss.

    Parameters
    ----------
    rates, means
        Shape (events,): how often each occurs in a year, and its mean loss. pandas Series are
        matched by their index.
    sd, exposure
        Secondary uncertainty: the loss is the exposure times a beta variable with this mean and
        standard deviation. The widest such loss is nothing or the exposure, and an sd up to 6%
        above its own, as from a few samples, means that. An event whose sd is larger still pays
        its mean, with a warning. Each may be one number.
    basis
        "aggregate" for the year's total (AEP), or "occurrence" for its largest loss (OEP).

    Attributes
    ----------
    average_annual_loss
        The sum of rates times means.

    Notes
    -----
    The total is compound Poisson, and is found by the FFT. For the largest loss,

    .. math:: P(L > x) = 1 - \exp\big(-\sum_e \lambda_e P(X_e > x)\big)

    References
    ----------
    Mitchell-Wallace, Jones, Hillier and Foote (2017). Natural Catastrophe Risk Management and
    Modelling. Wiley.

    Examples
    --------
    >>> import quantail as qt
    >>> storms = qt.EventLosses([0.2, 0.01], [10, 100], basis="occurrence")
    >>> qt.estimate(storms, qt.VaR(0.995))
    VaR(level=0.995) = 100 (exact)
    """

    rates: Floats
    means: Floats
    sd: Floats | None
    exposure: Floats | None
    basis: str
    average_annual_loss: float
    _names: Names | None
    _clustered: Count | None = None  # a rival's count, in place of the Poisson one

    def __init__(
        self,
        rates: Any,
        means: Any,
        sd: Any = None,
        exposure: Any = None,
        *,
        basis: str = "aggregate",
    ) -> None:
        given = {"rates": rates, "means": means, "sd": sd, "exposure": exposure}
        size = len(column("rates", np.atleast_1d(rates)))
        terms = {
            k: _for_each(k, event_terms, rates, size)
            for k, event_terms in given.items()
            if event_terms is not None
        }
        names = tuple(rates.index) if hasattr(rates, "to_numpy") else None
        self._take(terms, names, basis)

    @classmethod
    def _of_terms(cls, terms: dict[str, Floats], names: Names | None, basis: str) -> "EventLosses":
        model = cls.__new__(cls)
        model._take(terms, names, basis)
        return model

    def _take(self, terms: dict[str, Floats], names: Names | None, basis: str) -> None:
        self._set(**{"sd": None, "exposure": None} | terms, _names=names)
        self._set(basis=_checks.one_of("basis", basis, *BASES))
        if not len(self.rates):
            raise InputError("rates is empty; give at least one event.")
        for name, values in terms.items():
            self._require(
                name, values, (values >= 0) & (values <= 1e100), lambda _: "give 0 to 1e100"
            )
        if (rate := self.rates.sum()) > MOST_CLAIMS:
            raise InputError(f"rates sum to {rate:.6g} events a year; the limit is 1e6.")
        if (exposure := self.exposure) is not None:
            self._require(
                "means",
                self.means,
                self.means <= exposure,
                lambda k: f"a mean cannot exceed its exposure, {exposure[k]:.12g}",
            )
        elif self.sd is not None and self.sd.any():
            raise InputError("sd is given without exposure, which a beta distribution needs too.")
        self._set(average_annual_loss=math.fsum((self.rates * self.means).data))
        if self.sd is not None:
            modelled = (self._shapes[0] > 0) | self._all_or_nothing
            self._warn_of_certain(np.flatnonzero(self._uncertain & ~modelled))

    def _label(self, place: int) -> str:
        return f"event {self._names[place]}" if self._names else f"event {place} (from 0)"

    def _require(self, name: str, values: Floats, holds: Any, remedy: Callable[[int], str]) -> None:
        for k in np.flatnonzero(~holds)[:1]:
            raise InputError(f"{name} is {values[k]:.12g} for {self._label(k)}; {remedy(k)}.")

    def _warn_of_certain(self, places: Any) -> None:
        if len(places):
            listed = ", ".join(map(self._label, places[:_EVENTS_LISTED]))
            more = f" and {len(places) - _EVENTS_LISTED:,} more" * (len(places) > _EVENTS_LISTED)
            _warnings.warn(
                DataWarning(
                    f"No beta distribution has the mean, sd and exposure of {listed}{more}: the sd "
                    "is too large. Such an event pays its mean, which understates the tail."
                )
            )

    @property
    def names(self) -> Names:
        """The events' own, or else their places."""
        return self._names or tuple(range(len(self.rates)))

    @property
    def _uncertain(self) -> Any:
        spread = np.zeros(len(self.rates)) if self.sd is None else self.sd
        return (spread > _LEAST_SPREAD * self.means) & (self.rates > 0)

    @cached_property
    def _tops(self) -> Floats:
        """The ends of the beta distributions.

        An exposure that lies countless deviations above the mean is brought nearer, which changes
        no digit of the loss and keeps the shapes within reach.
        """
        if self.sd is None or self.exposure is None:
            return self.means
        with np.errstate(all="ignore"):
            reach = self.means + _MOST_SHAPE * self.sd * (self.sd / self.means)
        return np.where(self._uncertain, np.fmin(self.exposure, reach), self.exposure)

    @property
    def _shape_sums(self) -> Floats:
        """By the moments. The sum is 0 for the widest distribution, and negative beyond it."""
        if self.sd is None:
            return np.zeros(len(self.rates))
        with np.errstate(all="ignore"):
            return np.asarray(self.means / self.sd * ((self._tops - self.means) / self.sd) - 1)

    @cached_property
    def _shapes(self) -> tuple[Floats, Floats]:
        """Returns the shapes of each event's beta distribution, or 0 if it has none."""
        valid = self._uncertain & (self._shape_sums > _LEAST_SHAPE)
        with np.errstate(all="ignore"):
            share = np.where(valid, self.means / self._tops, 0)
        size = np.where(valid, self._shape_sums, 0)
        return share * size, (1 - share) * size

    @cached_property
    def _all_or_nothing(self) -> Any:
        sums = self._shape_sums
        return self._uncertain & (sums <= _LEAST_SHAPE) & (sums >= _SAMPLED_SPREAD**-2 - 1)

    @property
    def _payments(self) -> Floats:
        """What an event with no beta distribution pays, if it pays at all."""
        return np.where(self._all_or_nothing, self._tops, self.means)

    @cached_property
    def _betas(self) -> BetaEvents:
        a, b = self._shapes
        return BetaEvents(np.column_stack([self.rates, self._tops, a, b])[a > 0])

    def _severity(self) -> Severity:
        """The loss of one event, whichever it is."""
        beta, rate = self._shapes[0] > 0, self.rates.sum()
        certain, payments = self.rates * ~beta, self._payments
        if (widest := self._all_or_nothing).any():
            unpaid = certain * (
                1 - np.divide(self.means, payments, out=np.ones(len(beta)), where=widest)
            )
            certain, payments = np.append(certain - unpaid, unpaid.sum()), np.append(payments, 0)
        atoms = Atoms(payments, certain) if certain.any() else Atoms(np.zeros(1), np.ones(1))
        if not beta.any():
            return Severity.of_atoms(Table(atoms.losses, atoms.probabilities))
        mixture, top, fixed = self._betas, self._tops[beta].max(), certain.sum()

        def survival(x: Floats) -> Floats:
            return np.where(x < 0, 1, (mixture.rates_above(x) + fixed * atoms.sf(x)) / rate)

        losses = np.geomspace(max(1e-12 * self.means[beta].min(), 1e-28 * top), top, 1000)
        jumps = np.union1d([0, top], atoms.losses)
        return Quantiles.of_survival(survival, losses, math.inf, jumps).severity

    @cached_property
    def _claims(self) -> Claims:
        return Claims(
            self._severity, self._clustered or Count(0, "poisson", math.fsum(self.rates.data))
        )

    @cached_property
    def _twin(self) -> Claims | Largest:
        return Largest(self._claims) if self.basis == "occurrence" else self._claims

    def with_basis(self, basis: str) -> "EventLosses":
        """The same events, for the year's total or for its largest loss."""
        model = type(self).__new__(type(self))
        model._set(**self.__getstate__(), _claims=self._claims)
        model._set(basis=_checks.one_of("basis", basis, *BASES))
        return model

    def _tabulate(self) -> Quantiles:
        return quantiles_of(self._twin)

    def _parts(self) -> list[Part]:
        return parts_of(self._twin)

    def _capabilities(self) -> Capabilities:
        splitter = partial(by_event, self._split)
        # Sums of fixed losses have steps, which take the FFT many cells.
        stepped = self.basis == "aggregate" and not self._uncertain.any()
        offered = capabilities_through(self._twin)._replace(curve=self._curve, costly_exact=stepped)
        # Mecke's formula, by which the events are split, holds for Poisson counts alone.
        return (
            offered if self._clustered else offered._replace(splitter=splitter, rivals=self._rivals)
        )

    def _rivals(self) -> Iterator[Rival]:
        if count := clustered(self._claims._count):
            claims = Claims(lambda: self._claims._severity, count)
            yield Rival(CLUSTERED, self._changed(_clustered=count, _claims=claims))
        if self._uncertain.any():
            yield Rival("No secondary uncertainty", self._at_their_means)

    @property
    def _at_their_means(self) -> "EventLosses":
        """In a long table, events of nearly the same mean are merged, which keeps the AAL."""
        rates, means = self.rates, self.means
        if len(rates) > _MOST_UNMERGED:
            paying = (rates > 0) & (means > 0)
            rates, means = rates[paying], means[paying]
            cells = (np.log(means / means.min()) / _MERGED_GAP).astype(np.intp)
            sums = np.array([np.bincount(cells, rates), np.bincount(cells, rates * means)], float)
            rates, losses = sums[:, sums[0] > 0]
            means = losses / rates
        return self._of_terms({"rates": rates, "means": means}, None, self.basis)

    def _split(self, total: Estimate) -> Contributions:
        uncertain = self._shapes[0] > 0
        terms = EventTerms(self.rates * self.means, uncertain, self._payments, self._betas)
        largest = self.basis == "occurrence"
        return split_events(self.names, terms, self._quantiles, total, largest=largest)

    def __repr__(self) -> str:
        count = len(self.rates)
        return (
            f"EventLosses({count:,} event{'s' * (count > 1)}, {self.rates.sum():.6g} a year, "
            f"{self.basis})"
        )


def _for_each(name: str, values: Any, rates: Any, size: int) -> Floats:
    if np.ndim(values) == 0:
        return _checks.read_only(np.full(size, _checks.number(name, values)))
    if len(values) != size:
        raise InputError(f"{name} has {len(values):,} entries, and rates has {size:,}; match them.")
    return _checks.read_only(_checks.finite_floats(name, beside(name, values, rates, size)).copy())
