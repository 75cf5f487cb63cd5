"""The sum of an insurer's lines."""

import math
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from quantail import _checks, _core
from quantail._labels import Groups, Names
from quantail.cases import in_words
from quantail.engine import (
    Capabilities,
    Contributions,
    Estimate,
    OutOfReachError,
    Parts,
    Rival,
    Run,
    Splitter,
    capabilities,
    estimate,
    split_scenarios,
    with_loss_errors,
)
from quantail.errors import InputError
from quantail.factors import Normal, StudentT
from quantail.factors.internal import (
    Archimedean,
    Clayton,
    Gumbel,
    SurvivalClayton,
    root_of,
    standardised,
)
from quantail.families.insurance.fft._euler import euler_parts
from quantail.families.insurance.fft._measures import estimate_sum
from quantail.families.insurance.fft._sum import Part, Sum
from quantail.families.insurance.lines._dependence import bounds_of
from quantail.families.insurance.lines._line_set import LineSet
from quantail.families.insurance.lines._rivals import other_copulas
from quantail.families.insurance.quantiles._line import simulated_table, table_of_sum
from quantail.families.insurance.quantiles._quantiles import Quantiles
from quantail.families.insurance.quantiles._sampling import METHODS, Sampled
from quantail.measures import ES, Measure, TailProbability, VaR
from quantail.measures.internal import reach_of

_FAMILIES = (type(None), Normal | StudentT, Clayton, SurvivalClayton, Gumbel)  # in the core's order
_DEEPEST_GUESS = 1e-7  # for a threshold that no line passes alone


