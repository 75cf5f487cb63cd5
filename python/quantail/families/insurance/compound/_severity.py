"""Severities: distributions of one claim, as the core takes them."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from quantail import _core
from quantail._checks import Floats, show
from quantail.errors import InputError
from quantail.factors.internal import (
    ContinuedTail,
    Distribution,
    Table,
    UpperTail,
    parameters,
    scipy_family,
)
from quantail.families.insurance.compound._slices import Slices, kept
from quantail.families.samples import ParetoTail

_MOST_VALUES = 1 << 18  # on each side of the median; beyond, their steps are too fine to matter


@dataclass(frozen=True)
class Severity:
    native: _core.Severity
    # True for SciPy's continuous families, which have no narrow modes but that of a narrow whole.
    named: bool = False
    atoms: Table | None = None  # if it has any; its `rest` is continuous
    slow: bool = False  # its functions run in Python

    @classmethod
    def of(cls, severity: Any, name: str = "severity") -> "Severity":
        if isinstance(severity, ParetoTail):
            body, counts = np.unique(
                severity.losses[severity.losses <= severity.threshold], return_counts=True
            )
            tail = _core.Severity.generalised_pareto(
                severity.shape, severity.threshold, severity.scale
            )
            return cls.of_atoms(
                Table(
                    body, counts / len(severity.losses), severity.exceedances / len(severity.losses)
                ),
                tail,
            )
        family = scipy_family(severity)
        if family and (native := _in_the_core(name, family, severity)):
            return cls(native, named=True)
        checked = Distribution.of(name, severity)
        if checked.discrete and (table := checked.table(_MOST_VALUES)):
            return cls.of_atoms(table, _power_tail(table) if table.rest else None)
        return cls(_through_python(checked), named=bool(family), slow=True)

    @classmethod
    def of_atoms(cls, atoms: Table, tail: _core.Severity | None = None) -> "Severity":
        if tail and not atoms.values.size:
            return cls(tail, named=True)
        masses = np.append(atoms.probabilities, [atoms.rest] if tail else [])
        return cls(_core.Severity.discrete(atoms.values.astype(float), masses, tail), atoms=atoms)

    def sliced(self, slices: Slices) -> "Severity":
        if not self.atoms:
            return Severity(self.native.sliced(slices), slow=self.slow)
        values, places = np.unique(kept(slices, self.atoms.values), return_inverse=True)
        chances = np.bincount(places, self.atoms.probabilities).astype(float)
        atoms = replace(self.atoms, values=values, probabilities=chances)
        if atoms.rest:
            return Severity(self.native.sliced(slices), atoms=atoms, slow=self.slow)
        return Severity.of_atoms(atoms)


def _in_the_core(name: str, family: str, severity: Any) -> _core.Severity | None:
    if family == "poisson_binom":  # its one parameter is a vector
        return None
    terms = parameters(name, severity)
    shape = next((terms[key] for key in ("b", "c", "s") if key in terms), 0.0)
    loc, scale = terms["loc"], terms["scale"]
    if family in ("lomax", "pareto"):
        start = loc + scale * (family == "pareto")
        return _core.Severity.generalised_pareto(1 / shape, start, scale / shape)
    if family in ("genpareto", "expon"):
        return _core.Severity.generalised_pareto(shape, loc, scale)
    if family == "lognorm":
        return _core.Severity.lognormal(shape, loc, scale)
    return _core.Severity.weibull(shape, loc, scale) if family == "weibull_min" else None


def _power_tail(table: Table) -> _core.Severity:
    start = float(table.values[-1]) + 0.5  # where the whole numbers past the table are rounded from
    return _core.Severity.generalised_pareto(1 / table.index, start, start / table.index)


def _through_python(severity: Distribution) -> _core.Severity:
    def log_densities(x: Floats) -> Floats:
        if severity.discrete or not hasattr(severity.source, "logpdf"):
            raise InputError(
                f"severity is {show(severity.source)}, with no density; use 'simulate'."
            )
        return np.asarray(severity.source.logpdf(x))

    tail = ContinuedTail(UpperTail(severity.isf, severity.sf, severity.top))
    return _core.Severity(
        tail.at_hazards, tail.survivals, log_densities, tail.tail_index, 120, severity.kinks()
    )
