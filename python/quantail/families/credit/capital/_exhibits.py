"""What `quantail credit` shows beside its estimates."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from quantail import _warnings
from quantail._checks import Floats
from quantail._labels import listing
from quantail.cases import (
    Chart,
    Exhibit,
    Headline,
    Line,
    Note,
    Outcome,
    Table,
    error_of,
    label_of,
    percent,
)
from quantail.engine import Contributions, Progress, Run, run_method
from quantail.families.credit._basel import (
    IRB_LEVEL,
    RWA_PER_CAPITAL,
    USUAL_MATURITY,
    single_factor,
)
from quantail.families.credit._book import LoanBook
from quantail.families.credit.capital._bridge import (
    NAME_CONCENTRATION,
    Bridge,
    bridge_of,
    long_exposures,
)
from quantail.families.credit.tapes._default_history import FittedGrades
from quantail.families.credit.tapes._tape import Tape
from quantail.measures import ES, VaR

_LOANS_DRAWN = 1500  # the most points on the chart


def capital_exhibits(
    tape: Tape,
    levels: list[float],
    stressed: Mapping[str, LoanBook],
    outcomes: Mapping[str, Outcome],
) -> Iterator[Exhibit]:
    (run, parts), model, first = outcomes["credit"], tape.portfolio, levels[0]
    mean, bridge = model.expected_loss, bridge_of(model, tape.irb, run[VaR(first)], run.budget)
    yield Headline.of(f"Economic capital at {percent(first)}", "credit", VaR(first), -mean)
    yield from (Headline.of(label_of(m), "credit", m) for m in (VaR(first), ES(first)))
    yield Headline("Expected loss", value=mean)
    yield Headline("IRB capital", value=bridge.steps[0].capital)
    if run[VaR(first)].value < mean:
        yield Note(
            "caution",
            "The VaR is under the expected loss, since it misses the defaults altogether. Use ES.",
        )
    yield _bridge(bridge, first)
    if stressed:
        yield _stresses({"None": model, **stressed}, run, first)
    yield from _irb(tape)
    yield _concentration(bridge)
    yield _by_level(model, run, levels)
    if tape.fitted:
        yield from _fit(tape.fitted)
    yield from _risk_against_exposure(long_exposures(model._defaults), parts["loan"][1])


def _bridge(bridge: Bridge, level: float) -> Table:
    names, changes, errors, capitals, capital_errors = zip(*bridge.steps, strict=True)
    return Table(
        "bridge",
        f"From IRB capital to economic capital at {percent(level)}",
        {
            "step": names,
            "change": changes,
            "standard error": errors,
            "capital": capitals,
            "capital standard error": capital_errors,
        },
        {
            "step": "Step",
            "change": "Change",
            "standard error": "Its standard error",
            "capital": "Capital after it",
        },
        errors={"change": "standard error", "capital": "capital standard error"},
        total={"change": capitals[-1], "standard error": capital_errors[-1]},
        note="Each step changes one assumption and keeps those above it, so its size depends on "
        "the order. The total is the economic capital: VaR less expected loss.",
        lead=True,
        scale=True,
    )


def _stresses(models: Mapping[str, LoanBook], run: Run, level: float) -> Table:
    measures, estimates = [VaR(level), ES(level)], []
    with Progress(len(models), "stresses", alike=False) as progress:
        for name, model in progress.each(list(models.items())):
            if model is run.model:
                estimates.append([run[measure] for measure in measures])
                continue
            estimates.append(run_method(model, list(measures), run.budget.for_another_run()))
            for warning in (warning for own in estimates[-1] for warning in own.warnings):
                _warnings.warn(type(warning)(f"Under the stress {name!r}, {warning}"))
    means, (var, es) = (
        np.array([model.expected_loss for model in models.values()]),
        zip(*estimates, strict=True),
    )
    columns: dict[str, Any] = {"stress": list(models), "expected loss": means}
    for name, own in ("VaR", var), ("ES", es):
        columns |= {
            name: np.array([e.value for e in own]),
            f"{name} standard error": list(map(error_of, own)),
        }
    columns["economic capital"] = columns["VaR"] - means
    return Table(
        "stress",
        f"Under stress, at {percent(level)}",
        columns,
        {key: key[0].upper() + key[1:] for key in columns if "error" not in key},
        errors={
            "VaR": "VaR standard error",
            "economic capital": "VaR standard error",
            "ES": "ES standard error",
        },
        note="The other factors follow by their correlations. Capital is the VaR less the stressed "
        "expected loss, whose own rise must be borne too.",
        lead=True,
    )


def _irb(tape: Tape) -> Iterator[Exhibit]:
    loans, irb = tape.portfolio._defaults, tape.irb
    exposure, (pd, lgd) = long_exposures(loans), irb.floored(loans.pd, loans.lgd)
    classes = irb.classes._replace(places=np.broadcast_to(irb.classes.places, len(exposure)))
    capital = exposure * irb.capital(pd, lgd)
    amounts = {
        "exposure": exposure,
        "expected loss": exposure * pd * lgd,
        "risk-weighted assets": RWA_PER_CAPITAL * capital,
        "capital": capital,
    }
    columns: dict[str, Any] = {key: classes.sums(values) for key, values in amounts.items()}
    total = {key: float(values.sum()) for key, values in amounts.items()}
    for own in columns, total:
        own["risk weight, %"] = (
            100 * own["risk-weighted assets"] / np.maximum(own["exposure"], 1e-300)
        )
    yield Table(
        "irb",
        "IRB capital by asset class",
        {"asset class": list(map(str, classes.names)), **columns},
        total=total if len(classes.names) > 1 else {},
        note=f"By Basel's formulas (CRE31), {'with' if irb.floors else 'without'} its "
        "floors on pds and LGDs. "
        "Maturities count as 1 to 5 years, the LGDs are taken as downturn ones, and short "
        "positions are left out.",
    )
    unsaid = []
    if irb.classes is type(irb)().classes:
        unsaid.append(
            "every loan as a corporate one (--default asset_class=mortgage gives another)"
        )
    if np.ndim(irb.maturity) == 0 and not irb.of_class("is_retail").all():
        unsaid.append(f"every maturity as {USUAL_MATURITY} years (--default maturity=4)")
    if unsaid:
        yield Note("assumption", f"The IRB figure takes {', and '.join(unsaid)}.")


def _concentration(bridge: Bridge) -> Table:
    step = next(step for step in bridge.steps if step.name == NAME_CONCENTRATION)
    add_ons = {
        "The bridge's step": step.change,
        "First order, in the same model": bridge.first_order_adjustment,
        "Gordy and Lütkebohmert, fixed LGDs": bridge.granularity_adjustment,
        "The same, with their random LGDs": bridge.granularity_adjustment_random_lgd,
    }
    index = bridge.herfindahl
    return Table(
        "granularity",
        "Name concentration, beside the granularity adjustment",
        {
            "method": list(add_ons),
            "add-on": [None if np.isnan(x) else x for x in add_ons.values()],
            "standard error": [step.stderr, 0.0, 0.0, 0.0],
            "herfindahl index": [index] * len(add_ons),
        },
        {"method": "Method", "add-on": "Add-on"},
        errors={"add-on": "standard error"},
        note=f"The obligors' Herfindahl index is {index:.4g}, as for {1 / (index or 1):,.0f} of "
        "equal size. Gordy and "
        "Lütkebohmert's (2013) adjustment is the simplified one, on the IRB capital at "
        f"{percent(IRB_LEVEL)}.",
    )


def _by_level(model: LoanBook, run: Run, levels: list[float]) -> Table:
    estimates, loans = [run[VaR(level)] for level in levels], model._defaults
    var, mean = np.array([estimate.value for estimate in estimates]), model.expected_loss
    basel = np.array([single_factor(loans, level) for level in levels])
    columns = {
        "level": list(map(str, levels)),
        "confidence": list(map(percent, levels)),
        "expected loss": [mean] * len(levels),
        "economic capital": var - mean,
        "Basel VaR": basel,
        "Basel capital": basel - long_exposures(loans) @ (loans.pd * loans.lgd),
        "concentration gap": var - basel,
        "standard error": list(map(error_of, estimates)),
    }
    return Table(
        "capital",
        "Capital by confidence level",
        columns,
        {
            "confidence": "Confidence",
            "expected loss": "Expected loss",
            "economic capital": "Economic capital",
            "Basel capital": "Single-factor capital",
        },
        errors=dict.fromkeys(["economic capital", "concentration gap"], "standard error"),
        note="The single-factor figure takes infinitely many loans with these asset "
        "correlations. It is not the IRB capital.",
        lead=len(levels) > 1,
    )


def _fit(fitted: FittedGrades) -> Iterator[Exhibit]:
    fit, (grades, obligors, defaults) = fitted.fit, fitted.history
    (low, high), ends = (
        fit.asset_correlation_ci,
        100 * np.array(list(fit.default_rate_ci(IRB_LEVEL).values())),
    )
    rate = f"{percent(IRB_LEVEL)} default rate, %"
    yield Table(
        "default_history",
        "The fit to the history of defaults",
        {
            "grade": [grade or "all" for grade in grades],
            "obligor years": obligors.sum(axis=0),
            "defaults": defaults.sum(axis=0),
            "pd, %": 100 * fit._pds,
            rate: 100 * np.array(list(fit.default_rate(IRB_LEVEL).values())),
            "from": ends[:, 0],
            "to": ends[:, 1],
            "asset correlation": [fit.asset_correlation] * len(grades),
        },
        {
            "grade": "Grade",
            "obligor years": "Obligor years",
            "defaults": "Defaults",
            "pd, %": "PD, %",
            rate: rate,
            "from": "From",
            "to": "To",
        },
        note=f"By maximum likelihood on {len(obligors)} years, with one asset correlation of "
        f"{fit.asset_correlation:.3g}, which may be "
        f"{low:.3g} to {high:.3g}. The intervals are 95% profile likelihood ones. The capital's "
        "estimation error is that of the VaR.",
        lead=True,
        scale=True,
    )
    if none := [
        grade for grade, count in zip(grades, defaults.sum(axis=0), strict=True) if count == 0
    ]:
        yield Note(
            "caution",
            f"The grade {listing(none)} has had no default, so its fitted pd is 0. The estimation "
            "error allows for more.",
        )


def _risk_against_exposure(exposure: Floats, parts: Contributions) -> Iterator[Chart]:
    order = np.argsort(-parts.values, kind="stable")[: np.count_nonzero(parts.values > 0)]
    order = order[exposure[order] > 0]
    # The largest, and an even pick of the rest.
    largest, step = _LOANS_DRAWN // 3, len(order) // (_LOANS_DRAWN * 2 // 3) + 1
    if len(picked := np.append(order[:largest], order[largest::step])):
        points = Line(
            name="loans" if len(picked) == len(order) else f"{len(picked):,} of the loans",
            x=exposure[picked].tolist(),
            y=(100 * parts.values[picked] / exposure[picked]).tolist(),
            style="points",
        )
        height = f"{label_of(parts.total.measure)} contribution, % of exposure"
        yield Chart(
            "risk_against_exposure", "Risk against exposure", "Exposure", height, [points], True
        )
