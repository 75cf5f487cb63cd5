"""The band of losses that stands in for L = VaR in a loan book's contributions."""

from dataclasses import replace

import numpy as np

from quantail.engine import Band, Estimate, Run
from quantail.errors import ErrorBarWarning
from quantail.families.credit._simulation import LoanModel
from quantail.measures import VaR

# Where a few defaults can make up the VaR, the parts change abruptly with the loss. A loan may have
# all of its loss just above a gap in the distribution, and none just below.
_CONCENTRATED = 0.25  # one obligor's loss, as a share of economic capital
_LOPSIDED = 3  # a side of a band that is so many times the other spans a gap
_UNSETTLED = 0.1  # the width of an interval that may span one, as a share of that loss or capital
_FEW_OBLIGORS = 20  # with fixed lgds, the next possible loss is one of quite other defaults


def band_of(model: LoanModel, run: Run, level: float) -> Band:
    band = run.band(level)
    if _is_concentrated(model, band.var):
        band = _short(run.band(level, narrow=True))
    return _recentred(_open(band), run.var(level))


def _is_concentrated(model: LoanModel, var: float) -> bool:
    return bool(model._loans.obligor_losses.max() > _CONCENTRATED * (var - model.expected_loss))


def _short(band: Band) -> Band:
    reach = _LOPSIDED * min(band.var - band.low, band.high - band.var)
    return replace(band, low=max(band.low, band.var - reach), high=min(band.high, band.var + reach))


def _open(band: Band) -> Band:
    """Leaves out the band's ends, which may be point masses that outweigh all between them."""
    inward = 1e-4  # of each side: more than the rounding of a loss
    return replace(
        band,
        low=band.low + inward * (band.var - band.low),
        high=band.high - inward * (band.high - band.var),
    )


def _recentred(band: Band, var: Estimate | None) -> Band:
    """Recentres the band on the reported VaR, which a gap may set far from the scenarios' own."""
    if var is None or var.ci[0] <= band.var <= var.ci[1]:
        return band
    if band.low <= var.value <= band.high:
        return replace(band, var=var.value)
    reach = max(band.var - band.low, band.high - band.var, var.ci[1] - var.ci[0])
    return replace(band, var=var.value, low=var.value - reach, high=var.value + reach)


def gap_warnings(model: LoanModel, total: Estimate) -> tuple[ErrorBarWarning, ...]:
    """Returns a warning if the total is a VaR whose interval may span a gap."""
    (low, high), losses = total.ci, model._loans.obligor_losses
    if not (isinstance(total.measure, VaR) and total.stderr and _is_concentrated(model, low)):
        return ()
    lumpy = np.count_nonzero(losses) <= _FEW_OBLIGORS and not model._loans.lgd_sd.any()
    scale = 0 if lumpy else max(total.value - model.expected_loss, losses.max())
    if high - low <= _UNSETTLED * scale:
        return ()
    doubt = ErrorBarWarning(
        f"{total.measure} lies between {low:.6g} and {high:.6g}, where quite different loans may "
        "default, so the errors of its contributions may be too small; draw more "
        "scenarios, or split ES."
    )
    return (doubt,)