class Total(Sampled):
    r"""The sum of several lines of business.

    Parameters
    ----------
    lines
        A list, or a dict by name, of at most 2,000 models or SciPy distributions. A table of years
        is taken as its line's distribution, without its sampling error.
    copula
        None for independent lines. One correlation, a matrix of them or a `Normal` gives a
        Gaussian copula, and a `StudentT` a t copula; labels are matched by name. Or one from
        `quantail.copulas`.

    Notes
    -----
    Independent lines are added by the FFT. Otherwise the simulation mixes scenarios in which one
    line is conditioned to be large with scenarios in which all are shifted. With U from the copula,

    .. math:: L = \sum_i F_i^{-1}(U_i)

    References
    ----------
    Arbenz, Cambou, Hofert, Lemieux and Taniguchi (2018). Importance sampling and stratification for
    copula models. In Contemporary Computational Mathematics. Springer.

    Examples
    --------
    >>> import quantail as qt
    >>> from scipy import stats
    >>> lines = {"motor": stats.lognorm(1, scale=10), "fire": stats.lomax(2.5, scale=20)}
    >>> round(qt.estimate(qt.Total(lines), qt.VaR(0.995)).value, 1)
    198.6
    >>> round(qt.estimate(qt.Total(lines, qt.copulas.Gumbel(2)), qt.ES(0.995), seed=1).value, -1)
    430.0
    """

    lines: tuple[Any, ...]
    names: Names
    copula: Archimedean | Normal | StudentT | None
    _set_of_lines: LineSet

    def __init__(self, lines: Iterable[Any] | Mapping[Hashable, Any], copula: Any = None) -> None:
        line_set = LineSet(lines)
        size = len(line_set.given)
        if isinstance(copula, int | float):
            copula = _equicorrelated(copula, size)
        if not (copula is None or isinstance(copula, Archimedean)):
            copula = standardised(copula, line_set.names, size, "lines")
        names = line_set.names or getattr(copula, "names", None) or tuple(range(size))
        self._set(lines=line_set.given, names=names, copula=copula, _set_of_lines=line_set)

    def standalone(self, measure: Measure) -> dict[Hashable, float]:
        """The measure of each line by itself."""
        tables = self._set_of_lines.tables
        return {name: table.value(measure) for name, table in zip(self.names, tables, strict=True)}

    def diversification(self, measure: VaR | ES, **settings: Any) -> Estimate:
        """The diversification benefit: the sum of the stand-alone figures less that of the whole.

        The settings are those of `estimate`. VaR's benefit can be negative.
        """
        if not isinstance(measure, VaR | ES):
            raise InputError(f"measure is {_checks.show(measure)}; give one VaR or ES.")
        whole = estimate(self, measure, **settings)
        if math.isinf(whole.value):
            raise InputError(
                f"{measure} is infinite, so it has no diversification benefit; use VaR."
            )
        alone = math.fsum(self.standalone(measure).values())
        error = 2 * self._set_of_lines.error_at(1 - measure.level) + 1e-5 * abs(alone)
        ci = alone - whole.ci[1] - error, alone - whole.ci[0] + error
        return replace(whole, value=alone - whole.value, ci=ci)

    @property
    def _independent(self) -> bool:
        if isinstance(self.copula, Normal):
            return bool(np.count_nonzero(self.copula.shape) == len(self.lines))
        return self.copula in (None, Gumbel(1)) or len(self.lines) == 1

    def _parts_by_line(self) -> list[list[Part]]:
        if not self._independent:
            raise OutOfReachError("the lines depend on each other")
        return self._set_of_lines.parts

    def _parts(self) -> list[Part]:
        return [part for line in self._parts_by_line() for part in line]

    def _exactly(self, rtol: float) -> Callable[[Measure], Estimate]:
        total = Sum(parts := self._parts())

        def run(measures: list[Measure]) -> list[Estimate]:
            return [estimate_sum(total, measure, rtol) for measure in measures]

        def read(measure: Measure) -> Estimate:
            tail = _DEEPEST_GUESS if isinstance(measure, TailProbability) else reach_of(measure)
            error = math.fsum(part.error_at(tail) for part in parts)
            return self._with_sample_warnings(with_loss_errors(run, [measure], [error], 0)[0])

        return read

    def _with_sample_warnings(self, point: Estimate) -> Estimate:
        measure = point.measure
        tail = (
            max(point.value, 1e-300) if isinstance(measure, TailProbability) else reach_of(measure)
        )
        notes = self._set_of_lines.beyond_samples(measure, tail)
        return replace(point, warnings=(*point.warnings, *notes))

    def _tabulate(self) -> Quantiles:
        with suppress(OutOfReachError):
            return table_of_sum(self._parts())
        return simulated_table(self, self._plain_sampler().tail_index)

    def _plain_sampler(self) -> _core.InsuranceSampler:
        copula = self.copula
        family = next(k for k, kind in enumerate(_FAMILIES) if isinstance(copula, kind))
        root = root_of(copula) if isinstance(copula, Normal | StudentT) else np.empty(0)
        return _core.InsuranceSampler.of_lines(
            [table.severity.native for table in self._set_of_lines.tables],
            family,
            copula.theta if isinstance(copula, Archimedean) else 0,
            np.ascontiguousarray(root),
            copula.df if isinstance(copula, StudentT) else math.inf,
        )

    def _table_error(self, measure: Measure) -> float:
        """In units of the loss."""
        tables = self._set_of_lines.tables
        if not isinstance(measure, TailProbability):
            return self._set_of_lines.error_at(reach_of(measure))
        excess = measure.threshold - sum(table.isf(0.5) for table in tables)
        tail = max(table.sf(table.isf(0.5) + excess) for table in tables)
        return self._set_of_lines.error_at(max(tail, _DEEPEST_GUESS))

    def _simulated(
        self, run: Callable[[list[Measure]], list[Estimate]], measures: list[Measure], rtol: float
    ) -> list[Estimate]:
        estimates = with_loss_errors(run, measures, list(map(self._table_error, measures)), rtol)
        return list(map(self._with_sample_warnings, estimates))

    def _capabilities(self) -> Capabilities:
        exact = {"auto": METHODS["auto" if self._independent else "simulate"]}
        return Capabilities(
            METHODS | exact,
            splitter=self._splitter,
            curve=self._curve,
            dependence_bounds=partial(bounds_of, self._set_of_lines),
            rivals=self._rivals,
            refitted=self._replicate if any(capabilities(x).refitted for x in self.lines) else None,
        )

    def _rivals(self) -> Iterator[Rival]:
        for name, copula in other_copulas(self.copula, len(self.lines)):
            yield Rival(name, self._changed(copula=copula))

    def _replicate(self, seed: int) -> "Total":
        lines = self._set_of_lines.replicate(seed)
        return self._changed(lines=lines.given, _set_of_lines=lines)

    def _splitter(self, groupings: Sequence[Any]) -> Splitter:
        for by in (by for by in groupings if isinstance(by, str)):
            _checks.one_of("by", by, "position", "line")
        labels = (self.names if isinstance(by, str) else by for by in groupings)
        groups, size = (
            [Groups.of("by", grouping, self.names) for grouping in labels],
            len(self.lines),
        )

        def split(run: Run, totals: Sequence[Estimate], keep: int) -> list[list[Contributions]]:
            with suppress(OutOfReachError):
                if all(total.method == "exact" for total in totals):
                    by_line = [self._exact_parts(run, total) for total in totals]
                    return [[_grouped(grouping, parts) for parts in by_line] for grouping in groups]
            parts = [Parts(grouping.names, size, size, np.asarray, grouping) for grouping in groups]
            return split_scenarios(parts, run, totals, keep)

        return split

    def _exact_parts(self, run: Run, total: Estimate) -> Contributions:
        """Splits an exact total by the FFT."""
        assert isinstance(total.measure, VaR | ES)
        if (var := run.var(total.measure.level)) is None:
            raise OutOfReachError("its VaR is out of reach")
        lines = self._parts_by_line()
        values, changes = euler_parts([p for line in lines for p in line], total.measure, var.value)
        owners = np.repeat(np.arange(len(lines)), list(map(len, lines)))
        values, changes = (
            np.bincount(owners, by_part).astype(float) for by_part in (values, changes)
        )
        shares = np.abs(values) / (np.abs(values).sum() or 1)
        changes += shares * (total.ci[1] - total.value)
        values += shares * (total.value - values.sum())
        return Contributions.without_scenarios(total, self.names, values, changes)

    def _dependence_in_words(self) -> str:
        if isinstance(copula := self.copula, StudentT):
            return f"a t({copula.df:g}) copula"
        if copula is None or isinstance(copula, Normal):
            return "independent" if copula is None else "a Gaussian copula"
        name = in_words(type(copula).__name__).title()
        return f"a {name} copula with the parameter {copula.theta:g}"

    def __repr__(self) -> str:
        count = len(self.lines)
        return f"Total({count:,} line{'s' * (count > 1)}, {self._dependence_in_words()})"


def _grouped(groups: Groups, parts: Contributions) -> Contributions:
    values, stderr = groups.sums(parts.values), groups.sums(parts.stderr)
    return replace(parts, names=groups.names, values=values, stderr=stderr)


def _equicorrelated(correlation: float, size: int) -> Any:
    least = -1 / max(size - 1, 1)
    if not least <= _checks.number("copula", correlation) <= 1:
        raise InputError(
            f"copula is {correlation:g}; a correlation of {size} lines lies from {least:.6g} to 1."
        )
    return np.where(np.eye(size, dtype=bool), 1.0, correlation)
