"""The band of losses that stands in for L = VaR in a loan book's contributions."""

import math
from dataclasses import replace

import numpy as np

from quantail._checks import Floats
from quantail.engine import Band, Estimate, Run, common_unit
from quantail.errors import ErrorBarWarning
from quantail.families.credit._simulation import LoanModel
from quantail.families.credit.parts._sums import Sums
from quantail.measures import VaR

# Where a few defaults can make up the VaR, the parts change abruptly with the loss. A loan may have
# all of its loss just above a gap in the distribution, and none just below.
_CONCENTRATED = 0.25  # one obligor's loss, as a share of economic capital
_LOPSIDED = 3  # a side of a band that is so many times the other spans a gap
_UNSETTLED = 0.1  # the width of an interval that may span one, as a share of that loss or capital
_DIGITS = 1e-12  # relative, to which a loss is a multiple of a unit
_PER_PEAK, _MOST_FREQUENCIES = 16, 1 << 22  # at which a characteristic function is read; 0.1 s
_SMOOTH = 0.01  # a second peak this high moves the parts by about 2% from one loss to the next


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


def gap_warnings(model: LoanModel, total: Estimate, sums: Sums) -> tuple[ErrorBarWarning, ...]:
    """Returns a warning if the losses that stood in for a VaR may come of other loans than it."""
    if not isinstance(total.measure, VaR):
        return ()
    (low, high), losses = total.ci, model._loans.obligor_losses
    settled = total.method == "exact" or low == high
    scale = max(total.value - model.expected_loss, losses.max())
    spans_a_gap = not settled and _is_concentrated(model, low) and high - low > _UNSETTLED * scale
    singled_out = settled and sums.on_one_loss and not sums.differ_within(low, high)
    mixes_losses = sums.losses_repeat and not singled_out
    if not (spans_a_gap or (mixes_losses and _is_lumpy(model, sums.by_loan(total)))):
        return ()
    doubt = ErrorBarWarning(
        f"At the losses next to {total.measure} quite different loans may default, so the errors "
        "of its contributions may be too small; draw more scenarios, or split ES."
    )
    return (doubt,)


def _is_lumpy(model: LoanModel, parts: Floats) -> bool:
    """Whether neighbouring losses near the VaR are made of different sizes of loans.

    They are made alike if the loss's probabilities are smooth along its lattice, which is so if its
    characteristic function has no peak but that at 0. `parts` tell how many loans of each size
    default there, and those numbers are taken as Poisson.
    """
    loans = model._loans
    owners = np.arange(len(parts)) if loans.obligor is None else loans.obligor
    sizes, by_obligor = loans.obligor_losses, np.abs(np.bincount(owners, parts))
    if loans.position is not None:  # each step between two ratings is a size of its own
        sizes, by_obligor = np.abs(loans.mean) * (loans.pd > 0), np.abs(parts)
    sizes, defaults = sizes[sizes > 0], by_obligor[sizes > 0] / sizes[sizes > 0]
    if not len(sizes) or loans.is_random.any():
        return False
    if (unit := common_unit(distinct := np.unique(sizes), _DIGITS * distinct)) is None:
        return True
    steps = np.round(sizes / unit)
    frequencies = _PER_PEAK * math.ceil(math.sqrt(defaults @ steps**2) + steps.max())
    if frequencies > _MOST_FREQUENCIES:
        return True  # losses that repeat on so fine a lattice leave most of it empty
    by_step = np.bincount(steps.astype(int), defaults)
    heights = np.exp(np.fft.rfft(by_step, frequencies).real - defaults.sum())
    return bool((heights - np.minimum.accumulate(heights)).max() > _SMOOTH)
