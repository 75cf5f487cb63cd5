"""The band of losses that stands in for L = VaR in a loan book's contributions."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from quantail.engine import Band, Estimate, Replay
from quantail.errors import ErrorBarWarning
from quantail.families.credit._simulation import LoanModel
from quantail.measures import ES, VaR

# Where a few defaults can make up the VaR, the parts change abruptly with the loss. A loan may have
# all of its loss just above a gap in the distribution, and none just below.
_CONCENTRATED = 0.25  # one obligor's loss, as a share of economic capital
_LOPSIDED = 3  # a side of a band that is so many times the other spans a gap
_UNSETTLED = 0.1  # the width of an interval that may span one, as a share of that loss or capital
_FEW_OBLIGORS = 20  # with fixed lgds, the next possible loss is one of quite other defaults


def run_with_bands(
    model: LoanModel, replay: Replay, measures: Sequence[VaR | ES]
) -> tuple[list[Estimate], dict[float, Band]]:
    """The measures, and the band of each of their levels."""
    levels = list(dict.fromkeys(measure.level for measure in measures))
    totals, bands = replay.run(
        measures,
        *(replay.around(level, narrow=narrow) for level in levels for narrow in (False, True)),
    )
    return totals, {
        level: _open(_short(narrow) if _is_concentrated(model, wide.var) else wide)
        for level, wide, narrow in zip(levels, bands[::2], bands[1::2], strict=True)
    }


def _is_concentrated(model: LoanModel, var: float) -> bool:
    return bool(model._loans.obligor_losses.max() > _CONCENTRATED * (var - model.expected_loss))


def _short(band: Band) -> Band:
    reach = _LOPSIDED * min(band.var - band.low, band.high - band.var)
    return replace(band, low=max(band.low, band.var - reach), high=min(band.high, band.var + reach))


def _open(band: Band) -> Band:
    """Without its ends, which may be point masses that outweigh all between them."""
    inward = 1e-4  # of each side: more than the rounding of a loss
    return replace(
        band,
        low=band.low + inward * (band.var - band.low),
        high=band.high - inward * (band.high - band.var),
    )


def moved(band: Band, var: Estimate | None) -> Band:
    """To the VaR that is reported, which a gap may set far from that of another run."""
    if var is None or var.ci[0] <= band.var <= var.ci[1]:
        return band
    if band.low <= var.value <= band.high:
        return replace(band, var=var.value)
    reach = max(band.var - band.low, band.high - band.var, var.ci[1] - var.ci[0])
    return replace(band, var=var.value, low=var.value - reach, high=var.value + reach)


def doubts(model: LoanModel, total: Estimate) -> tuple[ErrorBarWarning, ...]:
    """A warning, if the total is a VaR whose interval may span a gap."""
    (low, high), losses = total.ci, model._loans.obligor_losses
    if not (isinstance(total.measure, VaR) and total.stderr and _is_concentrated(model, low)):
        return ()
    lumpy = np.count_nonzero(losses) <= _FEW_OBLIGORS and not model._loans.lgd_sd.any()
    scale = 0 if lumpy else max(total.value - model.expected_loss, losses.max())
    if high - low <= _UNSETTLED * scale:
        return ()
    doubt = ErrorBarWarning(
        f"{total.measure} lies between {low:.6g} and {high:.6g}, where quite different loans may "
        "default, so the errors of its contributions may be too small; raise n, or split ES."
    )
    return (doubt,)
