"""A tape's own expected losses, which check the units of its pds and LGDs."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from quantail.io import Option, Records, UnclearError, amount_text, in_unit_of, warn_of_data

_SAME_LOSS = 0.02  # a tape's own expected loss may be this far off, for its rounding


def check_expected_loss(
    records: Records, terms: Mapping[str, Any], given: Mapping[str, Any]
) -> None:
    """`terms` has the exposures in the tape's own currencies."""
    if "expected_loss" not in records or "exposure" not in records or given.keys() & {"pd", "lgd"}:
        return
    stated = in_unit_of(records, "exposure", "expected_loss", records.loose("expected_loss"))
    known = ~np.isnan(stated)
    theirs = float(stated[known].sum())
    shares = np.multiply(terms["pd"], terms.get("lgd", 1))
    ours, rates = float((terms["exposure"] * shares)[known].sum()), float(shares[known].sum())
    column, rounding = (
        records.header("expected_loss"),
        records.last_digit("expected_loss") * np.sqrt(known.sum()),
    )
    if not (theirs > 0 and ours > 0):
        return
    if any(
        abs(theirs - candidate) <= _SAME_LOSS * candidate + rounding * (candidate is ours)
        for candidate in (ours, rates, 100 * rates)
    ):
        records.checks.append(f"The expected loss agrees with {column!r}.")
        return
    finding = (
        f"olumn {column!r} of {records.name} sums to {amount_text(theirs)}, and exposure times pd "
        f"times LGD to {amount_text(ours)}"
    )
    ignoring = Option("ignore", column)
    for factor, unit in (0.01, "percent"), (100, "fraction"):
        if (
            abs(theirs / ours / factor - 1) < 2 * _SAME_LOSS
            and "pd" in records
            and "pd" not in records.units
        ):
            raise UnclearError(
                f"c{finding}, so the pd is in another unit. If that column means something else, "
                f"give {ignoring}.",
                [Option("units", unit, "pd")],
            )
    check = "Check the units"
    if theirs < ours and not (records.has("lgd") or records.has("recovery")):
        check = (
            f"It implies an LGD, which {Option('defaults', f'{theirs / ours:.3g}', 'lgd')} gives"
        )
    warn_of_data([f"C{finding}. {check}; if it means something else, give {ignoring}."])
